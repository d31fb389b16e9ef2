"""Zero power and a meter's verification, from readings whose truth is known exactly."""

import math
from types import SimpleNamespace

import pytest
from pytest import approx

from ohmd.errors import OhmdError
from ohmd.resistance.zero_power import _noise_left, _weights
from ohmd.results import LongTermScatter
from ohmd.runs.settings import InstrumentRecord
from support import stations
from support.synthetic_runs import about, effects, record_of, snapshot_of

PROBE = {"instruments.probe": {"driver": "fluke-1502a", "resource": "ASRL5::INSTR"}}
ZERO_POWER = {"jobs.job": {"procedure": "zero-power", "channel": "ch", "readings": 100}}


def snapshot(changes, job="job"):
    return snapshot_of(
        stations.document("mi-6010", {"standards.RS.value": "100 ohm"} | changes), job
    )


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [(1, 100), (2**0.5, 100)]),
        ({"design": "optimal"}, [(0.5**0.5, 100), (2**0.5, 25)]),
        ({"design": "optimal", "readings": 20}, [(0.5**0.5, 20), (2**0.5, 10)]),
        # The means weigh 9/16 and 1/8, and the noise of the second is a third.
        ({"design": "optimal", "currents": ["1 mA", "3 mA"], "readings": 270}, [(1, 270), (3, 20)]),
    ],
)
def test_each_design_has_its_currents_and_its_counts(keys, expected):
    bench = snapshot({"jobs.job": ZERO_POWER["jobs.job"] | keys})
    steps = [(one.current * 1e3, one.readings) for one in bench.job.steps(bench.connections)]
    assert steps == [approx(one) for one in (*expected, expected[0])]


@pytest.mark.parametrize(
    ("jump", "scatter", "is_flagged", "warns"),
    [(2.9e-9, 1e-9, False, False), (-3.2e-9, 1e-9, True, False), (15e-9, 1e-9, True, True)],
)
def test_outer_steps_that_differ_beyond_chance_warn_from_a_fifth_of_u(
    jump, scatter, is_flagged, warns
):
    """Their difference has u = 0.82e-9 and t = 3.71 at 99 %. The ratio's U is 39e-9."""
    levels = {"first": 1 - jump / 2, "second": 1 + 2e-7, "third": 1 + jump / 2}
    result = record_of(snapshot(ZERO_POWER), lambda step: about(levels[step.name], scatter)).result
    assert result.quantities["ratio"].value == approx(1 - 2e-7, abs=1e-13)
    assert ("steps-disagree" in result.flags, "steps-disagree" in result.warnings) == (
        is_flagged,
        warns,
    )


def test_a_comparators_standard_is_heated_by_the_current_times_the_ratio():
    changes = {"resistors.RX.nominal": "300 ohm", "standards.RS.per_watt.value": "1000 ppm"}
    changes |= {"standards.RS.per_watt.u": "0 ppm"}

    def ratios(step):
        """The unknown rises by 2 ppm at 1 mA, and the standard by 0.9 ppm at 3 mA."""
        heat = (step.current / 1e-3) ** 2
        return about(3 * (1 + 2e-6 * heat) / (1 + 0.9e-6 * heat))

    found = record_of(snapshot(ZERO_POWER | changes), ratios).result.quantities
    assert found["resistance"].value == approx(300, abs=1e-8)
    assert found["self_heating"].value == approx(300 * 2e-6, rel=1e-4)


def test_zero_power_takes_each_step_to_the_mean_temperature_of_the_run():
    changes = PROBE | {"resistors.RX.temperature": {"thermometer": "probe", "u": "0 K"}}
    changes["resistors.RX.alpha"] = {"value": "1000 ppm", "u": "0 ppm"}
    warmer = {"first": 2.0, "second": 5.0, "third": 2.0}
    found = record_of(
        snapshot(ZERO_POWER | changes),
        lambda step: about(1 + 1e-3 * warmer[step.name]),
        lambda step, _: [23 + warmer[step.name]] * 4,
    ).result.quantities
    values = [found[name].value for name in ("resistance", "resistance_at_reference")]
    assert values == approx([100.3, 100], abs=1e-9)


def test_each_term_of_the_meter_the_job_and_both_resistors_has_its_sign_and_size():
    changes = {"resistors.RX.nominal": "300 ohm", "resistors.RX.uncertainty.leak.u": "0.5 ppm"}
    changes |= {
        "standards.RS.uncertainty.drift.u": "0.7 ppm",
        "jobs.job.uncertainty.emf.u": "2 ppm",
    }
    changes |= {"jobs.job.uncertainty.leads.u": "3 mohm"}
    seen = {"job": "check", "checks": 20, "last_run": 1, "interval": 1, "correlations": []}
    bench = snapshot(changes).model_copy(
        update={"long_term": LongTermScatter(**seen, u=4e-6, dof=19)}
    )
    found = record_of(bench, lambda _: about(3.0, 3e-6)).result.quantities["resistance"]
    assert {name: one / 300e-6 for name, one in effects(found).items()} == approx(
        {
            "standard": 0.03,
            "readings": 1 / math.sqrt(3),
            "meter.ratio": 0.02,
            "RS.drift": 0.7,
            "RX.leak": -0.5,
            "method.emf": 2,
            "method.leads": 10,
            "long-term scatter": 4,
        }
    )


def test_the_readings_that_are_listed_as_settling_are_those_that_the_mean_leaves_out():
    job = {"procedure": "resistor", "channel": "ch", "target": "1 ppm", "longest": "1 h"}
    ratios = [1 + 1e-5 * math.exp(-n) + 1e-8 * (n * n % 13 - 6) for n in range(60)]
    found = record_of(snapshot({"jobs.job": job}), lambda _: ratios).result.statistics["readings"]
    ((first, last),) = found.left_out
    assert (first, found.n) == (1, 60 - last) and 5 <= last < 20
    assert found.mean == approx(sum(ratios[last:]) / found.n, abs=1e-14)


@pytest.mark.parametrize(
    ("u", "white", "left"), [(5, 5, 0.5), (5, 0, 1), (5, 4, 13**0.5 / 5), (0, 0, 0.5)]
)
def test_twice_the_current_halves_only_the_white_part_of_the_noise(u, white, left):
    assert _noise_left(SimpleNamespace(u=u, u_independent=white), 1e-3, 2e-3) == approx(left)


def test_the_weights_of_the_three_steps_cancel_the_heating_and_a_linear_drift():
    assert _weights(1e-3, 3e-3) == approx((9 / 16, -1 / 8, 9 / 16))


def test_the_error_of_a_combination_counts_its_readings_once_and_the_fit():
    ratios = {"R1": 0.8, "R2": 0.5, "R3": 0.4, "R4": 0.1, "R1+R2": 1.3, "R3|R4": 0.08}
    calibrator = {"base": [f"{one} ohm" for one in (80, 50, 40, 10)], "max_current": "5 mA"}
    job = {"procedure": "linearity", "channel": "ch", "combinations": list(ratios)}
    changes = {"resistors": None, "simulation": None, "calibrators.RX": calibrator, "jobs.job": job}
    bridge = {"meter": InstrumentRecord(driver="mi-6010", settings={})}
    taken = snapshot(changes).model_copy(update={"instruments": bridge})
    result = record_of(taken, lambda step: about(ratios[step.name], 3e-8)).result
    lines = effects(result.quantities["error R2"])
    assert lines.keys() == {"R2", "fit"} and lines["R2"] == approx(3e-8 / math.sqrt(3) / 0.5)


def test_one_reading_gives_no_result():
    with pytest.raises(OhmdError, match="has 1 sound readings, too few"):
        record_of(snapshot({}), lambda _: [1.0])
    result = record_of(snapshot({}), lambda _: [1.0, 1.000002]).result
    assert effects(result.quantities["ratio"])["readings"] == approx(1e-6)


ERROR = 3e-7
EXCHANGE = {"procedure": "exchange", "instrument": "meter", "resistors": ["RX", "RS"]}
EXCHANGE["uncertainty"] = {"linearity": {"u": "0.01 ppm"}}


def exchanged(changes=None):
    true = 1 + 5e-6

    def ratios(step):
        return about((true if step.name == "RX:RS" else 1 / true) + ERROR)

    return record_of(snapshot({"jobs.job": EXCHANGE} | (changes or {})), ratios, job="swap")


def test_an_exchange_uses_the_papers_settings_and_corrects_for_the_conditions():
    warm = {"resistors.RX.temperature": {"value": "25 degC", "u": "0.1 K"}}
    warm["resistors.RX.alpha"] = {"value": "2.5 ppm", "u": "0 ppm"}
    record = exchanged(warm)
    channel = record.snapshot.connections["RX:RS"].channel
    assert (channel.current, channel.reversal_time) == (0.5e-3, 12)
    found = record.result.quantities
    assert found["ratio_error"].value == approx(ERROR, abs=1e-10)
    # RX may have had another temperature in each of its two turns, and each counts half.
    u = math.hypot(0.01e-6, 2.5e-6 * 0.1 / math.sqrt(2))
    assert found["ratio_error"].u == approx(u, rel=1e-3)
    assert record.result.details["range_ohm"] == 100 and "not-swapped" not in record.result.flags


@pytest.mark.parametrize(
    ("standard", "unknown", "is_corrected"),
    [(100, 100, True), (100, 200, False), (200, 200, False)],
)
def test_an_adopted_error_is_taken_off_only_at_its_own_ratio_and_range(
    standard, unknown, is_corrected
):
    changes = {"jobs.swap": EXCHANGE | {"current": "1 mA", "reversal_time": "6 s"}}
    changes |= {"jobs.swap.resistors": ["A", "B"]}
    changes |= {f"resistors.{n}": {"nominal": "100 ohm", "max_current": "5 mA"} for n in "AB"}
    changes["instruments.meter.corrections"] = [{"result": "swap", "replaces": "ratio"}]
    changes |= {"standards.RS.value": f"{standard} ohm", "resistors.RX.nominal": f"{unknown} ohm"}
    shown, earlier = unknown / standard + ERROR, [exchanged().result]
    result = record_of(snapshot(changes), lambda _: about(shown), earlier=earlier).result
    ratio = result.quantities["ratio"]
    assert ratio.value == approx(shown - ERROR * is_corrected, abs=1e-10)
    assert ("meter.ratio" not in effects(ratio)) == ("correction" in result.details) == is_corrected


@pytest.mark.parametrize(
    ("times", "is_kept"), [(0.4, True), (0.6, False), (1.9, False), (2.1, True)]
)
def test_a_verification_at_another_current_replaces_no_term(times, is_kept):
    verification = exchanged().result  # at 0.5 mA
    changes = {"jobs.swap": EXCHANGE, "channels.ch.current": f"{0.5 * times} mA"}
    changes["instruments.meter.corrections"] = [{"result": "swap", "replaces": "ratio"}]
    result = record_of(snapshot(changes), lambda _: about(1 + ERROR), earlier=[verification]).result
    assert result.quantities["ratio"].value == approx(1, abs=1e-10)
    assert ("meter.ratio" in effects(result.quantities["ratio"])) == is_kept


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"jobs.job.resistors": ["RX", "RX"]}, "lists a resistor twice"),
        (
            {"resistors": None, "sensors.RX": {"nominal": "100 ohm", "max_current": "5 mA"}},
            "a ring is",
        ),
        ({"resistors.RX.nominal": "200 ohm", "standards.RS.value": "200 ohm"}, "it needs current"),
        ({"resistors.RX.nominal": "200 ohm"}, "200 ohm"),
    ],
)
def test_a_ring_that_cannot_be_measured_is_refused(changes, expected):
    problems = stations.problems(stations.document("mi-6010", {"jobs.job": EXCHANGE} | changes))
    assert expected in problems[0]


def test_a_calibrators_own_term_is_in_its_base_values_though_the_fit_shows_no_scatter():
    a, b, c, d = 0.82, 0.48, 0.365, 0.31
    true = {"R1": a, "R2": b, "R3": c, "R4": d, "R1+R2": a + b, "R3|R4": c * d / (c + d)}
    calibrator = {"base": [f"{100 * one} ohm" for one in (a, b, c, d)], "max_current": "5 mA"}
    changes = {"resistors": None, "simulation.resistors.RX": None, "calibrators.RX": calibrator}
    changes["calibrators.RX.uncertainty.leakage"] = {"U": "1.8 ppm", "k": 3}
    changes["jobs.job"] = {"procedure": "linearity", "channel": "ch", "combinations": list(true)}
    bridge = {"meter": InstrumentRecord(driver="mi-6010", settings={})}
    taken = snapshot(changes).model_copy(update={"instruments": bridge})
    base = record_of(taken, lambda step: about(true[step.name])).result.quantities["R2"]
    assert base.value == approx(b, rel=1e-9)
    assert base.u == approx(b * math.hypot(0.6e-6, 0.02e-6), rel=1e-3)
