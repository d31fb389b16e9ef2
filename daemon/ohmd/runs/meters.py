"""What a lab declares about a ratio meter, whatever its driver."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from ohmd.names import Name, Source, none_called
from ohmd.register.thing import Thing
from ohmd.runs.terms import RangedTerm, Term
from ohmd_drivers.roles import Settings


class MeterTerm(RangedTerm):
    varies: bool = False  # from run to run, so that it cancels in no ratio of two results


class Correction(Settings):
    """Adopts a verification for the range that it was made on."""

    result: Source
    replaces: Name | None = None  # a term of `uncertainty`


class Meter(Thing):
    noun: ClassVar[str] = "Meter"
    overdue_flag: ClassVar[str] = "meter-overdue"

    uncertainty: dict[Name, MeterTerm] = Field(min_length=1)
    current_uncertainty: Term | None = None
    corrections: list[Correction] = Field(default_factory=list)
    scanner: str | None = None

    @model_validator(mode="after")
    def _replaces_its_own_terms(self) -> Self:
        for name in filter(None, (one.replaces for one in self.corrections)):
            if name not in self.uncertainty:
                raise ValueError(none_called("term", name, self.uncertainty))
        return self
