"""Small files that a running daemon keeps beside its store, for other processes."""

import os
from contextlib import suppress
from pathlib import Path

from ohmd.errors import OhmdError


def write_note(path: Path, text: str, *, durable: bool = False) -> None:
    """Made aside and renamed, so that no reader sees half of it. `durable` waits for the disk."""
    draft = path.with_suffix(".new")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            _give_to_the_folders_owner(draft)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
        if durable:
            _flush_folder(path.parent)
    except OSError as error:
        raise OhmdError(f"cannot write in {path.parent}: {error.strerror}") from None


def _give_to_the_folders_owner(path: Path) -> None:
    """The daemon's own user must still be able to read what root has written in its folder."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        folder = path.parent.stat()
        with suppress(OSError):  # a network share may not let root do that
            os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)


def _flush_folder(path: Path) -> None:
    if not hasattr(os, "O_DIRECTORY"):  # Windows cannot open a folder, and only rehearses
        return
    folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def remove_note(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
