"""The simulated bench just before one step, as artefacts and procedures may arrange it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ohmd.runs.settings import RunSettings
from ohmd.runs.sizes import ANYWHERE, Place
from ohmd.runs.steps import PlannedStep
from ohmd.runs.terms import Declared, Ranged
from ohmd.simulation.draws import Draws
from ohmd.station.simulation_table import Simulation, TrueMeter, TrueResistor
from ohmd_sim.physics.places import Bath
from ohmd_sim.resistor import SimulatedResistor

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench

_ROOM = 23.0
_RANGE_WIDTH = 0.1  # in the logarithm of a ratio or a resistance: each range has its own errors


def own_bath(thermometer: str) -> str:
    """The name of the bath that a thermometer reads, where `[simulation]` gives it none."""
    return f"bath of {thermometer}"


class Scene:
    """Temperatures are in °C."""

    def __init__(
        self,
        bench: "Bench",
        simulation: Simulation,
        settings: RunSettings,
        planned: PlannedStep,
        run: int,
    ) -> None:
        self.simulation, self.planned, self.run, self.day = simulation, planned, run, settings.date
        self.channel = planned.step.channel
        self.connections, self.connection = settings.connections, settings.connections[self.channel]
        self.draws, self.now = Draws(bench), bench.time.elapsed()
        self.ratio_error = 0.0  # what the job's own terms add to the meter's
        self._immersed = [one.channel.unknown for one in settings.connections.values()]
        self._bench, self._meter = bench, self.connection.channel.instrument

    @property
    def power_factor(self) -> float:
        """The square of the true current over the one that is set."""
        declared, current = self.connection.meter.current_uncertainty, self.planned.plan.current
        return (1 + self.draws.error(declared, self._meter, "current", occasion=current)) ** 2

    def resistor(self, name: str) -> SimulatedResistor:
        return self._bench.resistors[name]

    def truth(self, name: str) -> TrueResistor:
        return self.simulation.resistors.get(name, TrueResistor())

    def error(self, declared: Declared, *name: str, may_change: bool = False) -> float:
        """A draw, the same for the same name. With `may_change`, another run may get another."""
        return self.draws.error(declared, *name, occasion=self.run if may_change else None)

    def sized(self, term: Ranged, name: str | None = None) -> Declared:
        """Return the term for the true resistance and temperature of the unknown, or of another."""
        if not term.needs:
            return term.at(ANYWHERE)
        unknown, point = self.connection.channel.unknown, self.planned.step.set_point
        true = self.resistor(name or unknown)
        is_in_bath = point and name in (None, unknown)
        celsius = point.celsius if point and is_in_bath else true.temperature(self.now)
        return term.at(Place(abs(true.at(self.now)), celsius))

    def hold(self, name: str, celsius: float) -> None:
        self.resistor(name).move_to(lambda _: celsius, self.now)

    def bath(self) -> Bath:
        """That of the step's set point. If it has no name, it is where the unknowns stand."""
        point = self.planned.step.set_point
        names = [point.bath if point else None, *(self.truth(name).bath for name in self._immersed)]
        return self._bench.baths.setdefault(next(filter(None, names), "bath"), Bath([(0.0, _ROOM)]))

    def immerse(self) -> None:
        """Puts the job's unknowns into the step's bath, except those with one of their own."""
        for name in self._immersed if self.planned.step.set_point else ():
            if not (truth := self.truth(name)).bath:
                resistor = self.resistor(name)
                resistor.home = self.bath().place(truth.position)
                resistor.move_to(resistor.home, self.now)
        for name in self.connection.unknown.thermometers() if self.planned.step.set_point else ():
            if own_bath(name) in self._bench.baths:
                self._bench.baths[own_bath(name)] = self.bath()

    def bath_read_by(self, thermometer: str) -> Bath:
        given = (n for n, one in self.simulation.baths.items() if thermometer in one.thermometers)
        return self._bench.baths[next(given, own_bath(thermometer))]

    def sweep(self, thermometer: str, temperatures: Sequence[float]) -> None:
        """Takes its bath through these during the step, unless the station file sets its course."""
        step, start = self.planned.step, self.now + self.planned.seconds_to_first_reading
        seconds = (step.discard + step.readings) * self.planned.plan.seconds_per_reading
        times = np.linspace(start, start + seconds, len(temperatures)).tolist()
        if bath := self._bench.baths.get(own_bath(thermometer)):
            bath.profile = list(zip(times, temperatures, strict=True))

    def draw_artefact(self, name: str, *, by_step: bool = False, own_terms: bool = True) -> None:
        """Its conditions and its own terms, for the whole run or for this step alone."""
        artefact, true = self.connection.pair[name], self.resistor(name)
        occasion = f"run {self.run} {self.planned.step.name if by_step else ''}"
        true.warmer, true.added, true.factor = 0.0, 0.0, 1.0
        artefact.draw_errors(self, name, occasion)
        for key, term in artefact.uncertainty.items() if own_terms else ():
            error = self.draws.error(self.sized(term, name), name, key, occasion=occasion)
            true.factor *= 1 + error

    def draw_meter(self) -> None:
        """Its errors depend on the ratio, so this comes after all else has been arranged."""
        nominal, circuit = self.connection.standard.nominal, self._bench.circuits[self._meter]
        ratio = abs(self.resistor(self.connection.channel.unknown).at(self.now)) / nominal
        on_range = [round(math.log(max(size, 1e-3)) / _RANGE_WIDTH) for size in (nominal, ratio)]
        error = (
            self.simulation.instruments.get(self._meter, TrueMeter()).imperfections().ratio_error
        )
        for key, term in self.connection.meter.uncertainty.items():
            name = (self._meter, key, f"run {self.run}") if term.varies else (self._meter, key)
            error += self.draws.error(self.sized(term), *name, occasion=on_range)
        circuit.imperfections = replace(circuit.imperfections, ratio_error=error + self.ratio_error)
