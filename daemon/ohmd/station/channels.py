"""A channel is one pair of resistors on one ratio meter."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from ohmd.errors import InputError
from ohmd.station.artefacts import Artefact, FourArm
from ohmd.station.artefacts.resistors import Wound
from ohmd.station.meters import Meter
from ohmd.station.names import none_called
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current, Duration

AnyArtefact = Annotated[Artefact, Field(discriminator="kind")]


class Channel(Settings):
    instrument: str
    unknown: str
    standard: str
    current: Current
    input: int | None = None
    standard_input: int | None = None
    reversal_time: Duration | None = None


class Connection(Settings):
    """A channel together with all that it names."""

    channel: Channel
    unknown: AnyArtefact
    standard: AnyArtefact
    meter: Meter
    setting: str | None = None  # what the operator must set, besides the wiring
    range_resistance: float | None = None  # for a range that other connections share

    @property
    def pair(self) -> dict[str, Artefact]:
        return {self.channel.standard: self.standard, self.channel.unknown: self.unknown}

    def thermometers(self) -> dict[str, tuple[float, float]]:
        """Each with the temperatures that it can sensibly show."""
        return {
            stated.thermometer: (
                one.reference_temperature - stated.within,
                one.reference_temperature + stated.within,
            )
            for one in (self.standard, self.unknown)
            if isinstance(one, Wound) and (stated := one.temperature) and stated.thermometer
        }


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
        if isinstance(unknown, FourArm) and unknown.supply == "voltage":
            if standard is not unknown:
                raise InputError(
                    "a bridge with a voltage supply is read against its own supply terminals: "
                    f'write standard = "{channel.unknown}"'
                )
            standard = unknown.supply_terminals
        elif channel.unknown == channel.standard:
            raise InputError("the unknown and the standard are the same resistor")
        meter = self.meters[channel.instrument]
        return Connection(channel=channel, unknown=unknown, standard=standard, meter=meter)

    def _require(self, name: str, what: str, among: Collection[str]) -> None:
        if name not in among:
            if name in self.unsound:
                raise UnsoundError
            raise InputError(none_called(what, name, among))
