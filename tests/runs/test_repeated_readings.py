"""When a repeated reading shows a frozen meter, and when it is only a coarse or a quiet one."""

import pytest

from ohmd.runs.repeats import Repeats, TemperatureRepeats, last_digit


def stale_among(counts):
    """For readings of six decimals, in counts of the last one. None begins another step."""
    repeats, found = Repeats(), ""
    for count in counts:
        if count is None:
            repeats.begin_step()
        else:
            found += "s" if repeats.is_stale(round(1 + count / 1e6, 6)) else "."
    return found


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([1, 2, 1, 2, 2], "....."),
        ([1, 2, 1, 2, 1, 1], ".....s"),  # five changes in five readings
        ([1, 1, 2, 1, 2, 1, 1], "......s"),  # five in six
        ([1, 1, 1, 2, 1, 2, 1, 1], "........"),  # five in seven are under 80 %
        ([1, 13, 13], "..."),
        ([1, 13, 1, 1], "...s"),  # two changes of ten counts or more
        ([1, 9, 1, 1], "...."),
        ([1, 13, 14, 2, 2], "....."),
        ([1, 1, 13, 1, 1], "....."),  # it has repeated itself before
        ([1, None, 501, 513, 513], "...."),  # the change to another resistor does not count
        ([1, 13, None, 501, 513, 513], "....."),
        ([None, 1, 13, 1, 1, 25, 1], "...s.."),  # one repeat may be chance
        ([1, 13, 1, 1, 1, 25, 1], "...ss.s"),  # one garbled reply does not thaw it
        ([1, 13, 1, 1, 1, 25, 37, 1], "...ss..."),
        ([1, 13, 1, 1, 25, 25, 37, 25], "...s.s.."),
    ],
)
def test_a_repeat_is_stale_only_where_the_meter_has_shown_that_it_scatters(counts, expected):
    assert stale_among(counts) == expected


@pytest.mark.parametrize(
    ("raw", "is_stale"),
    [
        ("1.00000012", False),
        ("1.000000123", True),
        ("1.000000120", True),
        ("1.000000100", False),
        ("-1.000000120", True),
        ("1000.000123", False),
        ("1000.0001234", True),
    ],
)
def test_nine_decimals_or_eleven_digits_never_repeat(raw, is_stale):
    repeats = Repeats()
    assert [repeats.is_stale(float(raw), raw) for _ in range(2)] == [False, is_stale]


@pytest.mark.parametrize(
    ("millikelvins", "is_frozen"),
    [
        ([1, 13, 25, 37, 49], False),
        ([1, 13, 25, 37, 49, 61], True),
        ([1, 13, 25, 25, 37, 49, 61, 73, 85], False),  # a repeat begins the row anew
        ([1, 13, 25, 25, 37, 49, 61, 73, 85, 97], True),
        ([1, 13, 25, 26, 38, 51, 63, 75], False),
    ],
)
def test_a_thermometer_needs_five_large_changes_in_a_row(millikelvins, is_frozen):
    repeats, shown = TemperatureRepeats(), [20 + one / 1e3 for one in millikelvins]
    assert not any(repeats.is_stale(one) for one in [*shown, shown[-1]])
    assert repeats.is_stale(shown[-1]) == is_frozen


def test_the_last_digit_of_a_number():
    assert [last_digit(one) for one in (2500.01, 1.5e-7)] == pytest.approx([0.01, 1e-8])
