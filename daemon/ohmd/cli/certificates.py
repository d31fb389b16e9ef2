"""`ohmd certificates`: the register of numbers."""

import argparse
import asyncio
import json
from collections.abc import Iterator

from ohmd.calibrations.issued import issued_as, state_of
from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.notation import counted
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.reader import read_store
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("number", nargs="?", metavar="NUMBER", help="a number, or a part of one")
    parser.add_argument(
        "--take-over",
        nargs="*",
        metavar="USED",
        help="let a copied or restored store issue, as the station's own store is gone for good; "
        "give every number that was issued after the copy was made",
    )
    options.add_store(parser)
    options.add_json(parser, "each certificate")


def run(arguments: argparse.Namespace) -> int:
    if arguments.take_over is not None:
        return _take_over(arguments)
    with read_store(options.data_folder(arguments)) as store:
        (station, simulated), queries = store.station(), store.calibrations
        found = queries.certificates_like(arguments.number or "")
        if arguments.number and not found:
            issued_as(store, arguments.number)
        of_orders = {order: queries.certificates(order) for order in {each.order for each in found}}
    states = {each.number: state_of(each, of_orders[each.order]) for each in found}
    if arguments.json:
        for certificate in found:
            fields = _fields(certificate, stands=states[certificate.number] is None)
            print(json.dumps({"station": station, "simulated": simulated} | fields))
        return 0
    print(f"{station}{' (SIMULATED)' if simulated else ''}: {counted(len(found), 'certificate')}")
    if found:
        rows = (map(printable, _cells(each, states[each.number])) for each in found)
        print_columns(("number", "issued", "of", "items", "state"), *map(tuple, rows))
    for certificate in found if arguments.number else ():
        print(f"\n{printable(certificate.number)}")
        for line in _story(certificate):
            print(f"  {printable(line)}")
    return 0


def _take_over(arguments: argparse.Namespace) -> int:
    # These take long to import, and the list does not need them.
    from ohmd.service.one_writer import change_store
    from ohmd.service.store_commands import TakeOver

    if arguments.number or arguments.json:
        raise InputError("give the used numbers after --take-over, and no --json")
    command = TakeOver(numbers=[number.strip() for number in arguments.take_over])
    print(printable(asyncio.run(change_store(options.data_folder(arguments), command))))
    return 0


def _fields(certificate: IssuedCertificate, *, stands: bool) -> dict[str, object]:
    record, withdrawal = certificate.record, certificate.withdrawal
    return {
        "number": certificate.number,
        "order": certificate.order or None,
        "issued": certificate.details["issued"],
        "stands": stands,
        "replaces": certificate.replaces,
        "rests_on": [item.model_dump() for item in certificate.rests_on],
        "withdrawal": withdrawal and withdrawal.model_dump(),
        **record.model_dump(mode="json", exclude={"statement", "corrections", "is_date_given"}),
    }


def _cells(certificate: IssuedCertificate, state: str | None) -> tuple[str, ...]:
    serials = ", ".join(item.serial for item in certificate.rests_on)
    issued = certificate.details["issued"]
    return certificate.number, issued, certificate.subject, serials, state or "stands"


def _story(certificate: IssuedCertificate) -> Iterator[str]:
    record = certificate.record
    yield f"Calibrated by {', '.join(map(_name, record.measured_by)) or 'nobody on record'}."
    if approval := record.approval:
        yield f"Approved by {_name(approval.by)} on {approval.day}."
    yield f"Issued by {_name(record.issued_by) if record.issued_by else 'nobody on record'}."
    if record.marks_accepted:
        yield f"Its marks were accepted: {record.marks_accepted}"
    yield from (f"Reason for the replacement: {reason}" for reason in record.reasons)


def _name(person: Person) -> str:
    return person.name if person.verified else f"{person.name} (not verified)"
