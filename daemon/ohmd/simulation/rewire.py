"""Changes a simulated bench as an operator would have, when its station file is reloaded."""

from collections import defaultdict

from ohmd.runs.channels import Connection
from ohmd.simulation.artefacts import add_artefacts
from ohmd.simulation.operator import SimulatedOperator, terminals_of
from ohmd.station.model import Station
from ohmd_sim.bench import Bench
from ohmd_sim.circuit import Terminal
from ohmd_sim.emulators.scanners import ScannerEmulator


def rewire(bench: Bench, operator: SimulatedOperator, station: Station) -> None:
    assert station.simulation
    add_artefacts(bench, station, station.simulation)
    occupants = defaultdict[tuple[str, Terminal], set[str]](set)
    direct, racks = [], defaultdict[str, list[Connection]](list)
    for one in station.all_connections():
        if one.meter.scanner:
            racks[one.meter.scanner].append(one)
        else:
            direct.append(one)
            pair = (one.channel.unknown, one.channel.standard)
            for terminal, name in zip(terminals_of(bench, one), pair, strict=True):
                occupants[one.channel.instrument, terminal].add(name)
    for name, through in racks.items():
        scanner = bench.emulators[station.instruments[name].resource or ""]
        assert isinstance(scanner, ScannerEmulator)
        _fill_rack(bench, scanner, through)
    for one in direct:
        # Terminals that are shared are wired when a run asks for it.
        if all(len(occupants[one.channel.instrument, at]) == 1 for at in terminals_of(bench, one)):
            operator.wire(one)


def _fill_rack(bench: Bench, scanner: ScannerEmulator, through: list[Connection]) -> None:
    """No relay moves, so a run whose own wiring stays the same is not disturbed."""
    rack = {
        one.scanner_channel or 0: bench.resistors[name]
        for connection in through
        for name, one in connection.pair.items()
    }
    closed, terminals = scanner.closed, terminals_of(bench, through[0])
    scanner.circuit = bench.circuits[through[0].channel.instrument]
    in_use = dict(scanner.circuit.wiring)  # by a run that may not have stopped yet
    scanner.install(rack, terminals)
    scanner.closed = closed
    scanner.circuit.wiring |= in_use | {
        at: rack[channel] for at, channel in zip(terminals, closed, strict=True) if channel in rack
    }
