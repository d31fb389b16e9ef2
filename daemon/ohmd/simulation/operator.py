"""The operator of a simulated bench, who does at once and without fail what a step needs."""

from typing import TYPE_CHECKING

from ohmd.runs.channels import Connection
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep
from ohmd.simulation.scene import Scene
from ohmd.station.simulation_table import Simulation
from ohmd_sim.physics.indicator import SimulatedIndicator

if TYPE_CHECKING:
    from ohmd_sim.bench import Bench
    from ohmd_sim.circuit import Terminal


def terminals_of(bench: "Bench", connection: Connection) -> tuple["Terminal", "Terminal"]:
    """Return where the unknown and the standard are wired on the simulated meter."""
    channel = connection.channel
    return bench.circuits[channel.instrument].terminals(channel.input, channel.standard_input)


class SimulatedOperator:
    def __init__(self, bench: "Bench", simulation: Simulation) -> None:
        self._bench = bench
        self._simulation = simulation

    def wire(self, connection: Connection) -> None:
        channel, resistors = connection.channel, self._bench.resistors
        unknown, standard = resistors[channel.unknown], resistors[channel.standard]
        wiring = self._bench.circuits[channel.instrument].wiring
        first, second = terminals_of(self._bench, connection)
        wiring[first] = unknown
        wiring[second] = unknown.second_terminals() if standard is unknown else standard

    def arrange(self, snapshot: Snapshot, planned: PlannedStep, run: int) -> None:
        scene = Scene(self._bench, self._simulation, snapshot, planned, run)
        connection = scene.connection
        if planned.instruction and not connection.meter.scanner:
            self.wire(connection)
        unknown = scene.resistor(connection.channel.unknown)
        if unknown.place is not unknown.home:
            unknown.move_to(unknown.home, scene.now)
        scene.immerse()
        snapshot.job.arrange_simulation(scene)
        if self._simulation.from_declarations:
            for name in connection.pair:
                scene.draw_artefact(name)
            scene.immerse()  # drawing an artefact's errors may have given it another place
            snapshot.job.draw_errors(scene)
            snapshot.job.draw_own_terms(scene)
            scene.draw_meter()

    def read_display(self, name: str) -> str:
        indicator = self._bench.resistors[name]
        assert isinstance(indicator, SimulatedIndicator)
        return indicator.display(self._bench.time.elapsed())

    def set_bath(self, snapshot: Snapshot, planned: PlannedStep, run: int) -> None:
        scene = Scene(self._bench, self._simulation, snapshot, planned, run)
        assert planned.step.set_point
        scene.bath().set(scene.now, planned.step.set_point.celsius)
