import math
import statistics

import GTC
import pytest
from pytest import approx

RESISTOR = """\
model = "(RS + drift) * r"
unit = "ohm"
correlations = [{ a = "RS", b = "drift", r = 0.2 }]
[inputs]
RS = { value = 100.00012, u = 3e-6 }
drift = { value = 0, distribution = "rectangular", half_width = 2e-6 }
r = { observations = [1.0000019, 1.0000021, 1.0000018] }   # s/√n, as in the GUM
"""


@pytest.fixture
def budget(ohmd, tmp_path):
    def run(text, *options):
        (tmp_path / "budget.toml").write_text(text, encoding="utf-8")
        return ohmd("calc", "budget", tmp_path / "budget.toml", "--json", *options)

    return run


def one_input(entry, model="x", top=""):
    return f'model = "{model}"\n{top}\n[inputs]\nx = {entry}\n'


def y_of(outcome):
    assert outcome.status == 0, outcome.err
    return outcome.json[0]["quantities"]["y"]


def test_a_resistor_budget_agrees_with_gtc(budget):
    standard = GTC.ureal(100.00012, 3e-6, independent=False)
    drift = GTC.ureal(0, 2e-6 / math.sqrt(3), independent=False)
    GTC.set_correlation(0.2, standard, drift)
    known = (standard + drift) * GTC.type_a.estimate([1.0000019, 1.0000021, 1.0000018])
    y = y_of(budget(RESISTOR))
    assert y["value"] == approx(known.x, rel=1e-15)
    assert (y["u"], y["dof"]) == approx((known.u, known.df), rel=1e-8, abs=0)
    assert (y["unit"], [line["name"] for line in y["budget"]]) == ("ohm", ["RS", "drift", "r"])


@pytest.mark.parametrize(
    ("entry", "u", "dof", "distribution"),
    [
        ("{ value = 1, U = 5, k = 2.5, dof = 9 }", 2, 9, "normal"),
        ('{ value = 1, u = 2, distribution = "t", dof = 4 }', 2, 4, "t"),
        ('{ value = 1, u = 2, distribution = "arcsine" }', 2, None, "arcsine"),
        ('{ value = 1, half_width = 6, distribution = "triangular" }', 6**0.5, None, "triangular"),
        (f"{{ observations = {[*range(12)]} }}", statistics.stdev(range(12)) / 12**0.5, 11, "t"),
    ],
)
def test_ways_to_state_an_input(budget, entry, u, dof, distribution):
    y = y_of(budget(one_input(entry)))
    assert (y["u"], y["dof"], y["budget"][0]["distribution"]) == (approx(u), dof, distribution)


def test_a_constant_exponent_of_a_negative_input(budget):
    y = y_of(budget(one_input("{ value = -3, u = 0.1 }", "x^n") + "n = 2", "--first-order"))
    assert (y["value"], y["u"]) == approx((9, 0.6))


@pytest.mark.parametrize(("top", "k"), [("", 1.960), ("coverage = 0.99", 2.576), ("k = 2", 2)])
def test_coverage_or_a_fixed_k(budget, top, k):
    assert y_of(budget(one_input("{ value = 1, u = 1 }", top=top)))["U"] == approx(k, abs=5e-4)


def test_monte_carlo_sees_what_first_order_misses(budget):
    """The square of a standard normal is χ² with one degree of freedom."""
    square = one_input("{ value = 0, u = 1 }", "x^2")
    assert budget(square, "--first-order").json[0]["flags"] == ["zero-sensitivity"]
    assert (y_of(budget(square))["u"], y_of(budget(square))["U"]) == approx(
        (3**0.5, 3.841), rel=2e-3
    )
    outcome = budget(square, "--monte-carlo", "2e5", "--interval", "shortest", "--seed", 4)
    found = y_of(outcome)["monte_carlo"]
    figures = [found[key] for key in ("value", "u", "low", "high")]
    assert figures == approx([1, math.sqrt(2), 0, 3.841], abs=0.05)
    assert (found["first_order_valid"], found["trials"], found["seed"]) == (False, 200_000, 4)
    assert outcome.json[0]["flags"] == outcome.json[0]["warnings"] == ["first-order-invalid"]


@pytest.mark.parametrize(
    ("model", "warnings"),
    [("x * (1 + 1e-6 * a * b^2)", []), ("x + a * b * c", ["zero-sensitivity"])],
)
def test_an_input_that_adds_nothing_is_a_warning_only_if_it_should_have(budget, model, warnings):
    others = "".join(f"{name} = {{ value = 0, u = 1 }}\n" for name in "abc" if name in model)
    (result,) = budget(one_input("{ value = 1, u = 0.01 }", model) + others).json
    assert (result["flags"], result["warnings"]) == (["zero-sensitivity"], warnings)


def test_monte_carlo_refutes_first_order_at_a_limit_but_confirms_what_is_stated(budget):
    limit = one_input('{ value = 1, half_width = 2, distribution = "rectangular" }')
    (result,) = budget(limit, "--monte-carlo", "1e5").json
    assert result["quantities"]["y"]["U"] == approx(1.9, rel=1e-3)
    assert (result["flags"], result["warnings"]) == (["first-order-invalid"], [])


@pytest.mark.parametrize("trials", [1000, "adaptive"])
def test_the_verdict_is_not_left_to_the_noise_of_few_trials(budget, trials):
    for seed in range(4):
        outcome = budget(one_input("{ value = 1, u = 3 }"), "--monte-carlo", trials, "--seed", seed)
        assert y_of(outcome)["monte_carlo"]["first_order_valid"] is True


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (one_input("{ value = 1, u = -1 }"), "input 'x': u must not be negative"),
        (one_input("{ value = nan, u = 1 }"), "input 'x': value must be finite"),
        (one_input("{ value = 1, u = 1, dof = 0 }"), "input 'x': dof must be"),
        (one_input("{ observations = [1.0] }"), "input 'x': at least 2 readings"),
        (one_input("{ observations = [1, 9.9e37] }"), "input 'x': reading 2"),
        (one_input("{ observations = [1, 2], u = 1 }"), "remove u"),
        (one_input("{ observations = [1, true] }"), "inputs.x.observations (item 2)"),
        (one_input("{ value = 1 }"), "exactly one of"),
        (one_input("{ u = 1 }"), "give a value"),
        (one_input("{ value = 1, U = 1 }"), "U and k go together"),
        (one_input("{ value = 1, u = 1, k = 2 }"), "U and k go together"),
        (one_input("{ value = 1, half_width = 1 }"), "needs a distribution"),
        (one_input('{ value = 1, u = 1, distribution = "t" }'), "needs dof"),
        (one_input("{ value = 1, halfwidth = 1 }"), "did you mean 'half_width'"),
        (one_input("{ value = true, u = 1 }"), "inputs.x.value: should be a valid number"),
        (one_input(f"{{ value = {10**400}, u = 1 }}"), "line 4: the number"),
        (one_input("1", "x + X1"), "'X1' is not an input"),
        (one_input("1") + "spare = { value = 0, u = 1 }", "'spare' is not in the model"),
        (one_input("1") + 'unit = "V"', "move it above [inputs]"),
        (one_input("1", "x / 0"), "no finite value"),
        (one_input("1", "x * 9^9^9^9"), "no finite value"),
        (one_input("1", top="k = 2\ncoverage = 0.9"), "not both"),
        (one_input("1", top="coverage = 95"), "such as 0.95"),
        (RESISTOR.replace("r = 0.2", "r = 2"), "'RS' and 'drift' must be from -1 to 1"),
        (RESISTOR.replace('a = "RS"', 'a = "rs"'), "did you mean 'RS'"),
        (RESISTOR.replace("0.2 }", '0.2 }, { a = "RS", b = "drift", r = 0 }'), "listed twice"),
        (RESISTOR.replace("0.2 }", '0.9 }, { a = "RS", b = "r", r = 0.9 }'), "impossible together"),
    ],
)
def test_a_bad_budget_exits_with_2_and_names_the_cause(budget, text, cause):
    outcome = budget(text)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_all_problems_are_reported_at_once(budget):
    error = budget(RESISTOR.replace("3e-6", "-3e-6").replace("* r", "* ratio")).err
    assert "input 'RS'" in error
    assert "'ratio' is not an input" in error


@pytest.mark.parametrize(
    "options",
    [["--seed", 1], ["--monte-carlo", 10], ["--monte-carlo", "1e30"], ["--monte-carlo", "many"]],
)
def test_bad_options_exit_with_2(budget, options):
    assert budget(RESISTOR, *options).status == 2
