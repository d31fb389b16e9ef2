"""Values with a type B uncertainty, as a station file declares them."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from ohmd import metrology
from ohmd.runs.sizes import OF_RESISTANCE, OF_TEMPERATURE, Place, Size
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Celsius, Fraction, Kelvin, Length, Pressure, Voltage

Spread = Annotated[Fraction, Field(ge=0, lt=1)]
CoverageFactor = Annotated[float, Field(ge=1, le=100)]
DegreesOfFreedom = Annotated[float, Field(ge=1)]

_A_YEAR = re.compile(r"\s*(/|\bper )\s*(year|yr|y|a)\s*$")
_BOUNDED = {
    "rectangular": metrology.rectangular,
    "triangular": metrology.triangular,
    "arcsine": metrology.arcsine,
}


class Declared(Settings):
    """A subclass gives `u`, `U` and `half_width` their unit."""

    u: float | Size | None = None
    U: float | Size | None = None
    k: CoverageFactor | None = None
    half_width: float | Size | None = None
    distribution: Literal["rectangular", "triangular", "arcsine"] | None = None
    dof: DegreesOfFreedom | None = None

    @model_validator(mode="after")
    def _is_stated_once(self) -> Self:
        given = [one for one in (self.u, self.U, self.half_width) if one is not None]
        if len(given) != 1:
            raise ValueError("give exactly one of u, U (with k) and half_width")
        if not isinstance(given[0], Size) and given[0] < 0:
            raise ValueError("an uncertainty cannot be negative")
        if (self.U is None) != (self.k is None):
            raise ValueError("U and k go together")
        if self.distribution and self.half_width is None:
            raise ValueError("distribution goes with half_width; u and U are normal")
        return self

    def as_input(self, value: float | None = None, scale: float = 1.0) -> metrology.Input:
        """Around `value`, or else around its own, or else around zero."""
        value = getattr(self, "value", 0.0) if value is None else value
        dof = self.dof or math.inf
        if self.half_width is not None:
            distribution = _BOUNDED[self.distribution or "rectangular"]
            return distribution(value, float(self.half_width) * scale, dof=dof)
        if self.U is not None and self.k is not None:
            return metrology.certificate(value, float(self.U) * scale, self.k, dof=dof)
        assert self.u is not None
        return metrology.normal(value, float(self.u) * scale, dof=dof)


class Ranged(Declared):
    """A term whose size may be a sum, and may depend on the resistance or the temperature."""

    u: Size | None = None
    U: Size | None = None
    half_width: Size | None = None

    @property
    def size(self) -> Size:
        return next(size for size in (self.u, self.U, self.half_width) if size)

    @property
    def unit(self) -> str:
        """The one in which it enters a budget."""
        return self.size.unit

    @property
    def needs(self) -> set[str]:
        return self.size.needs(self.unit)

    def at(self, *places: Place) -> Declared:
        """Return the plain term that holds there, or the largest for several places."""
        key = next(key for key in ("u", "U", "half_width") if getattr(self, key))
        largest = max(self.size.at(place, self.unit) for place in places)
        shape = Declared.model_construct(k=self.k, distribution=self.distribution, dof=self.dof)
        return shape.model_copy(update={key: largest})


def ranged_terms(table: Settings) -> Iterator[tuple[str, Ranged]]:
    """Yield each of the table's terms that depends on its place, with its key."""
    for key, value in table:
        named = {f"{key}.{n}": term for n, term in value.items()} if type(value) is dict else {}
        for name, term in (named or {key: value}).items():
            if isinstance(term, Ranged) and term.needs:
                yield name, term


def _size_in(*units: str) -> PlainValidator:
    def parse(written: Any) -> Size:
        return Size.parse(written, units)

    return PlainValidator(parse)


_WRITTEN = PlainSerializer(Size.written, return_type=str | list[str])
ResistanceSize = Annotated[Size, _size_in(*OF_RESISTANCE), _WRITTEN]
TemperatureSize = Annotated[Size, _size_in(*OF_TEMPERATURE), _WRITTEN]
AnySize = Annotated[Size, _size_in(*OF_RESISTANCE, *OF_TEMPERATURE), _WRITTEN]


class RangedTerm(Ranged):
    """A relative error whose best estimate is zero. A part in ohms counts over the resistance."""

    u: ResistanceSize | None = None
    U: ResistanceSize | None = None
    half_width: ResistanceSize | None = None

    @property
    def unit(self) -> str:
        return "1"


class RangedTemperatureTerm(Ranged):
    u: TemperatureSize | None = None
    U: TemperatureSize | None = None
    half_width: TemperatureSize | None = None


class Term(Declared):
    """A relative error whose best estimate is zero."""

    u: Spread | None = None
    U: Spread | None = None
    half_width: Spread | None = None


class Coefficient(Term):
    """A relative change for each unit of something."""

    value: Fraction


class YearlyChange(Term):
    """A relative change in a year. Its sizes may say so, as "0.1 ppm/year" does."""

    value: Annotated[Fraction, Field(gt=-0.1, lt=0.1)] = 0.0

    @field_validator("value", "u", "U", "half_width", mode="before")
    @classmethod
    def _without_the_year(cls, written: Any) -> Any:
        return _A_YEAR.sub("", written) if isinstance(written, str) else written


class TemperatureTerm(Declared):
    u: Kelvin | None = None
    U: Kelvin | None = None
    half_width: Kelvin | None = None


class TemperatureOffset(TemperatureTerm):
    value: Kelvin = 0.0


class Temperature(TemperatureTerm):
    """Declared, or read from a thermometer during a run. The uncertainty is declared either way."""

    value: Celsius | None = None
    thermometer: str | None = None
    within: Annotated[Kelvin, Field(gt=0)] = 10.0  # of the reference; a reading beyond is doubtful

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.value is None) == (self.thermometer is None):
            raise ValueError("give either value or thermometer")
        return self


class DeclaredPressure(Declared):
    value: Pressure
    u: Pressure | None = None
    U: Pressure | None = None
    half_width: Pressure | None = None


class DeclaredLength(Declared):
    value: Length
    u: Length | None = None
    U: Length | None = None
    half_width: Length | None = None


class VoltageTerm(Declared):
    u: Voltage | None = None
    U: Voltage | None = None
    half_width: Voltage | None = None
