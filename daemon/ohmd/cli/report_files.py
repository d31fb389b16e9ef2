"""Writes the files of `ohmd report`, and says on standard error what each one is."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ohmd.errors import InputError
from ohmd.reports.certificate import Certificate
from ohmd.reports.notes import notes_of
from ohmd.reports.output import new_file
from ohmd.reports.pdf import template_files
from ohmd.reports.printing import Printed
from ohmd.terminal.text import printable


def write_template(arguments: argparse.Namespace, certificates: Sequence[Certificate]) -> None:
    folder = as_folder(arguments.write_template)
    files = {folder / name: content for name, content in template_files(certificates).items()}
    for path, content in files.items():
        if path.exists() and not (
            arguments.force or (path.is_file() and path.read_bytes() == content)
        ):
            raise InputError(f"{path} exists; give another folder, or --force")
    for path, content in files.items():
        write(path, content)


def as_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}") from None
    return path


def require_free(arguments: argparse.Namespace, path: Path, content: bytes) -> None:
    """It is checked before anything is issued, so that a refusal uses up no number."""
    may_go = arguments.force or path.name.startswith("draft-")
    if path.exists() and not (path.is_file() and (may_go or path.read_bytes() == content)):
        raise InputError(f"{path} exists; give another --output, or --force")
    if not path.absolute().parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")


def write(path: Path, content: bytes) -> None:
    with new_file(path, replace=True) as file:
        file.write(content)
    print(path)


def tell_state(printed: Printed) -> None:
    items = ", ".join(name for part in printed.parts for name in part.items)
    details = printed.parts[0].details
    if printed.state == "withdrawn":
        tell(f"{items}: {printed.name} is withdrawn, and is not printed. Only a replacement is.")
        return
    if printed.state == "as issued":
        tell(f"{items}: {printed.name} is printed as it was issued on {details.issued}.")
        if printed.outdated:
            tell(f"WARNING: {printed.outdated}")
    elif printed.state == "new":
        replaces = f", and replaces {details.replaces}" if details.replaces else ""
        tell(f"{items}: {printed.name} is issued{replaces}.")
    else:
        tell(f"{items}: a DRAFT; nothing was issued.")
    for mark in printed.marks:
        for line in mark.text.splitlines():
            tell(f"{mark.word}: {line}")
    for note in notes_of(printed.parts) if printed.state != "as issued" else ():
        tell(f"NOTE: {note}")
    if printed.to_approve and not printed.to_enter:
        tell(
            "Once a signatory has read it, the same command approves it with "
            f"--approve {printed.to_approve.short_code}"
        )


def tell(text: str) -> None:
    for line in text.strip().splitlines():
        print(printable(line), file=sys.stderr)
