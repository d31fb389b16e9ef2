"""`ohmd chart`: the control charts of the check standards, from the store."""

import argparse
import asyncio
import json
import textwrap

from ohmd.calibrations.checks.chart_text import findings, followed
from ohmd.calibrations.checks.check_standards import Chart, charts
from ohmd.cli import daemon_options, options
from ohmd.cli.store_change import change_store
from ohmd.errors import InputError
from ohmd.messages import format_time
from ohmd.metrology.control_chart import JUMP_LIMIT, SUM_LIMIT
from ohmd.mqtt.client import connect
from ohmd.names import none_called
from ohmd.reasons import REASON_LENGTH, fits_as_a_reason
from ohmd.service.store_commands import CloseDoubt
from ohmd.store.checks import StoredCheck
from ohmd.store.reader import read_store
from ohmd.terminal.render import WIDTH
from ohmd.terminal.table import print_columns
from ohmd.terminal.text import printable
from ohmd.terminal.values import whole_number

_STATES = {
    "baseline": "still gathering its baseline, so it has no limits",
    "in-control": "in control",
    "jump": "OUT OF CONTROL, after a jump",
    "shift": "OUT OF CONTROL, with a lasting shift",
}
_HALF = 7  # characters from the centre to a limit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", metavar="JOB", help="only this check standard")
    parser.add_argument(
        "--last", type=whole_number, metavar="N", help="the newest N checks (20; with --json, all)"
    )
    parser.add_argument(
        "--close", type=whole_number, metavar="RUN", help="close the doubt that this check raised"
    )
    parser.add_argument("--reason", help="why the doubt can be closed; the store keeps it")
    daemon_options.add(parser)
    options.add_json(parser, "each check")


def run(arguments: argparse.Namespace) -> int:
    if (arguments.close is not None) != fits_as_a_reason((arguments.reason or "").strip()):
        raise InputError(f"--close goes with a --reason of {REASON_LENGTH}")
    if arguments.close is not None:
        if arguments.job or arguments.json or arguments.last is not None:
            raise InputError("--close prints no chart, so it takes no JOB, --last or --json")
        asyncio.run(_close(arguments))
        print(
            f"The doubt that run {arguments.close} raised is closed. "
            "A certificate that it marked stays as it is until you replace it, with "
            "'ohmd report --order NUMBER --replace'."
        )
        return 0
    with read_store(options.data_folder(arguments)) as store:
        found, (station, simulated) = charts(store), store.station()
    names = [one.last.job for one in found]
    if arguments.job and arguments.job not in names:
        raise InputError(none_called("check standard with a result", arguments.job, names))
    if not (found or arguments.json):
        print(f"{station} has no result of a job with check_standard.")
    for chart in (one for one in found if arguments.job in (None, one.last.job)):
        usual = len(chart.checks) if arguments.json else 20
        count = usual if arguments.last is None else arguments.last
        shown = chart.checks[max(0, len(chart.checks) - count) :]
        if not arguments.json:
            _print(chart, shown, simulated=simulated)
            continue
        for one in shown:
            where = {"station": station, "simulated": simulated, "job": one.job, "run": one.run}
            print(json.dumps(where | {"time": format_time(one.time)} | one.point.model_dump()))
    return 0


async def _close(arguments: argparse.Namespace) -> None:
    # A daemon on another computer is reached by its broker alone.
    if not arguments.broker:
        await change_store(arguments, CloseDoubt(run=arguments.close, reason=arguments.reason))
        return
    async with connect(daemon_options.endpoint(arguments)) as client:
        await client.online_status()
        await client.request(command="close-doubt", run=arguments.close, reason=arguments.reason)


def _print(chart: Chart, shown: list[StoredCheck], *, simulated: bool) -> None:
    last, mark = chart.last, " (SIMULATED)" if simulated else ""
    print(f"{last.job} on {last.meter}{mark}: {_STATES[last.point.state]}")
    if (centre := last.point.centre) and (spread := last.point.standard_deviation):
        print(f"Centre {centre:.11g} ohm, standard deviation {spread / centre * 1e6:.2g} ppm.")
        if learnt := followed(chart):
            print(textwrap.fill(learnt, WIDTH))
        print(f"A score beyond ±{JUMP_LIMIT} is a jump. A sum that reaches {SUM_LIMIT} is a shift.")
    print()
    print_columns(("run", "day (UTC)", "ohm", "score", "sum", "", "state"), *map(_row, shown))
    for text in findings(chart, shown[0].run if shown else last.run):
        print(f"\n{textwrap.fill(printable(text), WIDTH, break_on_hyphens=False)}")
    print()


def _row(check: StoredCheck) -> tuple[object, ...]:
    point = check.point
    first = (check.run, check.day, f"{point.value:#.11g}")
    if point.score is None:
        return (*first, "", "", "", point.state)
    line = list(f" [{'':{_HALF - 1}}|{'':{_HALF - 1}}] ")
    place = max(-_HALF - 1, min(_HALF + 1, round(point.score / JUMP_LIMIT * _HALF)))
    line[_HALF + 1 + place] = "*"
    total = max(point.above, -point.below, key=abs)
    return (*first, f"{point.score:+z.1f}", f"{total:+z.1f}", "".join(line), point.state)
