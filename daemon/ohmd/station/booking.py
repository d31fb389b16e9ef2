"""Makes the items of orders into artefacts, channels and jobs of the station.

They then pass the same checks and the same planning as the station's own, so every safety rule
holds for them too.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from ohmd.errors import InputError
from ohmd.messages import Item
from ohmd.metrology import MetrologyError
from ohmd.notation import with_unit
from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure, procedure_called
from ohmd.station.merging import merged
from ohmd.station.methods import Method, Position
from ohmd.station.model import Batch, Booking, Station
from ohmd.station.order_file import IN_THE_BATH, Order, OrderItem
from ohmd.station.position_wiring import Places, PositionWiring
from ohmd.station.problems import Problems
from ohmd.station.temperature_limits import narrow_ranges, ranges_of
from ohmd_drivers.units import write_quantity

# Wide enough for a 25 ohm method to take a 25.5 ohm thermometer.
NOMINAL_WITHIN = 0.03
_BEYOND_SPECIFICATION = 3
_NOT_FOR_AN_ITEM = ("scanner_channel", "current", "owner")


def as_name(text: str, longest: int = 64) -> str:
    """The nearest that can be a level of a topic, or a file's name."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-_")[:longest] or "x"


def new_booking(
    station: Station, order: Order, done: Collection[Item] = (), reserved: Collection[str] = ()
) -> Booking:
    """Gives a name on the station to the order, and to each item that is not already `done`."""
    taken = {*station.things, *station.catalog.channels, *station.instruments, *reserved}
    taken |= {one.name for one in done}
    items = {}
    for item in order.items:
        if not any(item.known_as("").may_be(one) for one in done):
            name = _free(as_name(item.serial, 24), taken)
            items[name] = item
            taken.add(name)
    others = {one.name for one in station.bookings.values()}
    return Booking(_free(as_name(order.number, 16), others), order, items)


def _free(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name}-{number}" for number in count(2))
    return next(one for one in numbered if one not in taken) if name in taken else name


def with_bookings(
    station: Station,
    bookings: Iterable[Booking],
    problems: Problems,
    left_behind: Sequence[tuple[str, Connection]] | None = None,
) -> Station:
    """The station with these in place of its present ones. What does not fit is in `problems`."""
    bookings = list(bookings)
    left_behind = station.left_behind if left_behind is None else left_behind
    if not (bookings or station.bookings or left_behind or station.left_behind):
        return station
    builder = _Builder(station, problems)
    booked = {one.order.number: builder.add(one) for one in bookings}
    changed = replace(
        station,
        catalog=builder.catalog,
        jobs=builder.jobs,
        bookings=booked,
        left_behind=left_behind,
    )
    found = Problems("")
    places = Places(
        station.positions, station.methods, changed.items, left_behind, _in_baths(changed)
    )
    # A reason is given only for the first job that has it, so the orders' jobs come first.
    own = [name for name in changed.jobs if f"jobs.{name}" not in builder.keys]
    jobs = dict(sorted(changed.jobs.items(), key=lambda one: one[0] in own))
    wirings = PositionWiring(found, station.instruments, places).check(changed.catalog, jobs)
    for key, text in found:
        # A job of the station's that would now overheat an item fails if it is started meanwhile.
        if key.removeprefix("jobs.") not in own:
            problems.add(builder.keys.get(key, key), text)
    if simulation := station.simulation:
        truths = simulation.resistors | {
            name: simulation.resistors[item.serial]
            for one in bookings
            for name, item in one.items.items()
            if item.serial in simulation.resistors
        }
        changed = replace(changed, simulation=simulation.model_copy(update={"resistors": truths}))
    # A refused station file may have narrowed a bath's range, which only the old wirings know.
    baths = {name: one for name, one in ranges_of(station).items() if name in station.instruments}
    return narrow_ranges(replace(changed, wirings=wirings), baths)


def _in_baths(station: Station) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for batch in (batch for one in station.bookings.values() for batch in one.batches):
        with suppress(InputError, MetrologyError):  # it is reported with the wiring
            for bath in station.baths_of(batch):
                found.setdefault(bath, []).extend(batch.items)
    return found


class _Builder:
    def __init__(self, station: Station, problems: Problems) -> None:
        items, catalog = station.items, station.catalog
        self._station, self._problems = station, problems
        self._own = {n: one for n, one in catalog.artefacts.items() if n not in items}
        self._artefacts = dict(self._own)
        channels = {name: one for name, one in catalog.channels.items() if name not in items}
        self.catalog = replace(catalog, artefacts=self._artefacts, channels=channels)
        self.jobs = {n: one for n, one in station.jobs.items() if not station.batch_of(n)}
        self.keys: dict[str, str] = {}  # what to call its channels and jobs in a message
        self._placed: list[tuple[OrderItem, Order]] = []

    def add(self, booking: Booking) -> Booking:
        together: dict[str, list[str]] = {}
        for name, item in booking.items.items():
            if self._add_item(name, item, booking.order):
                shares_runs = self._station.methods[item.method].procedure.shares_runs
                together.setdefault(f"method {item.method}" if shares_runs else name, []).append(
                    name
                )
        batches = [self._batch(booking, names) for names in together.values()]
        return replace(booking, batches=[one for one in batches if one.jobs])

    def _batch(self, booking: Booking, names: list[str]) -> Batch:
        method = self._station.methods[booking.items[names[0]].method]
        key = "item " + ", ".join(booking.items[name].label for name in names)
        stem = f"{booking.name}-{names[0]}" + ("-rack" if len(names) > 1 else "")

        def job_of(stage: str) -> str:
            return as_name(f"{stem}-{stage}")

        wishes = {name: booking.items[name].wishes for name in names}
        jobs = self._jobs_of_its_own(names[0], booking.items[names[0]], job_of, key)
        if jobs is None:
            jobs = method.jobs(names, job_of, self._problems, key, wishes)
        elif not jobs:  # the current of its own method would never have flowed
            del self.catalog.channels[names[0]]
        if taken := jobs.keys() & self.jobs.keys():
            self._problems.add(key, f"its job would be called {min(taken)}, as another already is")
            jobs = {}
        self.jobs |= jobs
        self.keys |= {f"jobs.{name}": key for name in jobs}
        return Batch(booking.order.number, tuple(names), tuple(jobs), method.settings)

    def _jobs_of_its_own(
        self, name: str, item: OrderItem, job_of: Callable[[str], str], key: str
    ) -> dict[str, Procedure] | None:
        """Return those of an item that takes a method for each of its values, or else None."""
        artefact, methods = self._artefacts[name], self._station.methods
        position, own = self._station.position_of(item.position, item.method), methods[item.method]
        fitting = {
            called: method
            for called, method in ({item.method: own} | dict(methods)).items()
            if type(artefact) in method.procedure.other_items
            and method.fits(position, self.catalog)
        }
        try:
            stages = artefact.own_stages(name, fitting, self.catalog, item.wishes)
        except InputError as error:
            self._problems.add(key, str(error))
            return {}
        if not stages:
            return None
        jobs = {
            job_of(stage.name): job
            for stage in stages
            if (
                job := self._problems.validate(
                    procedure_called(stage.table["procedure"]), stage.table, key
                )
            )
        }
        if len(jobs) < len(stages):
            return {}
        # What is left in a position is judged by its channel, so that has the lowest limit.
        forms = (job.connections(self.catalog)[name] for job in jobs.values())
        self.catalog.channels[name] = min(forms, key=lambda form: form.unknown.max_current)
        return jobs

    def _add_item(self, name: str, item: OrderItem, order: Order) -> bool:
        station, problems, key = self._station, self._problems, f"item {item.label}"
        known = [
            is_unwired(item, station)
            or problems.known(key, item.position, "position", station.positions),
            problems.known(key, item.method, "method", station.methods),
        ]
        if not all(known):
            return False
        position = station.position_of(item.position, item.method)
        method = station.methods[item.method]
        reasons = [*self._clashes(name, item, position), *self._misfits(item, position, method)]
        self._placed.append((item, order))
        artefact = artefact_of(item, order, method, problems, position.scanner_channel)
        if artefact:
            reasons += nominal_misfit(artefact, item.method, method)
        if artefact and not reasons:
            self._artefacts[name] = artefact
            try:
                self.catalog.channels[name] = self.catalog.connect(method.channel(name, position))
            except InputError as error:
                reasons.append(str(error))
        for reason in reasons:
            problems.add(key, reason)
        self.keys[f"channels.{name}"] = key
        return bool(artefact) and not reasons

    def _clashes(self, name: str, item: OrderItem, position: Position) -> Iterator[str]:
        """One item in two places could be given two limits, and the higher would be used."""
        namesake = self._own.get(item.serial)  # with no serial, it is known by that name alone
        if name in (*self._own, *self.catalog.channels) or (namesake and not namesake.serial):
            yield "the station file has that name too; measure the station's own with a job"
        for other, order in self._placed:
            place = other.position
            if item.known_as("").may_be(other.known_as("")):
                yield (
                    f"it is already in {place}, for order {order.number}. "
                    "If these are two items, give each its manufacturer or model"
                )
            elif place == item.position != IN_THE_BATH:
                yield (
                    f"its position, {place}, is taken by {other.serial} of order {order.number}. "
                    "Leave its position out, and it waits for a free one"
                )
        if occupant := self._own_occupant(position):
            yield f"its position, {item.position}, is taken by the station's {occupant}"

    def _own_occupant(self, position: Position) -> str | None:
        meters: Mapping[str, str] = {
            name: one.channel.instrument
            for one in self.catalog.channels.values()
            for name in one.pair
        }
        for name, artefact in self._own.items():
            is_here = meters.get(name, position.instrument) == position.instrument
            if is_here and artefact.scanner_channel == (position.scanner_channel or -1):
                return name
        return None

    def _misfits(self, item: OrderItem, position: Position, method: Method) -> Iterator[str]:
        for key in _NOT_FOR_AN_ITEM:
            if key in item.artefact_keys:
                yield f"an order cannot set {key}; its position and its method decide that"
        if not method.fits(position, self.catalog):
            yield (
                f"{item.position} is on {position.instrument}, "
                f"and the standard of {item.method}, {method.settings.standard}, is not"
            )


def class_of(item: OrderItem, method: Method) -> type[Artefact]:
    """Return the kind of artefact as which that method takes the item."""
    others = (kind for kind in method.procedure.other_items if kind.is_meant_by(item.artefact_keys))
    return next(others, method.item_class)


def is_unwired(item: OrderItem, station: Station) -> bool:
    """Tell whether the item rightly has no position but its bath."""
    method = station.methods.get(item.method)
    return item.position == IN_THE_BATH and not (method and class_of(item, method).takes_current)


def artefact_of(
    item: OrderItem, order: Order, method: Method, problems: Problems, channel: int | None = None
) -> Artefact | None:
    """Return the item as that method knows it, or None if one of its keys is unsound."""
    key, model = f"item {item.label}", class_of(item, method)
    fields, usual = model.model_fields, method.settings.item
    if item.artefact_keys.get("kind", kind := fields["kind"].default) != kind:
        problems.add(f"{key}.kind", f"its method takes it for a {kind}, and has no such kind")
        return None
    if model is not method.item_class:
        usual = {name: value for name, value in usual.items() if name in fields and name != "kind"}
    given = merged(usual, item.artefact_keys)
    table = {name: value for name, value in given.items() if name not in _NOT_FOR_AN_ITEM}
    table["scanner_channel"] = channel
    table |= {name: text for name, text in order.identity_of(item)._asdict().items() if text}
    unwired = next((own for own in method.procedure.other_items if not own.takes_current), None)
    if unwired and model.takes_current and not {"nominal", "max_current"} & table.keys():
        problems.add(
            key,
            f"it needs nominal and max_current. If it is a {unwired.noun.lower()}, give "
            f'kind = "{unwired.model_fields["kind"].default}" and its {unwired.marked_by} instead',
        )
        return None
    if "tolerance" not in fields and "tolerance" in table:
        problems.add(f"{key}.tolerance", "write the customer's limit as specification")
        return None
    limits = item.specification
    if limits and limits.unit == "1" and "tolerance" in fields:
        # An item that fails a wide specification must still get its value.
        wide = min(_BEYOND_SPECIFICATION * max(-limits.low, limits.high), 0.9)
        table.setdefault("tolerance", write_quantity(max(wide, fields["tolerance"].default), "1"))
    others = [name for name in OrderItem.model_fields if name not in (*fields, "row")]
    return problems.validate(model, table, key, others)


def nominal_misfit(artefact: Artefact, name: str, method: Method) -> Iterator[str]:
    wanted = method.settings.nominal
    if (
        wanted
        and artefact.has_one_nominal
        and not math.isclose(artefact.nominal, wanted, rel_tol=NOMINAL_WITHIN)
    ):
        own, other = (with_unit(one, "ohm") for one in (artefact.nominal, wanted))
        yield f"its nominal value is {own}, and the method {name} is for {other}"
