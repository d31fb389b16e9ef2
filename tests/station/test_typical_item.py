"""`ohmd check` tries each method with a typical item."""

import pytest

from support import stations

TEN_TO_ONE = {
    "positions.by-hand": {"instrument": "meter"},
    "methods.up": {"procedure": "resistor", "nominal": "1 kohm", "standard": "RS"}
    | {"current": "0.5 mA", "reversal_time": "6 s"},
}


def check(ohmd, folder, changes):
    return ohmd("check", stations.write(stations.document("mi-6010", TEN_TO_ONE | changes), folder))


def test_a_method_that_overloads_its_standard_at_the_default_tolerance_is_refused(ohmd, tmp_path):
    """At the nominal ratio the standard gets exactly its 5 mA."""
    outcome = check(ohmd, tmp_path, {})
    assert outcome.status == 2
    assert "methods.up: an order for a typical item is refused: 5.04999 mA in RS" in outcome.err
    assert not stations.problems(stations.document("mi-6010", TEN_TO_ONE))  # the daemon starts


@pytest.mark.parametrize(
    "changes",
    [
        {"methods.up.current": "0.49 mA"},
        {"methods.up.current": "0.499 mA", "methods.up.item.tolerance": "0.1 %"},
    ],
)
def test_a_method_that_leaves_room_for_its_items_is_sound(ohmd, tmp_path, changes):
    outcome = check(ohmd, tmp_path, changes)
    assert outcome.status == 0, outcome.err
    assert "by-hand" in outcome.out and "not tried" not in outcome.out


def test_a_method_with_no_nominal_value_is_named_as_untried(ohmd, tmp_path):
    outcome = check(ohmd, tmp_path, {"methods.up.nominal": None})
    assert outcome.status == 0
    assert "as only an order can describe one: up." in outcome.out
