"""Standards, scanners, prompts and verifications through the daemon."""

import math
from datetime import UTC, datetime, timedelta

import pytest

from ohmd.revisions.revise import revise
from support import stations
from support.lab import measure, unpublished, until
from support.stations import NO_NOISE, TRUE_STANDARD, TRUE_UNKNOWN

ERROR = -0.082e-6
TODAY = datetime.now(UTC).date()
VERIFY = {"instrument": "meter", "uncertainty": {"linearity": {"half_width": "0.01 ppm"}}}
RING = {
    "resistors.R3": {"nominal": "100 ohm", "max_current": "5 mA"},
    "simulation.instruments.meter.ratio_error": ERROR,
    "jobs.ring": VERIFY | {"procedure": "r-group", "resistors": ["RS", "RX", "R3"]},
    "jobs.swap": VERIFY | {"procedure": "exchange", "resistors": ["RS", "RX"]},
    "jobs.swap.compare_with": "ring",
    "jobs.swap.low_current_check": True,
}
SCANNER = {
    "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
    "instruments.meter.scanner": "scanner",
    "standards.RS.scanner_channel": 1,
    "resistors.RX.scanner_channel": 2,
    "resistors.R3.scanner_channel": 3,
}


def lines(quantity):
    return {line.name: line for line in quantity.budget}


@pytest.mark.parametrize("switching", [SCANNER, {}], ids=["scanner", "prompts"])
async def test_both_verifications_recover_the_bridges_hidden_error(tmp_path, switching):
    async with unpublished(stations.document("mi-6010", RING | switching), tmp_path) as lab:
        (ring, asked), (swap, _) = await lab.attend("ring"), await lab.attend("swap")
        assert await lab.replays(swap)
        if switching:
            assert (asked, lab.emulator("scanner").switched_under_current) == ([], 0)
        else:
            assert len(set(asked)) == 6
            assert "connect RS to its Rx terminals and RX to its Rs terminals" in asked[0]
        assert {"I0.500", "T12"} <= set(lab.emulator().heard)  # the paper's settings for 100 Ω
    assert len(ring.readings) == 6 * 35
    for finished in (ring, swap):
        error = finished["ratio_error"]
        assert abs(error.value - ERROR) < error.U < 0.03e-6
    assert swap["en_expanded"].value < 1


async def test_an_adopted_verification_corrects_its_own_range_and_is_named(tmp_path):
    adopt = {"instruments.meter.corrections": [{"result": "ring", "replaces": "ratio"}]}
    others = {
        "standards.K1": {"value": "1 kohm", "U": "1 ppm", "k": 2, "max_current": "5 mA"},
        "standards.K1.scanner_channel": 4,
        "resistors.K2": {"nominal": "1 kohm", "max_current": "5 mA", "scanner_channel": 5},
        "channels.k": {"instrument": "meter", "unknown": "K2", "standard": "K1"},
        "channels.k.current": "1 mA",
        "channels.k.reversal_time": "6 s",
        "jobs.k": {"procedure": "resistor", "channel": "k"},
        "simulation.instruments.meter.bridge_noise": 0.003e-6,
    }
    async with unpublished(
        stations.document("mi-6010", RING | SCANNER | adopt | others), tmp_path
    ) as lab:
        ring, corrected, other_range = [await lab.measure(job) for job in ("ring", "job", "k")]
    assert corrected["resistance"].value == pytest.approx(TRUE_UNKNOWN, rel=5e-9)
    assert corrected.result.details == {"correction": f"run {ring.run.run}"}
    assert "meter.ratio" not in lines(corrected["ratio"])
    assert "linearity (run 1)" in lines(corrected["ratio"])
    assert "meter.ratio" in lines(other_range["ratio"])
    assert other_range.result.details == {}


async def test_a_chain_from_1_to_100_ohm_keeps_its_correlations(tmp_path):
    def step(unknown, standard, current):
        wiring = {"instrument": "meter", "unknown": unknown, "standard": standard}
        return wiring | {"current": current, "reversal_time": "6 s"}

    changes = {
        "standards.RS": {"value": "1 ohm", "U": "0.06 ppm", "k": 2, "max_current": "110 mA"},
        "standards.R10": {"nominal": "10 ohm", "calibrated_by": "first", "max_current": "11 mA"},
        "channels": {"ch": step("RX", "R10", "1 mA"), "low": step("R10", "RS", "10 mA")},
        "jobs.first": {"procedure": "resistor", "channel": "low"},
        "simulation.resistors.RS.value": "1 ohm",
        "simulation.instruments.meter": NO_NOISE,
    }
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        await lab.attend("first")
        hundred, _ = await lab.attend("job")
        assert await lab.replays(hundred)
    resistance = hundred["resistance"]
    assert resistance.value == pytest.approx(TRUE_UNKNOWN, rel=1e-10)
    # The bridge made the same 10:1 error twice, so it counts double and not √2 times.
    assert resistance.u == pytest.approx(100 * math.hypot(0.03e-6, 2 * 0.02e-6), rel=1e-3)
    assert hundred.result.chain[0].endswith("resistor of R10 against RS")


def certificate(years_ago, ohms, **more):
    day = TODAY - timedelta(days=365 * years_ago)
    return {"date": day.isoformat(), "value": f"{ohms} ohm", "U": "0.02 ppm", "k": 2} | more


async def test_a_standard_is_used_at_its_value_for_the_day_and_flagged_when_overdue(tmp_path):
    history = [certificate(years, TRUE_STANDARD - years * 1e-4) for years in (4, 3, 2, 1)]
    history[-1]["due"] = (TODAY - timedelta(days=2)).isoformat()
    changes = {"standards.RS": {"certificates": history, "max_current": "5 mA"}}
    finished = await measure(
        tmp_path, "mi-6010", changes | {"simulation.instruments.meter": NO_NOISE}
    )
    assert finished["resistance"].value == pytest.approx(TRUE_UNKNOWN, rel=4e-9)
    assert lines(finished["resistance"])["RS fitted drift"].value == pytest.approx(1e-4, rel=4e-3)
    assert "standard-overdue" in finished.result.flags


def thermometer(bath):
    return {
        "instruments.probe": {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR"},
        "simulation.baths.bath": bath | {"thermometers": ["probe"]},
    }


AT_THE_PROBE = {"thermometer": "probe", "half_width": "10 mK"}


async def test_each_correction_of_a_standard_is_a_line_of_the_budget(tmp_path):
    # 1 mA in the unknown drives 0.1 mW through the standard. The air is 2 kPa low.
    changes = thermometer({"temperature": "25 degC"}) | {
        "standards.RS.alpha": {"value": "3 ppm", "u": "0.02 ppm"},
        "standards.RS.beta": {"value": "-0.5 ppm", "u": "0.01 ppm"},
        "standards.RS.per_watt": {"value": "1 %", "u": "100 ppm"},
        "standards.RS.per_kilopascal": {"value": "0.1 ppm", "u": "0.01 ppm"},
        "standards.RS.temperature": AT_THE_PROBE,
        "standards.RS.pressure": {"value": "99.325 kPa", "u": "0.1 kPa"},
        "resistors.RX.alpha": {"value": "2 ppm", "u": "0.1 ppm"},
        "resistors.RX.temperature": {"value": "22 degC", "u": "20 mK"},
        "simulation.resistors.RS": {"bath": "bath", "alpha": 3e-6, "beta": -0.5e-6},
        "simulation.resistors.RS.value": f"{TRUE_STANDARD * (1 - 0.2e-6)} ohm",
        "simulation.resistors.RS.self_heating": 0.01,
        "simulation.instruments.meter": NO_NOISE,
    }
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        finished = await lab.measure()
        assert await lab.replays(finished)
    assert finished["resistance"].value == pytest.approx(TRUE_UNKNOWN, rel=3e-9)
    assert finished["resistance_at_reference"].value == pytest.approx(
        TRUE_UNKNOWN * 1.000002, rel=3e-9
    )
    expected = {
        "RS alpha": 2 * 0.02e-6,
        "RS beta": 4 * 0.01e-6,
        "RS per_watt": 1e-4 * 100e-6,
        "RS per_kilopascal": 2 * 0.01e-6,
        "RS pressure": 0.1 * 0.1e-6,
        "RS temperature": (3e-6 - 2e-6) * 0.01 / math.sqrt(3),
    }
    budget = lines(finished["resistance"])
    assert {name: budget[name].contribution / 100 for name in expected} == pytest.approx(
        expected, rel=5e-3
    )
    assert sum(reading.unit == "degC" for reading in finished.readings) == 12


@pytest.mark.parametrize("meter", stations.METERS)
async def test_the_wrong_resistor_is_caught_before_the_full_current(tmp_path, meter):
    changes = {"jobs.job.low_current_check": True, "simulation.resistors.RX.value": "10 ohm"}
    async with unpublished(stations.document(meter, changes), tmp_path) as lab:
        assert "the check at low current failed" in (await lab.measure()).run.reason
        assert lab.resistors["RX"].highest_current == pytest.approx(0.1e-3)


@pytest.mark.parametrize("meter", stations.METERS)
async def test_open_leads_are_caught_before_the_full_current(tmp_path, meter):
    async with unpublished(
        stations.document(meter, {"jobs.job.low_current_check": True}), tmp_path
    ) as lab:
        wiring = lab.daemon.bench.simulator.circuits["meter"].wiring
        del wiring[1 if 1 in wiring else "unknown"]
        finished = await lab.measure()
        assert finished.run.state == "failed"
        assert {reading.step for reading in finished.readings} <= {"check"}


async def test_the_check_is_safe_for_the_most_delicate_resistor_of_the_rack(tmp_path):
    delicate = {
        "resistors.R3": {"nominal": "1 kohm", "max_current": "0.02 mA"},
        "channels.other": {"instrument": "meter", "unknown": "R3", "standard": "RS", "input": 1},
        "channels.other.current": "0.01 mA",
        "jobs.job.low_current_check": True,
    }
    async with unpublished(stations.document("hart-1590", delicate), tmp_path) as lab:
        lab.daemon.bench.operator.arrange = lambda *_: None  # confirmed, but not done
        lab.daemon.bench.simulator.circuits["meter"].wiring[1] = lab.resistors["R3"]
        finished, _ = await lab.attend("job")
        assert "the check at low current failed" in finished.run.reason
        assert 0 < lab.resistors["R3"].highest_current <= 0.02e-3


async def test_after_an_overload_nothing_runs_until_someone_confirms_even_after_a_restart(tmp_path):
    wrong = {"simulation.resistors.RX.value": "1 kohm"}
    assert "above its max_current" in (await measure(tmp_path, "mi-6010", wrong)).run.reason
    async with unpublished(stations.document("mi-6010"), tmp_path) as lab:
        run = await lab.start("job")
        assert "in RS is above its max_current" in await until(lambda: lab.prompt("job"))
        assert lab.resistors["RS"].highest_current == 0
        await lab.confirm("job")
        assert (await lab.finished(run)).result
        assert (await lab.attend("job"))[1] == []


SIXTEEN = ["R1", "R2", "R3", "R4", "R1+R2", "R1+R3", "R2+R4", "R3+R4", "R1|R2", "R3|R4", "R2|R4"]
SIXTEEN += ["R1+R2|R3", "R4+R1|R2", "R2+R1|R3|R4", "1/(R1+R2)", "1/R3"]
BASE = [216.8, 129.2, 100.0, 77.2]
CALIBRATOR = {
    "resistors": None,
    "calibrators.RX": {"base": [f"{one} ohm" for one in BASE], "max_current": "5 mA"},
    "simulation.resistors.RX": {"base": [f"{one * 1.0001} ohm" for one in BASE]},
    "simulation.instruments.meter.nonlinearity": 5e-5,
    "jobs.job": {"procedure": "linearity", "channel": "ch", "combinations": SIXTEEN},
    "jobs.job.readings": 10,
    "jobs.job.discard": 0,
}


@pytest.mark.soak
async def test_a_hidden_cubic_is_recovered_and_adopting_it_cuts_the_rms_fivefold(tmp_path):
    async with unpublished(stations.document("adc-front-end", CALIBRATOR), tmp_path) as lab:
        before, asked = await lab.attend("job")
        assert await lab.replays(before)
    assert asked[4].endswith("set RX to R1+R2")
    assert abs(before["cubic"].value + 5e-5) < before["cubic"].U < 5e-6
    assert before["R1"].value == pytest.approx(216.8 * 1.0001 / TRUE_STANDARD, rel=3e-7)
    adopted = CALIBRATOR | {"instruments.meter.cubic": before["cubic"].value, "simulation.seed": 2}
    async with unpublished(stations.document("adc-front-end", adopted), tmp_path) as lab:
        after, _ = await lab.attend("job")
    assert after["rms_error"].value < before["rms_error"].value / 5


async def test_a_sweep_gives_alpha_beta_and_the_lag(tmp_path):
    ramps = [{"to": "28 degC", "takes": "1 h"}, {"to": "18 degC", "takes": "2 h"}]
    changes = thermometer({"temperature": "23 degC", "ramps": ramps}) | {
        "resistors.RX.temperature": AT_THE_PROBE,
        "simulation.resistors.RX": {"value": "100 ohm", "alpha": 4e-6, "beta": -0.5e-6},
        "simulation.resistors.RX.bath": "bath",
        "simulation.resistors.RX.lag": "90 s",
        "channels.ch.reversal_time": "20 s",
        "jobs.job": {"procedure": "temperature-coefficient", "channel": "ch", "readings": 250},
    }
    finished = await measure(tmp_path, "mi-6010", changes)
    for name, truth in (("alpha", 4e-6), ("beta", -0.5e-6), ("resistance", 100)):
        assert abs(finished[name].value - truth) < finished[name].U < 0.02 * abs(truth)
    assert finished["thermal_lag"].value == pytest.approx(90, rel=0.1)
    assert "up-down-differ" in finished.result.flags


@pytest.mark.parametrize(
    ("meter", "changes", "expected"),
    [
        ("mi-6010", RING | {"jobs.ring.resistors": ["RS", "RX"]}, "needs 3 or more resistors"),
        ("mi-6010", RING | {"resistors.R3.nominal": "10 ohm"}, "must have one nominal value"),
        ("mi-6010", RING | {"jobs.ring.resistors": ["RS", "RX", "R4"]}, "is called 'R4'"),
        (
            "mi-6010",
            RING | {"resistors.R3.max_current": "0.4 mA"},
            "in R3 is above its max_current",
        ),
        ("mi-6010", RING | SCANNER | {"resistors.R3.scanner_channel": 2}, "both on"),
        (
            "mi-6010",
            RING | dict(list(SCANNER.items())[:-1]),
            "needs a scanner_channel",
        ),
        ("mi-6010", {"resistors.RX.nominal": "2 kohm"}, "the ratio 20 is above"),
        ("mi-6010", {"standards.RS.U": "0.06 Mohm"}, "standards.RS: U is 60000 ohm"),
        ("mi-6010", {"standards.RS.alpha": {"value": "1 ppm", "u": "0 ppm"}}, "need temperature"),
        ("mi-6010", {"resistors.RX.temperature": AT_THE_PROBE}, "no thermometer is called 'probe'"),
        (
            "adc-front-end",
            CALIBRATOR
            | {"jobs.job.combinations": [c for c in SIXTEEN if "R4" not in c] + ["R2|R3"]},
            "rank-deficient",
        ),
    ],
)
def test_a_mistake_is_found_before_anything_is_energised(meter, changes, expected):
    assert expected in stations.problems(stations.document(meter, changes))[0]


async def test_a_term_named_like_a_condition_is_a_line_of_its_own(tmp_path):
    changes = {
        "standards.RS.alpha": {"value": "-10 ppm", "u": "0 ppm"},
        "standards.RS.temperature": {"value": "23 degC", "u": "50 mK"},
        "standards.RS.uncertainty.temperature": {"u": "0.5 ppm"},
    }
    resistance = (await measure(tmp_path, "mi-6010", changes))["resistance"]
    assert resistance.u == pytest.approx(100 * math.hypot(0.5e-6, 0.5e-6), rel=0.01)


async def test_a_thermometer_that_shows_nonsense_ends_the_run_early(tmp_path):
    changes = thermometer({"temperature": "108.96 degC"}) | {
        "resistors.RX.temperature": AT_THE_PROBE
    }
    finished = await measure(tmp_path, "mi-6010", changes)
    assert "probe gives no temperature from 13 to 33 degC" in finished.run.reason
    assert sum(reading.unit == "degC" for reading in finished.readings) == 5


async def test_an_exchange_without_the_swap_is_flagged_and_cannot_be_adopted(tmp_path):
    changes = RING | {
        "instruments.meter.corrections": [{"result": "swap"}],
        "jobs.swap.compare_with": None,
    }
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        lab.daemon.bench.operator.arrange = lambda *_: None
        assert "not-swapped" in (await lab.attend("swap"))[0].result.flags
        assert "is flagged not-swapped" in (await lab.attend("job"))[0].run.reason


async def test_the_prompt_warns_of_a_pair_that_the_check_cannot_tell_from_the_right_one(tmp_path):
    one_ohm = {"nominal": "1 ohm", "max_current": "60 mA"}
    changes = {"resistors.A": one_ohm, "resistors.B": one_ohm}
    changes["jobs.swap"] = VERIFY | {"procedure": "exchange", "resistors": ["A", "B"]}
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        (_, strong), (_, gentle) = await lab.attend("swap"), await lab.attend("job")
    assert "cannot tell if RS or RX is connected instead, and 50 mA would" in strong[0]
    assert "cannot tell" not in gentle[0]


async def test_the_prompt_counts_the_current_that_a_bridge_drives_through_a_standard(tmp_path):
    changes = {
        "resistors.RX": {"nominal": "1000 ohm", "max_current": "1 mA"},
        "simulation.resistors.RX.value": "1000 ohm",
        "standards.RS.max_current": "20 mA",
        "resistors.A": {"nominal": "10000 ohm", "max_current": "1 mA"},
        "standards.B": stations.document()["standards"]["RS"]
        | {"nominal": "1000 ohm", "value": "1000 ohm", "max_current": "3 mA"},
        "channels.high": stations.document()["channels"]["ch"]
        | {"unknown": "A", "standard": "B", "current": "0.1 mA"},
    }
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        _, prompts = await lab.attend("job")
    # At 10:1, 1 mA in the unknown is 10 mA in the standard.
    assert "cannot tell if B is connected instead" in prompts[0]


async def test_nothing_rests_on_a_result_that_is_outdated(tmp_path):
    def step(unknown, standard):
        return stations.document()["channels"]["ch"] | {"unknown": unknown, "standard": standard}

    transfer = {"nominal": "100 ohm", "max_current": "5 mA"}
    changes = {
        "standards.T1": transfer | {"calibrated_by": "first"},
        "standards.T2": transfer | {"calibrated_by": "second"},
        "channels": {"a": step("T1", "RS"), "b": step("T2", "T1"), "ch": step("RX", "T2")},
        "jobs.first": {"procedure": "resistor", "channel": "a"},
        "jobs.second": {"procedure": "resistor", "channel": "b"},
    }
    async with unpublished(stations.document("mi-6010", changes), tmp_path) as lab:
        daemon = lab.daemon
        for job in ("first", "second"):
            await lab.attend(job)
        await revise(daemon.station, daemon.journal, 1, "a mistyped certificate")
        assert "rests on run 1, which has since been revised" in (await lab.measure()).run.reason
        await revise(daemon.station, daemon.journal, 2, "as run 1")
        assert (await lab.attend("job"))[0].result.rests_on == {1: 1, 2: 1}
    changes["standards.T2.reference_temperature"] = "25 degC"
    assert (
        "another reference_temperature" in (await measure(tmp_path, "mi-6010", changes)).run.reason
    )
