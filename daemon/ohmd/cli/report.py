import argparse
import asyncio
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ohmd.calibrations.issued import issued_as, state_of
from ohmd.cli import options
from ohmd.cli.report_files import as_folder, require_free, tell, tell_state, write, write_template
from ohmd.cli.todays_station import todays_station
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration
from ohmd.names import none_called
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import Details
from ohmd.reports.download import SUFFIXES, file_name
from ohmd.reports.order_certificates import print_order
from ohmd.reports.printing import Printed, Request, print_again, to_approve, to_issue, to_submit
from ohmd.reports.record import last_finished
from ohmd.reports.run_certificates import print_run
from ohmd.revisions.preview import outdated
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import AnyStoreCommand, Withdraw
from ohmd.station.model import Station
from ohmd.store.network_share import share_warning
from ohmd.store.reader import Reader, read_store
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "number",
        type=whole_number,
        nargs="?",
        metavar="RUN",
        help="default: the last finished calibration or run",
    )
    options.add_store(parser)
    parser.add_argument("--order", metavar="NUMBER", help="issue a certificate for each item")
    parser.add_argument("--certificate", metavar="NUMBER", help="print an issued one as it was")
    parser.add_argument(
        "--details",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="TOML with the laboratory, the customer, the number and so on; may be repeated. "
        "A certificate that lacks any is a draft, and names the keys that it lacks",
    )
    parser.add_argument(
        "--format",
        choices=list(SUFFIXES),
        help="dcc is a Digital Calibration Certificate; default: pdf, or dcc for FILE.xml",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="PATH",
        help="a run's file, by default STATION-run-N.pdf; with --order or --certificate, a folder",
    )
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.add_argument("--annex", action="store_true", help="add the budgets and the readings")
    parser.add_argument(
        "--write-template",
        type=Path,
        metavar="FOLDER",
        help="write only the template and this certificate's wording, for you to change",
    )
    parser.add_argument("--draft", action="store_true", help="print drafts, and issue nothing")
    parser.add_argument(
        "--approve",
        nargs="+",
        metavar="CODE",
        help="as a signatory, approve the drafts that have these codes; this issues nothing",
    )
    parser.add_argument("--accept-marks", metavar="REASON", help="say why it is issued with marks")
    parser.add_argument("--withdraw", metavar="NUMBER", help="withdraw an issued certificate")
    parser.add_argument("--reason", help="why it is withdrawn or replaced; the customer reads this")
    order = parser.add_argument_group("with --order")
    order.add_argument("--item", metavar="SERIAL", help="only this item; also for a rack's run")
    order.add_argument("--combined", action="store_true", help="one certificate for all the items")
    order.add_argument("--replace", action="store_true", help="issue anew what has been issued")


def run(arguments: argparse.Namespace) -> int:
    _check_options(arguments)
    if arguments.withdraw is not None:
        withdrawal = Withdraw(number=arguments.withdraw, reason=arguments.reason)
        print(printable(_change_store(arguments, withdrawal, None)))
        return 0
    with read_store(options.data_folder(arguments)) as store:
        if arguments.order is not None:
            _report_order(store, arguments)
        elif arguments.certificate is not None:
            _report_again(store, arguments)
        elif arguments.number is not None:
            _report_run(store, arguments, arguments.number)
        elif isinstance(last := last_finished(store), list):
            _report_calibrations(store, arguments, last)
        else:
            _report_run(store, arguments, last)
    return 0


def _check_options(arguments: argparse.Namespace) -> None:
    chosen = (arguments.number, arguments.order, arguments.certificate, arguments.withdraw)
    if sum(one is not None for one in chosen) > 1:
        raise InputError("give only one of a run's number, --order, --certificate and --withdraw")
    for key in ("combined", "replace"):
        if getattr(arguments, key) and arguments.order is None:
            raise InputError(f"--{key} goes with --order")
    for key in ("draft", "approve", "accept_marks"):
        if getattr(arguments, key) and arguments.order is None and arguments.number is None:
            raise InputError(f"--{key.replace('_', '-')} goes with --order, or with a run's number")
    for option, text in (("reason", arguments.reason), ("accept-marks", arguments.accept_marks)):
        if text is not None and not fits_as_a_reason(text.strip()):
            raise InputError(f"--{option} must have {REASON_LENGTH}")
    if arguments.withdraw is not None and arguments.reason is None:
        raise InputError("--withdraw needs a --reason")
    if arguments.item and (arguments.certificate, arguments.withdraw) != (None, None):
        raise InputError("--item goes with --order, or with a run that measured a rack")
    if arguments.certificate is not None and (arguments.annex or arguments.write_template):
        raise InputError("--certificate prints a file as it was, with no other annex or template")


def _request(store: Reader, arguments: argparse.Namespace, order: str, form: str) -> Request:
    try:
        station = todays_station(arguments, store)
    except InputError as error:
        tell(f"WARNING: nothing was compared with today's data. {error}")
        station = None
    return Request(
        order,
        form,
        arguments.details,
        serial=arguments.item,
        combined=arguments.combined,
        draft=arguments.draft or bool(arguments.write_template),
        replace=arguments.replace,
        annex=arguments.annex,
        reason=arguments.reason and arguments.reason.strip(),
        accept_marks=arguments.accept_marks and arguments.accept_marks.strip(),
        station=station,
    )


def _change_store(
    arguments: argparse.Namespace, command: AnyStoreCommand, station: Station | None
) -> str:
    data = options.data_folder(arguments)
    if warning := share_warning(data):
        tell(f"WARNING: {warning}")
    return asyncio.run(change_store(data, command, station))


def _hand_out(
    store: Reader, arguments: argparse.Namespace, request: Request, files: dict[Path, Printed]
) -> None:
    """Approve these certificates, or else issue those that are new and write all their files."""
    printed = list(files.values())
    parts = [part for each in printed for part in each.parts]
    _warn_if_outdated(store, request.station, parts)
    _ask_about_items(store, parts)
    if arguments.approve:
        approval = to_approve(printed, arguments.approve)
        print(printable(_change_store(arguments, approval, request.station)))
        return
    for path, each in files.items():
        if each.state != "withdrawn":
            require_free(arguments, path, each.content)
    if (issue := to_issue(request.form, printed)).files:
        _change_store(arguments, issue, request.station)
    for path, each in files.items():
        tell_state(each)
        if each.state != "withdrawn":
            write(path, each.content)
    if (submission := to_submit(store, printed)).drafts:
        try:
            tell(_change_store(arguments, submission, request.station))
        except OhmdError as error:
            tell(f"WARNING: the signatory must give the same details again, since {error}")
    if waiting := [
        each.to_approve.number for each in printed if each.to_approve and each.state == "unapproved"
    ]:
        raise InputError(f"a signatory must approve {', '.join(waiting)} before that is issued")


def _form_of_file(arguments: argparse.Namespace) -> str:
    suffix = arguments.output.suffix.lower() if arguments.output else None
    form = arguments.format or ("dcc" if suffix == ".xml" else "pdf")
    if suffix not in (None, SUFFIXES[form]):
        raise InputError(f"{arguments.output} should end in {SUFFIXES[form]}, as it is a {form}")
    return form


def _report_run(store: Reader, arguments: argparse.Namespace, number: int | None) -> None:
    request = _request(store, arguments, "", _form_of_file(arguments))
    whole = Certificate.of(store, number, Details.model_validate(request.given))
    found = _certificates_of_run(whole, arguments)
    if arguments.write_template:
        write_template(arguments, list(found.values()))
        return
    files = {}
    for ending, certificate in found.items():
        printed = print_run(store, request, certificate)
        # A draft that waits for its approval must not stand in the way of the certificate.
        draft = "draft-" if printed.to_approve and not printed.to_enter else ""
        name = f"{draft}{whole.file_stem}{ending}{SUFFIXES[request.form]}"
        files[arguments.output or Path(name)] = printed
    _hand_out(store, arguments, request, files)
    if any(certificate.missing for certificate in found.values()):
        tell("Put those keys in a TOML file, and give it as --details FILE.")


def _certificates_of_run(
    whole: Certificate, arguments: argparse.Namespace
) -> dict[str, Certificate]:
    """Return each certificate by the ending of its file's name. A rack has one for each item."""
    items, wanted = whole.for_each_item(), arguments.item
    if not items and wanted:
        raise InputError("--item goes with --order, or with a run that measured a rack")
    if not items:
        return {"": whole}
    if wanted and wanted not in items:
        raise InputError(none_called("item of this run", wanted, items))
    if not wanted and len(items) > 1 and (arguments.output or whole.details.number):
        raise InputError(
            f"each of {', '.join(items)} has a certificate with a file and a number of its own; "
            "choose one with --item"
        )
    found = {}
    for name, one in items.items() if not wanted else [(wanted, items[wanted])]:
        if isinstance(one, Certificate):
            found[f"-{name}"] = one
        elif wanted:
            raise one
        else:
            tell(f"{name} has no certificate: {one}")
    return found


def _report_calibrations(
    store: Reader, arguments: argparse.Namespace, found: Sequence[Calibration]
) -> None:
    """Print the calibrations of the last run. Nothing is issued, since that needs --order."""
    form, order = _form_of_file(arguments), found[0].order
    serials = [arguments.item] if arguments.item else [one.item.serial for one in found]
    if arguments.output and serials[1:]:
        raise InputError(
            f"each of {', '.join(serials)} has a file of its own; choose one with --item"
        )
    request = replace(_request(store, arguments, order, form), only_reads=True)
    printed = [
        one for serial in serials for one in print_order(store, replace(request, serial=serial))
    ]
    if arguments.write_template:
        write_template(arguments, [part for one in printed for part in one.parts])
        return
    files = {arguments.output or Path(file_name(one.name, form)): one for one in printed}
    _hand_out(store, arguments, request, files)
    if any(one.state == "draft" for one in printed):
        tell(f"To issue: ohmd report --order {order}")


def _report_order(store: Reader, arguments: argparse.Namespace) -> None:
    request = _request(store, arguments, arguments.order, arguments.format or "pdf")
    printed = print_order(store, request)
    if arguments.write_template:
        write_template(arguments, [part for one in printed for part in one.parts])
        return
    folder = as_folder(arguments.output or Path())
    files = {folder / file_name(one.name, request.form): one for one in printed}
    if len(files) < len(printed):
        raise InputError("two of these certificates would have one file; choose one with --item")
    _hand_out(store, arguments, request, files)
    if not arguments.draft and any(one.state == "draft" for one in printed):
        tell("Give those keys, but for the number, in a TOML file as --details FILE.")
    for item in store.calibrations.order(arguments.order).state.items:
        if item.state != "calibrated" and arguments.item is None:
            tell(
                f"{item.serial} has no certificate: it is {item.state}. "
                + printable(item.reason or "")
            )


def _report_again(store: Reader, arguments: argparse.Namespace) -> None:
    issued, form = issued_as(store, arguments.certificate), arguments.format or "pdf"
    content = print_again(store, issued.number, form)
    if state := state_of(issued, store.calibrations.certificates(issued.order)):
        tell(f"WARNING: {issued.number} has been {state}.")
    path = as_folder(arguments.output or Path()) / file_name(issued.number, form)
    require_free(arguments, path, content)
    write(path, content)


def _warn_if_outdated(
    store: Reader, station: Station | None, certificates: Sequence[Certificate]
) -> None:
    for one in certificates:
        if station and not one.job.continuous:
            for change in outdated(store, station, one.record.result):
                tell(
                    f"WARNING: today's station file would change {', '.join(one.items)}: {change}. "
                    "See 'ohmd affected' and 'ohmd revise'."
                )


def _ask_about_items(store: Reader, certificates: Sequence[Certificate]) -> None:
    for result in (certificate.record.result for certificate in certificates):
        if isinstance(result, Calibration):
            item = store.items.of(result.order, result.item.name, result.item.serial)
            for question in item.questions():
                tell(f"WARNING: {question}")
