"""The small elements of which a DCC is built, and its D-SI units."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable

from ohmd.errors import OhmdError
from ohmd.reports.text import PrintedQuantity, visible

_UNITS = {
    "ohm": r"\ohm",
    "V": r"\volt",
    "A": r"\ampere",
    "degC": r"\degreecelsius",
    "K": r"\kelvin",
    "Pa": r"\pascal",
    "m": r"\metre",
    "s": r"\second",
    "1": r"\one",
}


def d_si(unit: str) -> str:
    r"""Such as \kelvin\tothe{-2} for 1/K^2."""
    above, _, below = unit.partition("/")
    base, _, power = (below or above).partition("^")
    if power and not below and base in _UNITS:
        return f"{_UNITS[base]}\\tothe{{{power}}}"
    if above not in _UNITS or (below and base not in _UNITS):
        raise OhmdError(f"the unit {unit} has no D-SI spelling here, so there is no DCC")
    if not below:
        return _UNITS[above]
    return f"{'' if above == '1' else _UNITS[above]}{_UNITS[base]}\\tothe{{-{power or 1}}}"


def node(tag: str, *children: ET.Element | None, **attributes: str) -> ET.Element:
    element = ET.Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    element.extend(child for child in children if child is not None)
    return element


def leaf(tag: str, value: object, **attributes: str) -> ET.Element | None:
    if value is None:
        return None
    element = node(tag, **attributes)
    element.text = visible(str(value))
    return element


def words(tag: str, text: str) -> ET.Element:
    return node(tag, leaf("content", text, lang="en"))


def named(tag: str, name: str, *children: ET.Element | None, **attributes: str) -> ET.Element:
    return node(tag, words("name", name), *children, **attributes)


def identification(issuer: str, name: str, value: str) -> ET.Element:
    return node("identification", leaf("issuer", issuer), leaf("value", value), words("name", name))


def in_words(tag: str, name: str, text: str) -> ET.Element:
    return named(tag, name, node("data", words("text", text)))


def ref_type(kind: str | None) -> dict[str, str]:
    return {"refType": kind} if kind else {}


def real(value: str, unit: str, *more: ET.Element | None, label: str | None = None) -> ET.Element:
    own = leaf("si:label", label), leaf("si:value", value), leaf("si:unit", d_si(unit))
    return node("si:real", *own, *more)


def uncertain_real(stated: PrintedQuantity, label: str | None = None) -> ET.Element:
    uncertainty = None
    if stated.U is not None:
        expanded = node(
            "si:expandedMU",
            leaf("si:valueExpandedMU", f"{stated.U:f}"),
            leaf("si:coverageFactor", stated.k),
            leaf("si:coverageProbability", stated.coverage),
        )
        uncertainty = node("si:measurementUncertaintyUnivariate", expanded)
    return real(f"{stated.value:f}", stated.quantity.unit, uncertainty, label=label)


def real_list(values: Iterable[object], unit: str, *more: ET.Element | None) -> ET.Element:
    own = listed("si:valueXMLList", values), leaf("si:unitXMLList", d_si(unit))
    return node("si:realListXMLList", *own, *more)


def listed(tag: str, values: Iterable[object]) -> ET.Element | None:
    return leaf(tag, " ".join(map(str, values)))
