import argparse
import json
import signal
import sys
import tempfile
import tomllib
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.simulation.bench import simulate
from ohmd.simulation.served import ServedAddress, Switchboard, advertised
from ohmd.station.configuration import station_from
from ohmd.station.model import Station
from ohmd.station.simulation_table import Simulation
from ohmd.terminal.table import print_columns
from ohmd.terminal.values import finite_number, whole_number
from ohmd.toml_file import read_toml
from ohmd_sim.serving.faults import FAULTS, Faults, Talker
from ohmd_sim.serving.server import Server


def _probability(text: str) -> float:
    share = finite_number(text)
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1")
    return share


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a station file; default: an example"
    )
    parser.add_argument(
        "--port",
        type=whole_number,
        default=0,
        help="the first TCP port, from which the others count up; default: any that are free",
    )
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        choices=FAULTS,
        metavar="NAME",
        help=f"spoil replies in this way; can be repeated: {', '.join(FAULTS)}",
    )
    parser.add_argument(
        "--fault-rate",
        type=_probability,
        default=0.05,
        metavar="SHARE",
        help="of the replies; default: 0.05",
    )
    options.add_data(parser)
    options.add_json(parser, "each instrument's address")


def run(arguments: argparse.Namespace) -> int:
    station = _station(arguments)
    simulation = (station.simulation or Simulation()).model_copy(update={"time": "real"})
    bench, _ = simulate(station, simulation)
    resources = {name: one.resource or "" for name, one in station.instruments.items()}
    talkers = {
        name: Talker(
            bench.emulators[resource],
            Faults(bench.random(f"faults {name}"), arguments.fault, arguments.fault_rate),
        )
        for name, resource in resources.items()
        if resource in bench.emulators
    }
    if not talkers:
        raise InputError(f"{arguments.file} has no instrument to serve")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ohmd-sim-")))
        switchboard = Switchboard(folder, arguments.port)
        server = stack.enter_context(closing(Server(switchboard.endpoints)))
        served = switchboard.plug_in(station.instruments, talkers)
        if simulation.served:
            by_resource = {resources[name]: one for name, one in served.items()}
            stack.enter_context(advertised(station.data, by_resource))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: server.stop()))
        _announce(station, served, as_json=arguments.json)
        sys.stdout.flush()
        server.serve()
    return 0


def _station(arguments: argparse.Namespace) -> Station:
    if arguments.file:
        return station_from(read_toml(arguments.file), arguments.file, data=arguments.data)
    example = (files("ohmd") / "templates" / "simulated.toml").read_text(encoding="utf-8")
    return station_from(tomllib.loads(example), Path("simulated.toml"))


def _announce(station: Station, served: Mapping[str, ServedAddress], *, as_json: bool) -> None:
    rows = [
        {"instrument": name, "driver": station.instruments[name].driver_name} | asdict(one)
        for name, one in served.items()
    ]
    if as_json:
        for row in rows:
            print(json.dumps(row | {"simulated": True}))
        return
    print_columns(tuple(rows[0]), *(tuple(v or "" for v in row.values()) for row in rows))
    print("\nServing these SIMULATED instruments. Stop with Ctrl-C.")
    if not (station.simulation and station.simulation.served):
        print("For 'ohmd run' to use them, its station file needs served = true in [simulation].")
