"""When a bath counts as stable, from made-up temperatures that come every ten seconds."""

from itertools import chain, repeat
from types import SimpleNamespace

import pytest

from ohmd.errors import OhmdError
from ohmd.runs.stability import until_stable

CRITERIA = {"stability": 0.005, "stable_for": 30, "longest_wait": 200}
CRITERIA |= {"set_point": 50.0, "set_point_tolerance": 0.5}


async def seconds_waited(temperatures, **changes):
    """The last temperature stays."""
    shown, now = chain(temperatures, repeat(temperatures[-1])), [1000.0]

    async def read_block():
        now[0] += 10
        assert now[0] < 2000, "it waits for ever"
        return next(shown)

    await until_stable(read_block, SimpleNamespace(monotonic=lambda: now[0]), **CRITERIA | changes)
    return now[0] - 1000


@pytest.mark.parametrize(
    ("temperatures", "changes", "seconds"),
    [
        ([50.1], {}, 40),  # the first block, and 30 s from there
        ([50.1], {"stable_for": 0}, 20),  # one block has no spread
        ([50.1], {"stable_for": 31}, 50),
        ([50.2, 50.1], {"stable_for": 0}, 30),
        ([49.0, 49.8, 50.1], {}, 60),
        ([50.1, 50.104, 50.1], {}, 40),
        ([50.1, 50.106, 50.1], {}, 60),
        ([23.0] * 8 + [49.6], {}, 120),  # it was stable before it began to move
        ([23.0], {"set_point": None}, 40),
    ],
)
async def test_it_waits_until_the_bath_has_stayed_in_its_band(temperatures, changes, seconds):
    assert await seconds_waited(temperatures, **changes) == seconds


@pytest.mark.parametrize(
    ("temperatures", "expected"),
    [
        ([49.4], "not come within 0.5 K of 50 degC in 200 s; the reference shows 49.40 degC"),
        ([50.0, 50.012] * 11, "not stay within 5 mK for 30 s; its last spread was 12 mK"),
    ],
)
async def test_after_the_longest_wait_it_says_what_the_bath_failed_to_do(temperatures, expected):
    with pytest.raises(OhmdError, match=expected):
        await seconds_waited(temperatures)
