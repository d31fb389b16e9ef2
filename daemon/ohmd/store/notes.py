"""Small files that a running daemon keeps beside its store, for other processes."""

from contextlib import suppress
from pathlib import Path

from ohmd.errors import OhmdError


def write_note(path: Path, text: str) -> None:
    """Made aside and renamed, so that no reader sees half of it."""
    draft = path.with_suffix(".new")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.rename(path)
    except OSError as error:
        raise OhmdError(f"cannot write in {path.parent}: {error.strerror}") from None


def remove_note(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
