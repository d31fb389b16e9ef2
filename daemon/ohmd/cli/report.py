import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ohmd.calibrations.issued import standing
from ohmd.cli import options
from ohmd.cli.todays_station import todays_station
from ohmd.errors import InputError
from ohmd.messages import Calibration
from ohmd.names import none_called
from ohmd.reports.certificate import Certificate, marks_of
from ohmd.reports.details import read_details
from ohmd.reports.download import SUFFIXES, file_name
from ohmd.reports.order_certificates import (
    FORMATS,
    Printed,
    Request,
    enter,
    print_again,
    print_order,
)
from ohmd.reports.output import new_file
from ohmd.reports.pdf import template_files
from ohmd.reports.record import last_finished
from ohmd.revisions.preview import outdated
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
    order = parser.add_argument_group("with --order")
    order.add_argument("--item", metavar="SERIAL", help="only this item; also for a rack's run")
    order.add_argument("--combined", action="store_true", help="one certificate for all the items")
    order.add_argument("--draft", action="store_true", help="print drafts, and issue nothing")
    order.add_argument("--replace", action="store_true", help="issue anew what has been issued")


def run(arguments: argparse.Namespace) -> int:
    chosen = (arguments.number, arguments.order, arguments.certificate)
    if sum(one is not None for one in chosen) > 1:
        raise InputError("give only one of a run's number, --order and --certificate")
    for key in ("combined", "draft", "replace"):
        if getattr(arguments, key) and arguments.order is None:
            raise InputError(f"--{key} goes with --order")
    if arguments.item and arguments.certificate is not None:
        raise InputError("--item goes with --order, or with a run that measured a rack")
    if arguments.certificate is not None and (arguments.annex or arguments.write_template):
        raise InputError("--certificate prints a file as it was, with no other annex or template")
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


def _form_of_file(arguments: argparse.Namespace) -> str:
    suffix = arguments.output.suffix.lower() if arguments.output else None
    form = arguments.format or ("dcc" if suffix == ".xml" else "pdf")
    if suffix not in (None, SUFFIXES[form]):
        raise InputError(f"{arguments.output} should end in {SUFFIXES[form]}, as it is a {form}")
    return form


def _report_run(store: Reader, arguments: argparse.Namespace, number: int | None) -> None:
    form, details = _form_of_file(arguments), read_details(arguments.details)
    details = details.model_copy(update={"annex": details.annex or arguments.annex})
    certificate = Certificate.of(store, number, details)
    _warn_if_outdated(store, arguments, [certificate])
    found = _certificates_of_run(certificate, arguments)
    if arguments.write_template:
        _write_template(arguments, list(found.values()))
        return
    for ending, one in found.items():
        name = f"{certificate.file_stem}{ending}{SUFFIXES[form]}"
        path, content = arguments.output or Path(name), FORMATS[form](one)
        with new_file(path, replace=arguments.force) as file:
            file.write(content)
        _tell_marks(one)
        if one.missing:
            _tell("Put those keys in a TOML file, and give it as --details FILE.")
        print(path)


def _certificates_of_run(
    whole: Certificate, arguments: argparse.Namespace
) -> dict[str, Certificate]:
    """By what the name of each one's file ends in. A run of a rack has one for each item."""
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
            _tell(f"{name} has no certificate: {one}")
    return found


def _report_calibrations(
    store: Reader, arguments: argparse.Namespace, found: Sequence[Calibration]
) -> None:
    """Of the last run. Only --order issues a certificate."""
    form, order = _form_of_file(arguments), found[0].order
    serials = [arguments.item] if arguments.item else [one.item.serial for one in found]
    if arguments.output and serials[1:]:
        raise InputError(
            f"each of {', '.join(serials)} has a file of its own; choose one with --item"
        )
    request = Request(order, form, arguments.details, annex=arguments.annex, only_reads=True)
    printed = [
        one for serial in serials for one in print_order(store, replace(request, serial=serial))
    ]
    parts = [part for one in printed for part in one.parts]
    if arguments.write_template:
        _write_template(arguments, parts)
        return
    _warn_if_outdated(store, arguments, parts)
    for one in printed:
        path = arguments.output or Path(file_name(one.name, form))
        _require_free(arguments, path, one.content)
        _tell_state(one, is_asked_for_as_draft=True)
        _write(path, one.content)
    if any(one.state == "draft" for one in printed):
        _tell(f"To issue: ohmd report --order {order}")


def _write_template(arguments: argparse.Namespace, certificates: Sequence[Certificate]) -> None:
    folder = _folder(arguments.write_template)
    files = {folder / name: content for name, content in template_files(certificates).items()}
    for path, content in files.items():
        if path.exists() and not (
            arguments.force or (path.is_file() and path.read_bytes() == content)
        ):
            raise InputError(f"{path} exists; give another folder, or --force")
    for path, content in files.items():
        _write(path, content)


def _report_order(store: Reader, arguments: argparse.Namespace) -> None:
    form = arguments.format or "pdf"
    request = Request(
        arguments.order,
        form,
        arguments.details,
        serial=arguments.item,
        combined=arguments.combined,
        draft=arguments.draft or bool(arguments.write_template),
        annex=arguments.annex,
        replace=arguments.replace,
    )
    printed = print_order(store, request)
    parts = [part for one in printed for part in one.parts]
    if arguments.write_template:
        _write_template(arguments, parts)
        return
    _warn_if_outdated(store, arguments, parts)
    _ask_about_items(store, parts)
    paths = [_free_path(arguments, one.name, form, one.content) for one in printed]
    enter(options.data_folder(arguments), form, printed)
    for one, path in zip(printed, paths, strict=True):
        _tell_state(one, is_asked_for_as_draft=arguments.draft)
        _write(path, one.content)
    for item in store.calibrations.order(arguments.order).state.items:
        if item.state != "calibrated" and arguments.item is None:
            _tell(
                f"{item.serial} has no certificate: it is {item.state}. "
                + printable(item.reason or "")
            )


def _report_again(store: Reader, arguments: argparse.Namespace) -> None:
    number, form = arguments.certificate, arguments.format or "pdf"
    content = print_again(store, number, form)
    if number not in (one.number for one in standing(store.calibrations.certificates())):
        _tell(f"WARNING: {number} has been replaced since.")
    _write(_free_path(arguments, number, form, content), content)


def _free_path(arguments: argparse.Namespace, name: str, form: str, content: bytes) -> Path:
    """It is checked before anything is issued, so that a refusal uses up no number."""
    path = _folder(arguments.output or Path()) / file_name(name, form)
    _require_free(arguments, path, content)
    return path


def _folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}") from None
    return path


def _require_free(arguments: argparse.Namespace, path: Path, content: bytes) -> None:
    may_go = arguments.force or path.name.startswith("draft-")
    if path.exists() and not (path.is_file() and (may_go or path.read_bytes() == content)):
        raise InputError(f"{path} exists; give another --output, or --force")


def _write(path: Path, content: bytes) -> None:
    with new_file(path, replace=True) as file:
        file.write(content)
    print(path)


def _warn_if_outdated(
    store: Reader, arguments: argparse.Namespace, certificates: Sequence[Certificate]
) -> None:
    try:
        station = todays_station(arguments, store)
    except InputError as error:
        _tell(f"WARNING: nothing was compared with today's data. {error}")
        return
    for one in certificates if station else ():
        if station and not one.job.continuous:
            for change in outdated(store, station, one.record.result):
                _tell(
                    f"WARNING: today's station file would change {', '.join(one.items)}: {change}. "
                    "See 'ohmd affected' and 'ohmd revise'."
                )


def _ask_about_items(store: Reader, certificates: Sequence[Certificate]) -> None:
    for result in (certificate.record.result for certificate in certificates):
        if isinstance(result, Calibration):
            item = store.items.of(result.order, result.item.name, result.item.serial)
            for question in item.questions():
                _tell(f"WARNING: {question}")


def _tell_state(printed: Printed, *, is_asked_for_as_draft: bool) -> None:
    items = ", ".join(name for one in printed.parts for name in one.items)
    details = printed.parts[0].details
    if printed.state == "draft":
        _tell(f"{items}: a DRAFT; nothing was issued.")
    elif printed.state == "as issued":
        _tell(f"{items}: {printed.name} is printed as it was issued on {details.issued}.")
    else:
        replaces = f", and replaces {details.replaces}" if details.replaces else ""
        _tell(f"{items}: {printed.name} is issued{replaces}.")
    _tell_marks(*printed.parts)
    if printed.state == "draft" and not is_asked_for_as_draft:
        _tell("Give those keys, but for the number, in a TOML file as --details FILE.")


def _tell_marks(*parts: Certificate) -> None:
    for mark in marks_of(parts):
        for line in mark.text.splitlines():
            _tell(f"{mark.word}: {line}")


def _tell(text: str) -> None:
    for line in text.strip().splitlines():
        print(printable(line), file=sys.stderr)
