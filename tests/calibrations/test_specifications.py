"""The customer's own limits give the verdict."""

import pytest

from ohmd.errors import InputError
from ohmd.runs.conformity import Decision
from support import orders, stations
from support.orders import item


async def calibrate(tmp_path, keys, **method):
    """A1 is truly 8.7 ppm above its nominal value."""
    changes = {f"methods.gentle.{key}": value for key, value in method.items()}
    text = orders.order("O-1", item(method="gentle", **keys))
    return (await orders.calibrate(orders.document(changes), tmp_path, text))[0]


@pytest.mark.parametrize(
    ("specification", "verdict", "limits"),
    [
        ("±20 ppm", "pass", "100 Ω ± 20 ppm"),
        (["-20 ppm", "5 ppm"], "fail", "100 Ω, −20 ppm to +5 ppm"),
        (["-0.1 mohm", "2 mohm"], "pass", "100 Ω, −0.0001 Ω to +0.002 Ω"),
        ("5 %", "pass", "100 Ω ± 50000 ppm"),
    ],
)
async def test_it_takes_the_place_of_the_methods_tolerance(
    tmp_path, specification, verdict, limits
):
    keys = {"specification": specification}
    done = await calibrate(tmp_path, keys, tolerance="1 ppm", decision_rule="simple")
    assert (done.calibrations[0].verdict, done.calibrations[0].conformity.limits) == (
        verdict,
        limits,
    )


async def test_a_methods_guard_band_serves_only_the_items_that_have_limits(tmp_path):
    keys = {"guard_band": 2.5, "cmc": "1 ppm"}
    plain = await calibrate(tmp_path / "a", {}, **keys)
    assert plain.calibrations[0].verdict is None
    (judged,) = (
        await calibrate(tmp_path / "b", {"specification": "10.5 ppm"}, **keys)
    ).calibrations
    assert pytest.approx(1e-4, rel=0.01) == judged.quantities["resistance"].U
    assert judged.verdict == "fail" and "the value ± 2.5 U is within" in judged.conformity.rule


def test_a_guard_band_widens_the_undecided_zone_on_both_sides():
    verdicts = [
        Decision("three-way", 1.5).verdict(x, 2, -5, 20) for x in (17, 17.1, 23, 23.1, -2.1)
    ]
    assert verdicts == ["pass", "undecided", "undecided", "fail", "undecided"]
    changes = {"methods.m100.guard_band": 2, "methods.m100.decision_rule": "simple"}
    assert "has no guard band" in stations.problems(orders.document(changes))[0]


async def test_a_tolerance_that_was_meant_as_a_limit_leads_to_specification(tmp_path):
    done = await calibrate(tmp_path, {"tolerance": "2 ppm"}, retries=0)
    assert "write it as specification" in done.state.items[0].reason


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"specification": ["20 ppm", "-5 ppm"]}, "lower limit first"),
        ({"specification": ["-5 ppm", "1 mohm"]}, "one limit is a fraction, and the other ohms"),
        ({"specification": ["99.9 ohm", "100.1 ohm"]}, "from nominal, is not inside its tolerance"),
        ({"specification": "10 ppm", "tolerance": "10 ppm"}, "is not inside its tolerance"),
        ({"specification": "0.1 K"}, "specification is in kelvins"),
        ({"specifcation": "1 ppm"}, "did you mean 'specification'"),
        ({"points": ["20 degC"]}, "no point_range"),
    ],
)
async def test_limits_that_could_give_no_sound_verdict_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        await calibrate(tmp_path, keys)
