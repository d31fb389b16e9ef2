"""Builds the simulated bench that a station file describes."""

from collections.abc import Sequence
from datetime import UTC, datetime, time
from functools import partial
from itertools import accumulate

from ohmd.errors import InputError
from ohmd.logs import Numbers, read_columns
from ohmd.runs.channels import Connection
from ohmd.simulation.artefacts import add_artefacts
from ohmd.simulation.operator import SimulatedOperator, terminals_of
from ohmd.simulation.panels import set_panels
from ohmd.simulation.scene import own_bath
from ohmd.station.instruments import all_parts
from ohmd.station.model import Station
from ohmd.station.simulation_table import Simulation, TrueMeter
from ohmd_drivers.clock import Clock, SystemClock
from ohmd_drivers.roles import Scanner, Thermometer
from ohmd_drivers.temperature_source import BathSettings
from ohmd_sim.bench import Bench
from ohmd_sim.physics.places import Bath
from ohmd_sim.registry import emulator_class, emulator_names
from ohmd_sim.timebase import FastTime, RealTime

_ROOM = 23.0
_NOT_PHYSICS = ("temperature", "ramps", "thermometers")


def simulate(station: Station, simulation: Simulation) -> tuple[Bench, Clock]:
    start = datetime.combine(simulation.start, time(8), UTC) if simulation.start else None
    fast = FastTime(start) if simulation.time == "fast" else None
    bench = Bench(fast or RealTime(), simulation.seed)
    for name, bath in simulation.baths.items():
        times = accumulate((ramp.takes for ramp in bath.ramps), initial=0.0)
        profile = list(
            zip(times, [bath.temperature, *(ramp.to for ramp in bath.ramps)], strict=True)
        )
        physics = {key: one for key, one in bath if key not in _NOT_PHYSICS}
        bench.baths[name] = Bath(profile, **physics)
    add_artefacts(bench, station, simulation)
    parts = all_parts(station.instruments)
    for name, entry in station.instruments.items():
        if entry.resource and not entry.plays_trace:
            _require_emulator(name, entry.driver_name)
    for name, entry in station.instruments.items():
        if isinstance(entry.settings, BathSettings):
            offset = entry.settings.display_offset or 0.0
            bench.baths.setdefault(name, Bath([(0.0, _ROOM)], display_offset=offset))
            if entry.resource and not entry.plays_trace:
                bench.add_bath_controller(name, entry.resource, entry.driver_name)
        elif issubclass(entry.driver, Thermometer):
            place = partial(_temperature_of, bench, _bath_read_by(bench, station, name))
            bench.add_thermometer(name, entry.resource or "", entry.driver_name, place)
        elif name not in parts and not issubclass(entry.driver, Scanner):
            _add_meter(bench, station, name, simulation.instruments.get(name, TrueMeter()))
    operator, connections = SimulatedOperator(bench, simulation), station.all_connections()
    for connection in connections:
        operator.wire(connection)
    for name, entry in station.instruments.items():
        if issubclass(entry.driver, Scanner):
            _add_scanner(bench, station, name, [c for c in connections if c.meter.scanner == name])
    set_panels(station, bench)
    return bench, fast or SystemClock()


def _temperature_of(bench: Bench, bath: str, now: float) -> float:
    """Looked up each time, as a job may move a thermometer into the bath that it sets."""
    return bench.baths[bath].at(now)


def _bath_read_by(bench: Bench, station: Station, thermometer: str) -> str:
    """Without one in the file, it gets its own, in the middle of what it may sensibly show."""
    assert station.simulation
    for name, bath in station.simulation.baths.items():
        if thermometer in bath.thermometers:
            return name
    spans = (one.thermometers().get(thermometer) for one in station.all_connections())
    span = next(filter(None, spans), None) if station.simulation.from_declarations else None
    bench.baths[own_bath(thermometer)] = Bath([(0.0, sum(span) / 2 if span else _ROOM)])
    return own_bath(thermometer)


def _require_emulator(name: str, model: str) -> None:
    if model not in emulator_names():
        raise InputError(f"instruments.{name}: the simulator has no {model}")
    try:
        emulator_class(model)
    except Exception as error:  # it may be another package's
        raise InputError(f"instruments.{name}: its emulator cannot be loaded: {error}") from None


def _add_meter(bench: Bench, station: Station, name: str, truth: TrueMeter) -> None:
    log = truth.playback
    ratios = None
    if log:
        [column] = read_columns(station.folder / log.file, [Numbers(log.column, "1")])
        ratios = map(float, column)
    bench.add_meter(name, _models(station, name), {}, truth.imperfections(), ratios)


def _add_scanner(bench: Bench, station: Station, name: str, through: Sequence[Connection]) -> None:
    rack = {one.scanner_channel or 0: n for c in through for n, one in c.pair.items()}
    if through:
        meter, terminals = through[0].channel.instrument, terminals_of(bench, through[0])
    else:
        bench.add_meter(meter := name, {}, {}, TrueMeter().imperfections())
        terminals = ("unknown", "standard")
    entry = station.instruments[name]
    bench.add_scanner(entry.resource or "", entry.driver_name, meter, rack, terminals)


def _models(station: Station, meter: str) -> dict[str, str]:
    models = {}
    for name in station.with_parts(meter):
        entry = station.instruments[name]
        if entry.resource and not entry.plays_trace:
            models[entry.resource] = entry.driver_name
    return models
