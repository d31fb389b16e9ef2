"""What a station tells subscribers of its station file."""

from datetime import date as Day
from typing import Literal

from pydantic import Field

from ohmd.messages._base import Model, Stamped

ReadingScale = Literal["relative", "platinum", "of-standard"]


class ChannelDescription(Model):
    instrument: str
    unknown: str
    standard: str
    kind: str = Field(description="of the unknown")
    unknown_nominal: float
    standard_nominal: float
    has_history: bool = Field(default=False, description="the unknown should keep its value")
    scale: ReadingScale = Field(
        default="relative",
        description="how its readings' scatter is best shown: relative to their mean, as the "
        "temperature of platinum, or relative to the standard",
    )


class CertifiedValue(Model):
    value: float
    U: float
    k: float
    date: Day | None
    due: Day | None
    imported: bool = False


class JobDescription(Model):
    currents: dict[str, float] = Field(description="the highest in each unknown, in amperes")
    order: str | None = Field(default=None, description="if it is an order's job")


class ItemKey(Model):
    """A key of an order's item that a form should ask for. Its value is a string."""

    key: str
    label: str
    hint: str
    required: bool


class MethodDescription(Model):
    procedure: str
    kind: str = Field(description="of its items")
    standard: str
    nominal: float | None
    current: float = Field(description="in amperes; some procedures also use a multiple of it")
    repeats: int
    positions: list[str] = Field(description="those that it can reach")
    keys: list[ItemKey]
    other_keys: list[str] = Field(description="that its items may also have")


class Description(Stamped):
    """What a subscriber needs of the station file, for readings and for orders. In ohms."""

    channels: dict[str, ChannelDescription] = Field(description="by a reading's `channel`")
    standards: dict[str, list[CertifiedValue]]
    jobs: dict[str, JobDescription] = {}
    methods: dict[str, MethodDescription] = {}
    positions: dict[str, str | None] = Field(
        default={}, description="each with the serial of an open order's item that has it"
    )
