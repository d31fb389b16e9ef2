"""A method that is based on another, and a row of positions."""

import pytest

from support import orders, stations

TERMS = {"leakage": {"U": "0.5 ppm", "k": 2}, "transport": {"u": "0.1 ppm"}}
CHAIN = {
    "methods.m100.item.uncertainty": TERMS,
    "methods.last": {"based_on": "middle", "item": {"uncertainty": {"leakage": {"u": "2 ppm"}}}},
    "methods.middle": {"based_on": "m100", "current": "0.4 mA", "repeats": 1},
}


def problems(changes):
    return stations.problems(orders.document(CHAIN | changes))


async def test_a_chain_measures_as_the_method_written_in_full(tmp_path):
    in_full = orders.METHOD | {"current": "0.4 mA", "repeats": 1}
    in_full["item"] = {"uncertainty": TERMS | {"leakage": {"u": "2 ppm"}}}
    found = []
    for name, changes in (("short", CHAIN), ("full", {"methods.last": in_full})):
        (tmp_path / name).mkdir()
        text = orders.order("O-1", orders.item(method="last"))
        [done] = await orders.calibrate(orders.document(changes), tmp_path / name, text)
        found.append(done.calibrations[0].quantities["resistance"])
    short, full = found
    assert (short.value, short.u) == (full.value, full.u)
    assert short.u == pytest.approx(2e-4, rel=0.01)


def test_another_standard_does_not_take_the_input_of_the_first():
    changes = {"methods.m100.standard_input": 2, "methods.middle.standard": "RS"}
    with_input = stations.changed(orders.document(CHAIN), changes)
    assert all("methods.m100" in problem for problem in stations.problems(with_input))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"methods.m100.based_on": "last"},
            "methods.m100.based_on: m100 is based on last, which is based on middle, which is "
            "based on m100; remove one link of that circle",
        ),
        ({"methods.middle.based_on": "middle"}, "middle is based on middle; remove one link"),
        ({"methods.middle.based_on": "m10"}, "middle.based_on: no method is called 'm10'; did"),
        ({"methods.middle.based_on": ["m100"]}, "should be the name of one method"),
        ({"methods.m100.spacing": 3}, "methods.m100.spacing: 3 has no unit"),
        ({"methods.middle.current": "1 A"}, "(it takes keys from methods.middle)"),
        ({"methods.last.nominal": "1.2 kohm", "methods.middle.current": "1 mA"}, "from methods.mi"),
    ],
)
def test_a_mistake_is_reported_once_where_it_was_typed(changes, expected):
    (problem,) = problems(changes)
    assert expected in problem


def test_a_key_that_is_wrong_only_where_it_is_taken_names_its_source():
    changes = {"methods.m100.pooled_noise": True, "methods.last.procedure": "bridge-zero"}
    assert any(
        problem.startswith("methods.last.pooled_noise")
        and problem.endswith("(it takes pooled_noise from methods.m100)")
        for problem in problems(changes | {"methods.last.offset": {"u": "1 uV"}})
    )


def test_a_row_makes_a_position_for_each_number():
    row = {"instrument": "meter", "scanner_channels": [7, 5]}
    station = stations.station(orders.document({"positions": {"slot": row}}))
    assert {name: at.scanner_channel for name, at in station.positions.items()} == {
        "slot-7": 7,
        "slot-5": 5,
    }


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"scanner_channels": []}, "row.scanner_channels: should be a list of whole numbers"),
        ({"scanner_channels": [5, True]}, "should be a list of whole numbers"),
        ({"scanner_channels": [5, 5]}, "two positions would be called row-5"),
        ({"scanner_channels": [5], "scanner_channel": 6}, "give either"),
        ({"scanner_channels": [5], "inputs": [6]}, "give either"),
        ({"scanner_channels": [5, 21]}, "positions.row: "),
        ({"scanner_channels": [5, 6], "instrumen": "meter"}, "row.instrumen: unknown key"),
    ],
)
def test_a_mistake_in_a_row(keys, expected):
    (problem,) = problems({"positions": {"row": {"instrument": "meter"} | keys}})
    assert expected in problem
