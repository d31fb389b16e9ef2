"""The certificates of an order: issued once, and printed from the store after that."""

import asyncio
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from ohmd.calibrations.approving import known_rules
from ohmd.calibrations.issued import next_number, require_unused, unreplaced
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, CertifiedItem
from ohmd.reports.certificate import Certificate
from ohmd.reports.corrections import booked_details, corrected_details, corrections_in
from ohmd.reports.details import Details
from ohmd.reports.printing import (
    Printed,
    Request,
    print_as_issued,
    print_new,
    to_issue,
    with_a_signatory,
)
from ohmd.service.one_writer import change_store
from ohmd.station.merging import merged
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.reader import Reader, read_store


def print_order(store: Reader, request: Request) -> list[Printed]:
    """Nothing is stored here: the caller enters each `to_enter` before it writes any file."""
    return _Printer(store, request).all()


def enter(folder: Path, form: str, printed: Sequence[Printed]) -> None:
    if (command := to_issue(form, printed)).files:
        asyncio.run(change_store(folder, command))


def issue_order(folder: Path, request: Request) -> list[Printed]:
    with read_store(folder) as store:
        printed = print_order(store, request)
    enter(folder, request.form, printed)
    return printed


class _Printer:
    def __init__(self, store: Reader, request: Request) -> None:
        self._store, self._request = store, request
        self._stored = store.calibrations.order(request.order)
        self._booked = booked_details(store, request.order)
        self._current = unreplaced(store.calibrations.certificates(request.order))
        places = {one.name: place for place, one in enumerate(self._stored.state.items, 1)}
        calibrations = store.calibrations.of_order(request.order)
        # An item that a later booking of the order no longer lists comes after the others.
        for one in calibrations:
            places.setdefault(one.item.name, len(places) + 1)
        self._places = places
        self._stems: set[str] = set()  # of this request's certificates, which are not yet stored
        self._calibrations = sorted(calibrations, key=lambda one: places[one.item.name])

    def all(self) -> list[Printed]:
        groups = self._groups()
        return [self._print(group, is_alone=len(groups) == 1) for group in groups]

    def _groups(self) -> list[list[Calibration]]:
        """Return the calibrations of each certificate. One that was issued keeps its items."""
        request, state = self._request, self._stored.state
        chosen = [one for one in self._calibrations if request.serial in (None, one.item.serial)]
        if not chosen:
            of = f" of {request.serial}" if request.serial else ""
            raise InputError(f"order {state.number} is {state.state}, and has no calibration{of}")
        if request.combined and state.state == "open" and not request.draft:
            raise InputError(f"order {state.number} is still under way; wait, or give --draft")
        groups = [chosen] if request.combined else [[one] for one in chosen]
        if request.draft:
            return groups
        if request.replace:
            for old in self._covering(chosen):
                if any(one not in chosen for one in self._items_of(old)):
                    raise InputError(f"{old.number} has other items too; replace it without --item")
            return groups
        issued = [self._items_of(one) for one in self._covering(chosen)]
        if request.combined and issued not in ([], groups):
            numbers = ", ".join(one.number for one in self._covering(chosen))
            raise InputError(f"already issued: {numbers}. Give --replace for one in their place")
        return issued + [group for group in groups if not self._covering(group)]

    def _covering(self, group: Sequence[Calibration]) -> list[IssuedCertificate]:
        return [one for one in self._current if any(c in group for c in self._items_of(one))]

    def _items_of(self, certificate: IssuedCertificate) -> list[Calibration]:
        """Find its calibrations by name, since after a restore an item may have other runs."""
        return [one for one in self._calibrations if one.item.name in certificate.names]

    def _print(self, group: list[Calibration], *, is_alone: bool) -> Printed:
        request, queries = self._request, self._store.calibrations
        rests_on, earlier = [CertifiedItem.of(one) for one in group], self._covering(group)
        may_stay = earlier and not (request.replace or request.draft)
        if may_stay and self._is_printed_as_issued(earlier[0], rests_on):
            return self._as_issued(earlier[0], group)
        replaces, given = [one.number for one in earlier], request.given
        names = [item.name for item in rests_on]
        # Whoever approves or issues a draft need not repeat the details that were given for it.
        if last := self._store.approvals.last_draft(request.order, names, replaces):
            given = given if request.details else merged(last.given, given)
            request = replace(request, reason=request.reason or last.reason)
        details = self._details(group, earlier, given)
        place = f"-{self._places[group[0].item.name]}" if len(group) == 1 else ""
        if details.number:
            number = details.number + ("" if is_alone else place)
            require_unused(self._store, number)
        else:
            number = next_number(self._stem(group), queries.is_used)
        changes = {"number": number, "replaces": ", ".join(replaces) or details.replaces}
        parts = self._parts(group, details.model_copy(update=changes))
        corrections = corrections_in(given, self._booked)
        return print_new(self._store, request, parts, rests_on, earlier, corrections, given)

    def _is_printed_as_issued(self, issued: IssuedCertificate, now: list[CertifiedItem]) -> bool:
        """Return whether it is printed again. If its result has been revised, it is replaced."""
        request, queries = self._request, self._store.calibrations
        if request.only_reads:  # a file in a further format would have to be entered
            has_file = queries.content(issued.number, request.form) is not None
            return has_file and issued.rests_on == now and not issued.withdrawal
        if not (issued.withdrawal or all(map(queries.holds, issued.rests_on))):
            raise InputError(
                f"{issued.number} states a result that was lost when the store was restored. "
                f"Print it with --certificate {issued.number}, or give --replace to replace it"
            )
        return bool(issued.withdrawal) or issued.rests_on == now

    def _stem(self, group: list[Calibration]) -> str:
        """An item keeps its place in the numbers, even if a later booking lists it elsewhere."""
        order, queries = self._request.order, self._store.calibrations
        if group[1:]:
            return order
        item = group[0].item
        for one in queries.certificates(order):
            is_its_own = [each.name for each in one.rests_on] == [item.name]
            if is_its_own and re.fullmatch(rf"{re.escape(order)}-\d+", one.number):
                return one.number
        stems = (f"{order}-{place}" for place in count(self._places[item.name]))
        stem = next(one for one in stems if not (one in self._stems or queries.certificate(one)))
        self._stems.add(stem)
        return stem

    def _as_issued(self, issued: IssuedCertificate, group: list[Calibration]) -> Printed:
        details = Details.model_validate(issued.details)
        given = Details.model_validate(merged(issued.details, self._request.given))
        if given.model_copy(update={"number": details.number}) != details and not issued.withdrawal:
            raise InputError(
                f"{issued.number} was issued with other details; give --replace to replace it"
            )
        if issued.withdrawal:  # its result may have been revised after its day of issue
            details = details.model_copy(update={"issued": None})
        return print_as_issued(self._store, self._request, issued, self._parts(group, details))

    def _details(
        self, group: list[Calibration], earlier: list[IssuedCertificate], given: Mapping[str, Any]
    ) -> Details:
        """Merge the details of the station, the order, the replaced certificates, the order's
        corrections and `given`. A later one in that list wins."""
        known: dict[str, Any] = self._stored.details | self._booked
        items: dict[str, Any] = {}
        for one in earlier:
            known |= {k: v for k, v in one.details.items() if k not in ("number", "replaces")}
            items |= one.details.get("items", {})
        known = merged(known, corrected_details(self._store, self._request.order))
        known["items"] = {
            one.item.name: items.get(one.item.name, {})
            | one.item.model_dump(exclude={"name"}, exclude_none=True)
            for one in group
        }
        known["issued"] = datetime.now().astimezone().date()
        if group[0].simulated:  # fast time runs ahead of the calendar
            known["issued"] = max(known["issued"], *(one.time.date() for one in group))
        elif fault := self._store.times.clock_fault(datetime.now(UTC)):
            raise OhmdError(f"no certificate can be dated now. {fault}")
        rules = known_rules(self._store, self._request.station)
        return with_a_signatory(Details.model_validate(merged(known, given)), rules)

    def _parts(self, group: list[Calibration], details: Details) -> list[Certificate]:
        return [Certificate.of_calibration(self._store, one, details) for one in group]
