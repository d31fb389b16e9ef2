"""Lines of a budget that may be one error, and the errors that a result passes on."""

import math
from types import SimpleNamespace

import pytest

from ohmd import metrology
from ohmd.results import THIS_RUN, BudgetLine, ErrorIdentity
from ohmd.runs import budget
from ohmd.runs.linearised import Linearised, derive
from ohmd.runs.shared_errors import combine_doubtful, identity_in, identity_of_product, is_scatter
from support.synthetic_runs import effects


def line(number, sensitivity, dof=None, value=0.0, **where):
    where = where or {"occasion": f"step {number}"}
    return BudgetLine(
        name=f"linearity of the meter in step {number}",
        value=value,
        u=3e-8,
        dof=dof,
        distribution="normal",
        sensitivity=sensitivity,
        contribution=3e-8 * abs(sensitivity),
        identity=ErrorIdentity(owner="meter", term="linearity", **where),
    )


def test_errors_that_pull_one_way_add_up_in_one_line_named_after_the_largest():
    (one,) = combine_doubtful([line(1, 0.5), line(2, 4.0), line(3, 1.5)])
    assert one.contribution == pytest.approx(6 * 3e-8)
    assert one.name == "linearity of the meter in step 2 + 2 more"
    assert len(one.parts) == 3


def test_a_combined_line_keeps_the_sign_and_the_fewest_degrees_of_freedom():
    (one,) = combine_doubtful([line(1, -0.5, dof=7), line(2, -0.25)])
    assert (one.sensitivity, one.dof) == (pytest.approx(-0.75), 7)
    assert one.name == "linearity of the meter in step 1 + 1 more"


@pytest.mark.parametrize(
    ("other", "correlation"),
    [
        ({}, 1.0),
        ({"ratio": 1.98}, 0.75),  # half of the 2 % at which nothing cancels any more
        ({"ratio": 1.98, "current": 0.99e-3}, 0.75**2),
        ({"ratio": 1.95}, 0.0),
        ({"current": 2e-3}, 0.0),
        ({"current": None}, 0.0),
        ({"standard": "RS-25"}, 0.0),
        ({"value": 1e-8}, 0.0),
    ],
)
def test_opposite_errors_cancel_only_as_far_as_they_are_known_to_be_one(other, correlation):
    where = {"standard": "RS", "ratio": 2.0, "current": 1e-3}
    lines = [line(1, 0.6, **where), line(2, -1.5, **where | other)]
    u = math.hypot(*(one.contribution for one in combine_doubtful(lines) or lines))
    assert u / 3e-8 == pytest.approx(math.sqrt(0.6**2 + 1.5**2 - 2 * correlation * 0.6 * 1.5))


@pytest.mark.parametrize(("varies", "in_u"), [(True, math.sqrt(2)), (False, 2)])
def test_only_an_error_that_varies_is_independent_from_run_to_run(varies, in_u):
    lines = [line(run, 1.0, run=run, varies=varies) for run in (1, 2)]
    u = math.hypot(*(one.contribution for one in combine_doubtful(lines) or lines))
    assert u / 3e-8 == pytest.approx(in_u)


@pytest.mark.parametrize(("runs", "expected"), [((None, 7), 7), ((7, 7), 7), ((None, None), None)])
def test_a_product_belongs_to_a_run_if_one_of_its_factors_does(runs, expected):
    factors = [
        ErrorIdentity(owner="RX", term=term, run=run) for term, run in zip("ab", runs, strict=True)
    ]
    assert identity_of_product(factors).run == expected


def test_a_product_has_its_factors_occasions_and_no_identity_unless_all_have_one():
    alpha = ErrorIdentity(owner="RX", term="alpha")
    room = ErrorIdentity(owner="bench", term="temperature", occasion="Monday")
    assert str(identity_of_product([alpha, room])) == (
        "RX × bench alpha × temperature, occasion Monday"
    )
    assert identity_of_product([alpha, alpha]).occasion is None
    assert identity_of_product([alpha, None]) is None


def plain(**fields):
    return line(1, 1.0).model_copy(update={"identity": None} | fields)


def test_scatter_is_what_is_new_in_each_run():
    assert is_scatter(plain(distribution="t"))
    assert is_scatter(line(1, 1.0, run=THIS_RUN, varies=True))
    others = [plain(), plain(distribution="t", source="run 3: readings")]
    others += [line(1, 1.0, run=3, varies=True), line(1, 1.0, run=THIS_RUN)]
    assert not any(map(is_scatter, others))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (line(1, 1.0, run=THIS_RUN), ("meter", "linearity", {"run": 9})),
        (line(1, 1.0, run=3), ("meter", "linearity", {"run": 3})),
        (plain(name="readings"), ("run 9", "readings", {})),
        # Release 0.1.0 stored these texts.
        (plain(source="run 3: readings"), ("run 3", "readings", {})),
        (plain(source="dcc.ratio at 10"), ("dcc", "ratio", {"standard": "RS", "occasion": "10"})),
        (plain(source="RS certified as 100.1"), ("RS", "certificate", {})),
        (plain(source="RS drift on 2026-03-02"), ("RS", "drift", {"occasion": "2026-03-02"})),
        (plain(source="RS alpha"), ("RS", "alpha", {})),
    ],
)
def test_a_later_result_knows_each_error_of_an_earlier_one(term, expected):
    owner, name, where = expected
    found = identity_in(SimpleNamespace(run=9, standards=["RS"]), term)
    assert found == ErrorIdentity(owner=owner, term=name, **where)


def test_errors_of_one_name_are_told_apart_in_the_budget():
    def model(x):
        given = [
            ("drift", ErrorIdentity(owner="RS", term="drift")),
            ("drift", ErrorIdentity(owner="RS", term="drift")),  # the same error again
            ("drift", ErrorIdentity(owner="RX", term="drift")),
            ("dcc.gain", ErrorIdentity(owner="dcc", term="a", ratio=1.0, standard="RS")),
            ("dcc.gain", ErrorIdentity(owner="dcc", term="b", ratio=0.25, standard="RS")),
            ("dcc.gain", ErrorIdentity(owner="dcc", term="c")),
        ]
        return sum(x(name, metrology.normal(0.0, 0.5), identity) for name, identity in given)

    names = ["drift RX", "dcc.gain", "dcc.gain at 0.25 on RS", "dcc.gain #2"]
    found = effects(budget.evaluate(model, "1").quantity)
    assert found == {"drift": 1.0} | dict.fromkeys(names, 0.5)


def test_two_inputs_cannot_pass_for_one():
    with pytest.raises(ValueError, match="two inputs are called 'a'"):
        budget.evaluate(lambda x: sum(x("a", metrology.normal(0, u)) for u in (1, 2)), "1")


def test_a_doubt_is_scaled_like_an_error_but_stays_out_of_the_budget():
    def model(x):
        return x("a", metrology.normal(5.0, 0.5)) - 4 * x.doubt("drift-unknown", 0.25)

    found = budget.evaluate(model, "1")
    assert (found.quantity.value, found.quantity.u, model(budget.ESTIMATES)) == (5, 0.5, 5)
    assert found.doubts == [("drift-unknown", 1.0)]


def test_an_earlier_result_with_correlated_lines_is_inherited_whole():
    def difference(x):
        return x("a", metrology.normal(7.0, 0.5)) - x("b", metrology.normal(2.0, 0.5))

    quantity = budget.evaluate(difference, "1", {("a", "b"): 0.5}).quantity
    earlier = SimpleNamespace(run=3, quantities={"gap": quantity.model_copy(update={"dof": 6})})
    found = budget.evaluate(lambda x: budget.inherit(x, earlier, "gap"), "1").quantity
    assert (found.value, found.dof) == pytest.approx((5, 6))
    assert effects(found) == pytest.approx({"gap (run 3)": 0.5})


def test_derived_quantities_keep_an_error_that_their_arguments_share():
    def scaled(value):
        def model(x):
            return value * x("gain", metrology.normal(1.0, 0.001))

        return Linearised.of(budget.evaluate(model, "1").quantity)

    noise = "noise", metrology.normal(0.0, 0.004), ErrorIdentity(owner="a", term="noise")
    found = derive(
        lambda ab: {"ratio": ab[0] / ab[1], "sum": ab[0] + ab[1]},
        [scaled(6.0).plus(*noise), scaled(2.0)],
    )
    ratio, total = (budget.evaluate(found[name], "1").quantity for name in ("ratio", "sum"))
    assert (ratio.value, ratio.u) == pytest.approx((3, 0.002))
    assert effects(total) == pytest.approx({"gain": 0.008, "noise": 0.004})
