"""The instruments of a daemon that has not ended cleanly, noted in its data folder.

By then the station file may have been edited, or be unreadable.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ohmd.service.bench import open_bench
from ohmd.station.load import salvage_instruments
from ohmd.store.notes import remove_note, write_note
from ohmd_drivers.roles import CurrentSource, RatioMeter

_FILE_NAME = "instruments-in-use.json"
Document = Mapping[str, Any]


def instruments_of(document: Document) -> Document:
    part = {key: document[key] for key in ("visa_backend", "instruments") if key in document}
    if isinstance(simulation := document.get("simulation"), dict):
        part["simulation"] = {"served": simulation.get("served", False)}
    elif "simulation" in document:
        part["simulation"] = {}
    plain: Document = json.loads(json.dumps(part, default=str))
    return plain


def note(data: Path, document: Document) -> None:
    write_note(data / _FILE_NAME, json.dumps(instruments_of(document)))


def noted(data: Path) -> Document | None:
    with suppress(OSError, ValueError):
        document: Document = json.loads((data / _FILE_NAME).read_bytes())
        return document
    return None


def forget(data: Path) -> None:
    remove_note(data / _FILE_NAME)


async def switch_off(
    document: Document, path: Path, data: Path, *, only: str | None = None
) -> tuple[list[str], dict[str, str]]:
    """Gives what was done, and each instrument that could not be made safe."""
    station, unreadable = salvage_instruments({**document, "data": str(data.absolute())}, path)
    async with open_bench(station) as whole:
        chosen = {name: one for name, one in whole.instruments.items() if only in (None, name)}
        bench = replace(whole, instruments=chosen)
        faults = await bench.make_all_safe()
    done = [
        f"{name}: the current "
        + ("is off" if one.switches_off else "cannot be switched off by command")
        + " (SIMULATED)" * station.simulated
        for name, one in bench.instruments.items()
        if name not in faults and isinstance(one, RatioMeter | CurrentSource)
    ]
    return done, faults | {name: f"{name}: its table cannot be read" for name in unreadable}
