"""A certificate as PDF/A. Its text reaches the template as data, and is never read as markup."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from ohmd.errors import InputError, OhmdError
from ohmd.reports import stamp
from ohmd.reports.certificate import Certificate
from ohmd.reports.pages import document, language_of
from ohmd.reports.text import visible

_LOGOS = (".png", ".jpg", ".jpeg", ".svg")
_LARGEST_FILE = 2_000_000  # the store keeps a logo again in each certificate
_SMALLEST_PAGE = 280  # in points; an A6 page has 298 by 420
_TRIAL_NUMBER = "QZ7X"


def as_pdf(certificate: Certificate, *further: Certificate) -> bytes:
    """`further` are other items of the same certificate, with the same details."""
    parts, details = [certificate, *further], certificate.details
    template = _read("template", details.template, [".typ"]) if details.template else _template()
    sources, logo = {"main.typ": b'#include "certificate.typ"', "certificate.typ": template}, None
    if details.logo:
        logo = f"logo{Path(details.logo).suffix.lower()}"
        sources[logo] = _read("logo", details.logo, _LOGOS)
    data = _all_visible(document(parts, language_of(parts))) | {"logo": logo}
    own_files = " and ".join(filter(None, [details.template, details.logo]))

    def drawn(number: str) -> bytes:
        inputs = {"certificate": json.dumps(data | {"number": number})}
        return _compiled(sources, inputs, own_files)

    pdf, unexplained = drawn(data["number"]), []
    if details.template:
        # The true number could be found in the text by chance, as in the number of its order.
        _check_template(details.template, drawn(_TRIAL_NUMBER), data)
        unexplained = [mark for mark in data["marks"] if stamp.lacking(pdf, mark[1:])]
    if not data["marks"]:
        return pdf
    own = {"title": f"{data['title']} {data['number']}", "unexplained": unexplained}
    own |= {"words": data["stamp"], "sizes": stamp.page_sizes(pdf)}
    overlay = _compiled({"main.typ": stamp.STAMP.encode()}, {"stamp": json.dumps(own)}, "")
    return stamp.stamped(pdf, overlay)


def _check_template(name: str, trial: bytes, data: dict[str, Any]) -> None:
    results = [text for block in data["blocks"] for text in block.get("required", ())]
    absent = stamp.lacking(trial, [_TRIAL_NUMBER, *results])
    parts = ["the certificate's number"] if _TRIAL_NUMBER in absent else []
    parts += [f"results, such as {text}" for text in absent if text != _TRIAL_NUMBER][:1]
    if parts:
        raise InputError(
            f"the template {name} leaves out {' and '.join(parts)}. It must print data.number and "
            "all of data.blocks; 'ohmd report --write-template DIR' writes one that does"
        )
    if min(map(min, stamp.page_sizes(trial))) < _SMALLEST_PAGE:
        raise InputError(f"the template {name} has a page too small for a mark; use A6 or larger")


def template_files(certificates: Sequence[Certificate]) -> dict[str, bytes]:
    """To start a laboratory's own from. The wording has every phrase that these use."""
    language = language_of(certificates)
    for one in certificates:
        document([one], language)
    return {"certificate.typ": _template(), "wording.toml": language.as_file().encode()}


def _template() -> bytes:
    return files("ohmd.reports").joinpath("certificate.typ").read_bytes()


def _read(key: str, name: str, suffixes: Sequence[str]) -> bytes:
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"the {key} {path} should end in {' or '.join(suffixes)}")
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"the {key} {path} is larger than 2 MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {key} {path}: {error.strerror}") from None


def _compiled(sources: Any, inputs: dict[str, str], own_files: str) -> bytes:
    """`sources` are the files by name, a form that typst's own annotations leave out."""
    try:
        import pypdf  # noqa: F401 (the stamp needs it)
        import typst
    except ImportError:
        raise OhmdError("a PDF needs typst and pypdf: pip install 'ohmd[pdf]'") from None
    # Typst's own fonts give the same pages anywhere. The system's are only for other scripts.
    for own_fonts_only in (True, False):
        try:
            # PDF/A makes a missing glyph an error, where plain PDF would print a box.
            pdf: bytes = typst.compile(
                sources, sys_inputs=inputs, ignore_system_fonts=own_fonts_only, pdf_standards="a-2b"
            )
        except typst.TypstError as error:
            failure = str(error)
            if "could not be displayed" in failure:
                continue
            if own_files:
                raise InputError(f"the PDF could not be made with {own_files}: {error}") from None
            raise OhmdError(f"the PDF could not be made: {error}") from None
        return pdf
    raise InputError(f"{failure}; install a font that has it, or spell it another way")


def _all_visible(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _all_visible(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_all_visible(one) for one in value]
    return visible(value) if isinstance(value, str) else value
