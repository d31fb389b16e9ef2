"""Gives each artefact of a station its hidden truth on the simulated bench."""

from ohmd.station.model import Station
from ohmd.station.simulation_table import Simulation, TrueResistor
from ohmd_sim.bench import Bench


def add_artefacts(bench: Bench, station: Station, simulation: Simulation) -> None:
    """Add those that the bench does not have yet."""
    new = {name: own for name, own in station.artefacts.items() if name not in bench.resistors}
    for job in station.jobs.values():
        for channel, connection in station.connections_of(job).items():
            if (name := connection.channel.unknown) in new:
                new[name] = job.as_simulated(channel, new[name])
    for name, artefact in new.items():
        truth = simulation.resistors.get(name, TrueResistor())
        bench.resistors[name] = artefact.simulate(bench, name, truth)
