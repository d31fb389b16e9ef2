"""Tables that are given at two levels."""

import math

import pytest

from ohmd.station.merging import merged
from support import orders

PROBE = {"thermometer": "probe", "U": "5 mK", "k": 2, "dof": 9}


async def test_an_items_own_term_adds_to_those_of_its_method(tmp_path):
    leakage = {"methods.gentle.item.uncertainty.leakage": {"half_width": "0.5 ppm"}}
    text = orders.order("O-1", orders.item(method="gentle"))
    text += '\nuncertainty.transport = { half_width = "0.01 ppm" }'
    [done] = await orders.calibrate(orders.document(leakage), tmp_path, text)
    found = done.calibrations[0].quantities["resistance"]
    sizes = {line.name: line.contribution / 100e-6 * math.sqrt(3) for line in found.budget}
    assert (sizes["A1.leakage"], sizes["A1.transport"]) == pytest.approx((0.5, 0.01), rel=1e-4)


@pytest.mark.parametrize(
    ("specific", "expected"),
    [
        ({"within": "20 K"}, PROBE | {"within": "20 K"}),
        ({"u": "1 mK"}, {"thermometer": "probe", "u": "1 mK"}),
        ({"U": "9 mK"}, {"thermometer": "probe", "U": "9 mK", "k": 2}),
        ({"value": "23 degC", "half_width": "1 K"}, {"value": "23 degC", "half_width": "1 K"}),
        # The uncertainty of one thermometer holds for no other, and for no typed value.
        ({"value": "25 degC"}, {"value": "25 degC"}),
        ({"thermometer": "room"}, {"thermometer": "room"}),
        ({"thermometer": "probe"}, PROBE),
    ],
)
def test_a_key_takes_the_place_of_those_that_it_excludes(specific, expected):
    assert merged({"temperature": PROBE}, {"temperature": specific}) == {"temperature": expected}


def test_a_term_may_bear_the_name_of_a_key_and_a_list_is_replaced_whole():
    general = {"uncertainty": {"k": {"u": "1 ppm"}}, "points": [1, 2], "k": 2}
    specific = {"uncertainty": {"u": {"u": "2 ppm"}}, "points": [3], "coverage": 0.99}
    terms = {"k": {"u": "1 ppm"}, "u": {"u": "2 ppm"}}
    assert merged(general, specific) == {"uncertainty": terms, "points": [3], "coverage": 0.99}
    assert general["uncertainty"] == {"k": {"u": "1 ppm"}}
