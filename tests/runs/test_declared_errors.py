"""Ordinary benches on which a budget could leave out, or wrongly cancel, what is declared."""

import datetime
import math

import pytest

from ohmd.rehearsal.session import open_rehearsal
from ohmd.revisions.replay import snapshot_of
from support import stations
from support.rehearsed import rehearse

approx = pytest.approx
PPM = 1e-6
PROBE = {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR"}
NO_DRIFT = {"standards.RS.uncertainty.drift": {"u": "0 ppm"}}
QUIET = {"simulation.instruments.meter": {"bridge_noise": 1e-9, "readout_noise": 1e-9}}
ALMOST_EXACT = QUIET | {
    "standards.RS.U": "0.001 ppm",
    "instruments.meter.uncertainty.ratio": {"u": "0.001 ppm"},
}
SCANNED = {
    "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
    "instruments.meter.scanner": "scanner",
    "standards.RS.scanner_channel": 1,
    "resistors.RX.scanner_channel": 2,
}


async def result_of(folder, changes, meter="mi-6010"):
    return (await rehearse(stations.document(meter, changes), folder))["job"]


def covers(quantity, truth):
    return abs(quantity.value - truth) <= quantity.U


def limit(size, unit="ppm", value=0):
    return {"value": f"{value} {unit}", "half_width": f"{size} {unit}"}


ROOM = {"temperature": {"value": "23 degC", "half_width": "0.5 K"}}
AIR = {"pressure": {"value": "101.325 kPa", "half_width": "4 kPa"}}


@pytest.mark.parametrize(
    ("declared", "u", "U"),
    [
        # The product of two rectangular errors is below t with the probability t·(1 − ln t).
        (ROOM | {"alpha": limit(2)}, 1 / 3, 0.7009),
        (AIR | {"per_kilopascal": limit(0.5)}, 2 / 3, 2 * 0.7009),
        # With a square, it is 2√t − t.
        (ROOM | {"beta": limit(4)}, 1 / math.sqrt(15), (1 - math.sqrt(0.05)) ** 2),
        ({"uncertainty": {"drift": {"half_width": "2 ppm"}}}, 2 / math.sqrt(3), 1.9),
    ],
)
async def test_limits_alone_give_their_real_interval(tmp_path, declared, u, U):
    changes = {f"standards.RS.{key}": one for key, one in declared.items()}
    found = (await result_of(tmp_path, ALMOST_EXACT | changes)).quantities["resistance"]
    assert (found.u, found.U) == approx((100 * u * PPM, 100 * U * PPM), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "flags", "warnings"),
    [
        ({"standards.RS.date": "2014-09-01"}, ["drift-unknown"], ["drift-unknown"]),
        (
            {"standards.RS.date": str(datetime.datetime.now(datetime.UTC).date())},
            ["drift-unknown"],
            [],
        ),
        (
            {"standards.RS.uncertainty.leakage": {"u": "0.1 ppm"}},
            ["drift-unknown"],
            ["drift-unknown"],
        ),
        ({"standards.RS.uncertainty.ratio": {"u": "50 ppm"}}, ["drift-unknown"], []),
        *(
            ({f"standards.RS.uncertainty.{name}": {"u": "0 ppm"}}, flags, flags)
            for name, flags in (
                ("bath_stability", ["drift-unknown"]),
                ("averaging", ["drift-unknown"]),
                ("yearly_ageing", []),
            )
        ),
        (NO_DRIFT, [], []),
    ],
)
async def test_one_certificate_needs_a_drift_term(tmp_path, changes, flags, warnings):
    wide = {"standards.RS.U": "0.2 ppm", "jobs.job.type_a": "independent"}
    result = await result_of(tmp_path, wide | changes)
    assert (result.flags, result.warnings) == (flags, warnings)


async def test_a_certificate_counts_with_its_own_k(tmp_path):
    result = await result_of(tmp_path, {"standards.RS.U": "0.9 ppm", "standards.RS.k": 3})
    (line,) = (one for one in result.quantities["resistance"].budget if one.name == "standard")
    assert line.u == approx(30 * PPM, rel=1e-4)


def chain(true_ohms, term):
    return stations.document(
        "mi-6010",
        SCANNED
        | ALMOST_EXACT
        | {
            "instruments.meter.uncertainty.ratio": term,
            "standards.RS.value": "1 ohm",
            "standards.RS.max_current": "50 mA",
            "standards.RT": {"nominal": "10 ohm", "calibrated_by": "up", "max_current": "20 mA"},
            "standards.RT.scanner_channel": 3,
            "channels.ch.standard": "RT",
            "channels.up": {"instrument": "meter", "unknown": "RT", "standard": "RS"},
            "channels.up.current": "4 mA",
            "channels.up.reversal_time": "6 s",
            "jobs.up": {"procedure": "resistor", "channel": "up", "readings": 10, "discard": 0},
            "simulation.resistors": {"RS": {"value": "1 ohm"}, "RX": {"value": f"{true_ohms} ohm"}},
        },
    )


@pytest.mark.parametrize(
    ("true_ohms", "varies", "u"), [(99.49, False, 0.2), (99.51, False, 0.2), (100, True, 0.1414)]
)
async def test_a_meters_error_adds_up_along_a_chain(tmp_path, true_ohms, varies, u):
    results = await rehearse(chain(true_ohms, {"u": "0.1 ppm", "varies": varies}), tmp_path)
    found = results["job"].quantities["resistance"]
    assert found.u / found.value == approx(u * PPM, rel=1e-3)
    assert math.hypot(*(line.contribution for line in found.budget)) == approx(found.u)


async def test_a_standard_that_was_calibrated_here_may_have_drifted_since(tmp_path):
    document = stations.changed(chain(100, {"u": "0.1 ppm"}), NO_DRIFT)
    async with open_rehearsal(stations.station(document, tmp_path), kept=False) as rehearsal:
        first, result = [one.result async for one in rehearsal.run("job")]
        snapshot, readings = await rehearsal.journal.store.read(
            lambda store: (snapshot_of(store, result), store.readings_behind(result))
        )

    def after(days):
        day = first.time.date() + datetime.timedelta(days)
        found = snapshot.model_copy(update={"date": day}).evaluate(readings)
        return "drift-unknown" in found.flags, "drift-unknown" in found.warnings

    assert [after(0), after(1), after(90)] == [(False, False), (True, False), (True, True)]


def comparison(standard, dut_ohms):
    exact = {"r0": "100 ohm", "uncertainty": {"u": "0 K"}}
    sensor = {"nominal": "100 ohm", "max_current": "2 mA", "cvd": exact}
    channel = {"instrument": "meter", "current": "1 mA", "standard_input": 204}
    dut = {
        "nominal": f"{dut_ohms} ohm",
        "cvd": {"r0": f"{dut_ohms} ohm", "uncertainty": {"u": "1 K"}},
    }
    return QUIET | {
        "resistors": None,
        "instruments.meter.uncertainty.ratio": {"u": "10 ppm"},
        "standards.RS25": {"value": "25 ohm", "U": "0.01 ppm", "k": 2, "max_current": "5 mA"},
        "sensors": {"REF": sensor, "RX": sensor | dut},
        "channels.reference": channel | {"unknown": "REF", "standard": "RS", "input": 1},
        "channels.ch": channel | {"unknown": "RX", "standard": standard, "input": 2},
        "channels.ch.standard_input": 204 if standard == "RS" else 203,
        "jobs.job": {"procedure": "comparison", "reference": "reference", "channels": ["ch"]}
        | {"uniformity": {"u": "0 K"}, "stability": "0.02 mK", "stable_for": "1 s"}
        | {"readings": 4, "discard": 0},
        "simulation.baths.oil.temperature": "100 degC",
        "simulation.resistors.REF": {"value": "100 ohm", "bath": "oil"},
        "simulation.resistors.RX": {"value": f"{dut_ohms} ohm", "bath": "oil"},
    }


@pytest.mark.parametrize(
    ("standard", "dut_ohms", "share"),
    [("RS25", 25, 1), ("RS", 103, 1), ("RS", 101, 0.495), ("RS", 100, 0)],
)
async def test_a_meters_error_cancels_only_on_one_range_at_one_ratio(
    tmp_path, standard, dut_ohms, share
):
    result = await result_of(tmp_path, comparison(standard, dut_ohms), "isotech-microk")
    independent = math.sqrt(2) * 10 * PPM * 138.5055 / 0.37928  # R over its slope, by IEC 60751
    assert result.quantities["ch.error"].u == approx(share * independent, abs=0.01 * independent)


WARMING = {
    "instruments.probe": PROBE,
    "resistors.RX.alpha": {"value": "20 ppm", "u": "0.02 ppm"},
    "resistors.RX.temperature": {"thermometer": "probe", "half_width": "1 mK"},
    "simulation.resistors.RX": {"value": "100.00031 ohm", "bath": "air", "alpha": 20 * PPM},
    "simulation.baths.air": {"temperature": "22.9 degC", "thermometers": ["probe"]}
    | {"ramps": [{"to": "23.2 degC", "takes": "8 min"}, {"to": "22.7 degC", "takes": "20 min"}]},
}
RING = {"instrument": "meter", "current": "2 mA", "readings": 12, "discard": 0}
RING["uncertainty"] = {"linearity": {"half_width": "0.01 ppm"}}


@pytest.mark.parametrize("resistors", [["RS", "RX"], ["RS", "RX", "R3"]])
async def test_a_ring_corrects_a_resistor_that_warms(tmp_path, resistors):
    procedure = "exchange" if len(resistors) == 2 else "r-group"
    third = {"nominal": "100 ohm", "max_current": "5 mA", "scanner_channel": 3}
    job = {"jobs.job": RING | {"procedure": procedure, "resistors": resistors}}
    changes = SCANNED | WARMING | job | {"resistors.R3": third}
    changes["simulation.instruments.meter.ratio_error"] = 0.3 * PPM
    result = await result_of(tmp_path, changes)
    assert covers(result.quantities["ratio_error"], 0.3 * PPM)
    assert result.quantities["ratio_error"].U < 0.04 * PPM
    assert "drift" not in result.flags


async def test_zero_power_corrects_each_step_by_its_own_temperatures(tmp_path):
    job = {"procedure": "zero-power", "channel": "ch", "readings": 20, "discard": 0}
    quantities = (await result_of(tmp_path, WARMING | {"jobs.job": job})).quantities
    assert covers(quantities["resistance_at_reference"], 100.00031)
    assert covers(quantities["self_heating"], 0)
    assert quantities["self_heating"].U < 5 * PPM


async def test_alpha_is_found_against_a_standard_that_warms_with_the_sweep(tmp_path):
    def there_and_back(low, high, thermometer):
        ramps = [{"to": f"{one} degC", "takes": "5 min"} for one in (high, low)]
        return {"temperature": f"{low} degC", "ramps": ramps, "thermometers": [thermometer]}

    changes = {
        "instruments.oil": PROBE,
        "instruments.air": PROBE | {"resource": "GPIB0::9::INSTR"},
        "standards.RS.alpha": {"value": "5 ppm", "u": "0.3 ppm"},
        "standards.RS.temperature": {"thermometer": "air", "half_width": "1 mK"},
        "resistors.RX.temperature": {"thermometer": "oil", "half_width": "1 mK"},
        "jobs.job": {"procedure": "temperature-coefficient", "channel": "ch", "readings": 70},
        "simulation.resistors.RS": {"value": "100.00012 ohm", "bath": "air", "alpha": 5 * PPM},
        "simulation.resistors.RX": {"value": "100.00031 ohm", "bath": "oil", "alpha": 2 * PPM},
        "simulation.baths": {"oil": there_and_back(20, 26, "oil")},
        "simulation.baths.air": there_and_back(23, 23.6, "air"),
    }
    alpha = (await result_of(tmp_path, changes)).quantities["alpha"]
    lines = {line.name: line.contribution for line in alpha.budget}
    assert abs(alpha.value - 2 * PPM) < 3 * lines["fit"] < 0.02 * PPM
    # The standard warms by a tenth of the sweep, so a tenth of the error of its α is in this α.
    assert lines["RS alpha"] == approx(0.03 * PPM, rel=0.01)


@pytest.mark.parametrize(("meter", "unknown"), [("mi-6010", 250), ("adc-front-end", 50)])
async def test_self_heating_is_the_unknowns_own(tmp_path, meter, unknown):
    changes = {
        "standards.RS.per_watt": {"value": "5000 ppm", "u": "5 ppm"},
        "standards.RS.max_current": "20 mA",
        "resistors.RX.nominal": f"{unknown} ohm",
        "channels.ch.current": "3 mA",
        "jobs.job": {"procedure": "zero-power", "channel": "ch", "readings": 12, "discard": 3},
        "simulation.resistors.RS": {"value": "100.00012 ohm", "self_heating": 5000 * PPM},
        "simulation.resistors.RX": {"value": f"{unknown} ohm", "self_heating": 5000 * PPM},
        "simulation.resistors.RS.time_constant": "1 ms",
        "simulation.resistors.RX.time_constant": "1 ms",
    }
    found = (await result_of(tmp_path, changes, meter)).quantities["self_heating"]
    truth = 5000 * PPM * 3e-3**2 * unknown**2
    assert abs(found.value - truth) < 1.5 * found.U < 0.2 * truth


async def test_a_standards_declared_heating_goes_with_its_own_current_squared(tmp_path):
    changes = ALMOST_EXACT | {
        "standards.RS.per_watt": {"value": "400 ppm", "u": "0.1 ppm"},
        "standards.RS.max_current": "20 mA",
        "resistors.RX.nominal": "300 ohm",
        "channels.ch.current": "4 mA",
        "simulation.resistors.RS.self_heating": 400 * PPM,
        "simulation.resistors.RX.value": "300.002 ohm",
    }
    found = (await result_of(tmp_path, changes)).quantities["resistance"]
    assert abs(found.value - 300.002) < found.U < 0.02 * PPM * 300  # the heating is 5.8 ppm


async def test_a_standard_without_per_watt_casts_doubt_on_a_small_self_heating(tmp_path):
    job = {"procedure": "zero-power", "channel": "ch", "readings": 12, "discard": 0}
    for meter, doubted in (("mi-6010", True), ("hart-1590", False)):
        result = await result_of(tmp_path / meter, {"jobs.job": job}, meter)
        assert ("standard-heating-unknown" in result.warnings) == doubted


async def test_a_sensors_self_heating_goes_with_the_current_squared(tmp_path):
    sensor = {"nominal": "100 ohm", "max_current": "3 mA"}
    sensor["cvd"] = {"r0": "100 ohm", "uncertainty": {"u": "0 K"}}
    sensor["self_heating"] = {"value": "10 mK", "u": "0 K"}
    changes = ALMOST_EXACT | {
        "resistors": None,
        "sensors.RX": sensor,
        "channels.ch.current": "2 mA",
        "standards.RS.max_current": "10 mA",
    }
    changes["simulation.resistors.RX"] = {"value": "138.5055 ohm"}
    t90 = (await result_of(tmp_path, changes)).quantities["t90"]
    assert t90.value == approx(100 - 0.010 * 4 * 1.385055, abs=2e-5)


def sprt_jobs():
    cell = {"cell": {"u": "0.05 mK"}, "depth": {"value": "180 mm", "u": "0 m"}}
    point = cell | {"procedure": "fixed-point", "channel": "ch", "readings": 10, "discard": 0}
    jobs = {"water": point | {"point": "H2O"}}
    jobs |= {name: point | {"point": name, "water": "water"} for name in ("Sn", "Zn")}
    jobs["again"] = jobs["water"]
    calibration = {"procedure": "sprt-calibration", "channel": "ch", "subranges": [8]}
    return jobs | {"job": calibration | {"runs": list(jobs), "table_step": "200 K"}}


async def test_an_sprts_shift_at_the_water_point_is_in_its_budgets(tmp_path):
    changes = QUIET | NO_DRIFT | {"resistors": None, "jobs": sprt_jobs()}
    changes["sensors.RX"] = {"nominal": "25.5 ohm", "max_current": "2 mA"}
    changes["simulation.resistors.RX"] = {"value": "25.5 ohm", "a": 0.0, "b": 0.0}
    document = stations.document("isotech-microk", changes)

    def knock(job, simulator):
        if job == "Sn":
            simulator.resistors["RX"].factor = 1 + 5e-3 * 3.99e-3

    steady = (await rehearse(document, tmp_path / "steady", *sprt_jobs()))["job"]
    knocked = (await rehearse(document, tmp_path, *sprt_jobs(), prepare=knock))["job"]
    for result in (steady, knocked):
        assert covers(result.quantities["W(Zn)"], 2.56891730)
    assert knocked.quantities["W(Zn)"].U > 20 * steady.quantities["W(Zn)"].U
    assert ("water-drift" in knocked.warnings, "water-drift" in steady.flags) == (True, False)
    at_zero, rtpw = steady.table[0], steady.quantities["rtpw"]
    assert at_zero["U_K"] == approx(rtpw.U / rtpw.value / 3.99e-3, rel=0.06)
    assert at_zero["U_from_W_K"] == 2.5e-6  # the last digit of W


async def test_a_bath_that_moves_while_the_probes_are_read_is_flagged(tmp_path):
    # About 4 mK from one block of readings to the next, and three times that there and back.
    ramps = [{"to": "101 degC", "takes": "1 h"}]
    changes = comparison("RS", 100) | {"simulation.baths.oil.ramps": ramps}
    changes["jobs.job"]["stability"] = "5 mK"
    assert "bath-unstable" in (await result_of(tmp_path, changes, "isotech-microk")).warnings


async def test_an_adopted_correction_holds_what_varied_on_its_day(tmp_path):
    changes = SCANNED | ALMOST_EXACT | {"jobs.verify": RING | {"procedure": "exchange"}}
    changes |= {
        "jobs.verify.resistors": ["RS", "RX"],
        "instruments.meter.uncertainty": {"ratio": {"u": "5 ppm"}},
        "instruments.meter.uncertainty.stability": {"u": "0.5 ppm", "varies": True},
        "instruments.meter.corrections": [{"result": "verify", "replaces": "ratio"}],
    }
    found = (await result_of(tmp_path, changes)).quantities["ratio"]
    assert found.u == approx(0.5 * PPM * math.sqrt(2), rel=1e-3)


async def test_a_wander_that_cannot_matter_is_a_note_and_is_not_passed_on(tmp_path):
    wander = {"correlated_noise": 1e-8, "correlation_time": 500.0, "bridge_noise": 1e-10}
    for u, warned in (("0.1 ppm", False), ("0 ppm", True)):
        # In ten readings, a wander could not be told from chance.
        changes = {"simulation.instruments.meter": wander, "jobs.up.readings": 30}
        document = stations.changed(chain(100, {"u": u}), NO_DRIFT | changes)
        results = await rehearse(document, tmp_path / u)
        assert results["up"].flags
        assert bool(results["up"].warnings) == warned
        assert ("rests-on-flagged-result" in results["job"].flags) == warned


async def test_a_doubt_about_the_self_heating_alone_is_not_passed_on(tmp_path):
    up = {"jobs.up.procedure": "zero-power", "jobs.up.type_a": "independent"}
    up |= {"jobs.up.currents": ["2 mA", "4 mA"]}
    results = await rehearse(
        stations.changed(chain(100, {"u": "0.1 ppm"}), NO_DRIFT | up), tmp_path
    )
    assert results["up"].warnings == ["standard-heating-unknown"]
    assert "rests-on-flagged-result" not in results["job"].flags
