"""Gives a station's standards the imported values that count as their certificates."""

from collections.abc import Iterator
from dataclasses import replace

from ohmd.register.imported import Imported
from ohmd.register.thing import Use
from ohmd.runs.artefact import Artefact
from ohmd.station.model import Station
from ohmd.store.reader import Reader


def with_imported(station: Station, store: Reader) -> Station:
    """Return the station with those that the store has now, in the place of any that it had."""
    artefacts, conflicts = dict(station.artefacts), []
    for name, artefact, rows in _imported_of(station, store):
        artefacts[name] = artefact.with_imported([row.value for row in rows])
        conflicts += [
            _remark(name, [row], use)
            for row in rows
            if (use := artefact.use_of(row.value)).kind == "conflict"
        ]
    if artefacts == station.artefacts and conflicts == list(station.conflicts):
        return station

    def today(name: str, artefact: Artefact) -> Artefact:
        return artefact.with_keys_of(artefacts[name], "certificates")

    channels = {
        name: connection.model_copy(
            update={
                "unknown": today(connection.channel.unknown, connection.unknown),
                "standard": today(connection.channel.standard, connection.standard),
            }
        )
        for name, connection in station.catalog.channels.items()
    }
    catalog = replace(station.catalog, artefacts=artefacts, channels=channels)
    return replace(station, catalog=catalog, conflicts=conflicts)


def remarks_on_imports(station: Station, store: Reader) -> Iterator[str]:
    """Say what the imported values add to the station file, and which of them do not count."""
    for name, artefact, rows in _imported_of(station, store):
        by_use: dict[Use, list[Imported]] = {}
        for row in rows:
            by_use.setdefault(artefact.use_of(row.value), []).append(row)
        for use, alike in by_use.items():
            if use.kind == "certificate" or use.reason:
                yield ("WARNING: " if use.kind == "conflict" else "") + _remark(name, alike, use)


def _remark(name: str, rows: list[Imported], use: Use) -> str:
    first, last = rows[0].value.date, rows[-1].value.date
    which = f"{len(rows)} imported values, of {first} to {last}, that are"
    if len(rows) == 1:
        which = f"the imported value {rows[0].id}, of {first}, which is"
    if use.kind == "certificate":
        return f"{name} has {which} used among its certificates."
    advice = " Correct the station file, or withdraw the value with 'ohmd import --withdraw'."
    return f"{name} has {which} not used, as {use.reason}.{advice * (use.kind == 'conflict')}"


def _imported_of(station: Station, store: Reader) -> Iterator[tuple[str, Artefact, list[Imported]]]:
    if known := store.imported.things():
        for name, artefact in station.artefacts.items():
            number = None if name in station.items else store.things.find(name, artefact.identity)
            if number and number in known:
                yield name, artefact, store.imported.of_thing(number)
