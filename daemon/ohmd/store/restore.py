"""Puts a backup in the place of a data folder's store, and keeps that store aside."""

import json
import os
import sqlite3
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from ohmd.errors import InputError, OhmdError
from ohmd.store.certificate_records import insert_rules
from ohmd.store.chain import Chain
from ohmd.store.database import FILE_NAME, RESTORING, StoreError, explained, open_for_reading
from ohmd.store.identity import NOTE, SET_ASIDE, Identity
from ohmd.store.lock import locked
from ohmd.store.reader import Reader, read_store

_OLD_FILES = (*(FILE_NAME + ending for ending in ("", "-wal", "-shm", "-journal")), NOTE)


@dataclass(frozen=True)
class Restored:
    last_run: int
    last_seq: int
    old_folder: Path | None  # None if the folder had no store
    old_last_run: int | None  # None if the old store cannot be read
    may_issue: bool  # it was given all the certificates of the old store
    lost_imports: int = 0  # values that were imported or withdrawn after the backup


def restore(backup: Path, data: Path, station: str | None = None) -> Restored:
    """`backup` is a store's folder or its file, and is only read. `station` is whose it must be.

    The copy is whole and checked before the old store is touched. It stays marked as a backup,
    which is how the next daemon knows to take a new id and to start nothing.
    """
    source = backup / FILE_NAME if backup.is_dir() else backup
    path, draft = data / FILE_NAME, data / RESTORING
    if not source.is_file():
        raise InputError(f"there is no backup at {source}")
    if path.exists() and path.samefile(source):
        raise InputError(f"{source} is the store itself; name a backup of it")
    with locked(data):
        owner = data.stat()
        if os.geteuid() not in (0, owner.st_uid):
            raise OhmdError(
                f"run this as root or as the owner of {data}, or the daemon could not write there"
            )
        old_station, old_last_run, holds, imports = None, None, {}, 0
        rules = {}
        with suppress(OhmdError), read_store(data) as old:  # it may be damaged, or gone
            old_station = old.station()
            holds = old.holds()
            old_last_run = old.last_run()
            imports = old.imported.count_changes()
            rules = old.approvals.rules()
        with closing(_open_backup(source)) as database, explained(source):
            reader = Reader(database)
            _check_station(source, reader.station(), old_station, station)
            reader.copy_to(draft)
            imports -= reader.imported.count_changes()
        with explained(draft), closing(sqlite3.connect(draft)) as database:
            with (chain := Chain(database)):  # an overload since the backup must still be looked at
                database.executemany("INSERT OR REPLACE INTO holds VALUES (?, ?)", holds.items())
                if rules:  # a command that finds no station file must not fall back on older ones
                    insert_rules(database, json.dumps(rules, ensure_ascii=False))
            may_issue = _carry_certificates(data, chain)
            for earlier in sorted(data.glob(f"{SET_ASIDE}*")):  # of ohmd 0.2.0, or after a crash
                _carry_certificates(earlier, chain)
            last_run, last_seq = Reader(database).last_run(), Reader(database).last_seq()
        _give_to(owner, draft, 0o640)
        old_folder = _set_aside(data)
        draft.rename(path)
        Identity(id="", inode=path.stat().st_ino, last_seq=last_seq, may_issue=may_issue).save(data)
    return Restored(last_run, last_seq, old_folder, old_last_run, may_issue, max(0, imports))


def _carry_certificates(folder: Path, chain: Chain) -> bool:
    """Return whether the store in that folder knew every number, and is readable and sound."""
    with suppress(OhmdError), read_store(folder) as old, chain as restored:
        if old.station() == Reader(restored).station():
            # An altered certificate must not become a sound one by entering the other chain.
            old.chain.require_basis([])
            for number, form in old.calibrations.files() - Reader(restored).calibrations.files():
                old.chain.require_file(number, form)
            old.copy_certificates_to(restored)
            return Identity.of(folder / FILE_NAME, old).may_issue
    return False


def _open_backup(source: Path) -> sqlite3.Connection:
    try:
        with explained(source):
            return open_for_reading(source)
    except StoreError as error:
        raise InputError(str(error)) from None


def _check_station(
    source: Path, found: tuple[str, bool], old: tuple[str, bool] | None, named: str | None
) -> None:
    name, simulated = found
    wanted = named or (old[0] if old else name)
    if name != wanted:
        raise InputError(f"{source} is a backup of {name}, not of {wanted}; nothing was changed")
    if old and old[1] != simulated:
        kinds = ("simulated", "real") if simulated else ("real", "simulated")
        raise InputError(
            f"{source} holds {kinds[0]} measurements, and the store holds {kinds[1]} ones; "
            "nothing was changed"
        )


def _set_aside(data: Path) -> Path | None:
    """The files stay together, so that their new folder can be read like any data folder."""
    present = [data / name for name in _OLD_FILES if (data / name).exists()]
    if not present:
        return None
    day = datetime.now(UTC).date()
    folders = (data / f"{SET_ASIDE}{day}-{number}" for number in count(1))
    folder = next(one for one in folders if not one.exists())
    folder.mkdir()
    _give_to(data.stat(), folder, 0o750)
    for file in present:
        file.rename(folder / file.name)
    if identity := Identity.noted_in(folder):
        identity.model_copy(update={"may_issue": False}).save(folder)
    return folder


def _give_to(owner: os.stat_result, path: Path, least_mode: int) -> None:
    """What root makes would otherwise be read-only for the daemon's own user."""
    if os.geteuid() == 0:
        os.chown(path, owner.st_uid, owner.st_gid)
    path.chmod(path.stat().st_mode | least_mode)
