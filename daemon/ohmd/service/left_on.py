"""Instruments of earlier station files that could not be switched off.

Each has a note in the data folder until it is confirmed off, or someone deletes that note.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ohmd.errors import OhmdError
from ohmd.service import last_bench
from ohmd.service.last_bench import Document
from ohmd.store.notes import remove_note, write_note

_PREFIX = "left-on-"


@dataclass(frozen=True)
class LeftOn:
    note: Path
    fault: str
    unwritten: str | None = None  # the note's text, if it is new

    def __str__(self) -> str:
        return f"{self.fault}. If it is gone for good, delete {self.note.absolute()}"

    def remember(self) -> None:
        if self.unwritten:
            write_note(self.note, self.unwritten)


async def secure_earlier_benches(document: Document, path: Path, data: Path) -> list[LeftOn]:
    """For a daemon that starts with `document`. It writes nothing, as that could fail."""
    in_use, found = last_bench.noted(data), []
    has_changed = in_use != last_bench.instruments_of(document)
    # What a crash left on must not wait for the timeouts of instruments that are long gone.
    if in_use is not None and (has_changed or _notes(data)):
        _, faults = await last_bench.switch_off(in_use, path, data)
        found = _new(in_use, faults, data) if has_changed else []
    _, older = await try_again(path, data)
    return list({one.note: one for one in (*older, *found)}.values())


async def try_again(path: Path, data: Path) -> tuple[list[str], list[LeftOn]]:
    """Gives what was done, and those that are still not safe. The others are forgotten."""
    done, left = [], []
    for note in _notes(data):
        try:
            name, bench = _read(note)
            lines, faults = await last_bench.switch_off(bench, path, data, only=name)
        except OhmdError as error:
            left.append(LeftOn(note, str(error)))
            continue
        done += lines
        if name in faults:
            left.append(LeftOn(note, faults[name]))
        else:
            remove_note(note)
    return done, left


def _new(bench: Document, faults: Mapping[str, str], data: Path) -> list[LeftOn]:
    """A note holds the whole bench, since an instrument may be made of others."""
    found = []
    for name, fault in faults.items():
        text = json.dumps({"instrument": name, "bench": bench})
        digest = hashlib.sha256(text.encode()).hexdigest()[:8]
        found.append(LeftOn(data / f"{_PREFIX}{digest}.json", fault, text))
    return found


def _notes(data: Path) -> list[Path]:
    return sorted(data.glob(f"{_PREFIX}*.json"))


def _read(note: Path) -> tuple[str, Document]:
    try:
        content = json.loads(note.read_bytes())
        return str(content["instrument"]), dict(content["bench"])
    except (OSError, ValueError, TypeError, KeyError):
        raise OhmdError("the note that says which one cannot be read") from None
