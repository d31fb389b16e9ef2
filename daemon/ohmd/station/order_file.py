"""An order: who has sent in which items, where each is connected, and by which method."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ohmd.messages import Item
from ohmd.register.identity import Identity
from ohmd.register.thing import Label
from ohmd.register.things import NO_CUSTOMER
from ohmd.station.certificate_details import Day, Party, Text
from ohmd.station.problems import Problems
from ohmd.toml_file import parse_toml
from ohmd_drivers.roles import Settings


class OrderItem(Settings):
    """Its other keys, such as `nominal` and `max_current`, are those of its kind of artefact."""

    model_config = ConfigDict(extra="allow")

    serial: Label
    manufacturer: Label | None = None
    model: Label | None = None
    position: str
    method: str

    @property
    def artefact_keys(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def known_as(self, name: str) -> Item:
        return Item(serial=self.serial, manufacturer=self.manufacturer, model=self.model, name=name)


class Order(Settings):
    number: Label
    customer: Party = Party()
    received: Day | None = None
    remarks: Text | None = None
    items: Annotated[list[OrderItem], Field(min_length=1, max_length=200)]

    def identity_of(self, item: OrderItem) -> Identity:
        return Identity.of(vars(item) | {"owner": self.customer.name or NO_CUSTOMER})


def parse_order(text: str, source: str | None = None) -> Order:
    """Parse an order. `source` names one that has just come in, and a stored one has none."""
    name = source or "the order"
    problems = Problems(name)
    order = problems.validate(Order, parse_toml(text, Path(name), is_stored=source is None), "")
    problems.raise_if_any()
    assert order
    return order
