"""`[approval]`: who may approve a certificate, and what must have happened before it is issued."""

from typing import Self

from pydantic import Field, model_validator

from ohmd.messages import Person
from ohmd.station.certificate_details import Line
from ohmd.store.certificate_records import NamedPerson
from ohmd_drivers.roles import Settings


class ApprovalRules(Settings):
    """A person is known by a user name on this computer, or by a login on the broker."""

    signatories: list[Line] = Field(default_factory=list)
    required: bool = False
    second_person: bool = False  # whoever measured cannot approve
    accept_marks: bool = False
    names: dict[str, Line] = Field(default_factory=dict)  # as a certificate prints each person

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.required and not self.signatories:
            raise ValueError('required needs someone who may approve: signatories = ["anna"]')
        if self.second_person and not self.required:
            raise ValueError("second_person needs required = true")
        return self

    def named(self, person: Person) -> NamedPerson:
        printed = self.names.get(person.name, person.name)
        return NamedPerson(name=person.name, verified=person.verified, printed=printed)
