"""An order: who has sent in which items, and what is wanted for each."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ohmd.errors import InputError
from ohmd.messages import Item
from ohmd.register.identity import Identity
from ohmd.register.thing import Label
from ohmd.register.things import NO_CUSTOMER
from ohmd.runs.conformity import Specification
from ohmd.runs.method import Wishes
from ohmd.station.certificate_details import Day, Party, Text
from ohmd.station.problems import Problems
from ohmd.toml_file import as_toml, parse_toml, read_text
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Celsius

# The position of an item that is wired to nothing. No station can give a position this name.
IN_THE_BATH = "the bath"
MOST_ITEMS = 200
MOST_PROBLEMS = 20  # in one refusal, as every row of a sheet may have the same mistake


def _is_empty(value: object) -> bool:
    return not value


class OrderItem(Settings):
    """Its other keys, such as `nominal` and `max_current`, are those of its kind of artefact."""

    model_config = ConfigDict(extra="allow")

    serial: Label
    manufacturer: Label | None = None
    model: Label | None = None
    # These two are empty until ohmd has chosen them, unless the order gives them.
    position: str = Field("", exclude_if=_is_empty)
    method: str = Field("", exclude_if=_is_empty)
    specification: Specification | None = Field(None, exclude_if=_is_empty)
    points: Annotated[list[Celsius], Field(min_length=1, max_length=40)] | None = Field(
        None, exclude_if=_is_empty
    )
    row: str | None = Field(None, exclude=True)  # where it stood in a sheet

    @property
    def artefact_keys(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def wishes(self) -> Wishes:
        return Wishes(self.specification, self.points)

    @property
    def label(self) -> str:
        """Return what a refusal calls it."""
        return f"{self.serial} ({self.row})" if self.row else self.serial

    def known_as(self, name: str) -> Item:
        return Item(serial=self.serial, manufacturer=self.manufacturer, model=self.model, name=name)


class Order(Settings):
    number: Label
    customer: Party = Party()
    received: Day | None = None
    remarks: Text | None = None
    items: Annotated[list[OrderItem], Field(min_length=1)]

    def identity_of(self, item: OrderItem) -> Identity:
        return Identity.of(vars(item) | {"owner": self.customer.name or NO_CUSTOMER})


def parse_order(text: str, source: str | None = None) -> Order:
    """Parse an order. `source` names one that has just come in, and a stored one has none."""
    name = source or "the order"
    table, problems = parse_toml(text, Path(name), is_stored=source is None), Problems(name)
    items = table.get("items")
    if isinstance(items, str):
        raise InputError(
            f"{name} names a sheet, which the daemon cannot read; "
            "book it with 'ohmd calibrate', or send its items as [[items]]"
        )
    if isinstance(items, list) and len(items) > MOST_ITEMS:
        raise InputError(too_many_items(name, len(items)))
    found = Problems(name)
    order = found.validate(Order, table, "")
    for key, problem in found:
        problems.add(_with_row(key, items), problem)
    problems.raise_if_any(MOST_PROBLEMS)
    assert order
    return order


def read_order(path: Path) -> str:
    """Return an order's text, with the items of its sheet written out, so that it needs no file."""
    text = read_text(path)
    table = parse_toml(text, path)
    if not isinstance(sheet := table.get("items"), str):
        return text
    from ohmd.station.item_sheet import read_items

    return write_order(table | {"items": read_items(path.parent / sheet)})


def write_order(table: dict[str, Any]) -> str:
    """Write each value anew, so that no text can become a key or a table."""
    head = as_toml({key: value for key, value in table.items() if key != "items"})
    return "\n".join([head, *(f"[[items]]\n{as_toml(item)}" for item in table["items"])])


def too_many_items(source: str, count: int) -> str:
    return f"{source} has {count} items, and an order can have {MOST_ITEMS}; split the delivery"


def _with_row(key: str, items: Any) -> str:
    """Name an item of a sheet by its line, and not by its place in the list."""
    match key.split(".", 2):
        case ["items", place, own] if place.isdigit() and "row" in (item := items[int(place) - 1]):
            return f"item {item.get('serial')} ({item['row']}).{own}"
    return key
