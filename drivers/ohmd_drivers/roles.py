"""What a procedure may ask of an instrument, whatever its model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel, ConfigDict

from ohmd_drivers.errors import SettingError
from ohmd_drivers.units import format_current

if TYPE_CHECKING:  # they import asyncio and PyVISA, which reading a station file does not need
    from ohmd_drivers.clock import Clock
    from ohmd_drivers.links import Buses


class Settings(BaseModel):
    """A table of a TOML file. Unknown keys and loose types are errors."""

    # Each model is built on its first use, as a station or a command needs few of them.
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class DriverSettings(Settings):
    """A driver's own keys in its `[instruments.NAME]` table."""

    def parts(self) -> Mapping[str, tuple[str, type["Instrument"]]]:
        """For an instrument made of others: each key, the name that it holds, the role needed."""
        return {}

    def remarks(self) -> list[str]:
        """What `ohmd check` should say about these keys, such as a value that is rounded."""
        return []


@dataclass(frozen=True)
class Context:
    """What the station lends to a driver."""

    clock: "Clock"
    buses: "Buses"
    instrument: Callable[[str], "Instrument"]


class Instrument(ABC):
    """A driver. Its constructor does no I/O, so a station can be checked with no bench."""

    settings_type: ClassVar[type[DriverSettings]]
    # False where no known command switches the current off: `make_safe` then cannot, and nothing
    # may be switched or unplugged on the strength of it.
    switches_off: bool = True
    # Set by `make_safe` where the off commands went out, but the instrument has never answered
    # the query that would confirm them. Nothing may then be switched or unplugged either.
    off_doubt: str | None = None

    def __init__(self, name: str, settings: DriverSettings, context: Context) -> None:
        self.name = name
        self.clock = context.clock

    @abstractmethod
    async def identify(self) -> str:
        """Connects if need be and checks that the right model answers. Switches nothing on."""

    @abstractmethod
    async def make_safe(self) -> None:
        """Switches every current off, from any state. Raises unless that is confirmed."""

    async def force_off(self) -> None:
        """As `make_safe`, for an instrument that is known to have been left with its current on.

        The off commands go out first, so that one that listens but does not answer gets them.
        """
        await self.make_safe()

    async def verify_settings(self) -> None:  # noqa: B027 (not every model can say them)
        """Raises InstrumentError if the input or the current is no longer the one that was set.

        It is called between readings, and must not disturb them.
        """

    @abstractmethod
    async def close(self) -> None: ...

    async def state(self) -> Mapping[str, str]:
        """What `ohmd probe` shows, after `identify`. It changes nothing."""
        return {}

    def not_read_back(self) -> list[str]:
        """A sentence for each check that it has had to do without."""
        return []

    def refusal(self, reason: str) -> SettingError:
        return SettingError(f"{self.name}: {reason}")

    def check_current(self, current: float, lowest: float, highest: float) -> None:
        if not lowest <= current <= highest:
            raise self.refusal(
                f"{format_current(current)} is outside its range, "
                f"{format_current(lowest)} to {format_current(highest)}"
            )


@dataclass(frozen=True)
class Sample:
    """One voltage or temperature. `value` is None if the reply held no usable number."""

    value: float | None
    raw: str
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class HumidSample(Sample):
    """A temperature of air, with the relative humidity that was measured beside it."""

    humidity: float = math.nan  # as a fraction


@dataclass(frozen=True)
class RatioSample:
    """One of the raw voltages that make up a ratio."""

    resistor: str  # "unknown" or "standard"
    polarity: int
    voltage: float | None
    elapsed: float  # seconds since the ratio's first sample was asked for


@dataclass(frozen=True)
class RatioReading:
    """Unknown over standard. Any flag makes it doubtful: it is kept, and enters no mean."""

    value: float | None
    raw: str
    flags: tuple[str, ...] = ()
    samples: tuple[RatioSample, ...] = ()


@dataclass(frozen=True)
class RatioSetup:
    """What is asked of a ratio meter, in amperes, ohms and seconds."""

    current: float  # in the unknown
    range_current: float  # the run's highest: ranges chosen for it stay the same in every step
    unknown: float  # nominal
    unknown_highest: float
    standard: float
    input: int | None = None
    standard_input: int | None = None
    reversal_time: float | None = None
    most_readings: int | None = None  # None: without end
    load: float | None = None  # the highest that the source drives, if not the pair in series
    standard_span: tuple[float, float] | None = None  # where `standard` is not one fixed value


@dataclass(frozen=True)
class RatioPlan:
    """What a ratio meter will really do for a setup."""

    current: float  # in the unknown, rounded as the instrument will set it
    seconds_per_reading: float
    seconds_to_start: float = 0.0
    comparator: bool = False  # equal voltages across the pair; else one current through both
    reverses: bool = True  # else thermal EMF and offset stay in the ratio
    # Of a comparator only. They set the current of the check that comes before a measurement.
    highest_ratio: float = 13.0
    current_step: float = 1e-6  # also its lowest current

    def standard_current(self, ratio: float) -> float:
        return self.current * ratio if self.comparator else self.current


class RatioMeter(Instrument):
    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        """Names where the unknown and the standard are wired; one place holds one resistor."""
        return "its Rx terminals", "its Rs terminals"

    @abstractmethod
    def plan(self, setup: RatioSetup) -> RatioPlan:
        """No I/O. Raises SettingError for anything that the instrument cannot do."""

    @abstractmethod
    async def start(self, setup: RatioSetup) -> None:
        """From the safe state, sends the settings and switches the planned current on."""

    @abstractmethod
    async def read(self) -> RatioReading:
        """Waits for the next new reading."""

    def declared_current(self, setup: RatioSetup, declared: float | None) -> float:
        """For a model whose current is set by hand: that current, if it is the one asked for."""
        if declared is None:
            raise self.refusal(
                "no command is known that sets its current; set it on the front panel "
                'and declare it like panel_current = "1 mA", or add the command as commands.setup'
            )
        if not math.isclose(setup.current, declared, rel_tol=1e-6):
            raise self.refusal(
                f"no command is known that sets its current, so it cannot give "
                f"{format_current(setup.current)}, only its panel_current of "
                f"{format_current(declared)}"
            )
        return declared

    def refuse_unused(self, setup: RatioSetup, *keys: str) -> None:
        """A setting that would be ignored is an error: the user believes that it applies."""
        for key in keys:
            if key in ("load", "standard_span") and getattr(setup, key) is not None:
                raise self.refusal("a four-arm bridge can only be read through an ADC front end")
            if getattr(setup, key) is not None:
                raise self.refusal(f"this model has no {key} to set; remove that key")


class Voltmeter(Instrument):
    channels: ClassVar[int] = 2  # numbered from 1

    @abstractmethod
    def plan(self, highest_voltage: float) -> float:
        """The seconds that a sample takes. No I/O. Raises SettingError if out of range."""

    @abstractmethod
    async def configure(self, highest_voltage: float) -> None:
        """Puts both channels on one fixed range, so that its gain cancels in their ratio."""

    @abstractmethod
    async def read(self, channel: int) -> Sample: ...


class CurrentSource(Instrument):
    @abstractmethod
    def plan(self, current: float, range_current: float, highest_voltage: float) -> float:
        """The current as it will be set. No I/O. Raises SettingError if out of range."""

    @abstractmethod
    async def configure(self, range_current: float, highest_voltage: float) -> None:
        """Chooses range and compliance, and switches the output on at zero current."""

    @abstractmethod
    async def set_current(self, current: float) -> None:
        """The sign is the direction."""

    @abstractmethod
    async def in_compliance(self) -> bool:
        """True if the source is at its voltage limit, and so not delivering what was set."""


class Thermometer(Instrument):
    async def make_safe(self) -> None:
        """It drives no current but that of its own probe."""

    @abstractmethod
    async def read(self) -> Sample:
        """A new temperature in °C. Connects if need be."""


class Scanner(Instrument):
    """Its caller sees that the meter's current is confirmed off before any relay moves."""

    async def make_safe(self) -> None:
        """Moves no relay: a current may still be flowing through it."""

    @abstractmethod
    def plan(self, unknown: int, standard: int) -> None:
        """No I/O. Raises SettingError for channels that it cannot connect."""

    @abstractmethod
    async def connect(self, unknown: int, standard: int) -> None:
        """Opens every channel, then puts these two on the meter's terminals."""

    @abstractmethod
    async def open_all(self) -> None: ...

    def check_channels(self, unknown: int, standard: int, channels: int) -> None:
        for channel in (unknown, standard):
            if not 1 <= channel <= channels:
                raise self.refusal(f"it has channels 1 to {channels}, not {channel}")
        if unknown == standard:
            raise self.refusal(f"the unknown and the standard are both on channel {unknown}")
