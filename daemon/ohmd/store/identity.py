"""A store's id, which its messages carry, and how a restored store is recognised.

A store that goes back in time uses `seq` and run numbers again, so it needs a new id. The id is
kept in a note beside the store. A backup leaves the note behind, and a copy of the whole folder
no longer fits it.

Such a store does not know which certificates were issued after it was copied, so it issues none.
"""

import secrets
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from ohmd.errors import InputError
from ohmd.store.notes import write_note
from ohmd.store.reader import Reader

NOTE = "store-id.json"
SET_ASIDE = "before-restore-"  # the folders in which a restore keeps the store that was there


class Identity(BaseModel):
    id: str  # empty in the note that a restore leaves, until the store is first opened
    inode: int  # of the store's file; a copy has another
    last_seq: int  # the store has held at least this many messages
    # The last seq of a restored store, until an operator lets jobs start by themselves again.
    restored_at: int | None = None
    is_just_restored: bool = False  # no daemon has taken the restored store up yet
    may_issue: bool = True  # it knows every number that the station has used

    @classmethod
    def of(cls, path: Path, reader: Reader) -> Self:
        inode, last_seq = path.stat().st_ino, reader.last_seq()
        noted = cls.noted_in(path.parent)
        fits = noted is not None and noted.inode == inode and noted.last_seq <= last_seq
        if noted and fits and noted.id and not reader.is_backup():
            may_issue = noted.may_issue and not is_set_aside(path.parent)
            return noted.model_copy(update={"may_issue": may_issue})
        if noted or reader.is_backup():
            is_restored = last_seq > 0
        else:  # ohmd 0.1.0 kept no note, and its messages have no id
            is_restored = reader.last_store_id() is not None
        has_old_numbers = bool(noted and fits and not noted.id and noted.may_issue)
        return cls(
            id=secrets.token_hex(8),
            inode=inode,
            last_seq=last_seq,
            restored_at=last_seq if is_restored else None,
            is_just_restored=is_restored,
            may_issue=has_old_numbers or not is_restored,
        )

    @classmethod
    def noted_in(cls, folder: Path) -> Self | None:
        with suppress(FileNotFoundError, ValidationError):
            return cls.model_validate_json((folder / NOTE).read_bytes())
        return None

    def require_may_issue(self, folder: Path) -> None:
        if self.may_issue:
            return
        raise InputError(
            f"the store in {folder} is a copy, has moved to another disk, or was restored without "
            "the store that it replaced. It cannot know every number that has been used, so it "
            "issues, approves and withdraws nothing. Use the station's own store. If this one has "
            f"taken its place for good, delete {NOTE} in the old folder if that still exists. "
            f"Then run 'ohmd certificates --data {shlex.quote(str(folder))} --take-over', and add "
            "any numbers that were issued since the copy was made"
        )

    def save(self, folder: Path) -> None:
        write_note(folder / NOTE, self.model_dump_json(), durable=True)


def is_set_aside(folder: Path) -> bool:
    return folder.resolve().name.startswith(SET_ASIDE)
