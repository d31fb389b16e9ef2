"""Runs into a calibration. Expected figures are worked by hand, or are the GUM's."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from ohmd.calibrations.combination import BETWEEN, DISAGREE, DRIFT, WITHIN, combine
from ohmd.errors import OhmdError
from support import stations
from support.synthetic_runs import record_of, result_of, snapshot_of

PPM = 1e-6
# Twelve readings with no trend, with mean 0 and s/√n = 1.
SHAPE = np.array([1, -1, -1, 1, -1, 1, 1, -1, 1, -1, -1, 1]) * math.sqrt(11)
PLAIN = {"jobs.job.type_a": "independent", "standards.RS.uncertainty.drift": {"u": "0 ppm"}}


def calibration(means, within, changes=None):
    """Means and the u of each are in ppm."""
    snapshot = snapshot_of(stations.document(changes=PLAIN | (changes or {})))
    runs = [
        result_of(snapshot, 1 + (mean + within * SHAPE) * PPM, run, day=run)
        for run, mean in enumerate(means, 1)
    ]
    return combine(snapshot.job, runs)


def lines(result, name="resistance"):
    quantity = result.quantities[name]
    assert math.hypot(*(one.contribution for one in quantity.budget)) == pytest.approx(quantity.u)
    return {one.name: one.contribution / quantity.value / PPM for one in quantity.budget}


def test_shared_errors_stay_whole_and_the_scatter_counts_once():
    means = [0.3, -0.1, 0.5, 0.0, 0.3]
    result = calibration(means, 0.1, {"resistors.RX.uncertainty.leads": {"u": "0.04 ppm"}})
    expected = {"standard": 0.03, "meter.ratio": 0.02, "RX.leads": 0.04, "RS.drift": 0}
    assert lines(result) == pytest.approx(
        expected | {BETWEEN: np.std(means, ddof=1) / math.sqrt(5)}, rel=1e-5
    )
    value = stations.TRUE_STANDARD * (1 + 0.2 * PPM)
    assert result.quantities["resistance"].value == pytest.approx(value, rel=1e-14)
    assert result.quantities["resistance"].budget[0].dof == 4
    assert not result.warnings


def test_runs_that_agree_by_luck_keep_the_scatter_of_their_readings():
    found = lines(calibration([0.01, 0.0, 0.0, 0.01], 0.1))
    assert (found[WITHIN], found[BETWEEN]) == pytest.approx((0.05, 0), rel=1e-5)


def test_a_term_that_varies_averages_down_and_is_not_added_to_the_scatter_that_it_causes():
    varies = {"instruments.meter.uncertainty.noise": {"u": "0.4 ppm", "varies": True}}
    assert lines(calibration([0, 0.1, 0.1, 0], 0.3, varies))[WITHIN] == pytest.approx(0.25, 1e-5)
    found = lines(calibration([1, -1, -1, 1], 0.3, varies))
    assert found[BETWEEN] == pytest.approx(math.sqrt(1 / 3), 1e-5)
    assert not {WITHIN, "meter.noise"} & {*found}


@pytest.mark.parametrize(
    ("means", "drifts"), [([0, 0.21, 0.39, 0.6, 0.81], True), ([0, 0.6, 0.21, 0.81, 0.39], False)]
)
def test_drift_across_the_repeats_is_a_warning(means, drifts):
    assert (DRIFT in calibration(means, 0.02).warnings) == drifts


def test_the_warnings_of_any_run_pass_on():
    snapshot = snapshot_of(stations.document(changes=PLAIN))
    steady = result_of(snapshot, 1 + SHAPE * PPM)
    sloping = result_of(snapshot, 1 + (np.arange(40) + 0.1 * np.resize(SHAPE, 40)) * PPM, run=2)
    assert "drift" in sloping.warnings
    assert "drift" in combine(snapshot.job, [steady, sloping]).warnings
    assert combine(snapshot.job, [steady]).quantities == steady.quantities
    with pytest.raises(OhmdError, match="twice"):
        combine(snapshot.job, [steady, steady])


@pytest.mark.parametrize(
    ("means", "changes", "flagged", "warned"),
    [
        ([0, 47], {}, True, True),
        ([0, 0.01, 47, 0.02, 0], {}, True, True),
        ([0, 0.6], {}, True, True),
        ([0, 0.03, -0.02], {}, False, False),
        # An error that may be another in each run explains it, and one that they share does not.
        ([0, 0.6], {"resistors.RX.uncertainty.handling": {"half_width": "0.4 ppm"}}, False, False),
        ([0, 47], {"instruments.meter.uncertainty.ratio": {"u": "10 ppm"}}, True, True),
        ([0, 0.6], {"standards.RS.U": "5 ppm"}, True, False),
    ],
)
def test_repeats_that_lie_far_apart_are_flagged(means, changes, flagged, warned):
    result = calibration(means, 0.01, changes)
    assert (DISAGREE in result.flags, DISAGREE in result.warnings) == (flagged, warned)


def test_another_self_heating_in_each_repeat_is_no_disagreement():
    job = {"jobs.job.procedure": "zero-power", "jobs.job.currents": ["1 mA", "2 mA"]}
    snapshot = snapshot_of(stations.document(changes=PLAIN | job))

    def run(number, heating):
        def ratios(step):
            return 1 + (heating * (step.current / 1e-3) ** 2 + 0.01 * SHAPE) * PPM

        return record_of(snapshot, ratios, run=number, day=number).result

    result = combine(snapshot.job, [run(1, 1.0), run(2, 2.0)])
    assert DISAGREE not in result.flags
    assert result.quantities["self_heating"].U > 100 * 0.5 * PPM


def test_a_resistor_that_follows_its_thermometer_does_not_disagree_with_itself():
    probe = {"driver": "fluke-1502a", "resource": "ASRL8::INSTR"}
    item = {
        "resistors.RX.alpha": {"value": "5 ppm/K", "u": "0 ppm/K"},
        "resistors.RX.temperature": {"thermometer": "probe", "u": "0.1 mK"},
    }
    snapshot = snapshot_of(stations.document(changes=PLAIN | item | {"instruments.probe": probe}))

    def run(number, warmer):
        ratios = 1 + (5 * warmer + 0.01 * SHAPE) * PPM
        shown = 23 + warmer + 1e-5 * SHAPE[::-1]
        return record_of(
            snapshot, lambda _: ratios, lambda *_: shown, run=number, day=number
        ).result

    result = combine(snapshot.job, [run(1, 0.0), run(2, 1.0), run(3, 2.0)])
    assert not {DISAGREE, DRIFT} & {*result.flags}


@pytest.mark.soak
@pytest.mark.parametrize(("readings", "rho"), [(5, 0.0), (25, 0.0), (25, 0.8)])
def test_sound_repeats_seldom_disagree(readings, rho):
    """The noise is far above the declared errors, so that any flag is also a warning."""
    random = np.random.default_rng(readings)
    changes = {"jobs.job.readings": readings, "standards.RS.uncertainty.drift": {"u": "0 ppm"}}
    snapshot = snapshot_of(stations.document(changes=changes))
    noise = lfilter([1], [1, -rho], random.normal(size=(120, 50 + readings)))[:, 50:]
    runs = [result_of(snapshot, 1 + 5 * PPM * row, run) for run, row in enumerate(noise, 1)]
    chosen = (random.choice(len(runs), 2 + trial % 5, replace=False) for trial in range(300))
    results = (combine(snapshot.job, [runs[place] for place in places]) for places in chosen)
    marked = sum(DISAGREE in result.warnings for result in results)
    print(f"{marked} of 300 were marked")
    assert marked <= 6
