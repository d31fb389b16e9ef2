"""Finds the method of an item, and the positions that can take it, by trying to book it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ohmd.runs.artefact import Artefact
from ohmd.station.booking import artefact_of, class_of, nominal_misfit, with_bookings
from ohmd.station.model import Booking, Station
from ohmd.station.order_file import IN_THE_BATH, OrderItem
from ohmd.station.problems import Problems

Reasons = list[tuple[str, str]]  # each with its key


def tried(
    station: Station,
    booking: Booking,
    items: Mapping[str, OrderItem],
    beside: Iterable[Booking] = (),
) -> tuple[Station, Reasons]:
    """Return the station with only these items and those `beside` them, and what does not fit."""
    problems = Problems("")
    changed = with_bookings(station, [*beside, replace(booking, items=items)], problems, ())
    return changed, list(problems)


class Fitting:
    def __init__(self, station: Station, booking: Booking, problems: Problems) -> None:
        self._station, self._booking, self._problems = station, booking, problems
        self._accepted = set[object]()
        own = (thing for name, thing in station.artefacts.items() if name not in station.items)
        self._own_channels = {artefact.scanner_channel for artefact in own} - {None}

    def choices(self, name: str) -> tuple[str, list[str]] | None:
        """Return the item's method and the positions that take it, or None after a refusal."""
        item, station, problems = self._booking.items[name], self._station, self._problems
        key = f"item {item.label}"
        known = [
            not item.position or problems.known(key, item.position, "position", station.positions),
            not item.method or problems.known(key, item.method, "method", station.methods),
        ]
        if not all(known):
            return None
        if item.position and item.method:  # it is checked with its wave
            return item.method, [item.position]
        methods = [item.method] if item.method else self._likely_methods(item)
        found = {method: self._positions(name, method) for method in methods}
        fitting = [method for method, (positions, _) in found.items() if positions]
        # An item with several values takes a method for each, so its own only sets its repeats.
        kind = class_of(item, station.methods[(fitting or methods)[0]]) if methods else Artefact
        takes_any = kind.takes_current and not kind.has_one_nominal
        if len(fitting) == 1 or (fitting and takes_any):
            return fitting[0], found[fitting[0]][0]
        if fitting:
            problems.add(
                key, f"the methods {', '.join(fitting)} all fit it; give one as its method"
            )
        needs_no_name = item.method or (takes_any and len(methods) == 1)
        for method, (_, reasons) in found.items() if not fitting else ():
            for where, reason in reasons:
                problems.add(where, reason if needs_no_name else f"by {method}, {reason}")
        return None

    def _likely_methods(self, item: OrderItem) -> list[str]:
        """Return those that are for its kind of item and for its nominal value."""
        likely, mistakes, is_sound = list[str](), [], False
        for name, method in self._station.methods.items():
            found = Problems("")
            if artefact := artefact_of(item, self._booking.order, method, found):
                is_sound = True
                if artefact.takes_current and not artefact.has_one_nominal:
                    return self._one_for_each_meter(item, artefact)
                likely += [] if any(nominal_misfit(artefact, name, method)) else [name]
            else:
                mistakes.append(list(found))
        if not likely and mistakes and not is_sound:
            for key, reason in min(mistakes, key=len):
                self._problems.add(key, reason)
        elif not likely:
            nominal = item.artefact_keys.get("nominal")
            what = f"an item of {nominal} with these keys" if nominal else "an item with these keys"
            self._problems.add(f"item {item.label}", f"the station has no method for {what}")
        return likely

    def _one_for_each_meter(self, item: OrderItem, artefact: Artefact) -> list[str]:
        """Return the methods that suit the lowest value of an item that has several."""
        methods, catalog = self._station.methods, self._station.catalog

        def misfit(name: str) -> tuple[bool, float, float]:
            own = methods[name].settings
            standard = catalog.artefacts[own.standard].nominal
            apart = (
                abs(math.log(artefact.nominal / ohms))
                for ohms in (own.nominal or standard, standard)
            )
            return own.current > artefact.max_current, next(apart), next(apart)

        best: dict[tuple[str, ...], str] = {}
        for name in sorted(methods, key=misfit):
            if class_of(item, methods[name]) is type(artefact):
                best.setdefault(tuple(self._of_method(name)), name)
        return list(best.values())

    def _positions(self, name: str, method: str) -> tuple[list[str], Reasons]:
        """Return those that take the item by this method, and the best reasons of the others."""
        item, station = self._booking.items[name], self._station
        positions = [item.position] if item.position else self._of_method(method)
        if not (item.position or class_of(item, station.methods[method]).takes_current):
            positions = [IN_THE_BATH]
        refusals = {position: self._refusals(name, method, position) for position in positions}

        def objections(position: str) -> tuple[bool, int]:
            """An input that cannot do the method at all says least about what is wrong."""
            meter, reasons = (
                f"{station.position_of(position, method).instrument}: ",
                refusals[position],
            )
            return any(text.startswith(meter) for _, text in reasons), len(reasons)

        accepted = [position for position in positions if not refusals[position]]
        return accepted, refusals[min(refusals, key=objections)]

    def _of_method(self, method: str) -> Sequence[str]:
        station = self._station
        fits = station.methods[method].fits
        return [name for name, at in station.positions.items() if fits(at, station.catalog)]

    def _refusals(self, name: str, method: str, position: str) -> Reasons:
        item, at = self._booking.items[name], self._station.position_of(position, method)
        # A trial takes milliseconds, and a delivery has many equal items and scanner channels.
        is_taken = at.scanner_channel in self._own_channels
        place = position if is_taken else (at.instrument, at.input, at.is_by_hand)
        case = item.model_dump_json(exclude={"serial", "position", "method"}), method, place
        if case in self._accepted:
            return []
        chosen = item.model_copy(update={"method": method, "position": position})
        _, reasons = tried(self._station, self._booking, {name: chosen})
        if not reasons:
            self._accepted.add(case)
        return reasons
