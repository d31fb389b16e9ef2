"""The messages that are kept in the store: readings, results, orders and events."""

import re
from datetime import date as Day
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field

from ohmd.messages._base import Model, Stamped, Time
from ohmd.messages._bath import BathVisit
from ohmd.messages._room import RoomConditions
from ohmd.results import Result

RunState = Literal["queued", "running", "completed", "failed", "cancelled", "interrupted"]
ItemState = Literal["open", "calibrated", "failed", "cancelled"]
Placing = Literal["waiting", "asked", "confirmed"]
Level = Literal["info", "warning", "error"]


class Stored(Stamped):
    """A message that is committed to the store before it is published."""

    seq: int

    @property
    def topic(self) -> str:
        """Below the station's own."""
        raise NotImplementedError


class Attributed(Stored):
    """A stored message that a person may have caused."""

    by: str | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="the person who asked for it; absent from what the daemon does by itself",
    )
    by_verified: bool | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="whether the system or the broker vouches for that name",
    )


class VoltageSample(Model):
    resistor: str
    polarity: int
    voltage: float | None
    elapsed: float


class Reading(Attributed):
    run: int
    job: str
    number: int = Field(description="counts the run's readings from 1")
    channel: str
    step: str
    value: float | None = Field(description="null if the reply held no number")
    unit: str = Field(description="1 for a ratio, unknown/standard; degC for a thermometer's")
    kind: Literal["ratio", "temperature"] = Field(
        # ohmd 0.1.0 stored no kind, and had only these two units.
        default_factory=lambda own: "temperature" if own.get("unit") == "degC" else "ratio"
    )
    elapsed: float = Field(description="seconds into the run, by a clock that never steps")
    current: float = Field(description="in the unknown, in amperes, as set")
    flags: list[str] = Field(description="a reading with any flag enters no mean")
    raw: str
    samples: list[VoltageSample] = []

    @property
    def topic(self) -> str:
        return f"reading/{re.sub(r'[^A-Za-z0-9_:-]', '_', self.channel)}"


class RunResult(Attributed, Result):
    run: int
    job: str
    first_seq: int = Field(description="it rests on the run's readings from here to last_seq")
    last_seq: int
    software: str
    instruments: dict[str, str] = Field(description="the identity of each")
    calibration: dict[str, dict[str, Any]] = Field(description="what was declared for each name")
    unknowns: list[str]
    standards: list[str]
    chain: list[str] = Field(description="the earlier results that it rests on, oldest first")
    rests_on: dict[int, int] = Field(description="the revision of each of those runs")
    revision: int = Field(default=0, description="0 for the original evaluation")
    reason: str | None = Field(default=None, description="for the revision")
    original_time: Time | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="of a revision: the `time` of the original, when the measurement ended",
    )
    commands: dict[str, dict[str, Any]] = Field(
        default={},
        exclude_if=lambda given: not given,
        description="each instrument's commands that the station file replaced or added",
    )
    not_read_back: list[str] = Field(
        default=[],
        exclude_if=lambda given: not given,
        description="the checks of settings that an instrument did not answer",
    )
    room: RoomConditions | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="what the station's room thermometer read while this was measured",
    )

    @property
    def topic(self) -> str:
        return f"result/{self.job}"

    @property
    def measured(self) -> datetime:
        """Return when the measurement ended. A revision has a later `time`, but is no younger."""
        return self.original_time or self.time

    @property
    def summary(self) -> str:
        """As a link in a later result's chain."""
        run = f"run {self.run}" + (f", revision {self.revision}" if self.revision else "")
        others = ", ".join(one for one in self.standards if one not in self.unknowns)
        pairs = ", ".join(self.unknowns) + (f" against {others}" if others else "")
        return f"{run} ({self.job}, {self.measured:%Y-%m-%d}): {self.procedure} of {pairs}"


class Item(Model):
    serial: str
    manufacturer: str | None = None
    model: str | None = None
    name: str = Field(description="on the station: its serial, made fit for a topic")

    def may_be(self, other: "Item") -> bool:
        """Whether the two can be one item. A key that either lacks tells nothing apart."""
        pairs = ((self.manufacturer, other.manufacturer), (self.model, other.model))
        return self.serial == other.serial and all(
            not (own and its) or own.casefold() == its.casefold() for own, its in pairs
        )


class LeftOut(Model):
    run: int
    reason: str


class Calibration(RunResult):
    """One item's result from all its runs. `run` and `job` are those of the last of them."""

    order: str
    item: Item
    method: str
    position: str
    instrument: str
    runs: list[int] = Field(description="that it combines; `rests_on` has their revisions")
    repeats: list[list[int]] = Field(description="the same runs, by repeat")
    left_out: list[LeftOut] = []
    headline: str = Field(description="the quantity that stands for it in a list")
    verdict: str | None = None

    @property
    def topic(self) -> str:
        return f"calibration/{self.item.name}"


class OrderItemState(Item):
    position: str
    method: str
    state: ItemState
    reason: str | None = Field(default=None, description="why it failed")
    is_from_earlier_booking: bool = Field(
        default=False, description="it was calibrated before the order was booked again"
    )
    wave: int | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="the items of one wave are on the bench together; absent if all are at once",
    )
    placing: Placing | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="whether its wave is still waiting, the operator is being asked to put it in "
        "its position, or has confirmed that; absent if it was put there before the booking",
    )


class OrderState(Attributed):
    """Published when an order is booked, and whenever one of its items ends or is placed."""

    number: str
    name: str = Field(description="its number, made fit for a topic")
    customer: str | None
    state: Literal["open", "completed", "failed", "cancelled"]
    items: list[OrderItemState]
    jobs: list[str] = Field(description="by which its runs' readings, results and events go")
    warnings: list[str] = Field(
        default=[],
        exclude_if=lambda given: not given,
        description="what the laboratory was told at the booking, such as an overdue standard",
    )

    @property
    def topic(self) -> str:
        return f"order/{self.name}"


class CertifiedItem(Model):
    """The revision of a calibration that a certificate states."""

    serial: str
    name: str
    run: int = Field(description="the calibration's last")
    revision: int
    seq: int
    store: str | None

    @classmethod
    def of(cls, calibration: Calibration) -> Self:
        keys = {key: getattr(calibration, key) for key in ("run", "revision", "seq", "store")}
        return cls(serial=calibration.item.serial, name=calibration.item.name, **keys)


class Issued(Attributed):
    """A file of a certificate has been issued."""

    number: str
    order: str
    issued: Day
    replaces: list[str]
    rests_on: list[CertifiedItem]
    format: str
    sha256: str

    @property
    def topic(self) -> str:
        return "certificate"


class ChangedKey(Model):
    key: str
    old: str | None = Field(description="null if the key was not there")
    new: str | None = Field(description="null if the key is gone")


class Event(Attributed):
    event: str
    level: Level
    text: str
    instrument: str | None = None
    job: str | None = None
    run: int | None = None
    certificate: str | None = Field(
        default=None, exclude_if=lambda given: given is None, description="a certificate's number"
    )
    changes: list[ChangedKey] | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="what a reload changed in the station file",
    )
    visit: BathVisit | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="how a bath came to a point that the run has now left",
    )

    @property
    def topic(self) -> str:
        return "event"

    @property
    def ends_run(self) -> bool:
        return self.event in ("run-completed", "run-failed", "run-cancelled", "run-interrupted")
