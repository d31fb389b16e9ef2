from typing import Annotated

from pydantic import Field

from ohmd.station.names import Name
from ohmd.station.terms import Term
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current, Fraction

Tolerance = Annotated[Fraction, Field(gt=0, lt=1)]


class BaseArtefact(Settings):
    """A subclass has `nominal`, and `span`: a reading outside that is of something else."""

    max_current: Current
    description: Annotated[str, Field(max_length=200)] | None = None
    scanner_channel: int | None = None
    uncertainty: dict[Name, Term] = Field(default_factory=dict)
