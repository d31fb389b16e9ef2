import argparse
import asyncio
import math
import tomllib
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ohmd.cli import daemon_options, display, options
from ohmd.cli.signals import STOP_SIGNALS, on_signals
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, Event, OrderState, RunResult
from ohmd.mqtt.client import Received, StationClient, connect
from ohmd.service.daemon import Daemon, open_daemon
from ohmd.station.configuration import station_from
from ohmd.station.model import Station
from ohmd.station.simulation_table import Simulation
from ohmd.terminal.render import format_value
from ohmd.terminal.table import print_columns
from ohmd.terminal.values import whole_number
from ohmd.web.address import Address
from ohmd.web.extra import require_extra


def _template(name: str) -> dict[str, Any]:
    return tomllib.loads((files("ohmd") / "templates" / f"{name}.toml").read_text("utf-8"))


_DEMO = _template("demo")
_SHOWN = _DEMO["shown"]
_LONGEST_SILENCE = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole_number, default=1, metavar="N", help="of the simulated noise"
    )
    daemon_options.add_broker(parser)
    options.add_data(parser)
    options.add_json(parser, "each result")
    parser.add_argument(
        "--web", action="store_true", help="keep the bench running in real time, behind a live page"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.web and arguments.json:
        raise InputError("--web prints no results, so it cannot go with --json")
    if arguments.web:
        require_extra()
    document = _document(arguments.seed, live=arguments.web)
    with TemporaryDirectory(prefix="ohmd-demo-") as scratch:
        path = Path(scratch, "station.toml")
        station = station_from(document, path, data=arguments.data, broker=arguments.broker)
        if arguments.web:
            asyncio.run(_serve_live(station))
            return 0
        daemon, received = asyncio.run(_measure(station))
    if arguments.json:
        print(*(one.payload for one in received), sep="\n")
    else:
        _print(daemon, [one.message for one in received if isinstance(one.message, RunResult)])
    return 0


def _document(seed: int, *, live: bool) -> dict[str, Any]:
    document = _template("simulated")
    document["name"] = "demo"
    document["mqtt"] = {"commands": live}
    document["simulation"] |= {"seed": seed, "time": "real" if live else "fast"}
    if not live:
        del document["jobs"][_DEMO["endless"]]
    for name in _DEMO["started_live"] if live else document["jobs"]:
        document["jobs"][name]["at_startup"] = True
    return document


async def _serve_live(station: Station) -> None:
    from ohmd.web.archive import Archive
    from ohmd.web.server import serve_page

    stop = asyncio.Event()
    with on_signals(stop.set, *STOP_SIGNALS):
        # Its endpoint names this station, so the demo's page cannot reach a real one beside it.
        async with (
            open_daemon(station) as daemon,
            serve_page(lambda: daemon.endpoint, Address(), Archive(station.data)) as page,
        ):
            print(f"A SIMULATED lab is running at {page.url}\nCtrl-C stops it.", flush=True)
            serving = asyncio.create_task(daemon.serve(stop))
            serving.add_done_callback(lambda _: stop.set())
            try:
                await page.until(stop)
            finally:
                await serving


async def _measure(station: Station) -> tuple[Daemon, list[Received]]:
    stop = asyncio.Event()
    async with open_daemon(station) as daemon, connect(daemon.endpoint) as client:
        await client.subscribe("result/+", "event", "calibration/+", "order/+")
        listening = asyncio.create_task(_listen(client, daemon, daemon.dispatcher.last_run))
        listening.add_done_callback(lambda _: stop.set())
        try:
            with on_signals(stop.set, *STOP_SIGNALS):
                await daemon.serve(stop)
        finally:
            interrupted = listening.cancel()
        if interrupted:
            raise OhmdError("interrupted")
        return daemon, listening.result()


async def _listen(client: StationClient, daemon: Daemon, earlier_runs: int) -> list[Received]:
    jobs, results = daemon.station.jobs, dict[str, Received]()
    running = set(jobs)
    while running:
        received = await client.next(within=_LONGEST_SILENCE)
        message = received.message
        if received.retained or (getattr(message, "run", None) or 0) <= earlier_runs:
            continue
        if isinstance(message, RunResult) and message.job not in results:
            results[message.job] = received
            if jobs[message.job].continuous:
                await daemon.dispatcher.cancel(message.job)
        elif isinstance(message, Event) and message.event == "run-failed":
            raise OhmdError(message.text)
        elif isinstance(message, Event) and message.ends_run:
            running.discard(message.job or "")
    names = (*_SHOWN, *(name for name in jobs if name not in _SHOWN))
    return [*(results[name] for name in names), *await _calibrate(client, daemon)]


async def _calibrate(client: StationClient, daemon: Daemon) -> list[Received]:
    text = (files("ohmd") / "templates" / "orders" / _DEMO["order"]).read_text("utf-8")
    if earlier := await daemon.journal.store.read(lambda reader: reader.calibrations.orders()):
        # With --data, the demo may have run before, and a number serves for one order only.
        text = text.replace('number = "', f'number = "{len(earlier) + 1}-', 1)
    booked, calibrations = await daemon.orders.book(text), []
    while True:
        received = await client.next(within=_LONGEST_SILENCE)
        message = received.message
        if isinstance(message, Calibration) and message.order == booked.number:
            calibrations.append(received)
        elif isinstance(message, OrderState) and message.state != "open":
            display.raise_unless_completed(message)
            return calibrations


def _truth(simulation: Simulation, keys: list[str]) -> float:
    """The value of one key of `[simulation]`, or the ratio of two."""
    first, *second = (
        getattr(getattr(simulation, table)[name], key)
        for table, name, key in (one.split(".") for one in keys)
    )
    return float(first / math.prod(second))


def _shown(result: RunResult) -> dict[str, Any] | None:
    if not isinstance(result, Calibration):
        shown: dict[str, Any] | None = _SHOWN.get(result.job)
        return shown
    serial = result.item.serial
    title = f"an order's {serial}, {len(result.runs)} runs"
    return {"title": title, "quantity": result.headline, "truth": [f"resistors.{serial}.value"]}


def _print(daemon: Daemon, results: list[RunResult]) -> None:
    assert daemon.station.simulation
    summary = []
    for result in results:
        if (shown := _shown(result)) is None:
            continue
        quantity = result.quantities[shown["quantity"]]
        print(f"=== {shown['title']} ".ljust(80, "="))
        brief = {"quantities": {shown["quantity"]: quantity}, "statistics": {}, "table": []}
        display.print_run_result(result.model_copy(update=brief))
        print()
        truth = _truth(daemon.station.simulation, shown["truth"])
        error = (quantity.value - truth) / quantity.U
        summary.append((shown["title"], format_value(quantity), f"{truth:.10g}", f"{error:+.2f} U"))
    print("=== As an MQTT subscriber received them, beside the hidden truth ".ljust(80, "="))
    print_columns(("", "measured (95 %)", "true", "off by"), *summary)
    bench_time = display.duration(daemon.bench.clock.monotonic())
    print(f"\n{display.SIMULATED} On a real bench this takes {bench_time}.")
    print("Next: ohmd init lab --simulated")
