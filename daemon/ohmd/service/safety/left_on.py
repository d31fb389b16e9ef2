"""Switches off what an earlier daemon may have left on.

A daemon notes its instruments in its data folder, and removes that note when it ends cleanly. The
next start goes by the note, because the station file may have been edited since, or be unreadable.
An instrument that has left the station file and cannot be switched off gets a note of its own. That
note stays until the instrument is confirmed off, or until someone deletes it.
"""

import hashlib
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ohmd.errors import OhmdError
from ohmd.service.bench import open_bench, with_warning
from ohmd.service.safety.address_lock import IN_USE, address_of, locking
from ohmd.service.safety.claims import Claims
from ohmd.station.instruments import all_parts
from ohmd.station.load import salvage_instruments
from ohmd.station.model import Station
from ohmd.store.database import StoreError
from ohmd.store.journal import Journal
from ohmd.store.notes import remove_note, write_note
from ohmd_drivers.clock import Clock
from ohmd_drivers.roles import CurrentSource, RatioMeter
from ohmd_drivers.temperature_source import ManualBath, TemperatureSource

_IN_USE_NOTE = "instruments-in-use.json"
_PREFIX = "left-on-"
_RETRY = 10.0
Document = Mapping[str, Any]


class Device(NamedTuple):
    """What makes an instrument the same one in two station files, whatever it is called."""

    driver: str
    resource: str
    address: str  # that of its adapter, if it has one


def instruments_of(document: Document) -> Document:
    part = {key: document[key] for key in ("visa_backend", "instruments") if key in document}
    if isinstance(simulation := document.get("simulation"), dict):
        part["simulation"] = {"served": simulation.get("served", False)}
    elif "simulation" in document:
        part["simulation"] = {}
    plain: Document = json.loads(json.dumps(part, default=str))
    return plain


def note_in_use(data: Path, document: Document) -> None:
    write_note(data / _IN_USE_NOTE, json.dumps(instruments_of(document)))


def noted_in_use(data: Path) -> Document | None:
    with suppress(OSError, ValueError):
        if isinstance(document := json.loads((data / _IN_USE_NOTE).read_bytes()), dict):
            return document
    return None


def forget_in_use(data: Path) -> None:
    remove_note(data / _IN_USE_NOTE)


def devices_of(station: Station) -> dict[str, frozenset[Device]]:
    """The devices of each instrument that is no part of another: itself, or else its parts."""
    entries = station.instruments
    return {
        name: frozenset(
            Device(one.driver_name, one.resource, address_of(one) or "")
            for one in map(entries.__getitem__, station.with_parts(name))
            if one.resource
        )
        for name in entries.keys() - all_parts(entries)
    }


def devices_in(document: Document, path: Path) -> dict[str, frozenset[Device]]:
    return devices_of(salvage_instruments(document, path)[0])


async def switch_off(
    document: Document, path: Path, data: Path, *, only: str | None = None, crashed: bool = True
) -> tuple[list[str], dict[str, str]]:
    """Gives what was done, and each instrument that could not be made safe.

    An instrument that another ohmd is using is left to that one, and counts as not made safe.
    """
    station, unreadable = salvage_instruments({**document, "data": str(data.absolute())}, path)
    addresses = {
        name: {one.address for one in devices if not station.simulated}
        for name, devices in devices_of(station).items()
        if only in (None, name)
    }
    with locking(set[str]().union(*addresses.values())) as in_use:
        free = {name for name, needed in addresses.items() if not needed & in_use}
        async with open_bench(station) as whole:
            chosen = {name: one for name, one in whole.instruments.items() if name in free}
            bench = replace(whole, instruments=chosen)
            baths = {n: one for n, one in chosen.items() if isinstance(one, TemperatureSource)}
            faults = await bench.make_all_safe(crashed=free if crashed else baths)
    faults = {name: one.off_doubt for name, one in chosen.items() if one.off_doubt} | faults
    faults |= {name: f"{name}: {IN_USE} it" for name in sorted(addresses.keys() - free)}
    done = [
        f"{name}: the current "
        + ("is off" if one.switches_off else "cannot be switched off by command")
        + (" (SIMULATED)" if station.simulated else "")
        for name, one in bench.instruments.items()
        if name not in faults and isinstance(one, RatioMeter | CurrentSource)
    ]
    done += [
        f"{name}: set to its idle temperature, {one.declared.idle_temperature:g} degC"
        + (" (SIMULATED)" if station.simulated else "")
        for name, one in baths.items()
        if name not in faults
    ]
    done += [
        f"{name}: it has no driver, so set it to its idle temperature by hand"
        for name, one in chosen.items()
        if isinstance(one, ManualBath)
    ]
    return done, faults | {name: f"{name}: its table cannot be read" for name in unreadable}


@dataclass(frozen=True)
class LeftOn:
    note: Path
    fault: str
    instrument: str = ""
    devices: frozenset[Device] = frozenset()
    unwritten: str | None = None  # the note's text, if it is new

    def __str__(self) -> str:
        return f"{self.fault}. If it is gone for good, delete {self.note.absolute()}"

    def remember(self) -> None:
        if self.unwritten:
            write_note(self.note, self.unwritten)


@dataclass(frozen=True)
class Leftovers:
    """The currents that earlier daemons may have left on, as a starting daemon finds them."""

    left_on: list[LeftOn]  # in instruments that its station file does not have
    taken_over: list[LeftOn]  # in instruments that it has, and now answers for itself
    crashed: set[str]  # its own instruments in which a current may have been left on


async def secure_earlier_benches(station: Station) -> Leftovers:
    """At start-up, switches off what earlier daemons may have left on. It writes no file, since a
    failed write must not prevent that."""
    path, data = station.folder / "station.toml", station.data
    in_use, found = noted_in_use(data), []
    has_changed = in_use != instruments_of(station.document)
    # The bench of a crash comes first, so that its current does not stay on during the timeouts of
    # instruments that were removed long ago.
    if in_use is not None and (has_changed or _notes(data)):
        _, faults = await switch_off(in_use, path, data)
        found = _new(in_use, faults, path, data) if has_changed else []
    _, older = await try_again(path, data)
    every = list({one.note: one for one in (*older, *found)}.values())
    present = devices_of(station)
    own = frozenset[Device]().union(*present.values())
    taken_over = [one for one in every if one.devices and one.devices <= own]
    suspect = frozenset[Device]().union(
        *(one.devices for one in every), *devices_in(in_use or {}, path).values()
    )
    return Leftovers(
        [one for one in every if one not in taken_over],
        taken_over,
        {name for name, devices in present.items() if devices & suspect},
    )


async def switch_everything_off(
    in_use: Document | None, path: Path, data: Path, otherwise: Document | None = None
) -> tuple[list[str], dict[str, str]]:
    """Switches off the bench that a crash note names, or else `otherwise`, and all earlier ones.

    Gives what was done, and each instrument that could not be made safe.
    """
    done, faults = await switch_off(
        in_use or otherwise or {}, path, data, crashed=in_use is not None
    )
    earlier, left = await try_again(path, data)
    done += [f"of an earlier station file, {one}" for one in earlier]
    return done, faults | {f"the instrument of {one.note.name}": str(one) for one in left}


async def try_again(
    path: Path, data: Path, leave: Collection[Path] = ()
) -> tuple[list[str], list[LeftOn]]:
    """Gives what was done, and those that are still not safe. The others are forgotten.

    The notes in `leave` are passed over.
    """
    done, left = [], []
    for note in (one for one in _notes(data) if one not in leave):
        try:
            name, bench = _read(note)
            lines, faults = await switch_off(bench, path, data, only=name)
        except OhmdError as error:
            left.append(LeftOn(note, str(error)))
            continue
        done += lines
        if name in faults:
            devices = devices_in(bench, path).get(name, frozenset())
            left.append(LeftOn(note, faults[name], name, devices))
        else:
            remove_note(note)
    return done, left


def _new(bench: Document, faults: Mapping[str, str], path: Path, data: Path) -> list[LeftOn]:
    """A note holds the whole bench, since an instrument may be made of others."""
    found, devices = [], devices_in(bench, path)
    for name, fault in faults.items():
        text = json.dumps({"instrument": name, "bench": bench})
        note = data / f"{_PREFIX}{hashlib.sha256(text.encode()).hexdigest()[:8]}.json"
        found.append(LeftOn(note, fault, name, devices.get(name, frozenset()), text))
    return found


def _notes(data: Path) -> list[Path]:
    return sorted(data.glob(f"{_PREFIX}*.json"))


def _read(note: Path) -> tuple[str, Document]:
    try:
        content = json.loads(note.read_bytes())
        return str(content["instrument"]), dict(content["bench"])
    except (OSError, ValueError, TypeError, KeyError):
        raise OhmdError("the note that says which one cannot be read") from None


class LeftOnAlarms:
    """Keeps an alarm for each instrument that was left on, and tries again to switch it off."""

    def __init__(
        self, station: Station, left: Sequence[LeftOn], journal: Journal, claims: Claims
    ) -> None:
        self._station = station
        self._left = list(left)
        self._journal = journal
        self._claims = claims

    async def raise_alarms(self) -> None:
        for one in self._left:
            text = with_warning(str(one), "an instrument of an earlier station file")
            self._journal.alarms[one.note.name] = text
            await self._journal.event("earlier-bench-fault", text, "error")

    async def keep_trying(self, clock: Clock) -> None:
        """Tries to switch each earlier bench off, until that is confirmed or its note is
        deleted."""
        station = self._station
        own = {one.address for each in devices_of(station).values() for one in each}
        # A second link to an address would disturb this daemon's runs. Such instruments are tried
        # at the next start instead.
        shared = [one.note for one in self._left if own & {each.address for each in one.devices}]
        with suppress(StoreError):  # a store error already stops the daemon
            while self._left:
                await clock.sleep(_RETRY)
                await try_again(station.folder / "station.toml", station.data, shared)
                for one in [one for one in self._left if not one.note.exists()]:
                    await self._end_alarm(one)

    async def _end_alarm(self, ended: LeftOn) -> None:
        self._left.remove(ended)
        if all(one.instrument != ended.instrument for one in self._left):
            self._claims.release_earlier(ended.instrument)
        del self._journal.alarms[ended.note.name]
        text = f"{ended.instrument or 'an instrument'} of an earlier station file"
        await self._journal.event("earlier-bench-recovered", f"{text} is off, or was dismissed")
