"""Finds the unit that a file states for a field: in its name, a row, a column or a setting."""

import re
import unicodedata
from dataclasses import replace

from ohmd.logs.cells import Kind, as_quantity, is_unit
from ohmd.logs.rows import Row, Unclear, is_units_row
from ohmd.logs.table import Field, folded
from ohmd_drivers.quantities import SAME, base_units, between, conversion

CLOCK_FORMAT = re.compile(r"(h+|m+|min):(m+|min|s+|sec)(:s+)?([.,:]\w+)?", re.I)

# A heading may state a coverage factor or a probability: U (k=2), U (mK, k = 2) or U (95 %).
COVERAGE = re.compile(
    r"(?<![^\W_])k ?[=≈:] ?(?P<k>[0-9]+(?:[.,][0-9]+)?)"
    r"|(?<![^\W_])(?P<sigmas>[1-3])[ -]?(?:σ|sigma)"
    r"|(?<=[Uu][_(])k(?P<glued>[1-3])(?![0-9.,])|(?<=[Uu] \()k(?P<spaced>[1-3])(?![0-9.,])"
    r"|(?<![0-9.,])(?:p ?= ?)?9[059](?:[.,][0-9]+)? ?%",
    re.I,
)
_BRACKETED = re.compile(r"\s*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]")
_BEFORE_SUFFIX = re.compile(r"\s*[/,]\s*|\s+in\s+|[ _]|(?<=\w)(?=[kMG](?:Ohm|Ω))")
# A unit that is cut short or that a code page has spoiled, or a factor. It must not be passed over.
_SPOILED = re.compile(
    r"[kMGmµμu](\?+|\ufffd+|[WORSVAω])?|f|\ufffd[VA]|\D*(?i:ohm).*|[x×] ?10.*|1[eE].+"
    r"|(?i:[muµμ][kva])"
)
_FACTOR = re.compile(r"(?:10\^|[x×] ?10|\b1[eE])[-+]?\d*$")
# Not the 10 kΩ of a resistor's name, which is its nominal value.
_OHMS = re.compile(
    r"(?:(?:10\^|[x×] ?10|\b1[eE])[-+]?\d* ?|(?<![^\W_])(?<!\d )(?=[kKMGmμuкмМ]))"
    r"[kKMGmμuкмМ]?(?:Ω|(?i:ohms?)|Ом)(?![^\W_])"
)
_MILLIKELVIN = re.compile(r"(?<=[\W_])m[ _]?k(?![^\W_])", re.I)
_GLUED_SCALE = re.compile(r"(?<=emp)[KF]$|(?<=erature)[KF]$")
_UNIT_WORD = r"(?:units?|uom|einheit(?:en)?|unit[ée]s?|unidad(?:es|e)?|unità|eenheid|jednostka)"
_SETTING = re.compile(rf"(.*?(?<![a-z]){_UNIT_WORD}(?![a-z]).*?)\s*(?:[:=]\s*(.*))?", re.I)
_VALUES_IN = re.compile(r"\b(?i:values?|readings?|data|werte)(?: are)? in ([^\s,.;)]+)")


def without_coverage(name: str) -> str:
    """Return "U (mK)" for "U (k=2) (mK)" or "U (mK, k=2)"."""
    if not COVERAGE.search(name):
        return name
    rest = re.sub(r"[\s,;_]*\0[\s,;]*", " ", COVERAGE.sub("\0", name))
    return " ".join(re.sub(r"[(\[]\s*[)\]]", " ", rest).split())


def split_name(name: str) -> tuple[str, str, bool]:
    """A header cell's name, the unit in it, and whether that is sure to be meant as a unit."""
    name = without_coverage(unicodedata.normalize("NFKC", name))
    for found in _BRACKETED.finditer(name):
        symbol = found[1]
        if is_unit(symbol) or _SPOILED.fullmatch(symbol) or CLOCK_FORMAT.fullmatch(symbol):
            # "Ratio (A)" is a channel, and "R (min)" is a minimum.
            is_sure = not re.fullmatch(r"[A-HS]|min|in|d|h", symbol)
            return (name[: found.start()] + name[found.end() :]).strip(), symbol, is_sure
    for start, end in [(0, 0), *(found.span() for found in _BEFORE_SUFFIX.finditer(name))]:
        symbol = name[end:]
        if _FACTOR.search(name[:start]):
            break
        if is_unit(symbol) or CLOCK_FORMAT.fullmatch(symbol):
            is_word = len(symbol) > 1 and not {"s", "m"} & set(base_units(symbol))
            is_sure = is_word or symbol in "ΩΩ" or (symbol in "KV" and "/" in name)
            return name[:start] or name, symbol, is_sure
    bare = _BRACKETED.sub("", name).strip() or name
    # Wherever else a unit stands, it must not be passed over.
    if stray := _OHMS.search(name) or _MILLIKELVIN.search(name) or _GLUED_SCALE.search(name):
        return bare, stray[0], stray.re is not _GLUED_SCALE
    return bare, "", False


def with_units(fields: list[Field], above: list[Row], below: list[Row]) -> list[Field]:
    """`above` are the rows above the header, and `below` its rows of units."""
    measured = [i for i, field in enumerate(fields) if _is_measured(field)]
    aligned, general, possible = _settings(above)
    columns = [i for i, field in enumerate(fields) if _holds_units(field)]
    found = []
    for index, field in enumerate(fields):
        _, named, is_sure = split_name(field.name)
        named = "" if _is_nominal(field, named) else named
        stated = [_bare(row.cell(index)) for row in below]
        stated += [_bare(row.cell(index)) for row in aligned if index]
        if is_sure:
            stated.append(named)
        stated = [symbol for symbol in stated if symbol]
        is_only = measured == [index]
        beside = [i for i in columns if i == index + 1 or _is_named_after(fields[i], field)]
        own = beside or (columns if is_only and len(columns) == 1 else [])
        maybe = [named] if named else possible + general
        found.append(
            replace(
                field,
                unit=_agreed(stated or (general if is_only else [])),
                unit_index=own[0] if own and field.kind is Kind.NUMBER else None,
                possible_units=tuple(maybe),
                possible_unit_indices=tuple(columns),
                subheading=" ".join(row.cell(index) for row in below),
            )
        )
    return found


def unit_for(field: Field, fields: list[Field], wanted: str | None) -> tuple[str, int | None]:
    """The field's unit, and the index of the field that has it for each row."""
    if field.unit or field.unit_index is not None or wanted is None:
        return field.unit, field.unit_index
    suiting = [symbol for symbol in field.possible_units if between(symbol, wanted)]
    if " or " in (unit := _agreed(suiting)):
        raise Unclear(f"{field.name!r} may be in {unit}; put its unit in its name, in brackets")
    indices = [i for i in field.possible_unit_indices if between(fields[i].cells[0], wanted)]
    return unit, indices[0] if len(indices) == 1 and not unit else None


def _agreed(symbols: list[str]) -> str:
    """Units that contradict each other are joined, so that they convert to nothing."""
    others = [one for one in symbols[1:] if one != symbols[0] and between(one, symbols[0]) != SAME]
    return " or ".join(symbols[:1] + others)


def _bare(cell: str) -> str:
    symbol = re.sub(r"^[(\[]\s*(.*?)\s*[)\]]$", r"\1", without_coverage(cell))
    return "" if re.fullmatch(r"[-=:–]*|TS|RN", symbol) else symbol


def _is_nominal(field: Field, symbol: str) -> bool:
    """Readings near 10000 under "Rs 10 kOhm" show that it names the resistor, and no unit."""
    name = unicodedata.normalize("NFKC", field.name)
    found = re.search(rf"(\d+(?:\.\d+)?)[ _]?{re.escape(symbol)}$", name)
    scale = conversion(symbol, "ohm")
    if not (found and scale and float(found[1])) or scale == SAME:
        return False
    ohms = float(found[1]) * float(scale.scale)
    readings = filter(None, map(as_quantity, field.cells[:20]))
    return any(abs(value / ohms - 1) < 0.1 for value, _ in readings)


def _is_measured(field: Field) -> bool:
    """As against a counter, a channel or a time."""
    is_time = "s" in base_units(split_name(field.name)[1]) or "time" in folded(field.name)
    return field.kind is Kind.NUMBER and not is_time and not "".join(field.cells).isdigit()


def _holds_units(field: Field) -> bool:
    if re.fullmatch(rf"(.*[\W_])?{_UNIT_WORD}([\W_].*)?", field.name, re.I):
        # "Unit" is also a name for the device under test.
        return any(is_unit(c) or _SPOILED.fullmatch(c) for c in field.cells) or (
            set(field.cells) == {"1"}
        )
    # With no name to go by, a column of A and B holds channels, and not amperes.
    symbols = set(field.cells) - {""}
    return (
        field.kind is Kind.UNIT and all(map(is_unit, symbols)) and not symbols <= set("ACFHSdhms")
    )


def _is_named_after(column: Field, field: Field) -> bool:
    rest = re.sub(_UNIT_WORD, "", folded(column.name)).strip(" _-.()")
    return bool(rest) and rest == folded(field.name)


def _settings(above: list[Row]) -> tuple[list[Row], list[str], list[str]]:
    """Rows with a unit over each field, as LabVIEW writes; the table's unit; and other units."""
    aligned: list[Row] = []
    general: list[str] = []
    possible: list[str] = []
    for row in above:
        first, *rest = row.cells
        if row is above[0] and is_units_row(row) and len(rest) and not _SETTING.fullmatch(first):
            aligned = [row] if all(is_unit(c) or not _bare(c) for c in row.cells) else []
        possible += [s for s in _VALUES_IN.findall(" ".join(row.cells)) if is_unit(s)]
        if not (found := _SETTING.fullmatch(first)):
            continue
        symbols = [s for s in map(_bare, [found[2] or "", *rest]) if is_unit(s) or "MOHM" in s]
        if folded(first) == "y_unit_label" or (len(symbols) > 1 and not found[2]):
            aligned = [row]
        else:
            (general if re.fullmatch(_UNIT_WORD, found[1], re.I) else possible).extend(symbols)
    return aligned, general, possible
