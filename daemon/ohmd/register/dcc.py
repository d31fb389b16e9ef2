"""Reads what a Digital Calibration Certificate says of one item.

The schema fixes where things stand, but hardly what they mean. So each question has exactly one
answer or raises ValueError, whose text goes on from the name of the file.
"""

import hashlib
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import NormalDist, fmean
from typing import Any
from xml.parsers import expat

from ohmd.register import d_si
from ohmd.register.identity import Identity

LARGEST_FILE = 50_000_000  # a DCC may have its PDF inside
_SPACES = {"": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_SERIAL = re.compile(r"serial|serien|série|fabr\w*\W*n|\bs/?n\b", re.IGNORECASE)
_AMBIENT = re.compile("ambient|room|umgebung|raum", re.IGNORECASE)
_NO_RESULT = re.compile("nominal|referenceValue|Error|Limit", re.IGNORECASE)
_AT_REFERENCE = "resistance_at_reference"  # in a DCC of ohmd
# Another resistance that is this near may be the item's value as well, under other conditions.
_RIVAL = 0.1
# By convention, k = 2 goes with 95 %, although a normal distribution has 1.96.
_ROUNDED_K = 1.025


@dataclass(frozen=True)
class _Numbers:
    """The numbers of one `quantity`, in one of ohmd's units."""

    name: str
    kinds: str  # its refTypes
    values: list[float]
    element: ET.Element  # the si:real or the list that holds them
    scale: float


class Dcc:
    def __init__(self, path: Path, *, for_simulation: bool) -> None:
        content = _content(path)
        self.sha256, self._root = hashlib.sha256(content).hexdigest(), _parsed(content)
        items = self._all("administrativeData/items/item")
        if len(items) != 1:
            raise ValueError(f"it has {len(items)} items, and ohmd reads only a DCC of one item")
        self._item = items[0]
        for statement in self._all("administrativeData/statements/statement"):
            self._refuse_mark(statement, for_simulation)

    @property
    def identity(self) -> Identity:
        """Return the item's plate. Its owner is the certificate's customer."""
        item, customer = self._item, _words(self._root, "administrativeData/customer/name")
        maker, model = _words(item, "manufacturer/name"), _text(item, "model")
        return Identity(self._serial(), maker, model, customer)

    def certificate(self) -> dict[str, Any]:
        """Return the keys that every certificate has. Its date is the middle of the work."""
        first, last = self.period
        statements = self._of_kind("basic_recalibration", "administrativeData/statements/")
        dues = {_day(text) for own in statements if (text := _text(own, "date"))}
        if len(dues) > 1:
            raise ValueError("it has several dates for the next calibration")
        keys = {
            "number": _text(self._root, "administrativeData/coreData/uniqueIdentifier"),
            "issuer": _words(self._root, "administrativeData/calibrationLaboratory/contact/name"),
            "date": first + (last - first) // 2,
            "due": next(iter(dues), None),
            "sha256": self.sha256,
        }
        return {key: value for key, value in keys.items() if value}

    @property
    def period(self) -> tuple[date, date]:
        first, last = (
            _day(_text(self._root, f"administrativeData/coreData/{end}PerformanceDate"))
            for end in ("begin", "end")
        )
        if last < first:
            raise ValueError(f"its calibration ends on {last}, before it begins on {first}")
        return first, last

    def resistance(self) -> dict[str, Any]:
        """Return the one resistance that it certifies, with its uncertainty and its conditions."""
        found = self._the_resistance()
        is_corrected = found.name == _AT_REFERENCE
        temperature = self._condition("degC", is_corrected)
        conditions = {"temperature": temperature, "current": self.current(is_corrected)}
        return {"value": found.values[0]} | _uncertainty(found) | conditions

    def current(self, is_corrected: bool = False) -> float | None:
        """Return the current at which its result holds. That of zero power is 0."""
        labels = (_words(result, "name") for result in self._all(".//results/result"))
        if any(label.startswith("Resistance at zero power") for label in labels):
            return 0.0
        return self._condition("A", is_corrected)

    def coefficient(self, label: str, unit: str) -> float | None:
        """Return the one result that has this `si:label`, if there is any."""
        quantities = [own for own in self._results() if _text(own, ".//si:label") == label]
        values = [value for found in _in_unit(quantities, unit) for value in found.values]
        if len(values) > 1:
            raise ValueError(f"it has {len(values)} values of {label}")
        if quantities and not values:
            raise ValueError(f"its {label} is in {_units(quantities)}, and not in {unit}")
        return next(iter(values), None)

    def labels(self) -> set[str]:
        """Return the labels of all that it calls coefficients."""
        results = self._of_kind("gp_coefficients", ".//results/")
        return {_text(own, ".//si:label") for result in results for own in _quantities(result)}

    def valid_range(self) -> tuple[float, float] | None:
        """Return the temperatures, in °C, between which the calibration holds."""
        ends = [
            {found.values[0] for found in _in_unit(self._of_kind(kind, "*/statements//"), "degC")}
            for kind in ("basic_validityRangeMin", "basic_validityRangeMax")
        ]
        if any(ends) and any(len(end) != 1 for end in ends):
            raise ValueError("it has no single range of validity")
        return (ends[0].pop(), ends[1].pop()) if any(ends) else None

    def _condition(self, unit: str, is_corrected: bool) -> float | None:
        """Return the item's temperature or current. That of the room or of a standard is not."""
        equipment = (_words(own, "name") for own in self._all(".//measuringEquipment"))
        of_others = tuple(f" {word} {name}" for name in equipment for word in ("of", "in"))
        stated: dict[bool, set[float]] = {False: set(), True: set()}  # by whether it is a reference
        for condition in self._all(".//influenceCondition"):
            name, found = _words(condition, "name"), list(_in_unit(_quantities(condition), unit))
            if not found or _AMBIENT.search(name) or name.endswith(of_others):
                continue
            values = [value for own in found for value in own.values]
            is_range = sorted((own.kinds or own.name)[-3:] for own in found) == ["Max", "Min"]
            stated[name.startswith("Reference ")] |= {fmean(values)} if is_range else {*values}
        chosen = (is_corrected and stated[True]) or stated[False] or stated[True]
        if len(chosen) > 1:
            listed = " and ".join(f"{value:g} {unit}" for value in sorted(chosen)[:5])
            raise ValueError(f"it is not clear at which of {listed} its result holds")
        return next(iter(chosen), None)

    def _the_resistance(self) -> _Numbers:
        quantities = list(self._results())
        found = [
            own
            for own in _in_unit(quantities, "ohm")
            if not (_NO_RESULT.search(own.kinds) or own.name.startswith("previous_"))
        ]
        if not found:
            raise ValueError(f"it has no result in ohms, but only in {_units(quantities)}")
        measured = [own for own in found if "basic_measuredValue" in own.kinds.split()] or found
        first = measured[0].values[0]
        near = [own for own in found if abs(own.values[0] - first) <= _RIVAL * abs(first)]
        corrected = [own for own in near if own.name == _AT_REFERENCE]
        chosen = corrected or [own for own in found if own in measured or own in near]
        values = [value for own in chosen for value in own.values]
        if len(values) > 1:
            listed = ", ".join(map(repr, values[:3])) + (", …" if values[3:] else "")
            raise ValueError(f"it has {len(values)} resistances ({listed} ohm), and not one")
        return chosen[0]

    def _serial(self) -> str:
        named, of_maker = set(), set()
        for entry in self._item.iterfind("identifications/identification", _SPACES):
            if _SERIAL.search(" ".join([entry.get("refType", ""), *_all_words(entry, "name")])):
                named.add(_text(entry, "value"))
            elif _text(entry, "issuer") == "manufacturer" and not _words(entry, "name"):
                of_maker.add(_text(entry, "value"))
        serials = (named or of_maker) - {"", "[not given]"}
        if len(serials) != 1:
            raise ValueError(f"its item has {len(serials) or 'no'} serial numbers, and not one")
        return serials.pop()

    def _refuse_mark(self, statement: ET.Element, for_simulation: bool) -> None:
        """A doubt on a certificate of ohmd would be lost with the value that is taken from it."""
        harmless = {"ohmd_revision", *(["ohmd_simulated"] if for_simulation else [])}
        marks = {"simulated", "draft", "incomplete", "flagged", "check", "outdated"}
        if {f"ohmd_{mark}" for mark in marks} - harmless & {*statement.get("refType", "").split()}:
            word, text = _words(statement, "name"), _words(statement, "declaration")
            raise ValueError(f"it is marked {word:.60} ({text.rstrip('.'):.300})")

    def _results(self) -> Iterator[ET.Element]:
        for result in self._all("measurementResults/measurementResult/results/result"):
            yield from _quantities(result)

    def _all(self, path: str) -> list[ET.Element]:
        return self._root.findall(path, _SPACES)

    def _of_kind(self, kind: str, below: str) -> list[ET.Element]:
        return [own for own in self._all(f"{below}*") if kind in own.get("refType", "").split()]


def _content(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise ValueError("it is not a file")
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"it cannot be read ({error.strerror})") from None
    if len(content) > LARGEST_FILE:
        raise ValueError(f"it is larger than {LARGEST_FILE // 1_000_000} MB")
    return content


def _parsed(content: bytes) -> ET.Element:
    def refuse(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which no DCC needs")

    # An entity can fill the memory or name another file, and only a DOCTYPE can declare one.
    screening = expat.ParserCreate()
    screening.StartDoctypeDeclHandler = refuse
    try:
        screening.Parse(content, True)
        root = ET.fromstring(content)
    except (expat.ExpatError, ET.ParseError, LookupError) as error:
        raise ValueError(f"it is not sound XML ({error})") from None
    if root.tag != f"{{{_SPACES['']}}}digitalCalibrationCertificate":
        raise ValueError("it is XML, but not a Digital Calibration Certificate")
    return root


def _text(element: ET.Element, path: str) -> str:
    return " ".join((element.findtext(path, "", _SPACES)).split())


def _all_words(element: ET.Element, path: str) -> list[str]:
    """Return a text in each of its languages, with English first."""
    contents = element.findall(f"{path}/content", _SPACES)
    contents.sort(key=lambda content: content.get("lang") != "en")
    return [_text(content, ".") for content in contents]


def _words(element: ET.Element, path: str) -> str:
    return next(iter(_all_words(element, path)), "")


def _day(text: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(text[:10])  # a time zone may follow
    raise ValueError(f"it has {text!r:.40} in the place of a date")


def _quantities(holder: ET.Element) -> Iterator[ET.Element]:
    """Yield those of its data. A quantity within their conditions or remarks is not one of them."""
    places = holder.findall("data", _SPACES)
    for place in places:  # which grows by each list within
        places += place.findall("list", _SPACES)
        yield from place.iterfind("quantity", _SPACES)


def _written(quantity: ET.Element) -> Iterator[tuple[ET.Element, list[str], list[str]]]:
    """Yield each element of a quantity that has numbers, with those numbers and their units."""
    for child in quantity.iterfind("si:*", _SPACES):
        for element in child.iter():
            values = _text(element, "si:value") or _text(element, "si:valueXMLList")
            units = _text(element, "si:unit") or _text(element, "si:unitXMLList")
            if values and units:
                yield element, values.split(), units.split()


def _in_unit(quantities: Iterable[ET.Element], unit: str) -> Iterator[_Numbers]:
    for quantity in quantities:
        for element, numbers, units in _written(quantity):
            if (scale := d_si.scale_of(units[0], unit)) is None:
                continue
            if len({*units}) > 1:
                raise ValueError(f"it has a list in several units ({' '.join(units):.60})")
            values = [d_si.converted(text, units[0], unit) for text in numbers]
            name, kinds = _words(quantity, "name"), quantity.get("refType", "")
            yield _Numbers(name, kinds, values, element, float(scale))
            if quantity.find("si:hybrid", _SPACES) is not None:
                break  # the others say the same in other units


def _units(quantities: Iterable[ET.Element]) -> str:
    units = {unit for own in quantities for _, _, units in _written(own) for unit in units}
    return f"{', '.join(sorted(units)):.200}" or "words"


def _uncertainty(found: _Numbers) -> dict[str, float]:
    def stated(*names: str) -> float | None:
        paths = (f".//si:{name}{ending}" for name in names for ending in ("", "XMLList"))
        text = next(filter(None, (_text(found.element, path) for path in paths)), None)
        return float(d_si.number(text)) if text else None

    U, k = stated("valueExpandedMU", "uncertainty"), stated("coverageFactor")
    if U is None:
        U, k = stated("valueStandardMU"), 1.0
    if not (U and k):
        raise ValueError(f"its {found.values[0]!r} ohm has no uncertainty with a coverage factor")
    keys, p = {"U": float(f"{U * found.scale:.15g}"), "k": k}, stated("coverageProbability")
    if p and 0.5 < p < 1 and k > _ROUNDED_K * NormalDist().inv_cdf((1 + p) / 2):
        from scipy.special import stdtridf

        # Without its few degrees of freedom, a result that rests on it would get too small a k.
        keys["dof"] = max(1.0, round(float(stdtridf((1 + p) / 2, k)), 1))
    return keys
