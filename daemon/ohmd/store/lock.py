"""One daemon a data folder. The kernel drops the lock when its holder dies."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ohmd.errors import OhmdError


class LockedError(OhmdError):
    """Another process holds the lock."""


def can_lock() -> bool:
    """False on Windows, where no daemon runs either."""
    try:
        import fcntl  # noqa: F401
    except ImportError:
        return False
    return True


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    if not can_lock():
        raise OhmdError("this command needs Linux, as it must lock the data folder")
    import fcntl  # not at the top, so that the store's readers can be imported on Windows

    try:
        folder.mkdir(parents=True, exist_ok=True)
        # The folder itself: a full or read-only disk must not keep the currents from going off.
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise OhmdError(f"cannot use {folder} as the data folder: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LockedError(f"another ohmd is running on {folder}") from None
        yield
    finally:
        os.close(descriptor)
