"""The certificates of an order: issued once, and printed from the store after that."""

import asyncio
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

from ohmd.calibrations.issued import next_number, standing
from ohmd.calibrations.issuing import NewFile
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, CertifiedItem
from ohmd.names import none_called
from ohmd.reports.certificate import Certificate, marks_of
from ohmd.reports.dcc import as_dcc
from ohmd.reports.details import Details, read_details
from ohmd.reports.marks import Mark
from ohmd.reports.pdf import as_pdf
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import Issue
from ohmd.station.order_file import parse_order
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.reader import Reader, read_store

FORMATS: Mapping[str, Callable[..., bytes]] = {"pdf": as_pdf, "dcc": as_dcc}


@dataclass(frozen=True)
class Request:
    order: str
    form: str = "pdf"
    details: Sequence[Path] = ()
    serial: str | None = None  # only this item
    combined: bool = False  # one certificate for all the items
    draft: bool = False
    replace: bool = False  # also those whose calibrations have not been revised
    annex: bool = False
    only_reads: bool = False  # what would be issued is printed as a draft


@dataclass(frozen=True)
class Printed:
    name: str  # its number, if it has one
    content: bytes
    parts: Sequence[Certificate]  # one for each item
    state: Literal["draft", "new", "as issued"]
    to_enter: IssuedCertificate | None = None  # it counts as issued only once this is stored

    @property
    def marks(self) -> list[Mark]:
        return marks_of(self.parts)


def print_order(store: Reader, request: Request) -> list[Printed]:
    """Nothing is stored here: the caller enters each `to_enter` before it writes any file."""
    return _Printer(store, request).all()


def to_issue(form: str, printed: Sequence[Printed]) -> Issue:
    """Return the command that issues those that are new: all of them, or none."""
    return Issue(
        files=[
            NewFile(certificate=each.to_enter, format=form, content=each.content)
            for each in printed
            if each.to_enter
        ]
    )


def enter(folder: Path, form: str, printed: Sequence[Printed]) -> None:
    if (command := to_issue(form, printed)).files:
        asyncio.run(change_store(folder, command))


def issue_order(folder: Path, request: Request) -> list[Printed]:
    with read_store(folder) as store:
        printed = print_order(store, request)
    enter(folder, request.form, printed)
    return printed


def print_again(store: Reader, number: str, form: str) -> bytes:
    """Byte for byte as it was issued, even if it has been replaced since."""
    queries = store.calibrations
    if queries.certificate(number) is None:
        recent = [one.number for one in queries.certificates()[-10:]]
        raise InputError(none_called("issued certificate", number, recent))
    content = queries.content(number, form)
    if content is None:
        raise InputError(f"{number} was not issued as a {form}; give another --format")
    return content


class _Printer:
    def __init__(self, store: Reader, request: Request) -> None:
        self._store, self._request = store, request
        self._stored = store.calibrations.order(request.order)
        self._standing = standing(store.calibrations.certificates(request.order))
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
        """The calibrations of each certificate. One that was issued keeps its items."""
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
        return [one for one in self._standing if any(c in group for c in self._items_of(one))]

    def _items_of(self, certificate: IssuedCertificate) -> list[Calibration]:
        keys = {(one.run, one.name) for one in certificate.rests_on}
        return [one for one in self._calibrations if (one.run, one.item.name) in keys]

    def _print(self, group: list[Calibration], *, is_alone: bool) -> Printed:
        request, queries = self._request, self._store.calibrations
        rests_on, earlier = [CertifiedItem.of(one) for one in group], self._covering(group)
        stands = earlier and earlier[0].rests_on == rests_on
        if stands and request.only_reads:  # a file in a further format would have to be entered
            stands = queries.content(earlier[0].number, request.form) is not None
        if stands and not (request.replace or request.draft):
            return self._as_issued(earlier[0], group)
        details = self._details(group, earlier)
        place = f"-{self._places[group[0].item.name]}" if len(group) == 1 else ""
        if details.number:
            number = details.number + ("" if is_alone else place)
        else:
            number = next_number(self._stem(group), queries.certificate)
        replaces = [one.number for one in earlier]
        changes = {"number": number, "replaces": ", ".join(replaces) or details.replaces}
        parts = self._parts(group, details.model_copy(update=changes))
        if request.draft or request.only_reads or any(one.missing for one in parts):
            unnumbered = details.model_copy(update=changes | {"number": None})
            parts = [replace(one, details=unnumbered) for one in parts]
            return Printed(f"draft-{number}", self._content(parts), parts, "draft")
        stated = parts[0].details.model_dump(mode="json", exclude_defaults=True)
        entry = IssuedCertificate(number, request.order, replaces, rests_on, stated)
        return Printed(number, self._content(parts), parts, "new", entry)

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
        given = self._given(issued.details)
        if given.model_copy(update={"number": details.number}) != details:
            raise InputError(
                f"{issued.number} was issued with other details; give --replace to replace it"
            )
        parts = self._parts(group, details)
        content = self._store.calibrations.content(issued.number, self._request.form)
        if content is None:  # it gains a file in this format, under the same number
            return Printed(issued.number, self._content(parts), parts, "new", issued)
        return Printed(issued.number, content, parts, "as issued")

    def _details(self, group: list[Calibration], earlier: list[IssuedCertificate]) -> Details:
        """The station's, the order's, those of what is replaced, and last the user's files."""
        order = parse_order(self._stored.text)
        own = order.model_dump(mode="json", exclude_defaults=True, exclude={"number", "items"})
        known: dict[str, Any] = self._stored.details | own
        items: dict[str, Any] = {}
        for one in earlier:
            known |= {k: v for k, v in one.details.items() if k not in ("number", "replaces")}
            items |= one.details.get("items", {})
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
        return self._given(known)

    def _given(self, known: Mapping[str, Any]) -> Details:
        details = read_details(self._request.details, known)
        return details.model_copy(update={"annex": True}) if self._request.annex else details

    def _parts(self, group: list[Calibration], details: Details) -> list[Certificate]:
        return [Certificate.of_calibration(self._store, one, details) for one in group]

    def _content(self, parts: Sequence[Certificate]) -> bytes:
        return FORMATS[self._request.form](*parts)
