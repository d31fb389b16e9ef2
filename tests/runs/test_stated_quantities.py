"""A job's k, CMC and tolerance, applied to made-up quantities."""

import pytest
from pydantic import ValidationError
from pytest import approx

from ohmd.results import Quantity, Result, figure
from ohmd.runs.conformity import Decision
from ohmd.runs.statement import Statement, main_quantity


def quantity(value, unit, u, dof=None):
    return Quantity(value=value, unit=unit, u=u, dof=dof, k=2, U=2 * u, coverage=0.95)


def stated(keys, **quantities):
    result = Result(procedure="any", quantities=quantities, details={"nominal_ohm": 200.0})
    return Statement.model_validate(keys).stated_result(result)


@pytest.mark.parametrize(
    ("name", "given", "cmc", "U"),
    [
        ("resistance", quantity(-200, "ohm", 1e-5), ["0.3 ppm", "50 uohm", "1 K"], 6e-5),
        ("resistance", quantity(200, "ohm", 1e-5), ["0.1 ppm", "50 uohm"], 5e-5),
        ("ratio", quantity(0.25, "1", 1e-8), ["0.4 ppm", "50 uohm"], 1e-7),
        ("ratio_error", quantity(1e-8, "1", 1e-8), ["0.4 ppm"], 4e-7),
        ("error", quantity(2, "ohm", 1e-8), ["0.4 ppm"], 8e-7),
        ("t90", quantity(90, "degC", 1e-3), ["5 mK", "50 %"], 5e-3),
        ("error", quantity(0.1, "K", 1e-3), ["2.004 mK"], 2.004e-3),
        ("error", quantity(0.1, "K", 1.02e-3), ["2.03 mK"], 2.04e-3),  # 2.0 mK would be printed
        ("error", quantity(0.1, "K", 0.98e-3), ["1.99 mK"], 1.99e-3),  # 2.0 mK would, too
        ("error", quantity(0.1, "K", 1e-3), ["1.9 mK"], None),
        ("alpha", quantity(4e-6, "1/K", 1e-9), ["0.4 ppm", "5 mK"], None),
        ("low", figure(99.9, "ohm"), ["0.4 ppm"], None),
    ],
)
def test_the_largest_cmc_that_has_a_meaning_for_a_quantity_bounds_its_u(name, given, cmc, U):
    result = stated({"cmc": cmc}, **{name: given})
    found = result.quantities[name]
    assert (found.U, found.U_evaluated) == ((approx(U), given.U) if U else (given.U, None))
    assert result.flags == (["raised-to-cmc"] if U else [])


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"k": 3}, 1.5),
        ({"k": 2}, 1),
        ({"k": 1.96}, 1),
        ({"k": 1}, 1 / 1.96),
        ({"coverage": 0.95}, 1),
        ({"coverage": 0.99}, 2.576 / 1.96),
    ],
)
def test_a_cmc_holds_at_about_95_percent_whatever_coverage_the_job_states(keys, factor):
    result = stated(keys | {"cmc": "1 ppm"}, resistance=quantity(200, "ohm", 1e-5))
    assert approx(2e-4 * factor, rel=1e-4) == result.quantities["resistance"].U


@pytest.mark.parametrize(
    ("k", "dof", "covers_less"), [(2, None, False), (2, 15, False), (2, 12, True), (5, 900, False)]
)
def test_a_fixed_k_is_flagged_where_students_t_is_a_tenth_larger(k, dof, covers_less):
    """Table G.2 of the GUM has 2.18 for 15 degrees of freedom, and 2.23 for 12."""
    result = stated({"k": k}, resistance=quantity(200, "ohm", 1e-5, dof))
    assert result.flags == ["k-covers-less"] * covers_less
    assert approx(k * 1e-5) == result.quantities["resistance"].U


@pytest.mark.parametrize(
    ("value", "verdicts"),
    [
        (8, "pass pass pass"),
        (9, "pass fail undecided"),
        (10, "pass fail undecided"),
        (12, "fail fail undecided"),
        (12.5, "fail fail fail"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_decision_rule_at_both_limits(value, verdicts, sign):
    rules = ("simple", "guard-band", "three-way")
    assert [
        Decision(rule).verdict(50 + sign * value, 2, 40, 60) for rule in rules
    ] == verdicts.split()


@pytest.mark.parametrize(("tolerance", "text"), [("5 ppm", "5 ppm"), ("1 mohm", "0.001 Ω")])
@pytest.mark.parametrize(("value", "expected"), [(199.9991, "pass"), (200.0011, "fail")])
def test_a_tolerance_is_about_the_nominal_value(tolerance, text, value, expected):
    keys = {"tolerance": tolerance, "decision_rule": "simple"}
    as_read, corrected = quantity(201, "ohm", 1e-5), quantity(value, "ohm", 1e-5)
    details = stated(keys, resistance=as_read, resistance_at_reference=corrected).details
    assert (details["verdict"], details["limits"]) == (expected, f"200 Ω ± {text}")
    assert details["verdict on"] == "the resistance at the reference conditions"
    assert stated(keys, resistance=corrected).details["verdict on"] == "the resistance"


@pytest.mark.parametrize(("second", "expected"), [(0.05, "pass"), (-0.1, "undecided")])
def test_a_tolerance_in_kelvin_judges_the_worst_of_the_errors(second, expected):
    errors = {"a.error": quantity(0.0, "K", 0.01), "b.error": quantity(second, "K", 0.01)}
    keys = {"tolerance": "0.1 K", "decision_rule": "three-way"}
    assert stated(keys, t90=quantity(90, "degC", 0.01), **errors).details["verdict"] == expected
    assert main_quantity(["t90", "a.resistance"]) == "a.resistance"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"cmc": "-1 mK"}, "must be 0 or more"),
        ({"cmc": "100 %"}, "below 100 %"),
        ({"k": 2, "coverage": 0.99}, "not both"),
        ({"tolerance": "0 K", "decision_rule": "simple"}, "above 0"),
        ({"decision_rule": "simple"}, "go together"),
        ({"uncertainty": {"leads": {"U": "1 uohm"}}}, "U and k go together"),
    ],
)
def test_a_statement_that_contradicts_itself_is_refused(keys, expected):
    with pytest.raises(ValidationError, match=expected):
        Statement.model_validate(keys)


def test_only_a_fraction_must_be_below_one():
    statement = Statement.model_validate({"cmc": ["0 K", "2 K", "3 ohm", "99 %"]})
    assert statement.model_dump()["cmc"] == ["0.0 K", "2.0 K", "3.0 ohm", "0.99 ohm/ohm"]
