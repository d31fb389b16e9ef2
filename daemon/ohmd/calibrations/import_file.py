"""Reads the earlier values in a sheet or in a DCC, and names each row that cannot be read."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from ohmd.calibrations.importing import Row, refuse
from ohmd.errors import InputError
from ohmd.logs import Options, read_sheet
from ohmd.register.dcc import Dcc
from ohmd.register.identity import is_same_text
from ohmd.register.imported import EarlierValue
from ohmd.station.certificate_files import may_be_one_model
from ohmd.station.model import Station
from ohmd.station.problems import Problems
from ohmd_drivers.quantities import parse_exactly, parse_quantity

_WORDS = ("name", "serial", "manufacturer", "model", "customer", "number", "issuer", "quantity")
_DATES = ("date", "due")
_NUMBERS = ("value", "nominal", "deviation", "U", "u", "k", "dof", "temperature", "current")
COLUMNS = (*_WORDS, *_DATES, *_NUMBERS, "unit")


def read_rows(
    path: Path, station: Station, customer: str | None, options: Options, date_order: str | None
) -> list[Row]:
    """`customer` owns each item for which a sheet names no owner, and the item of a DCC."""
    found, faults = [], []
    if path.suffix.lower() == ".xml":
        tables = {path.name: _from_dcc(path, station, customer)}
    else:
        sheet = read_sheet(
            path,
            COLUMNS,
            quantities=_NUMBERS,
            dates=_DATES,
            date_order=date_order,
            required=["date"],
            options=options,
        )
        tables = {}
        for row in sheet.rows:
            origin = f"{path.name}, line {row.line}"
            try:
                tables[origin] = {"customer": customer} | _from_cells(row.cells)
            except ValueError as error:
                faults.append(f"{origin}: {error}")
    for origin, table in tables.items():
        problems = Problems("")
        if value := problems.validate(EarlierValue, table, ""):
            found.append(Row(origin=origin, value=value))
        faults += [f"{origin}: {key} {text}".replace(":  ", ": ") for key, text in problems]
    refuse(faults)
    return found


def _from_cells(cells: Mapping[str, str]) -> dict[str, Any]:
    def read(key: str, *units: str) -> tuple[Decimal, str]:
        text = cells[key]
        if "unit" in cells and key in ("value", "nominal", "U", "u") and text[-1].isdigit():
            text += f" {cells['unit']}"
        try:
            return parse_exactly(text, *units)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    def in_ohms(key: str, whole: Decimal) -> Decimal:
        size, unit = read(key, "ohm", "1")
        return size if unit == "ohm" else size * whole

    if ("value" in cells) == (cells.keys() >= {"nominal", "deviation"}):
        raise ValueError("give either a value, or a nominal value and the deviation from it")
    value, _ = read("value" if "value" in cells else "nominal", "ohm")
    if "value" not in cells:
        value += in_ohms("deviation", value)
    elif "nominal" in cells and abs(value - (nominal := read("nominal", "ohm")[0])) > nominal / 4:
        raise ValueError(f"the value, {value} ohm, is far from the nominal {nominal} ohm")
    if cells.keys() & {"U", "u", "k"} not in ({"U", "k"}, {"u"}):
        raise ValueError("give either the expanded uncertainty U and its k, or u with no k")
    table: dict[str, Any] = {key: cells[key] for key in (*_WORDS, *_DATES) if key in cells}
    table |= {"value": float(value), "U": float(in_ohms("U" if "U" in cells else "u", value))}
    table |= {"k": 1.0} | dict(_plain_numbers(cells))
    for key, unit in (("temperature", "degC"), ("current", "A")):
        table[key] = float(read(key, unit)[0]) if key in cells else None
    return table | {"quantity": cells.get("quantity", "resistance").lower()}


def _plain_numbers(cells: Mapping[str, str]) -> Iterator[tuple[str, float]]:
    for key in cells.keys() & {"k", "dof"}:
        try:
            yield key, parse_quantity(cells[key], "1", bare=True)[0]
        except ValueError:
            raise ValueError(f"{key} should be a plain number, not {cells[key]!r:.40}") from None


def _from_dcc(path: Path, station: Station, customer: str | None) -> dict[str, Any]:
    try:
        dcc = Dcc(path, for_simulation=station.simulated)
        plate, table = dcc.identity, dcc.certificate() | dcc.resistance()
    except ValueError as error:
        raise InputError(
            f"{path} cannot be imported, as {error}. Put the value that you mean in a sheet"
        ) from None
    ours = station.document.get("certificates", {}).get("laboratory", {}).get("name", "")
    # A customer's item may have the serial of one of the laboratory's own standards.
    is_for_another = is_same_text(table.get("issuer", "-"), ours) and not is_same_text(
        plate.owner, ours
    )
    own = [
        name
        for name, thing in station.own_things.items()
        if thing.serial == plate.serial and may_be_one_model(thing.model or "", plate.model)
    ]
    if own and not (customer or is_for_another):
        return table | ({"serial": plate.serial} if own[1:] else {"name": own[0]})
    if not customer and is_same_text(plate.owner, ours):
        return table | {"serial": plate.serial}  # which is refused, as the station lacks it
    keys = {key: text for key, text in plate._asdict().items() if text and key != "owner"}
    return table | keys | {"customer": customer or plate.owner or None}
