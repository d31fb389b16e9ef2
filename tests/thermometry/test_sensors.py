"""What a sensor's table in the station file means, and what it refuses."""

import datetime
import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from ohmd.metrology import MetrologyError, normal
from ohmd.results import ErrorIdentity
from ohmd.runs import budget
from ohmd.thermometry.covariance import covariance
from ohmd.thermometry.curve import curve_called
from ohmd.thermometry.cvd import as_abc, coefficient
from ohmd.thermometry.its90 import scale_share
from ohmd.thermometry.sensor import Sensor
from ohmd.thermometry.steinhart_hart import _true_resistance
from ohmd_sim.physics.platinum import pt100_ratio, sprt_ratio
from support import stations
from support.synthetic_runs import about, effects, record_of, snapshot_of

BARE = {"nominal": "100 ohm", "max_current": "5 mA"}
CVD = {"r0": "100 ohm", "uncertainty": {"u": "10 mK"}}
PT100 = BARE | {"cvd": CVD}
AT_WATER = 100 * pt100_ratio(0.01)
ITS90 = {"rtpw": "100 ohm", "coefficients": {"a8": -1.2e-4, "b8": -1e-5}}
POINTS = {"H2O": {"u": "0.1 mK"}, "Sn": {"u": "0.3 mK"}, "Zn": {"u": "0.5 mK"}}
NTC = {"A": 1.032e-3, "B": 2.387e-4, "C": 1.58e-7, "uncertainty": {"u": "10 mK"}}
NTC |= {"min_temperature": "-20 degC", "max_temperature": "70 degC"}
THERMISTOR = {"nominal": "10 kohm", "max_current": "0.1 mA", "steinhart_hart": NTC}
DRIFT = {"value": "12.34 mK", "u": "2.549 mK"}


def water(change=0.0, date="2025-06-01"):
    return {"value": f"{AT_WATER * (1 + change)} ohm", "u": "40 uohm", "date": date}


def within(lowest, highest):
    return {"min_temperature": f"{lowest} degC", "max_temperature": f"{highest} degC"}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (BARE | {"min_resistance": "90 ohm", "max_resistance": "90 ohm"}, "must be below max_res"),
        (PT100 | {"calibrated_by": "job"}, "give one of"),
        (PT100 | {"nominal": "90.5 ohm"}, "has 100 ohm, far from its nominal"),
        (THERMISTOR | {"nominal": "7.8 kohm"}, "far from its nominal"),
        (PT100 | {"curve": "steinhart_hart"}, "has no steinhart_hart curve"),
        (BARE | {"issuer": "Institute", "due": "2030-01-01"}, "issuer is about its calibration"),
        (THERMISTOR | {"water_point_by": "job"}, "only platinum can"),
        (PT100 | {"water_point": water(1.1e-3)}, "differs from its calibration by 0.11%"),
        (PT100 | {"water_point": water(-1.1e-3)}, "differs from its calibration by -0.11%"),
        (PT100 | {"water_point": water(), "water_point_by": "job"}, "not both"),
        (PT100 | {"water_point": water(), "date": "2025-06-02"}, "older than the calibration"),
        (PT100 | {"date": "2025-06-02", "due": "2025-06-01"}, "due is before date"),
        (PT100 | {"drift": DRIFT}, "needs the calibration's date"),
        (BARE | {"calibrated_by": "job", "issuer": "Institute"}, "gives the date and the issuer"),
        (BARE | {"calibrated_by": "job", "date": "2025-06-01"}, "gives the date and the issuer"),
        (BARE | {"cvd": CVD | {"min_temperature": "0 degC"}}, "go together"),
        (BARE | {"cvd": CVD | within(50, 50)}, "must be below max_temperature"),
        (BARE | {"cvd": CVD | within(0, 300) | {"B": -5.775e-5}}, "platinum"),
        (BARE | {"cvd": CVD | {"B": 5.775e-7}}, "check its sign"),
        (BARE | {"cvd": CVD | {"B": -5.775e-6}}, "check its power of ten"),
        (BARE | {"cvd": CVD | {"alpha": 0.00385}}, "give either A, B and C, or alpha"),
        (BARE | {"cvd": CVD | {"alpha": 0.00385, "delta": 1.5, "C": 0.0}}, "give either A, B"),
        (BARE | {"cvd": CVD | {"alpha": 0.00385, "delta": 15.0}}, "delta = 15 does not"),
        (BARE | {"its90": ITS90 | {"points": {"Sn": POINTS["Sn"]}}}, "points for H2O, Zn too"),
        (THERMISTOR | {"steinhart_hart": NTC | {"B": 0.0, "C": 0.0}}, "do not describe a thermis"),
        (THERMISTOR | {"steinhart_hart": NTC | within(70, 70)}, "must be below max_temperature"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(table, expected):
    with pytest.raises(ValueError, match=expected):
        Sensor.model_validate(table)


@pytest.mark.parametrize(
    ("table", "is_traceable"),
    [
        (PT100 | {"nominal": "91 ohm", "due": "2020-01-01"}, False),
        (THERMISTOR | {"nominal": "8.1 kohm"}, False),
        (PT100 | {"drift": DRIFT, "water_point": water(0.9e-3)}, False),
        (PT100 | {"drift": DRIFT, "water_point_by": "job", "issuer": "Institute"}, False),
        (PT100 | {"drift": DRIFT, "date": "2025-06-01"}, False),
        (PT100 | {"issuer": "Institute", "date": "2025-06-01", "due": "2025-06-01"}, True),
        (BARE | {"drift": DRIFT, "calibrated_by": "job"}, True),
        (BARE | {"cvd": CVD | within(0, 20) | {"alpha": 0.00391, "delta": 0.1}}, False),
    ],
)
def test_what_is_just_sound_is_accepted_and_traceable_if_its_origin_is_known(table, is_traceable):
    assert Sensor.model_validate(table).is_traceable == is_traceable


def test_a_certificate_tells_all_that_is_known_of_the_thermometer():
    keys = {"issuer": "Institute", "date": "2025-01-02", "due": "2027-01-02", "drift": DRIFT}
    keys["water_point"] = water() | {"value": "100.004 ohm"}
    ((heading, text),) = Sensor.model_validate(PT100 | keys).conversion("REF")
    assert heading == "Curve used for REF"
    assert text.splitlines() == [
        "Callendar–Van Dusen: R₀ = 100 Ω, A = 3.9083 × 10⁻³, B = −5.775 × 10⁻⁷, C = −4.183 × 10⁻¹²",
        "Institute, 2025-01-02, due 2027-01-02",
        "At the water point on 2025-06-01: 100.004 Ω",
        "Drift in a year: 12.3 mK, with u = 2.5 mK",
    ]
    own = Sensor.model_validate(BARE | {"calibrated_by": "job", "water_point_by": "water"})
    assert ["in this laboratory" in line for line in own.traceability()] == [True, True]
    bare = Sensor.model_validate(BARE | {"self_heating_current": "2 mA"})
    assert (bare.origin(), list(bare.conversion("P1"))) == ("Nominally 100 Ω", [])
    assert (*bare.span, bare.self_heating_power) == approx((0.1, 430, 0.4e-3))


def measured(table, ohms, day=0, current="1 mA"):
    changes = {"resistors": None, "sensors.RX": table, "channels.ch.current": current}
    changes["standards.RS.value"] = "100 ohm"
    bench = snapshot_of(stations.document("isotech-microk", changes))
    return record_of(bench, lambda _: about(ohms / 100), day=day).result


def test_drift_hysteresis_and_self_heating_each_have_their_size_and_sign():
    keys = {"date": "2022-03-02", "drift": DRIFT, "hysteresis": {"u": "3 mK"}}
    keys |= {"self_heating": {"value": "4 mK", "u": "1 mK"}, "self_heating_current": "0.5 mA"}
    t90 = measured(PT100 | keys, 138.5055, current="1.5 mA").quantities["t90"]
    power = 3**2 * 1.385055  # IEC 60751 has 138.5055 ohm at 100 °C
    assert t90.value == approx(100 - 4 * 0.01234 - 0.004 * power, abs=1e-7)
    expected = {"RX drift": -4 * 0.002549, "RX hysteresis": 0.003, "RX calibration": 0.01}
    expected["RX self-heating"] = -0.001 * power
    assert {name: effects(t90)[name] for name in expected} == approx(expected, rel=1e-5)


def test_a_new_water_value_scales_the_curve_and_may_have_changed_w():
    t90 = measured(PT100 | {"water_point": water(3e-4)}, 138.5055 * 1.0003).quantities["t90"]
    w, slope = 138.5055 / AT_WATER, 0.37928 / AT_WATER
    assert t90.value == approx(100, abs=1e-7)
    expected = {
        "RX change of W": 3e-4 / math.sqrt(3) * (w - 1) / slope,
        "RX water point": -40e-6 / AT_WATER / 1.0003 * w / slope,
        "RX calibration at water": -0.01 * 0.39083 / AT_WATER * w / slope,
    }
    assert {name: effects(t90)[name] for name in expected} == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("calibrated", "watered", "days"),
    [((5, 1), (6, 2), 8), ((6, 2), (5, 2), 8), ((5, 3), (6, 2), 7)],
)
def test_the_drift_counts_from_the_newer_of_the_calibration_and_the_water_point(
    calibrated, watered, days
):
    """Each is a run and its day of March. A water value counts only if it is the newer."""
    is_newer = watered > calibrated and watered[1] >= calibrated[1]
    at_water = budget.evaluate(lambda x: AT_WATER * 1.0001 + x.doubt("", 0), "ohm").quantity
    sources = {
        job: SimpleNamespace(
            run=run,
            measured=datetime.datetime(2026, 3, day, tzinfo=datetime.UTC),
            quantities={"rtpw": at_water},
        )
        for job, (run, day) in (("job", calibrated), ("water", watered))
    }
    settings = SimpleNamespace(source=sources.get, date=datetime.date(2026, 3, 10))
    keys = {"calibrated_by": "job", "water_point_by": "water"}
    sensor = Sensor.model_validate(BARE | keys | {"drift": {"value": "365.25 mK", "u": "0 K"}})
    curve, ohms = curve_called("cvd").model_validate(CVD), 138.5055 * (1 + 1e-4 * is_newer)
    found = sensor.temperature_today(budget.ESTIMATES, settings, "RX", curve, ohms)
    assert found == approx(100 - 0.001 * days, abs=1e-7)


@pytest.mark.parametrize(
    ("keys", "scale", "years"),
    [
        ({"date": "2022-03-02"}, 1, 4),
        ({"date": "2018-03-02", "water_point": water(3e-4, "2022-03-02")}, 1.0003, 4),
        ({"date": "2022-03-02", "water_point_by": "job"}, 1, 0),
    ],
)
def test_the_simulator_ages_a_thermometer_as_it_is_declared(keys, scale, years):
    draws = SimpleNamespace(value=lambda declared, *_: declared.value)
    scene = SimpleNamespace(draws=draws, day=datetime.date(2026, 3, 2))
    sensor = Sensor.model_validate(PT100 | keys | {"drift": DRIFT})
    aged = sensor.aged_law(scene, "RX", lambda t: 100 * pt100_ratio(t))
    assert aged(50) == approx(scale * 100 * pt100_ratio(50 + years * 0.01234), rel=1e-10)


@pytest.mark.parametrize(
    ("keys", "t90", "flags"),
    [
        ({}, 849, []),
        ({}, 851, ["outside-range"]),
        ({}, -100, []),
        ({"A": 3.9e-3}, -100, ["standard-c"]),
        ({"A": 3.9e-3}, 10, []),
        ({"A": 3.9e-3, "C": -4e-12}, -100, []),
        (within(10, 60), 9.1, []),
        (within(10, 60), 8.9, ["outside-range"]),
        (within(10, 60), 60.9, []),
        (within(10, 60), 61.1, ["outside-range"]),
        (within(10, 20) | {"B": 1e-7}, 15, ["unusual-coefficients"]),
    ],
)
def test_a_platinum_curve_flags_what_its_certificate_does_not_cover(keys, t90, flags):
    assert list(curve_called("cvd").model_validate(CVD | keys).flags(t90)) == flags


def test_callendars_coefficients_of_iec_60751_are_its_a_b_and_c():
    found = as_abc({"r0": 100, "alpha": 0.00385055, "delta": 1.49979, "beta": 0.10863})
    expected = {"r0": 100, "A": 3.9083e-3, "B": -5.775e-7, "C": -4.183e-12}
    assert found == approx(expected, rel=5e-5, abs=0)
    assert "C" not in as_abc({"alpha": 0.00385055, "delta": 1.49979})
    with pytest.raises(ValueError, match="check its sign"):
        coefficient("A", -3.9083e-3)
    with pytest.raises(ValueError, match="delta"):
        as_abc({"alpha": 0.00385055, "delta": 15})


@pytest.mark.parametrize(
    ("name", "coefficients", "units"),
    [
        ("cvd", ["r0", "A", "B", "C"], ["ohm", "1/K", "1/K^2", "1/K^4"]),
        ("its90", ["rtpw", "a8"], ["ohm", "1"]),
    ],
)
def test_each_coefficient_has_its_unit(name, coefficients, units):
    assert list(map(curve_called(name).unit, coefficients)) == units


def test_a_typical_curve_is_the_standards_own():
    sprt = curve_called("its90").typical(25.0)
    # ITS-90, table 1: the argon and the zinc points.
    assert [sprt.resistance(t) / 25 for t in (-189.3442, 419.527)] == approx(
        [0.21585975, 2.56891730], abs=2e-8
    )
    assert curve_called("steinhart_hart").typical(2252.0).resistance(25) == approx(2252)
    unknown = Sensor.model_validate(BARE | {"calibrated_by": "job"})
    assert unknown.rough.resistance(419.527) == approx(256.891730)
    named = Sensor.model_validate(BARE | {"calibrated_by": "job", "curve": "cvd"})
    assert named.rough.resistance(100) == approx(138.5055)


def test_an_sprts_certificate_gives_its_slope_its_range_and_its_errors():
    coefficients = {"a4": -2e-3, "b4": 0.0, "a8": 3e-3, "b8": 0.0}
    curve = curve_called("its90").model_validate(
        ITS90 | {"coefficients": coefficients, "uncertainty": {"u": "2 mK"}}
    )
    assert curve.span == approx((-189.3442, 419.527))
    for t, a in ((-100, -2e-3), (200, 3e-3)):
        slope = 100 * (sprt_ratio(t + 0.01, a, 0) - sprt_ratio(t - 0.01, a, 0)) / 0.02
        assert curve.equation.slope(t) == approx(slope, rel=1e-6)
    found = budget.evaluate(lambda x: curve.temperature(x, "T", 180.0), "degC").quantity
    assert effects(found) == approx({"T calibration": 0.002})
    assert (curve.at_water(budget.ESTIMATES, "T"), curve.holds_at_current) == (100, 0)
    assert (list(curve.flags(419)), list(curve.flags(420))) == ([], ["outside-range"])


@pytest.mark.parametrize(
    ("t90", "share"),
    [
        *((t90, 0) for t90 in (0.01, 231.928, 419.527)),
        ((0.01 + 231.928) / 2, 1),
        ((231.928 + 419.527) / 2, 1),
        (231.928 + (419.527 - 231.928) / 4, 0.75),
        (0.01 - (231.928 - 0.01) / 10, 0.44),
        (419.527 + (419.527 - 231.928) / 10, 0.44),
        (600, 1),
    ],
)
def test_the_scales_non_uniqueness_is_a_parabola_between_the_fixed_points(t90, share):
    assert scale_share([8], t90) == approx(share, abs=1e-9)


def test_a_thermistor_is_read_to_5_k_beyond_its_range():
    sensor = Sensor.model_validate(THERMISTOR)
    logs = map(math.log, sensor.span)
    ends = [1 / (NTC["A"] + NTC["B"] * log + NTC["C"] * log**3) - 273.15 for log in logs]
    assert ends == approx([75, -25])
    found = budget.evaluate(lambda x: sensor.declared_curve.temperature(x, "T", 1e4), "K").quantity
    assert effects(found) == approx({"T calibration": 0.01})


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda curve: curve.typical(1e4).temperature(0.0), "the resistance"),
        (lambda curve: curve.typical(1e4).temperature(1e-3), "beyond this thermistor's curve"),
        (lambda curve: curve.equation_of(TURNING).temperature(1e14), "beyond this thermistor's"),
        (lambda curve: curve.fit([-300, 25, 50], [3e4, 1e4, 4e3]), "below absolute zero"),
        (lambda curve: curve.fit([0, 25, 50], [3e4, 1e4, -4e3]), "the resistance .*-4000"),
        (lambda curve: curve.fit([0, 25, 50], [1.2e4, 1e4, 8.5e3]), "does not fall"),
        (lambda curve: curve.fit([0, 25, 50], [1e6, 1e4, 2e2]), "does not fall"),
        (lambda curve: curve.fit([0, 25, 50], [3e4, 1e4]), "one temperature and one resistance"),
        (lambda curve: curve.fit([0, 25, 50], [3e4, 1e4, 4e3], [1, 0, 1]), "uncertainty above 0"),
    ],
)
def test_what_no_thermistor_can_show_is_refused(call, expected):
    with pytest.raises(MetrologyError, match=expected):
        call(curve_called("steinhart_hart"))


TURNING = {"A": 8e-4, "B": 2.9e-4, "C": -1e-7}


@pytest.mark.parametrize(("b", "c"), [(2.4e-4, 1e-7), (2.9e-4, -1e-7), (2.6e-4, 0), (-2e-4, 2e-6)])
def test_the_simulated_thermistor_obeys_the_equation(b, c):
    a = 1 / 298.15 - b * math.log(1e4) - c * math.log(1e4) ** 3
    assert _true_resistance(25, a, b, c) == approx(1e4, rel=1e-9)
    equation = curve_called("steinhart_hart").equation_of({"A": a, "B": b, "C": c})
    assert (equation.resistance(25), equation.temperature(1e4)) == approx((1e4, 25))


def test_a_simulated_pt100_is_within_a_third_of_class_a():
    random = np.random.default_rng(1)
    for law in (curve_called("cvd").hidden_law(100, random) for _ in range(50)):
        assert abs(law(400) - 247.0920) < 0.3446 * 0.95 / 3


def test_the_covariance_of_coefficients_agrees_with_their_u_where_errors_may_be_one():
    def bath(x, point):
        return x(point, normal(0, 3), ErrorIdentity(owner="bath", term="stem", occasion=point))

    models = {
        "a": lambda x: bath(x, "first") + bath(x, "second"),  # taken as one error, so u is 6
        "b": lambda x: bath(x, "first") + x("noise", normal(0, 4)),
    }
    found = covariance({name: budget.evaluate(one, "1").quantity for name, one in models.items()})
    shared = 3 * 3 * 6 / math.hypot(3, 3)
    assert found == approx({("a", "a"): 36, ("a", "b"): shared, ("b", "b"): 25})


def test_three_points_give_a_thermistors_curve():
    ohms = [3e4, 1e4, 4e3]
    logs = map(math.log, ohms)
    t90 = [1 / (NTC["A"] + NTC["B"] * log + NTC["C"] * log**3) - 273.15 for log in logs]
    found = curve_called("steinhart_hart").fit(t90, ohms).coefficients
    assert found == approx({name: NTC[name] for name in "ABC"}, rel=1e-6)
