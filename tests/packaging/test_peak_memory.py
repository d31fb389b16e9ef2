"""The benchmarks' measure of memory can fail."""

import pytest

from support.processes import peak_memory


@pytest.mark.soak
def test_a_leak_shows_although_the_parent_holds_more_than_the_child_ever_does(tmp_path):
    ballast = b"x" * 200_000_000
    sound = peak_memory("init", tmp_path / "sound")
    leaking = peak_memory("init", tmp_path / "leaking", prepare="kept = b'x' * 30_000_000")
    assert leaking < len(ballast)
    assert leaking - sound == pytest.approx(30e6, rel=0.1)
