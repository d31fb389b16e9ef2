"""`ohmd chart`: the control charts of the check standards, from the store."""

import argparse
import json
import textwrap

from ohmd.calibrations.check_standards import Chart, charts
from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.messages import format_time
from ohmd.metrology.control_chart import JUMP_LIMIT, SUM_LIMIT
from ohmd.names import none_called
from ohmd.store.checks import StoredCheck
from ohmd.store.reader import read_store
from ohmd.terminal.render import WIDTH
from ohmd.terminal.table import print_columns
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
    options.add_store(parser)
    options.add_json(parser, "each check")


def run(arguments: argparse.Namespace) -> int:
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


def _print(chart: Chart, shown: list[StoredCheck], *, simulated: bool) -> None:
    last, mark = chart.last, " (SIMULATED)" if simulated else ""
    print(f"{last.job} on {last.meter}{mark}: {_STATES[last.point.state]}")
    if (centre := last.point.centre) and (spread := last.point.standard_deviation):
        print(f"Centre {centre:.11g} ohm, standard deviation {spread / centre * 1e6:.2g} ppm.")
        print(f"A score beyond ±{JUMP_LIMIT} is a jump. A sum that reaches {SUM_LIMIT} is a shift.")
    print()
    print_columns(("run", "day (UTC)", "ohm", "score", "sum", "", "state"), *map(_row, shown))
    for doubt in chart.spells():
        ended = doubt.restored and f"until run {doubt.restored.run}"
        text = f"{doubt.text} What {last.meter} measured from then {ended or 'on'} is marked."
        print(f"\n{textwrap.fill(text, WIDTH)}")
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
