"""Which calibrations are of one customer's item, and which of their values are compared."""

import pytest

from ohmd.register.identity import Identity
from ohmd.register.items import Visit, sort_into_items
from support import orders
from support.orders import item


def order(number, customer, **keys):
    text = orders.order(number, item("001", **({"method": "gentle"} | keys)))
    return text.replace("Example Ltd", customer)


def visit(order, owner, maker="", kind="resistor", nominal=100.0):
    return Visit(order, "001", Identity("001", maker, "", owner), kind, nominal)


@pytest.mark.parametrize(
    ("visits", "answers", "expected"),
    [
        ([visit("A", "Alpha"), visit("B", "ALPHA ")], {}, ["AB"]),
        ([visit("A", "Alpha"), visit("B", "Alpha", "Tinsley")], {}, ["AB"]),
        ([visit("A", "Alpha", nominal=25), visit("B", "Alpha", nominal=25.5)], {}, ["AB"]),
        ([visit("A", "Alpha"), visit("B", "Alpha", nominal=1000)], {}, ["A", "B"]),
        ([visit("A", "Alpha"), visit("B", "Alpha", kind="sensor")], {}, ["A", "B"]),
        ([visit("A", "Alpha", "Fluke"), visit("B", "Alpha", "Tinsley")], {}, ["A", "B"]),
        ([visit("A", "Alpha", "Fluke"), visit("B", "Beta", "Fluke")], {}, ["A", "B?A"]),
        (
            [visit("A", "Alpha", "Fluke"), visit("B", "Alpha", "Tinsley"), visit("C", "Alpha")],
            {},
            ["A", "B", "C?AB"],
        ),
        ([visit("A", "Alpha"), visit("B", "Beta"), visit("C", "Beta")], {"AB": True}, ["ABC"]),
        ([visit("A", "Alpha"), visit("B", "Beta"), visit("C", "Beta")], {"AC": True}, ["ABC"]),
        ([visit("A", "Alpha"), visit("B", "Beta"), visit("C", "Beta")], {"AB": False}, ["A", "BC"]),
        ([visit("A", "Alpha"), visit("B", "Beta"), visit("C", "Beta")], {"AC": False}, ["A", "BC"]),
        ([visit("A", "Alpha"), visit("B", "Alpha")], {"AB": False}, ["A", "B"]),
    ],
)
def test_visits_are_one_item_only_where_that_is_clear(visits, answers, expected):
    said = {frozenset((order, "001") for order in pair): same for pair, same in answers.items()}
    found = []
    for own in sort_into_items(visits, said):
        asked = "".join(other.order for _, other in own.unclear)
        found.append("".join(seen.order for seen in own.visits) + (asked and f"?{asked}"))
    assert found == expected


def test_the_laboratory_is_asked_about_another_customers_item_and_its_answer_holds(
    lab, ohmd, issue
):
    assert lab.calibrate(order("A", "Alpha Ltd")).state.warnings == []
    issue("A")
    (question,) = lab.on("2022-03-01").calibrate(order("B", "Alpha Limited")).state.warnings
    assert "ohmd identify 001 --same A B" in question
    text, told = issue("B")
    assert "Previous value" not in text
    assert question in told
    assert [line["previous"] for line in ohmd("history", "001", "--json").json] == [None, None]
    assert len(ohmd("history", "001", "--owner", "alpha ltd", "--json").json) == 1

    assert (
        "not clear"
        not in ohmd("identify", "001", "--different", "A", "B", "--station", lab.path).out
    )
    assert "Item 2" not in ohmd("identify", "001", "--same", "B", "A").out
    assert lab.on("2023-03-01").calibrate(order("C", "Alpha Limited")).state.warnings == []
    assert "Previous value (2022-03-01, certificate B-1)" in issue("C")[0]
    assert "Drift of resistance" in ohmd("history", "001").out

    for words, complaint in [
        (("--same", "A", "A"), "two different orders"),
        (("--same", "A", "Z"), "no order is called 'Z'"),
    ]:
        refused = ohmd("identify", "001", *words, "--model", "X", "--manufacturer", "Y")
        assert (refused.status, complaint in refused.err) == (2, True)


@pytest.mark.soak
def test_a_value_under_other_conditions_is_brought_to_these_or_left_out(lab, ohmd, issue):
    def book(number, celsius, **keys):
        stated = {"value": f"{celsius} degC", "u": "1 mK"}
        lab.change({"methods.gentle.item": {"temperature": stated} | keys})
        lab.calibrate(order(number, "Alpha Ltd"))
        return issue(number)[0]

    book("A", 20)
    assert "Previous value" not in book("B", 25)
    alpha = {"value": "3 ppm/K", "u": "0.5 ppm/K"}
    assert "Previous value, brought to these conditions" in book("C", 23, alpha=alpha)
    _, second, third = ohmd("history", "001", "--json").json
    was = second["quantities"]["resistance"]
    assert third["previous"]["value"] == pytest.approx(was["value"] * (1 - 2 * 3e-6), abs=1e-9)
    assert third["previous"]["U"] == pytest.approx(was["k"] * 100 * 2 * 0.5e-6, rel=0.01)
