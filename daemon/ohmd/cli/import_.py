import argparse
import asyncio
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext, suppress
from datetime import date
from pathlib import Path

from ohmd.calibrations.import_file import read_rows
from ohmd.calibrations.importing import Step, plan
from ohmd.calibrations.issued import standing
from ohmd.cli import options
from ohmd.cli.station_time import station_time
from ohmd.cli.todays_station import given_station
from ohmd.errors import InputError, OhmdError
from ohmd.logs import DATE_ORDERS
from ohmd.notation import counted, with_prefix, with_unit
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.register.imported import EarlierValue, Imported
from ohmd.register.thing import cited
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import ImportValues, WithdrawImported
from ohmd.station.model import Station
from ohmd.store.database import FILE_NAME
from ohmd.store.lock import locked
from ohmd.store.reader import Reader, read_store
from ohmd.store.writer import Store
from ohmd.terminal import log_options
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number

_HEADER = ("item", "date", "value", "U", "k", "at", "certificate", "due")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "files", type=Path, nargs="*", default=[], metavar="FILE", help="CSV, xlsx, or a DCC's XML"
    )
    what.add_argument("--list", action="store_true", help="list all that was ever imported")
    what.add_argument(
        "--withdraw", type=whole_number, nargs="+", metavar="N", help="stop using these values"
    )
    parser.add_argument("--yes", action="store_true", help="store the values without asking")
    parser.add_argument("--dry-run", action="store_true", help="only show what was understood")
    parser.add_argument(
        "--correct", action="store_true", help="let a row replace the imported one that it changes"
    )
    parser.add_argument("--reason", metavar="TEXT", help="for --correct or --withdraw")
    parser.add_argument("--customer", metavar="NAME", help="the owner of the items in the file")
    layout = parser.add_argument_group("layout", "Needed only where a sheet leaves it open.")
    layout.add_argument("--dates", choices=DATE_ORDERS, help="the order of day, month and year")
    log_options.add_layout(layout)
    options.add_store(parser)
    options.add_json(parser, "each value of --list")


def run(arguments: argparse.Namespace) -> int:
    reason = (arguments.reason or "").strip()
    if bool(arguments.correct or arguments.withdraw) != fits_as_a_reason(reason):
        raise InputError(f"--correct and --withdraw go with a --reason of {REASON_LENGTH}")
    if arguments.json and not arguments.list:
        raise InputError("--json goes with --list")
    if arguments.files:
        return _import(arguments, reason or None)
    data = options.data_folder(arguments)
    with read_store(data) as store:
        rows, (_, simulated) = store.imported.all(), store.station()
        withdrawn = arguments.withdraw or [row.id for row in rows if row.withdrawn]
        to_replace = list(_certificates_with(store, withdrawn))
    if arguments.withdraw:
        chosen = [row for row in rows if row.id in arguments.withdraw]
        _print_stored(chosen)
        if not arguments.dry_run:
            command = WithdrawImported(numbers=arguments.withdraw, reason=reason)
            print(asyncio.run(change_store(data, command)))
            _advise_a_recall(data, [row.thing for row in chosen])
    elif arguments.json:
        for row in rows:
            print(json.dumps({"simulated": simulated} | row.fields()))
    elif rows:
        _print_stored(rows)
    else:
        print("Nothing has been imported.")
    for advice in () if arguments.json else to_replace:
        print(printable(advice))
    return 0


def _import(arguments: argparse.Namespace, reason: str | None) -> int:
    station, layout = given_station(arguments), log_options.layout_options(arguments)
    rows = [
        row
        for path in arguments.files
        for row in read_rows(path, station, arguments.customer, layout, arguments.dates)
    ]
    today, has_store = station_time(station)[0].date(), (station.data / FILE_NAME).exists()
    with read_store(station.data) if has_store else nullcontext() as store:
        steps = plan(rows, station, store, today, corrects=reason is not None)
        effects = list(_effects(steps, station, store, today))
    table = ((_place(step, arguments), *_cells(step.value), _outcome(step)) for step in steps)
    print_columns(("from", *_HEADER, ""), *table)
    for effect in effects:
        print(printable(effect))
    new = [step for step in steps if step.action != "skip"]
    if not new or arguments.dry_run:
        print(
            f"This would store {counted(len(new), 'value')}. Nothing was stored."
            if new
            else "Nothing is new, so nothing was stored."
        )
        return 0
    if not (arguments.yes or _is_agreed(len(new))):
        raise OhmdError("nothing was stored. To store these values without a question, give --yes")
    if not has_store:
        asyncio.run(_begin_store(station))
    command = ImportValues(rows=rows, reason=reason)
    print(asyncio.run(change_store(station.data, command, station)))
    with read_store(station.data) as store:
        names = {step.value.name for step in new if step.use.kind == "certificate" or step.replaces}
        things = station.own_things.items()
        changed = [
            store.things.find(name, thing.identity) for name, thing in things if name in names
        ]
    _advise_a_recall(station.data, changed)
    return 0


def _is_agreed(count: int) -> bool:
    with suppress(EOFError, OSError):
        return input(f"Store {counted(count, 'value')}? [y/N] ").strip().lower() in ("y", "yes")
    print()
    return False


async def _begin_store(station: Station) -> None:
    """A laboratory may bring its past before it has measured anything."""
    with locked(station.data):
        async with Store.open(station.data, station.name, station.simulated):
            pass


def _effects(
    steps: Sequence[Step], station: Station, store: Reader | None, today: date
) -> Iterator[str]:
    """Say what the new values change, beyond being listed."""
    new = [step for step in steps if step.action != "skip"]
    gone = {old.id for step in new for old in step.replaces}
    for name in dict.fromkeys(filter(None, (step.value.name for step in new))):
        own, thing = [step for step in new if step.value.name == name], station.own_things[name]
        for why in dict.fromkeys(step.use.reason for step in own if step.use.reason):
            count = counted(sum(step.use.reason == why for step in own), "value")
            yield f"{name} will have {count} only in its history, as {why}."
        if not any(step.use.kind == "certificate" or step.replaces for step in own):
            continue
        number = store and store.things.find(name, thing.identity)
        kept = store.imported.of_thing(number) if store and number else []
        values = [*(row.value for row in kept if row.id not in gone), *(s.value for s in own)]
        after = thing.with_imported(values)
        if (old := thing.value_on(today)) and (value := after.value_on(today)):
            yield (
                f"{name} will have {counted(len(after.certificates), 'certificate')}. Its value "
                f"for today moves by {(value / old - 1) * 1e6:+z.3g} ppm, to {value:.12g} Ω."
            )
        if (then := cited(thing.certificates, today)) != (now := cited(after.certificates, today)):
            yield f"The certificate in force for {name} becomes {now}. Until now it was {then}."
    if store:
        yield from _certificates_with(store, gone)
    if unknown := sum(not (step.value.name or step.value.has_conditions) for step in new):
        yield (
            f"The temperature or the current is not given for {counted(unknown, 'value')} of "
            "customers' items. Such a value is listed, but no measured value is compared with it."
        )


def _certificates_with(store: Reader, values: Collection[int]) -> Iterator[str]:
    """Name each standing certificate that has printed one of these imported values."""
    for certificate in standing(store.calibrations.certificates()) if values else ():
        for value in (value for value in certificate.record.imported if value in values):
            yield (
                f"The certificate {certificate.number} prints the imported value {value} as a "
                f"previous value. Replace it with 'ohmd report --order {certificate.order} "
                "--replace'."
            )


def _advise_a_recall(data: Path, things: Sequence[int | None]) -> None:
    with read_store(data) as store:
        names = {thing: name for name, thing in store.things.names().items()}
        for thing in dict.fromkeys(filter(None, things)):
            if thing in names and store.graph.count_uses(thing):
                name = names[thing]
                print(f"Earlier results on {name} stay as they are; see 'ohmd affected {name}'.")


def _print_stored(rows: Sequence[Imported]) -> None:
    def state(row: Imported) -> str:
        if row.withdrawn_on:
            return f"WITHDRAWN on {row.withdrawn_on[:10]} by {row.withdrawn_by}: {row.withdrawn}"
        return f"imported on {row.time[:10]} by {row.by}"

    if rows:
        table = (
            (row.id, *_cells(row.value), row.origin, state(row))
            for row in sorted(rows, key=lambda row: row.id)
        )
        print_columns(("N", *_HEADER, "from", ""), *table)


def _place(step: Step, arguments: argparse.Namespace) -> str:
    """Return where a row stands. The file is named only if several were given."""
    return step.origin.removeprefix("" if arguments.files[1:] else f"{arguments.files[0].name}, ")


def _cells(value: EarlierValue) -> tuple[str, ...]:
    """Every digit is shown, since this is where a person checks what was read."""
    at = [
        (with_unit if unit == "degC" else with_prefix)(size, unit)
        for unit, size in value.conditions.items()
    ]
    quantity = "" if value.quantity == "resistance" else f"{value.quantity} = "
    return (
        ", ".join(filter(None, [value.name, value.identity.plate, value.customer])),
        str(value.date),
        f"{quantity}{value.value!r} Ω",
        f"{with_prefix(value.U, 'ohm', 3)} ({value.U / value.value * 1e6:.3g} ppm)",
        f"{value.k:g}",
        ", ".join(at) or "-",
        ", ".join(filter(None, [value.issuer, value.number])) or "-",
        str(value.due or "-"),
    )


def _outcome(step: Step) -> str:
    if step.replaces:
        return f"REPLACES value {' and '.join(str(old.id) for old in step.replaces)}"
    return step.remark or ("new certificate" if step.use.kind == "certificate" else "new")
