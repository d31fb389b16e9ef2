"""Control charts, their alarm and marks, and the long-term scatter in a budget."""

import json
import math
from datetime import timedelta

import numpy as np
import pytest

from ohmd.calibrations.checks.check_standards import Chart, Doubts
from ohmd.calibrations.checks.long_term import left_in_mean, long_term_scatter, wander_of
from ohmd.calibrations.combination import BETWEEN, WITHIN, combine
from ohmd.calibrations.doubts import doubts_about
from ohmd.cli.main import main
from ohmd.rehearsal.session import open_rehearsal
from ohmd.results import LongTermScatter
from ohmd.revisions.replay import replay
from ohmd.revisions.replay import snapshot_of as stored_snapshot
from ohmd.runs.check import LONG_TERM, CheckStandard, Wander
from ohmd.service import check_alarm
from ohmd.store.reader import read_store
from support import orders, stations
from support.synthetic_runs import START, charted, measured, result_of, snapshot_of, stored_check

PPM = 1e-6
STATED = {"value": "100 ohm", "standard_deviation": "0.1 ppm"}
SHAPE = np.array([1, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1, 1]) * math.sqrt(11)  # s/√n is 1


def ohms(ppm):
    return 100 * (1 + np.array(ppm) * PPM)


def chart_of(scores, **keys):
    return Chart(charted(CheckStandard(**STATED | keys), ohms(np.array(scores) / 10), 1e-6))


def states(chart):
    return "".join(one.point.state[0] for one in chart.checks)


def test_a_jump_marks_what_lies_between_its_good_neighbours():
    chart = chart_of([0, 0.5, -9, 0, 0])
    assert states(chart) == "iijii"
    found = Doubts(list(chart.spells()))  # the checks have the seqs 100, 200 and so on
    spans = [(110, 190), (110, 210), (310, 390), (410, 490)]
    assert [len(found.about(measured(*span))) for span in spans] == [0, 1, 1, 0]


def test_a_small_shift_is_dated_back_and_lasts_until_it_is_gone():
    chart = chart_of([0, -0.5, *[2.1] * 6, 0.2, 0.1, 0, 0])
    assert states(chart) == "iiiiissssiii"
    [doubt] = chart.spells()
    assert (doubt.last_good.run, doubt.alarm.run, doubt.restored.run) == (2, 6, 10)


def test_the_centre_follows_a_known_drift_and_no_other():
    scores = np.arange(30) * 0.2  # 0.02 ppm a day
    assert "s" in states(chart_of(scores))
    chart = chart_of(scores, drift=f"{0.02 * 365.25} ppm", since=START.date())
    assert max(abs(one.point.score) for one in chart.checks) < 1e-6


def test_long_term_scatter_is_about_the_known_drift_less_the_readings_and_a_blunder():
    days = np.arange(200)
    errors = np.random.default_rng(4).normal(0, 0.05, 200) + days * 2 / 365.25
    errors[77] += 40
    checks = [stored_check(value, 3e-6, day) for day, value in enumerate(ohms(errors))]
    found = long_term_scatter("check", checks, 2 * PPM, checks[-1].day)
    assert (found.checks, found.interval) == (199, 86400)
    assert found.u == pytest.approx(0.04 * PPM, rel=0.15)
    assert long_term_scatter("check", checks[:9], 0, checks[8].day) is None
    unstated = long_term_scatter("check", checks, None, checks[-1].day)
    assert unstated.u > 2 * PPM * 200 / 365.25 / math.sqrt(12)


def test_the_checks_of_one_morning_count_as_one():
    random = np.random.default_rng(2)
    morning = [stored_check(100.0, 1e-7, minute / 1440) for minute in range(250)]
    assert long_term_scatter("check", morning, None, START.date()) is None
    daily = [stored_check(ohms(random.normal(0, 0.3)), 1e-7, day - 40) for day in range(40)]
    found = long_term_scatter("check", daily + morning, None, START.date())
    assert (found.checks, found.u) == (41, pytest.approx(0.3 * PPM, rel=0.25))


@pytest.mark.parametrize(
    ("span", "age", "is_old"), [(9, 9, False), (9, 10, True), (150, 90, False), (150, 91, True)]
)
def test_checks_vouch_for_no_longer_than_they_lasted(span, age, is_old):
    checks = [stored_check(100.0, 1e-6, day) for day in range(span + 1)]
    today = checks[-1].day + timedelta(days=age)
    assert long_term_scatter("check", checks, None, today).is_old == is_old


def test_checks_from_years_ago_do_not_make_up_the_number():
    checks = [stored_check(100.0, 1e-6, day) for day in [*range(50), 1500, 1501]]
    assert long_term_scatter("check", checks, None, checks[-1].day) is None


def test_a_standards_wander_needs_a_year_of_its_own_checks():
    days = np.arange(0, 3 * 365, 7)
    values = ohms(0.1 * np.cos(2 * np.pi * days / 365) + days / 100)
    checks = [stored_check(value, 0, day) for day, value in zip(days.tolist(), values, strict=True)]
    assert wander_of(checks).u == pytest.approx(0.1 * PPM / math.sqrt(2), rel=0.1)
    assert wander_of(checks[:50]) is None
    assert wander_of([stored_check(100.0, 0, day) for day in [*range(12), 400]]) is None


def test_a_standard_takes_the_larger_of_its_declared_stability_and_its_own_checks():
    snapshot = snapshot_of(stations.document(changes={"standards.RS.stability.u": "0.2 ppm"}))
    for seen, expected in ((0.1, 0.2), (0.3, 0.3)):
        known = snapshot.model_copy(update={"wander": {"RS": Wander(u=seen * PPM, dof=9)}})
        budget = result_of(known, 1 + SHAPE * PPM).quantities["resistance"].budget
        [line] = (one for one in budget if one.name == "RS fitted drift")
        assert line.u == pytest.approx(math.sqrt(2) * expected * PPM * stations.TRUE_STANDARD)


def scatter(correlation):
    known = {"job": "check", "checks": 60, "last_run": 60, "interval": 86400, "dof": 50}
    return LongTermScatter(u=0.2 * PPM, correlations=[correlation] * 5, **known)


@pytest.mark.parametrize(
    ("correlation", "hours", "variance"),
    [
        (0, 24, 1 / 4),
        (0, 1, 1),
        (0, 12, 1 / 2),
        (0.6, 24, 0.7),
        (0.6, 2400, 0.7),
        (-0.3, 24, 1 / 4),
    ],
)
def test_repeats_average_down_only_what_the_checks_show_to_change(correlation, hours, variance):
    times = [START + timedelta(hours=n * hours) for n in range(4)]
    assert left_in_mean(scatter(correlation), times)[0] ** 2 == pytest.approx(variance)


@pytest.mark.parametrize(("size", "between"), [(0.1, 0), (1, math.sqrt((4 / 3 - 0.05) / 4))])
def test_a_calibration_counts_the_long_term_scatter_once(size, between):
    snapshot = snapshot_of(stations.document(changes={"jobs.job.type_a": "independent"}))
    snapshot = snapshot.model_copy(update={"long_term": scatter(0)})
    runs = [
        result_of(snapshot, 1 + (size * sign + 0.1 * SHAPE) * PPM, run, day=run)
        for run, sign in enumerate([1, -1, -1, 1], 1)
    ]
    budget = combine(snapshot.job, runs).quantities["ratio"].budget
    found = {one.name: one.contribution / PPM for one in budget}
    expected = {LONG_TERM: 0.1, WITHIN: 0.05, BETWEEN: between, "meter.ratio": 0.02}
    assert found == pytest.approx(expected, rel=1e-4)


CHECK = {"procedure": "resistor", "channel": "ch", "readings": 3, "discard": 0}
CHECK["check_standard"] = STATED | {"value": f"{stations.TRUE_UNKNOWN} ohm"}
WITH_A_CHECK = {"jobs.check": CHECK, "jobs.job.long_term_scatter": "check"}


async def check_daily(bench, days):
    for _ in range(days):
        await bench.bench.clock.spawn(bench.bench.clock.sleep(86400))
        await anext(bench.run("check"))


@pytest.mark.parametrize(
    ("current", "pause", "flags"),
    [("1 mA", 0, set()), ("0.1 mA", 0, {"unlike"}), ("1 mA", 20, {"old"})],
)
async def test_old_or_unlike_checks_stay_in_the_budget_with_a_warning(
    tmp_path, current, pause, flags
):
    whole = stations.document(changes=WITH_A_CHECK | {"jobs.job.current": current})
    async with open_rehearsal(stations.station(whole, tmp_path), kept=False) as bench:
        await check_daily(bench, 10)
        await bench.bench.clock.spawn(bench.bench.clock.sleep(pause * 86400))
        result = (await anext(bench.run("job"))).result
    assert result.long_term.checks == 10
    assert {flag.split("scatter-")[1] for flag in result.warnings if "scatter-" in flag} == flags


async def test_on_a_bench_a_moved_standard_raises_the_alarm_and_marks_runs(tmp_path, capsys):
    station = stations.station(stations.document(changes=WITH_A_CHECK), tmp_path)
    async with open_rehearsal(station, kept=True) as bench:

        async def measure(job):
            return [one async for one in bench.run(job)][-1].result

        early = await measure("job")
        await check_daily(bench, 10)
        informed = await measure("job")
        assert not bench.journal.alarms
        bench.bench.simulator.resistors["RS"].factor = 1 + 0.8 * PPM
        assert "out-of-control" in (await measure("check")).warnings
        bench.journal.alarms.pop("check-standard meter")  # as a restart would
        await check_alarm.report(bench.journal, bench.dispatcher.station)
        assert "last good check was run 11" in bench.journal.alarms["check-standard meter"]
        bench.bench.simulator.resistors["RS"].factor = 1
        await measure("check")
        assert not bench.journal.alarms
    assert "no-long-term-scatter" in early.warnings
    assert informed.long_term.checks == 10
    assert LONG_TERM in [one.name for one in informed.quantities["resistance"].budget]
    with read_store(station.data) as store:
        marks = [doubts_about(store, result) for result in (early, informed)]
        assert list(map(len, marks)) == [0, 1]
        for result in map(store.newest_result, (12, 13, 14)):
            assert replay(store, result, stored_snapshot(store, result)).is_identical
    assert main(["chart", "--data", str(station.data), "--json"]) == 0
    printed = [json.loads(line)["state"] for line in capsys.readouterr().out.splitlines()]
    assert printed == ["in-control"] * 10 + ["jump", "in-control"]
    assert main(["chart", "check", "--data", str(station.data)]) == 0
    assert "check on meter (SIMULATED): in control" in capsys.readouterr().out
    assert main(["chart", "chek", "--data", str(station.data)]) == 2


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"jobs.check.check_standard": {}}, "give either baseline"),
        ({"jobs.check.check_standard.drift": "1 ppm"}, "needs since"),
        ({"jobs.check.check_standard.value": "10 ohm"}, "not one that its unknown can have"),
        ({"jobs.check.check_standard": None}, "no job with check_standard"),
        ({"jobs.check.long_term_scatter": "check"}, "are no checks"),
        ({"standards.RS.checked_by": "check"}, "whose unknown is RS"),
    ],
)
def test_a_check_that_could_not_work_is_refused(changes, complaint):
    assert complaint in stations.problems(stations.document(changes=WITH_A_CHECK | changes))[0]


async def test_an_order_states_its_methods_keys_and_is_marked_by_a_later_alarm(tmp_path):
    keys = {"long_term_scatter": "check", "k": 3, "cmc": "5 ppm", "tolerance": "10 ppm"}
    method = orders.METHOD | keys | {"decision_rule": "three-way"}
    whole = orders.document({"jobs.check": CHECK, "methods.m100": method})
    async with open_rehearsal(stations.station(whole, tmp_path), kept=False) as bench:
        await check_daily(bench, 10)
        await bench.calibrate(orders.order("O-1", orders.item()), "order.toml")
        bench.bench.simulator.resistors["RS"].factor = 1 + 4 * PPM
        await anext(bench.run("check"))
        [found] = await bench.journal.store.read(lambda one: one.calibrations.of_order("O-1"))
        assert await bench.journal.store.read(lambda store: doubts_about(store, found))
    resistance = found.quantities["resistance"]
    assert (resistance.k, resistance.U) == (3, pytest.approx(1.5 * 5 * PPM * resistance.value))
    assert (found.verdict, found.long_term.checks) == ("undecided", 10)  # it is 8.7 ppm high
