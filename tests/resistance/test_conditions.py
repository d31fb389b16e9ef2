"""A resistor's declared conditions and certificates, with made-up readings and budgets by hand."""

import datetime
import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from ohmd.resistance.artefacts import Resistor
from ohmd.resistance.calibrator import Calibrator
from ohmd.resistance.standard import Standard
from ohmd.runs.check import Wander
from support import stations
from support.synthetic_runs import about, effects, record_of, snapshot_of

RESISTOR = {"nominal": "200 ohm", "max_current": "5 mA"}
CERTIFICATE = {"value": "100 ohm", "U": "0.3 ppm", "k": 3}
STANDARD = {"max_current": "5 mA"} | CERTIFICATE
ALPHA, BETA = {"value": "4 ppm", "u": "0.1 ppm"}, {"value": "-0.5 ppm", "u": "0.01 ppm"}
COEFFICIENTS = {
    "alpha": ALPHA,
    "beta": BETA,
    "per_watt": {"value": "2000 ppm", "u": "100 ppm"},
    "per_kilopascal": {"value": "0.25 ppm", "u": "0.01 ppm"},
    "reference_temperature": "20 degC",
    "reference_current": "1 mA",
    "reference_pressure": "100 kPa",
    "pressure": {"value": "96 kPa", "u": "0.1 kPa"},
}
STATED, READ = {"value": "23 degC", "u": "10 mK"}, {"thermometer": "probe", "u": "10 mK"}
PROBES = {
    f"instruments.{name}": {"driver": "fluke-1502a", "resource": f"ASRL{n}::INSTR"}
    for n, name in enumerate(("probe", "other"), 5)
}


def snapshot(changes, meter="hart-1590"):
    return snapshot_of(stations.document(meter, PROBES | {"standards.RS": STANDARD} | changes))


@pytest.mark.parametrize(
    ("temperature", "linear", "square"), [(STATED, 3, 9), (READ, 3, (1 + 4 + 16 + 25) / 4)]
)
def test_the_unknown_is_brought_to_its_reference_conditions(temperature, linear, square):
    unknown = RESISTOR | COEFFICIENTS | {"temperature": temperature}
    bench = snapshot({"resistors.RX": unknown, "channels.ch.current": "3 mA"})
    shown = [21.0, 22.0, 24.0, 25.0]
    found = record_of(bench, lambda _: about(2.0), lambda *_: shown).result.quantities
    watts = (3e-3**2 - 1e-3**2) * 200
    change = 4 * linear - 0.5 * square + 2000 * watts + 0.25 * -4
    assert found["resistance"].value == approx(200, abs=1e-8)
    assert (200 / found["resistance_at_reference"].value - 1) * 1e6 == approx(change, abs=1e-4)
    in_ppm = {n: one / -200e-6 for n, one in effects(found["resistance_at_reference"]).items()}
    expected = {
        "RX alpha": 0.1 * linear,
        "RX beta": 0.01 * square,
        "RX temperature": 0.01 * (4 + 2 * -0.5 * linear),
        "RX per_watt": 100 * watts,
        "current": 2000 * 2 * 3e-3**2 * 200 * 1e-3 / math.sqrt(3),
        "RX per_kilopascal": 0.01 * -4,
        "RX pressure": 0.25 * 0.1,
        "standard": -0.1,
    }
    assert {name: in_ppm[name] for name in expected} == approx(expected, rel=1e-3)
    assert (found["temperature"].value, effects(found["temperature"])["RX temperature"]) == approx(
        (23, 0.01)
    )


@pytest.mark.parametrize(
    ("keys", "factor"),
    [({"alpha": ALPHA}, 12), ({"beta": BETA}, -4.5), ({"alpha": ALPHA, "beta": BETA}, 7.5)],
)
def test_a_coefficient_that_is_not_declared_is_zero(keys, factor):
    resistor = Resistor.model_validate(RESISTOR | keys | {"temperature": READ})
    assert (resistor.temperature_factor(np.array([26.0])) - 1) * 1e6 == approx([factor])
    assert resistor.thermometers() == {"probe": (13, 33)}
    bench = snapshot(
        {"resistors.RX": RESISTOR | keys | {"temperature": STATED | {"value": "26 degC"}}}
    )
    found = record_of(bench, lambda _: about(2.0)).result.quantities["resistance_at_reference"]
    assert (200 / found.value - 1) * 1e6 == approx(factor, abs=1e-4)


def test_a_certificate_lists_the_conditions_that_were_stated_read_and_corrected_to():
    def listed(keys):
        shown = [("probe", 22.12345, []), ("probe", 23.5, []), ("probe", 99.0, ["out-of-range"])]
        readings = [
            SimpleNamespace(channel=name, value=value, flags=flags)
            for name, value, flags in [*shown, ("ch", 1.0, [])]
        ]
        conditions = Resistor.model_validate(RESISTOR | keys).conditions("RX", readings)
        return {one.name: (*one.values, one.unit, one.is_range) for one in conditions}

    assert listed({}) == {}
    assert listed({"temperature": READ, "beta": BETA}) == {
        "Temperature of RX": (22.123, 23.5, "degC", True),
        "Reference temperature of RX": (23, "degC", False),
    }
    assert listed({"per_watt": ALPHA}) == {"Reference current of RX": (0, "A", False)}
    assert listed(COEFFICIENTS | {"temperature": STATED}) == {
        "Stated temperature of RX": (23, "degC", False),
        "Stated pressure at RX": (96e3, "Pa", False),
        "Reference temperature of RX": (20, "degC", False),
        "Reference current of RX": (1e-3, "A", False),
        "Reference pressure of RX": (100e3, "Pa", False),
    }


def test_the_span_is_the_tolerance_to_each_side():
    assert Resistor.model_validate(RESISTOR | {"tolerance": "20 %"}).span == approx((160, 240))
    base = [f"{one} ohm" for one in (60, 30, 20, 10)]
    network = Calibrator.model_validate({"base": base, "max_current": "5 mA", "tolerance": "10 %"})
    # The least is the two smallest in parallel, and the most is the two largest in series.
    assert (network.nominal, *network.span) == approx((60, 0.9 * 20 * 10 / 30, 1.1 * 90))


def dated(*dates):
    return {"max_current": "5 mA", "certificates": [CERTIFICATE | one for one in dates]}


CHAINED = {"max_current": "5 mA", "calibrated_by": "earlier", "nominal": "100 ohm"}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (STANDARD | {"alpha": ALPHA}, "alpha and beta need temperature"),
        (STANDARD | {"beta": BETA}, "alpha and beta need temperature"),
        (STANDARD | {"per_kilopascal": ALPHA}, "per_kilopascal needs pressure"),
        (STANDARD | {"temperature": STATED | READ}, "either value or thermometer"),
        (STANDARD | {"min_temperature": "9 degC", "max_temperature": "9 degC"}, "must be below"),
        (STANDARD | {"U": "10.5 ohm"}, "over a tenth of the value"),
        (STANDARD | {"date": "2025-05-06", "due": "2025-05-05"}, "due is before date"),
        (STANDARD | {"nominal": "98 ohm"}, "outside the tolerance"),
        (STANDARD | {"nominal": "102 ohm"}, "outside the tolerance"),
        (STANDARD | CHAINED, "give value, U and k; or certificates; or calibrated_by"),
        (CHAINED | {"nominal": None}, "calibrated_by needs nominal"),
        (CHAINED | {"stability": {"u": "1 ppm"}}, "need certificates"),
        (CHAINED | {"checked_by": "check"}, "need certificates"),
        (dated({"date": "2025-05-06"}, {}), "a date of its own"),
        (dated({"date": "2025-05-06"}, {"date": "2025-05-06"}), "a date of its own"),
        (STANDARD | {"stability": {"u": "1 ppm", "half_width": "1 ppm"}}, "exactly one of"),
        (STANDARD | {"stability": {"u": "1 ppm", "distribution": "arcsine"}}, "goes with half_"),
        (STANDARD | {"temperature": STATED | {"u": "-1 mK"}}, "cannot be negative"),
    ],
)
def test_a_mistake_in_a_standard_is_refused(table, expected):
    with pytest.raises(ValueError, match=expected):
        Standard.model_validate(table)


def test_a_standard_says_where_its_value_comes_from():
    whole = {"date": "2025-05-06", "issuer": "Institute", "due": "2027-05-06"}
    standard = Standard.model_validate(dated({"date": "2024-01-01", "U": "1234 uohm"}, whole))
    assert standard.traceability() == [
        "100 Ω, U = 1.23 mΩ (k = 3), 2024-01-01",
        "100 Ω, U = 30 µΩ (k = 3), Institute, 2025-05-06, due 2027-05-06",
    ]
    assert not standard.is_traceable
    assert Standard.model_validate(dated(whole)).is_traceable
    assert "in this laboratory" in Standard.model_validate(CHAINED).origin()
    assert Standard.model_validate(STANDARD | {"U": "9.5 ohm"}).certificates[0].U == 9.5


def test_only_a_term_that_is_about_the_years_covers_the_drift():
    names = ("Drift", "long_term_stability", "ageing", "bath_stability", "leakage", "averaging")
    terms = {name: {"u": f"{n} ppm"} for n, name in enumerate(names, 1)}
    standard = Standard.model_validate(STANDARD | {"uncertainty": terms})
    assert [term.as_input().u * 1e6 for term in standard.drift_terms] == approx([1, 2, 3])


@pytest.mark.parametrize(("days", "matters"), [(3, False), (4, True)])
def test_an_undeclared_drift_of_2_ppm_a_year_matters_from_a_tenth_of_u(days, matters):
    # U is 1.96 × 0.102 ppm, and 2 ppm a year reach a tenth of that in 3.65 days.
    bench = snapshot({"standards.RS.date": "2026-03-02"})
    result = record_of(bench, lambda _: about(1.0), day=days).result
    assert "drift-unknown" in result.flags
    assert ("drift-unknown" in result.warnings) == matters
    assert result.quantities["resistance"].value == approx(100, abs=1e-9)


@pytest.mark.parametrize(("day", "overdue"), [(0, False), (1, True), (30, False)])
def test_a_standard_is_overdue_until_the_day_of_its_next_certificate(day, overdue):
    history = dated(
        {"date": "2025-03-02", "due": "2026-03-02"}, {"date": "2026-04-01", "due": "2027-04-01"}
    )
    result = record_of(snapshot({"standards.RS": history}), lambda _: about(1.0), day=day).result
    assert ("standard-overdue" in result.flags) == overdue


@pytest.mark.parametrize(("seen", "counted"), [(0.2e-6, 0.5), (0.8e-6, 0.8)])
def test_the_larger_of_the_declared_and_the_checked_stability_counts(seen, counted):
    def wander(changes, **update):
        today = {"standards.RS.date": str(datetime.date(2026, 3, 2))}
        bench = snapshot(today | changes).model_copy(update=update)
        found = record_of(bench, lambda _: about(1.0)).result.quantities["resistance"]
        return effects(found)["RS fitted drift"]

    both = wander({"standards.RS.stability.u": "0.5 ppm"}, wander={"RS": Wander(u=seen, dof=30.0)})
    # The standard strayed on the day of its certificate, and strays today.
    assert both == approx(math.sqrt(2) * counted * 100e-6, rel=0.03)


def test_a_sweep_carries_the_errors_of_its_thermometer_and_of_the_standards_alpha():
    """The standard follows the sweep by 0.1 Δt + 0.02 Δt², and has α = 4 ± 0.1 ppm/K."""
    warmer = {f"point {n}": one for n, one in enumerate((-4.0, 0.0, 2.0, 5.0), 1)}
    changes = {
        "resistors.RX.temperature": READ,
        "resistors.RX.per_watt": {"value": "5000 ppm", "u": "0 ppm"},
        "resistors.RX.per_kilopascal": COEFFICIENTS["per_kilopascal"],
        "resistors.RX.pressure": {"value": "105.325 kPa", "u": "0 kPa"},
        "resistors.RX.min_temperature": "15 degC",
        "resistors.RX.max_temperature": "30 degC",
        "standards.RS.alpha": ALPHA,
        "standards.RS.temperature": {"thermometer": "other", "u": "0 K"},
        "jobs.job": {"procedure": "temperature-coefficient", "channel": "ch", "readings": 4}
        | {"points": [f"{23 + one} degC" for one in warmer.values()], "stability": "5 mK"},
    }

    def of_standard(dt):
        return 0.5 + 0.1 * dt + 0.02 * dt**2

    def ratios(step):
        if (dt := warmer.get(step.name)) is None:
            return []
        return about(1.005 * (1 + 10e-6 * dt - 0.6e-6 * dt**2) / (1 + 4e-6 * of_standard(dt)))

    def temperatures(step, name):
        dt = warmer[step.name]
        return [23 + (dt if name == "probe" else of_standard(dt))] * 4

    record = record_of(snapshot(changes), ratios, temperatures)
    found = record.result.quantities
    for name, value, of_thermometer, of_alpha in (
        ("resistance", 100.5, -100.5 * 10e-6, 100.5 * 0.5),
        ("alpha", 10e-6, 2 * 0.6e-6, 0.1),
        ("beta", -0.6e-6, 0, 0.02),
    ):
        lines = effects(found[name])
        assert found[name].value == approx(value, rel=1e-9 if name == "resistance" else 1e-5)
        assert lines.get("RX temperature", 0) == approx(of_thermometer * 0.01, rel=1e-3)
        assert lines["RS alpha"] == approx(of_alpha * 0.1e-6, rel=1e-3)
    shared = (0.1 * 0.1e-6) * (0.02 * 0.1e-6)
    assert found["alpha_beta_covariance"].value == approx(shared, rel=1e-3, abs=0)
    # 0.1 mW add 0.5 ppm, and 4 kPa add 1 ppm.
    assert (100.5 / found["resistance_at_reference"].value - 1) * 1e6 == approx(1.5, abs=1e-3)
    assert "no-type-b" not in record.result.flags
    (plot,) = record.snapshot.job.plots_of_runs([record])
    assert plot.points[0] == (19, 0)
    assert plot.points[-1] == approx((28, (50 - 15) - (-40 - 9.6)), abs=0.01)
