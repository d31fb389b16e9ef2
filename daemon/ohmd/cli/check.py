import argparse
import asyncio
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ohmd.cli import display, station_argument
from ohmd.cli.station_time import station_time
from ohmd.mqtt.endpoint import Endpoint
from ohmd.register.due import date_warnings
from ohmd.runs.procedure import Procedure
from ohmd.runs.progress import Progress
from ohmd.service.bench import open_bench
from ohmd.station.configuration import RefusedFileError, station_from
from ohmd.station.imported import remarks_on_imports, with_imported
from ohmd.station.instruments import all_parts
from ohmd.station.model import Station
from ohmd.station.problems import ProblemsError
from ohmd.station.room import remarks_on_the_room
from ohmd.station.typical_item import MethodTrial, problems_of, try_method
from ohmd.store.database import FILE_NAME, StoreError
from ohmd.store.network_share import share_warning
from ohmd.store.reader import read_store
from ohmd.terminal.table import print_columns
from ohmd.toml_file import read_toml
from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.roles import RatioMeter
from ohmd_drivers.units import format_current


def add_arguments(parser: argparse.ArgumentParser) -> None:
    station_argument.add(parser)


def run(arguments: argparse.Namespace) -> int:
    path = station_argument.find(arguments.file, arguments.station)
    document = read_toml(path)
    station = station_from(document, path)
    if station.mqtt.broker:
        Endpoint.of(station, station.mqtt.broker).check_files()
    trials = {name: try_method(station, name) for name in station.methods}
    if found := problems_of(trials, document):
        raise RefusedFileError(str(ProblemsError(str(path), found)), document, path)
    rows, never_off = asyncio.run(_describe(station))
    kind = "SIMULATED station" if station.simulated else "station"
    print(f"{path} is sound: {kind} {station.name}")
    if rows:
        print()
        print_columns(("job", "procedure", "on", "takes", "starts", "currents"), *rows)
    if station.methods:
        print()
        headings = ("method", "procedure", "current", "repeats", "positions")
        print_columns(headings, *_methods(station, trials))
    remarks = [*_remarks_on_examples(document), *_remarks_on_things(station)]
    remarks += _remarks_on_methods(trials)
    if remarks := [*remarks, *_remarks(station, never_off, path)]:
        print("", *remarks, sep="\n")
    return 0


def _methods(station: Station, trials: Mapping[str, MethodTrial]) -> Iterator[tuple[object, ...]]:
    for name, method in station.methods.items():
        own, positions = method.settings, ", ".join(trials[name].positions)
        yield name, method.keys["procedure"], format_current(own.current), own.repeats, positions


def _remarks_on_examples(document: Mapping[str, Any]) -> Iterator[str]:
    """A template's made-up values would give plausible results, so none may stay unnoticed."""
    tables = {name: document.get(name) for name in ("certificates", "approval")}
    for section, entries in document.items():
        if isinstance(entries, dict) and section not in tables:
            tables |= {f"{section}.{name}": table for name, table in entries.items()}
    if names := [name for name, table in tables.items() if "EXAMPLE" in str(table)]:
        yield (
            f"WARNING: These tables still say EXAMPLE, so their values may be made up: "
            f"{', '.join(names)}. Put your own in before you measure."
        )


def _remarks_on_things(station: Station) -> Iterator[str]:
    imports: list[str] = []
    try:
        now, fault = station_time(station)
        if (station.data / FILE_NAME).is_file():
            with read_store(station.data) as store:
                station = with_imported(station, store)
                imports = list(remarks_on_imports(station, store))
    except StoreError:  # the store may be the daemon's alone to read, and this checks the file
        now, fault = station.now(), None
    for warning in filter(
        None, [share_warning(station.data), fault, *date_warnings(station.things, now.date())]
    ):
        yield f"WARNING: {warning}"
    yield from imports
    if names := [name for name, thing in station.things.items() if not thing.serial]:
        yield (
            f"These have no serial, so only their names identify them: {', '.join(names)}. "
            "A thing with no serial loses its history if you rename it."
        )


def _remarks_on_methods(trials: Mapping[str, MethodTrial]) -> Iterator[str]:
    if names := [name for name, trial in trials.items() if not trial.was_tried]:
        yield (
            f"These methods were not tried with an item, as only an order can describe one: "
            f"{', '.join(names)}. Rehearse an order for each."
        )


def _has_unchecked_parity(settings: LinkSettings) -> bool:
    """A VISA library opens a port that has only a number, and ohmd cannot set up its check."""
    is_numbered = settings.resource.startswith("ASRL") and not settings.resource.startswith("ASRL/")
    return is_numbered and settings.port(b"", b"").line.parity != "none"


def _remarks(station: Station, never_off: list[str], path: Path) -> Iterator[str]:
    for name, entry in station.instruments.items():
        yield from (f"{name}: {remark}." for remark in entry.settings.remarks())
        if isinstance(entry.settings, LinkSettings) and _has_unchecked_parity(entry.settings):
            yield (
                f"{name}: the parity of its replies may go unchecked on {entry.resource}. "
                "Name the port by its path, like ASRL/dev/ttyS0::INSTR."
            )
    yield from remarks_on_the_room(station)
    for name in never_off:
        yield (
            f"No command is known that switches {name} off and confirms it (commands.stop and "
            "commands.stopped): its current may flow on after a run."
        )
    parts = all_parts(station.instruments)
    names = [
        one for one in station.instruments if not (one in parts or station.is_commissioned(one))
    ]
    if names:
        option = "" if path == Path("station.toml") else f" --station {path}"
        yield (
            f"Not yet commissioned with these commands: {', '.join(names)}. "
            f"Try each with 'ohmd commission {names[0]}{option}'."
        )


async def _describe(station: Station) -> tuple[list[tuple[str, ...]], list[str]]:
    """A row for each job, and the meters that ohmd cannot be sure to switch off."""
    rows: list[tuple[str, ...]] = []
    async with open_bench(station) as bench:  # links open only when they are used
        for name, job in station.jobs.items():
            meter = bench.instruments[station.instrument_of(job)]
            assert isinstance(meter, RatioMeter)
            steps = station.plan(job, meter)
            seconds = Progress(steps, bench.clock, endless=job.continuous).seconds_left()
            takes = "no end" if seconds is None else display.duration(seconds)
            if longest := getattr(job, "longest", None):
                takes = f"up to {display.duration(longest)}"
            if any(one.step.set_point for one in steps):
                takes += " + the bath's time"
            currents = ", ".join(dict.fromkeys(format_current(one.plan.current) for one in steps))
            rows.append((name, job.procedure, meter.name, takes, _starts(job), currents))
        meters = {n: one for n, one in bench.instruments.items() if isinstance(one, RatioMeter)}
    return rows, [name for name, meter in meters.items() if not meter.switches_off]


def _starts(job: Procedure) -> str:
    ways = [
        job.at_startup and "start-up",
        job.every and f"every {display.duration(job.every)}",
        job.daily_at and f"daily {job.daily_at}",
    ]
    return ", ".join(str(way) for way in ways if way) or "command"
