"""One calibration of a standard resistor, as its certificate states it."""

from typing import Any, Self

from pydantic import model_validator

from ohmd.notation import with_prefix
from ohmd.register.thing import Certificate
from ohmd.runs.terms import CoverageFactor, DegreesOfFreedom
from ohmd_drivers.units import (
    Resistance,
    parse_quantity,
    write_quantity,
)


class StandardCertificate(Certificate):
    value: Resistance
    U: Resistance
    k: CoverageFactor
    dof: DegreesOfFreedom | None = None

    @model_validator(mode="before")
    @classmethod
    def _relative_u_in_ohms(cls, table: Any) -> Any:
        try:
            fraction, _ = parse_quantity(table["U"], "1")
        except (KeyError, TypeError, ValueError):
            return table  # the fields' own checks say what is wrong
        try:
            value = abs(parse_quantity(table["value"], "ohm")[0]) or 1.0
        except (KeyError, ValueError):
            value = 1.0  # the value will be refused, and a sound U must not be blamed with it
        return table | {"U": write_quantity(fraction * value, "ohm")}

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        if self.value / 10 < self.U:
            raise ValueError(f"U is {self.U:g} ohm, over a tenth of the value; is its unit right?")
        return self

    def __str__(self) -> str:
        value = f"{with_prefix(self.value, 'ohm')}, U = {with_prefix(self.U, 'ohm', 3)}"
        return ", ".join(filter(None, [f"{value} (k = {self.k:g})", self.citation]))
