"""A channel is one pair of resistors on one ratio meter."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Self

from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.runs.artefact import AnyArtefact, Artefact
from ohmd.runs.meters import Meter
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current, Duration

_THINGS = ("unknown", "standard", "meter")


class Channel(Settings):
    instrument: str
    unknown: str
    standard: str
    current: Current
    input: int | None = None
    standard_input: int | None = None
    reversal_time: Duration | None = None


class Connection(Settings):
    """A channel, with the meter, the unknown and the standard that it names."""

    channel: Channel
    unknown: AnyArtefact
    standard: AnyArtefact
    meter: Meter
    setting: str | None = None  # what the operator must set, besides the wiring
    range_resistance: float | None = None  # for a range that other connections share

    @property
    def pair(self) -> dict[str, Artefact]:
        return {self.channel.standard: self.standard, self.channel.unknown: self.unknown}

    def as_of(self, day: date) -> Self:
        """Return it with only the certificates that a measurement on that day may use."""
        return self.model_copy(update={role: getattr(self, role).as_of(day) for role in _THINGS})

    def as_cited(self, day: date) -> Self:
        return self.model_copy(update={role: getattr(self, role).as_cited(day) for role in _THINGS})

    def thermometers(self) -> dict[str, tuple[float, float]]:
        """The thermometers that are read beside it, each with its plausible range in °C."""
        return self.standard.thermometers() | self.unknown.thermometers()


class UnsoundError(Exception):
    """What was asked for has a mistake of its own, which is reported where it stands."""


@dataclass(frozen=True)
class Catalog:
    """The sound entries of a station file, from which jobs take their connections."""

    meters: Mapping[str, Meter]
    bridges: Collection[str]  # the meters that are current comparators
    artefacts: Mapping[str, Artefact]
    unsound: Collection[str]
    channels: dict[str, Connection] = field(default_factory=dict)

    def channel(self, name: str) -> Connection:
        if name not in self.channels:
            raise UnsoundError
        return self.channels[name]

    def artefact(self, name: str) -> Artefact:
        self._require(name, "resistor, sensor or standard", self.artefacts)
        return self.artefacts[name]

    def connect(self, channel: Channel) -> Connection:
        self._require(channel.instrument, "ratio meter", self.meters)
        unknown, standard = self.artefact(channel.unknown), self.artefact(channel.standard)
        standard = unknown.standard_for(channel.unknown, standard)
        meter = self.meters[channel.instrument]
        return Connection(channel=channel, unknown=unknown, standard=standard, meter=meter)

    def _require(self, name: str, what: str, among: Collection[str]) -> None:
        if name not in among:
            if name in self.unsound:
                raise UnsoundError
            raise InputError(none_called(what, name, among))
