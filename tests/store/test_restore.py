"""Bringing a backup back, by `ohmd restore` and by the ways in which people do it by hand."""

import lzma
import os
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pytest

from ohmd.errors import OhmdError
from ohmd.messages import Event, Reading, RunResult
from ohmd.store import statements
from ohmd.store.reader import read_store
from ohmd.store.restore import restore
from ohmd.store.writer import Store
from support.audit import stored

NOW = datetime(2026, 1, 1, tzinfo=UTC)
EVENT = Event(station="s", time=NOW, simulated=True, seq=0, event="e", level="info", text="x" * 900)
FILE = "ohmd.sqlite"


async def use(folder, count=1, name="s", simulated=True):
    """Gives the id of the new messages, and whether the store was taken for a restored one."""
    folder.mkdir(exist_ok=True)
    async with Store.open(folder, name, simulated) as store:
        (found,) = {(await store.append(EVENT)).store for _ in range(count)}
        return found, store.is_paused


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


async def crash(folder):
    """Leaves a write-ahead log that follows on from a larger store, as a kill would."""
    await use(folder, 40)
    async with Store.open(folder, "s", simulated=True) as store:
        for _ in range(10):
            await store.append(EVENT)
        main, log = (folder / FILE).read_bytes(), (folder / f"{FILE}-wal").read_bytes()
    (folder / FILE).write_bytes(main)
    (folder / f"{FILE}-wal").write_bytes(log)


@pytest.fixture
async def backed_up(tmp_path, ohmd):
    """The data folder, a backup of its three messages, and their id."""
    data, backup = tmp_path / "data", tmp_path / "backup"
    first, _ = await use(data, 3)
    assert ohmd("backup", backup, "--data", data).status == 0
    return data, backup, first


async def test_the_id_outlives_restarts_crashes_and_a_move(backed_up, tmp_path):
    data, _, first = backed_up
    await crash(data)
    assert await use(data) == (first, False)
    assert await use(data.rename(tmp_path / "moved")) == (first, False)
    assert len(stored(tmp_path / "moved")) == 55


async def test_a_restore_after_a_crash_keeps_the_old_store_whole(backed_up, ohmd):
    data, backup, first = backed_up
    await crash(data)
    before, untouched = stored(data), contents(backup)
    outcome = ohmd("restore", backup, "--data", data)
    (old,) = data.glob("before-restore-*")
    assert outcome.status == 0
    assert str(old) in outcome.out
    assert (stored(old), len(before)) == (before, 53)
    assert stored(data) == stored(backup)
    assert contents(backup) == untouched
    second, is_paused = await use(data)
    assert is_paused
    assert await use(data) == (second, True)
    assert ohmd("restore", backup / FILE, "--data", data).status == 0
    assert len({first, second, (await use(data))[0]}) == 3
    assert len(list(data.glob("before-restore-*"))) == 2


@pytest.mark.parametrize("way", ["backup used", "backup copied in", "folder", "file", "file over"])
async def test_a_store_that_is_brought_back_by_hand_gets_a_new_id(backed_up, tmp_path, way):
    data, backup, first = backed_up
    copy = shutil.copytree(data, tmp_path / "copy")
    await use(data)
    if way == "file":
        (copy / "store-id.json").unlink()
    if way in ("backup copied in", "file over"):
        shutil.copyfile((copy if way == "file over" else backup) / FILE, data / FILE)
    found, is_paused = await use(
        {"backup used": backup, "folder": copy, "file": copy}.get(way, data)
    )
    assert is_paused
    assert found != first


@pytest.mark.parametrize("is_backup", [True, False])
async def test_a_stray_log_is_refused_before_anything_is_written(
    backed_up, tmp_path, ohmd, is_backup
):
    data, backup, _ = backed_up
    plain_copy = shutil.copytree(data, tmp_path / "copy")
    await crash(data)
    shutil.copyfile((backup if is_backup else plain_copy) / FILE, data / FILE)
    before = contents(data)
    with pytest.raises(OhmdError, match=r"ohmd.sqlite-wal is the journal of another.*ohmd restore"):
        await use(data)
    assert "journal of another" in ohmd("export", "--data", data).err
    assert contents(data) == before
    assert ohmd("restore", backup, "--data", data).status == 0
    assert stored(data) == stored(backup)


async def test_a_log_beside_a_backup_of_the_same_size_is_refused_too(tmp_path, ohmd):
    data, backup = tmp_path / "data", tmp_path / "backup"
    data.mkdir()
    await crash(data)
    assert ohmd("backup", backup, "--data", data).status == 0
    shutil.copyfile(backup / FILE, data / FILE)
    with pytest.raises(OhmdError, match="journal of another"):
        await use(data)
    (data / FILE).unlink()
    assert "another store's journal" in ohmd("backup", data, "--data", backup).err


async def test_a_refused_restore_changes_nothing(backed_up, tmp_path, ohmd):
    data, backup, _ = backed_up
    await use(tmp_path / "other", name="t")
    await use(tmp_path / "real", simulated=False)
    (tmp_path / "text").write_text("no store " * 99)
    whole = (backup / FILE).read_bytes()
    (tmp_path / "damaged").write_bytes(whole[:8192] + bytes(4096) + whole[12288:])
    before = stored(data)
    for source, status, cause in (
        ("absent", 2, "there is no backup"),
        ("data", 2, "the store itself"),
        ("other", 2, "a backup of t, not of s"),
        ("real", 2, "holds real measurements"),
        ("text", 2, "not a database"),
        ("damaged", 1, "damaged"),
    ):
        outcome = ohmd("restore", tmp_path / source, "--data", data)
        assert (outcome.status, cause in outcome.err) == (status, True), outcome.err
    assert stored(data) == before
    assert not (await use(data))[1]


async def test_a_restore_that_is_cut_short_is_never_taken_for_an_empty_folder(
    backed_up, monkeypatch
):
    data, backup, _ = backed_up
    rename = Path.rename

    def fail_at_the_last(self, target):
        if target == data / FILE:
            raise KeyboardInterrupt
        return rename(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", fail_at_the_last)
        restore(backup, data)
    with pytest.raises(OhmdError, match="cut short"):
        await use(data)
    restore(backup, data)
    assert (await use(data))[1]


async def test_an_overload_since_the_backup_is_still_held(backed_up):
    data, backup, _ = backed_up
    overload = EVENT.model_copy(update={"instrument": "meter", "text": "RX got 5 mA"})
    async with Store.open(data, "s", simulated=True) as store:
        await store.append(overload, partial(statements.set_hold, address=""))
    restore(backup, data)
    with read_store(data) as reader:
        assert reader.hold("meter") == "RX got 5 mA"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
async def test_what_root_restores_belongs_to_the_daemon(backed_up):
    data, backup, _ = backed_up
    os.chown(data, 321, 654)
    (backup / FILE).chmod(0o400)
    restore(backup, data)
    for path in (data / FILE, *data.glob("before-restore-*")):
        found = path.stat()
        assert (found.st_uid, found.st_gid, found.st_mode & 0o640) == (321, 654, 0o640)


async def test_a_store_of_0_1_0_is_not_taken_for_a_restored_one(tmp_path):
    released = Path(__file__).with_name("released") / "format-1-demo.sqlite.xz"
    (tmp_path / FILE).write_bytes(lzma.decompress(released.read_bytes()))
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.execute("PRAGMA journal_mode = WAL")  # as its daemon left it
    with read_store(tmp_path) as reader:
        name, _ = reader.station()
        for model, kind in ((Event, "event"), (Reading, "reading"), (RunResult, "result")):
            assert model.model_validate_json(next(reader.messages(kind=kind)).payload).store is None
    found, is_paused = await use(tmp_path, name=name)
    assert found
    assert not is_paused


async def test_a_reader_that_stalls_does_not_make_the_log_grow(tmp_path):
    await use(tmp_path, 3)
    log = tmp_path / f"{FILE}-wal"
    async with Store.open(tmp_path, "s", simulated=True) as store:
        await store.read(lambda reader: reader._database.execute("PRAGMA wal_autocheckpoint = 20"))
        with read_store(tmp_path) as reader:
            messages = reader.messages()
            next(messages)
            for _ in range(150):
                await store.append(EVENT)
            assert log.stat().st_size < 200_000  # all 150 commits would make 1.5 MB
            assert [one.seq for one in messages] == [2, 3]
