"""What a certificate needs and the store does not have. Nothing here has a made-up default."""

import datetime
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Celsius, RelativeHumidity


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty; leave the key out if it is not known")
    return text.strip()


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError("give two values: the lowest, then the highest")
    return pair


def _country(code: str) -> str:
    if not (len(code) == 2 and code.isascii() and code.isalpha()):
        raise ValueError(f"{code!r} is not a code of two letters, such as DE")
    return code.upper()


def _unquoted(day: object) -> object:
    try:
        return datetime.date.fromisoformat(day.strip()) if isinstance(day, str) else day
    except ValueError:
        return day  # the field's own check says what is wrong


Line = Annotated[str, Field(max_length=80), AfterValidator(_not_blank)]
Text = Annotated[str, Field(max_length=1000), AfterValidator(_not_blank)]
Day = Annotated[datetime.date, BeforeValidator(_unquoted)]
_FILES = ("logo", "template", "wording", "signing_key", "signing_password_file")


class Party(Settings):
    name: Text | None = None
    address: Text | None = None


class Laboratory(Party):
    country: Annotated[str, AfterValidator(_country)] | None = None


class Item(Settings):
    manufacturer: Text | None = None
    model: Text | None = None
    serial: Text | None = None
    condition: Text | None = None  # as it was received
    adjustment: Text | None = None
    as_found: Line | None = None  # the order in which it was measured before the adjustment


class Ambient(Settings):
    temperature: Annotated[list[Celsius], AfterValidator(_rising)] | None = None
    humidity: Annotated[list[RelativeHumidity], AfterValidator(_rising)] | None = None
    thermometer: Line | None = None  # whose stored readings give the temperature


class StationDetails(Settings):
    """`[certificates]`: the details that are the same for every order."""

    laboratory: Laboratory = Laboratory()
    place: Literal["laboratory", "customer"] | None = None
    signatory: Text | None = None
    traceability: Text | None = None
    accreditation: Text | None = None
    adjustment: Literal["none"] | None = None  # of every item that has no key of its own
    remarks: Text | None = None
    ambient: Ambient = Ambient()
    # Who calibrated each and when, if the station file did not say so at the time of the run.
    standards: dict[str, Text] = Field(default_factory=dict)
    annex: bool = False
    logo: Text | None = None
    template: Text | None = None
    wording: Text | None = None
    signing_key: Text | None = None
    signing_password_file: Text | None = None


def with_full_paths(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The files that a table of details names are found from the folder of its own file."""
    named = (key for key in _FILES if key in table)
    return {**table, **{key: str((folder / table[key].strip()).absolute()) for key in named}}


class Details(StationDetails):
    number: Line | None = None
    replaces: Line | None = None
    received: Day | None = None
    issued: Day | None = None
    order: Line | None = None  # the calibration of an order's item knows its own
    customer: Party = Party()
    # By the station's name for each, so that a file cannot lend one item another's serial number.
    items: dict[str, Item] = Field(default_factory=dict)

    def item(self, name: str) -> Item:
        return self.items.get(name, Item())

    def missing(self, items: Iterable[str], logged_temperature: object = None) -> list[str]:
        """The keys without which the certificate is a draft."""
        needed: dict[str, object] = {
            key: getattr(self, key)
            for key in ("number", "issued", "place", "signatory", "traceability")
        }
        for table in ("laboratory", "customer"):
            needed |= {f"{table}.{key}": value for key, value in getattr(self, table)}
        needed["ambient.temperature"] = self.ambient.temperature or logged_temperature
        needed |= {f"items.{name}.serial": self.item(name).serial for name in items}
        return [key for key, value in needed.items() if value is None]
