"""Issues an order's PDF and DCC, and reads back what they print.

This is the only module of the random benches that knows how either is laid out.
"""

import io
import re
import xml.etree.ElementTree as ET
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise, product

from pypdf import PdfReader

from ohmd.cli.main import main
from ohmd.errors import OhmdError

_SPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_COLUMNS = {"t₉₀": "t90", "Error": "error", "U(t)": "U", "U from R": "U"}
_PREFIXES = {"p": -12, "n": -9, "µ": -6, "m": -3, "k": 3, "M": 6}
_PLAIN_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", "\u202f")
_NUMBER = re.compile(r"(−?\d[\d\u202f]*(?:\.[\d\u202f]+)?)(?: × 10([⁻⁰¹²³⁴-⁹]+)| ([pnµmkM])[ΩKV])?")


@dataclass(frozen=True)
class Interval:
    value: Decimal
    U: Decimal
    k: float
    probability: float


@dataclass(frozen=True)
class Printed:
    """A quantity has the name that it has in a result, and a unit without a prefix."""

    intervals: dict[str, Interval]
    table: list[dict[str, Decimal]]  # t90, R and U in kelvin, and any other column by its heading
    covariances: dict[tuple[str, str], Decimal]
    verdict: str | None
    judged_stretches: list[tuple[float, float]]  # in °C; a verdict on points alone has none
    marks: list[str]  # except the one that says that the bench is simulated
    told: str  # what the laboratory was told about those marks
    missing_from_pdf: list[str]  # what only the DCC prints


def issue_and_read(data, order, folder):
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as told:
        for form in ("pdf", "dcc"):
            words = ["--order", order, "--data", data, "--format", form, "--output", folder]
            if main(["report", *map(str, words)]):
                raise OhmdError(f"it got no {form}: {told.getvalue()}")
    [pdf], [dcc] = folder.glob("*.pdf"), folder.glob("*.xml")
    text = " ".join(page.extract_text() for page in PdfReader(pdf).pages)
    return _read(ET.parse(dcc), re.sub(r"[ \n\xa0]+", " ", text), told.getvalue())


def _read(dcc, pdf, told):
    statements = {node.get("refType"): node for node in dcc.iterfind(".//dcc:statement", _SPACES)}
    marks = {
        kind: _text(node, "dcc:name/dcc:content")
        for kind, node in statements.items()
        if kind and kind.startswith("ohmd_") and kind != "ohmd_simulated"
    }
    decision = _text(statements["basic_conformity"], "dcc:declaration/dcc:content")
    verdict = re.search(r"Verdict on (.*?): (PASS|FAIL|UNDECIDED)", decision)
    intervals, figures = _quantities(dcc)
    table, covariances = _table(dcc), _covariances(dcc)
    if "alpha_beta_covariance" in figures:
        covariances["alpha", "beta"] = figures["alpha_beta_covariance"]
    words = [*marks.values(), *([verdict[0]] if verdict else [])]
    missing = [phrase for phrase in words if phrase not in pdf]
    missing += _missing_numbers(pdf, intervals, table)
    subject, word = (verdict[1].replace("−", "-"), verdict[2].lower()) if verdict else ("", None)
    ends = re.findall(r"error from (\S+) °C to (\S+) °C", subject)
    judged = [(float(coldest), float(hottest)) for coldest, hottest in ends]
    return Printed(intervals, table, covariances, word, judged, list(marks.values()), told, missing)


def _text(node, path):
    return node.findtext(path, namespaces=_SPACES)


def _quantities(dcc):
    intervals, figures = {}, {}
    for node in dcc.iterfind(".//dcc:result/dcc:data/dcc:quantity", _SPACES):
        name, value = _text(node, "dcc:name/dcc:content"), Decimal(_text(node, ".//si:value"))
        if U := _text(node, ".//si:valueExpandedMU"):
            k, p = (float(_text(node, f".//si:coverage{tag}")) for tag in ("Factor", "Probability"))
            intervals[name] = Interval(value, Decimal(U), k, p)
        else:
            figures[name] = value
    return intervals, figures


def _table(dcc):
    columns = {
        _text(node, "dcc:name/dcc:content"): map(Decimal, _text(node, ".//si:valueXMLList").split())
        for node in dcc.iterfind(".//dcc:result[@refType='ohmd_table']//dcc:quantity", _SPACES)
    }
    names = [_COLUMNS.get(heading, heading) for heading in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _covariances(dcc):
    text = " ".join(node.text for node in dcc.iterfind(".//dcc:result//dcc:content", _SPACES))
    text = text.replace("\xa0", " ").replace("R₀", "r0").replace("Rtpw", "rtpw").replace("−", "-")
    terms = re.findall(r"u\((\w+), (\w+)\) = (\S+\d)", text)
    return {(first, second): Decimal(value) for first, second, value in terms}


def _missing_numbers(pdf, intervals, table):
    numbers = []
    for digits, power, prefix in _NUMBER.findall(pdf):
        exponent = int(power.translate(_PLAIN_DIGITS)) if power else _PREFIXES.get(prefix, 0)
        numbers.append(Decimal(digits.translate(_PLAIN_DIGITS)).scaleb(exponent))
    pairs = set(pairwise(numbers))
    # A coefficient has ten digits, and stands in another table than its U.
    pairs |= set(product((n for n in numbers if len(n.as_tuple().digits) == 10), numbers))
    missing = [name for name, stated in intervals.items() if (stated.value, stated.U) not in pairs]
    # A column has its prefix in the heading, so only the digits of a row are compared.
    cells = " ".join(map(_digits, numbers))
    rows = (row for row in table if " ".join(map(_digits, row.values())) not in cells)
    return missing + [f"the row at {row['t90']} °C" for row in rows]


def _digits(number):
    return ("-" if number < 0 else "") + "".join(map(str, number.normalize().as_tuple().digits))
