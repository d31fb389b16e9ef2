"""A fixed-point cell. Its keys stand in the table of each job that uses it."""

import datetime
from typing import ClassVar, Self

from pydantic import Field, model_validator

from ohmd.register.thing import Certificate, Thing, cited
from ohmd.runs.terms import DeclaredLength, TemperatureOffset


class CellCertificate(Certificate):
    cell: TemperatureOffset | None = None  # that of the newest stands in the cell's own table


class Cell(Thing):
    noun: ClassVar[str] = "Cell"
    overdue_flag: ClassVar[str] = "cell-overdue"
    certified_keys: ClassVar[tuple[str, ...]] = ("certificates", "cell")

    cell: TemperatureOffset
    depth: DeclaredLength
    certificates: list[CellCertificate] = Field(default_factory=list)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _has_one_newest_offset(self) -> Self:
        newest = cited(self.certificates, datetime.date.max)
        if newest and newest.cell not in (None, self.cell):
            raise ValueError("cell is the offset of the newest certificate, which gives another")
        return self

    def as_of(self, day: datetime.date) -> Self:
        """An earlier certificate that gives no offset is only a record, and cannot be used."""
        newest = cited(self.certificates, datetime.date.max)
        entry = cited([entry for entry in self.certificates if entry.cell or entry is newest], day)
        if entry is None:
            return self
        return self.model_copy(update={"certificates": [entry], "cell": entry.cell or self.cell})
