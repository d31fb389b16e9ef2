"""The `[simulation]` table: the hidden truth. Only the simulator is given it."""

import dataclasses
import datetime
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, create_model, model_validator

from ohmd.methods.thermometry import fixed_point
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Celsius, Duration, Kelvin, Length, Resistance
from ohmd_sim.circuit import Imperfections
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench

_PointName = Annotated[str, AfterValidator(lambda name: fixed_point(name).name)]
_FOUR = Field(min_length=4, max_length=4)


class TrueResistor(Settings):
    value: Resistance | None = None
    self_heating: float = 0.0
    time_constant: Annotated[Duration, Field(gt=0)] = 3.0
    bath: str | None = None
    position: Length = 0.0  # along the gradient of its bath
    lag: Duration = 0.0
    hysteresis: Kelvin = 0.0
    alpha: float = 0.0
    beta: float = 0.0
    a: Annotated[float, Field(gt=-0.05, lt=0.05)] = -1.2e-4
    b: Annotated[float, Field(gt=-0.01, lt=0.01)] = -1e-5
    industrial: bool = False
    base: Annotated[list[Resistance], _FOUR] | None = None
    initial_errors: Annotated[list[float], _FOUR] | None = None
    increment_errors: Annotated[list[float], _FOUR] | None = None
    strain: float = 0.0
    settings: list[Resistance] = Field(default_factory=list)  # of a decade box, without its zero
    zero: Resistance | None = None
    display_offset: Kelvin | None = None  # the error of an indicator at 0 °C
    display_gain: float | None = None  # the growth of that error, in kelvins for each kelvin
    leads: Annotated[list[Resistance], Field(min_length=1, max_length=3)] | None = None
    leads_in_bath: Annotated[float, Field(ge=0, le=1)] = 0.05

    def resistor(
        self, bench: "Bench", value: float, law: Callable[[float], float]
    ) -> SimulatedResistor:
        """One that follows `law` with the temperature of its bath, if it has a bath."""
        place = bench.baths[self.bath].place(self.position) if self.bath else None
        resistor = SimulatedResistor(
            value, self.self_heating, self.time_constant, law=law, lag=self.lag, home=place
        )
        resistor.hysteresis = self.hysteresis
        resistor.move_to(place, 0.0)
        return resistor


class Ramp(Settings):
    to: Celsius
    takes: Duration


class TrueBath(Settings):
    temperature: Celsius = 23.0
    ramps: list[Ramp] = Field(default_factory=list)
    start_offset: Kelvin = 0.0
    time_constant: Annotated[Duration, Field(gt=0)] = 300.0
    ripple: Kelvin = 0.0
    gradient: float = 0.0  # K/m
    # These matter once it is given a set point.
    heating_rate: Annotated[float, Field(gt=0)] = 3.0  # K/min
    cooling_rate: Annotated[float, Field(gt=0)] = 1.5
    overshoot: Annotated[Kelvin, Field(ge=0)] = 0.2
    display_offset: Kelvin = 0.0
    thermometers: list[str] = Field(default_factory=list)


class TrueCell(Settings):
    depth: Length = 0.18
    offset: Kelvin = 0.0


class Playback(Settings):
    file: str
    column: str


class _TrueMeter(Settings):
    playback: Playback | None = None

    def imperfections(self) -> Imperfections:
        return Imperfections(**self.model_dump(exclude={"playback"}))

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        self.imperfections()
        return self


if TYPE_CHECKING:
    TrueMeter = _TrueMeter
else:
    # The simulator's own list of imperfections is the list of keys.
    _KEYS: dict[str, Any] = {f.name: (float, f.default) for f in dataclasses.fields(Imperfections)}
    TrueMeter = create_model("TrueMeter", __base__=_TrueMeter, **_KEYS)


class Simulation(Settings):
    seed: Annotated[int, Field(ge=0)] = 0
    time: Literal["real", "fast"] = "real"
    start: Annotated[datetime.date, Field(strict=False)] | None = None  # for fast time only
    served: bool = False  # by `ohmd sim`, over the production links
    from_declarations: bool = False  # every declared error is drawn, and really there
    resistors: dict[str, TrueResistor] = Field(default_factory=dict)
    baths: dict[str, TrueBath] = Field(default_factory=dict)
    cells: dict[_PointName, TrueCell] = Field(default_factory=dict)
    instruments: dict[str, TrueMeter] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_served_in_real_time(self) -> Self:
        if self.served and self.time != "real":
            raise ValueError('a served bench runs in real time; remove time = "fast"')
        return self
