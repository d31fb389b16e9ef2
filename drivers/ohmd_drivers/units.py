"""Quantities as people write them ("0.5 mA", "10 kΩ"), as pydantic field types.

The parsed value is a plain float in the unit without prefix.
"""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from ohmd_drivers.markings import without_sensor_name
from ohmd_drivers.quantities import parse_quantity as parse_quantity


def format_current(amperes: float) -> str:
    return f"{amperes * 1e3:.6g} mA"


def round_to_step(value: float, step: float) -> float:
    """In decimal, so that a value on a step stays the very same float and passes an equal limit."""
    exact_step = Decimal(repr(step))
    return float(round(Decimal(repr(value)) / exact_step) * exact_step)


def _reads(*units: str) -> BeforeValidator:
    return BeforeValidator(lambda written: parse_quantity(written, *units)[0])


def write_quantity(value: float, unit: str) -> str:
    """The text that parses back to exactly `value`."""
    return f"{value!r} {'ohm/ohm' if unit == '1' else unit}"


def _writes(unit: str) -> PlainSerializer:
    return PlainSerializer(lambda value: write_quantity(value, unit), return_type=str)


def per(unit: str) -> BeforeValidator:
    """For a table of fractions that may also name what they are divided by, as "2 ppm/K" does."""

    def as_fractions(table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return table | {
            key: write_quantity(parse_quantity(table[key], unit, "1")[0], "1")
            for key in ("value", "u", "U", "half_width")
            if table.get(key) is not None
        }

    return BeforeValidator(as_fractions)


Current = Annotated[float, Field(gt=0), _reads("A"), _writes("A")]
Resistance = Annotated[float, Field(gt=0), _reads("ohm"), _writes("ohm")]
ResistanceOrZero = Annotated[float, Field(ge=0), _reads("ohm"), _writes("ohm")]
SensorNominal = Annotated[Resistance, BeforeValidator(without_sensor_name)]  # it may be "Pt100"
Duration = Annotated[float, Field(ge=0), _reads("s"), _writes("s")]
Voltage = Annotated[float, _reads("V"), _writes("V")]
Fraction = Annotated[float, _reads("1"), _writes("1")]
RelativeHumidity = Annotated[float, Field(ge=0, le=1), _reads("%RH", "1"), _writes("1")]
Kelvin = Annotated[float, _reads("K"), _writes("K")]  # a difference
Celsius = Annotated[float, Field(ge=-273.15, le=1e6), _reads("degC"), _writes("degC")]
Pressure = Annotated[float, Field(ge=0), _reads("Pa"), _writes("Pa")]
Length = Annotated[float, Field(ge=0), _reads("m"), _writes("m")]
