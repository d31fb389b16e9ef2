"""A chart follows its history, weighs a shift beside U, and lets a person close a doubt."""

import asyncio
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ohmd.calibrations.checks.bad_spells import share_of_U
from ohmd.calibrations.checks.check_standards import Chart, Doubts
from ohmd.calibrations.checks.limits import _is_like, limits
from ohmd.calibrations.doubts import doubts_about
from ohmd.messages import Command, Person
from ohmd.metrology.trend import fit_trend
from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.check import CheckStandard
from ohmd.service.actions import Actions
from ohmd.store.checks import Closure
from ohmd.store.reader import read_store
from support import lab, stations
from support.synthetic_runs import START, charted, measured, stored_check
from validation import real_control_chart

SIGMA = 1e-5  # ohms, or 0.1 ppm
LEARNT = CheckStandard(baseline=30)
STATED = CheckStandard(value="100 ohm", standard_deviation="0.1 ppm")


def chart_of(errors, keys=LEARNT, noise=1.0):
    """Return the chart of daily checks with these errors, in standard deviations of their noise."""
    errors = np.asarray(errors) + np.random.default_rng(3).normal(0, noise, len(errors))
    return Chart(charted(keys, 100 + SIGMA * errors, SIGMA / 10))


def closed(chart, run, after):
    """Return the chart on which the doubt of `run` was closed just after the check `after`."""
    return replace(chart, closures=[*chart.closures, Closure(100 * after + 1, run, START, "why")])


def touching(chart, after, U):
    """Return the doubts about a result between the check `after` and the next. U is in σ."""
    result = measured(100 * after + 40, 100 * after + 60, U * SIGMA)
    return Doubts(list(chart.spells())).touching(result)


def test_a_clear_drift_is_the_least_squares_line():
    days = np.arange(20.0) ** 1.5
    values = 0.3 * days + np.resize([1.0, -1.0], 20)
    found, line = fit_trend(days, values, 0.0, may_drift=True), stats.linregress(days, values)
    assert (found.at(0), found.slope) == pytest.approx((line.intercept, line.slope))
    assert (found.u_at(0), found.u_slope) == pytest.approx((line.intercept_stderr, line.stderr))


def test_the_centre_follows_a_steady_drift_and_says_so():
    chart = chart_of(np.arange(120) * 0.2)
    assert not list(chart.spells())
    assert chart.last.point.drift == pytest.approx(0.2 * 365.25 * 0.1e-6, rel=0.05)
    assert chart.creep().moved == pytest.approx(0.2 * (119 - 14.5) * 0.1e-6, rel=0.05)


def test_a_stated_drift_is_not_learnt_anew():
    chart = chart_of(np.arange(90) * 0.2, CheckStandard(baseline=30, drift="0 ppm"))
    assert chart.last.point.is_out_of_control
    assert chart.last.point.drift is None


def test_a_warm_up_in_the_baseline_does_not_blind_the_chart_after_a_pause():
    errors = np.arange(30) / 10 + np.random.default_rng(1).normal(0, 1, 30)
    morning = [stored_check(100 + SIGMA * error, SIGMA, n / 100) for n, error in enumerate(errors)]
    later = limits(LEARNT, morning, stored_check(100, 0, 30).day)
    assert later.centre == pytest.approx(100 + 1.45 * SIGMA, abs=SIGMA)
    assert stored_check(100 + 15 * SIGMA, SIGMA, 30, later).point.state == "jump"


@pytest.mark.parametrize("size", [7, -7, 1000])
def test_a_large_lasting_shift_is_never_learnt(size):
    chart = chart_of([0] * 40 + [size] * 100)
    [doubt] = touching(chart, after=140, U=5)
    assert doubt.marks
    assert (doubt.spell.alarm.run, doubt.spell.restored) == (41, None)


def test_a_small_lasting_shift_is_held_for_a_month_and_then_waits_for_a_person():
    chart = chart_of([0] * 60 + [-2.5] * 120)
    assert all(check.point.is_out_of_control for check in chart.checks[65:90])
    assert not chart.last.point.is_out_of_control
    assert chart.creep().moved < -0.2e-6


def test_a_creep_is_counted_anew_from_where_it_was_accepted_or_from_a_new_baseline():
    chart = chart_of(np.arange(100) * 0.1)
    first = chart.creep().alarm.run
    assert closed(chart, first, after=100).creep() is None
    again = closed(chart, first, after=60).creep()
    assert 75 < again.alarm.run < 90
    assert again.moved == pytest.approx(0.4e-6, rel=0.2)
    assert Chart([*chart.checks, stored_check(100, SIGMA, 100)]).creep() is None
    assert chart_of([0] * 150).creep() is None


def test_a_result_is_weighed_against_the_checks_next_to_it():
    chart = chart_of([0, 4, 4, 4, -20, -20, 0, 0, 0], STATED, noise=0)
    marks = [any(doubt.marks for doubt in touching(chart, after, U=10)) for after in range(1, 10)]
    assert marks == [False, False, False, True, True, True, False, False, False]
    [doubt] = touching(chart, after=2, U=7)
    assert (doubt.shift, doubt.share_of_U) == pytest.approx((0.4e-6, 4 / 7))
    assert doubt.marks


def test_closing_covers_only_what_the_person_could_see():
    chart = closed(chart_of([0, 9, 9, 9, 0, 0, 0], STATED, noise=0), run=2, after=3)
    assert [touching(chart, after, U=1)[0].marks for after in (1, 2, 3)] == [False, False, True]
    assert [spell.is_closed for spell in chart.spells()] == [False]
    assert [spell.is_closed for spell in closed(chart, run=2, after=7).spells()] == [True]


@pytest.mark.parametrize(
    ("value", "unit", "moves_by"),
    [
        (1e4, "ohm", 0.01),
        (10.0, "1", 1e-5),
        # By IEC 60751, R / (dR/dT) is 253.8 Ω / 0.3423 Ω/K at 420 °C.
        (420.0, "degC", 0.74e-3),
    ],
)
def test_a_shift_of_1_ppm_is_converted_to_the_unit_of_the_result(value, unit, moves_by):
    assert 0.999 < share_of_U(-1e-6, measured(1, 2, moves_by, value, unit)) < 1.25


def test_a_shift_whose_effect_is_not_known_always_matters():
    assert share_of_U(1e-9, measured(1, 2, 1.0, 1.0, "V")) == math.inf


@pytest.mark.parametrize(
    ("ohms", "volts", "is_like"),
    [(25, 0.025, True), (100, 3, True), (1000, 1, False), (1, 0.1, False), (100, 0.01, False)],
)
def test_an_item_is_like_a_check_of_100_ohms_at_1_mA(ohms, volts, is_like):
    assert _is_like([(100, 0.1), (ohms, volts)], [(100, 0.1)]) == is_like


@pytest.mark.soak
def test_a_national_laboratorys_standard_marks_few_results_and_a_shift_is_found(shared):
    rows = real_control_chart.read(shared("samples/nist-standard-resistor.dat"))
    checks = real_control_chart.charted(LEARNT, rows)
    assert real_control_chart.shares(checks)[1] <= 0.02
    trials, missed, _ = real_control_chart.missed_shifts(LEARNT, rows, checks)
    assert len(missed) <= trials / 500


CHECK = {"procedure": "resistor", "channel": "ch", "readings": 3, "discard": 0}
CHECK["check_standard"] = {"value": f"{stations.TRUE_UNKNOWN} ohm", "standard_deviation": "0.1 ppm"}


async def spoilt_store(station):
    """Measure run 1, and then a check that jumps. Return the first result."""
    async with open_rehearsal(station, kept=True) as bench:
        result = (await anext(bench.run("job"))).result
        bench.bench.simulator.resistors["RS"].factor = 1 + 3e-6
        await anext(bench.run("check"))
        bench.bench.simulator.resistors["RS"].factor = 1
        for _ in range(2):
            await anext(bench.run("check"))
    return result


def marks_on(result, data):
    with read_store(data) as store:
        return doubts_about(store, result)


def test_a_doubt_is_closed_under_the_lock_and_its_reason_is_kept(tmp_path, ohmd):
    station = stations.station(stations.document(changes={"jobs.check": CHECK}), tmp_path)
    result = asyncio.run(spoilt_store(station))
    [mark] = marks_on(result, station.data)
    assert "off by -3 ppm" in mark

    def close(run, reason):
        return ohmd("chart", "--data", station.data, "--close", run, "--reason", reason)

    for run, reason, complaint in [(2, " ", "--reason"), (1, "x", "give one of the runs 2")]:
        refused = close(run, reason)
        assert (refused.status, complaint in refused.err) == (2, True)
    assert marks_on(result, station.data)
    assert close(2, "cause: a loose lead on the check standard").status == 0
    assert not marks_on(result, station.data)
    assert "already closed" in close(2, "again").err
    printed = " ".join(ohmd("chart", "--data", station.data).out.split())
    assert "“cause: a loose lead on the check standard”" in printed
    assert ohmd("replay", "--all", "--data", station.data).status == 0


async def test_a_running_daemon_closes_the_doubt_itself(tmp_path, ohmd):
    document = stations.document(changes={"jobs.check": CHECK})
    station = stations.station(document, tmp_path)
    result = await spoilt_store(station)
    async with lab.running(document, tmp_path):
        words = ("chart", "--data", station.data, "--reason", "measured again", "--close")
        assert (await asyncio.to_thread(ohmd, *words, 3)).status == 2
        assert (await asyncio.to_thread(ohmd, *words, 2)).status == 0
        assert not marks_on(result, station.data)


async def test_a_creeping_meter_raises_an_alarm_that_stands_until_it_is_closed(tmp_path):
    check = CHECK | {"check_standard": {"baseline": 10}}
    station = stations.station(stations.document(changes={"jobs.check": check}), tmp_path)
    async with open_rehearsal(station, kept=False) as bench:
        clock = bench.bench.clock
        for day in range(16):
            await clock.spawn(clock.sleep(86400))
            bench.bench.simulator.resistors["RS"].factor = 1 + day * 0.1e-6
            await anext(bench.run("check"))
        assert list(bench.journal.alarms) == ["check-drift meter"]
        assert "--close 11 " in bench.journal.alarms["check-drift meter"]
        actions = Actions(bench.dispatcher, None, bench.journal)
        closing = Command(id="a", command="close-doubt", run=11, reason="verified")
        await actions.carry_out(closing, Person(name="anna", verified=True))
        assert not bench.journal.alarms
