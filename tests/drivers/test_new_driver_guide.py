"""Builds the package that docs/new-driver.md shows, and measures with it."""

import asyncio
import itertools
import sys
from pathlib import Path

import pytest

from links.wired import wired
from ohmd_drivers import registry
from ohmd_sim import registry as emulators
from support import outside, stations
from support.lab import measure

GUIDE = Path(__file__).parents[2] / "docs" / "new-driver.md"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(outside.install(GUIDE, tmp_path))
    for one in (registry, emulators):
        one._entry_points.cache_clear()
    yield
    for one in (registry, emulators):
        one._entry_points.cache_clear()
    sys.modules.pop("ohmd_acme.emulator", None)
    sys.modules.pop("ohmd_acme", None)


async def test_the_guides_driver_is_probed_and_measures(installed, tmp_path, ohmd):
    currents, last_digits = ["0"], itertools.cycle([1, 3])
    async with wired("hart-1590", "serial", tmp_path) as bench:

        def as_the_made_up_readout(line):
            if line.startswith("CURR "):
                currents.append(line[5:])
            else:
                ratio = f"R=1.00000200{next(last_digits)}"
                bench.emulator.say(
                    {"*IDN?": "ACME,R1,7", "CURR?": currents[-1], "RATIO?": ratio}[line]
                )

        bench.emulator.obey = as_the_made_up_readout
        words = "probe", bench.address["resource"], "--driver", "acme-r1"
        assert "ACME,R1,7" in (await asyncio.to_thread(ohmd, *words)).out
        changes = {
            "instruments.meter.driver": "acme-r1",
            "instruments.meter.resource": bench.address["resource"],
            "channels.ch.input": None,
            "simulation": None,
        }
        finished = await measure(tmp_path, "hart-1590", changes)
    expected = 1.000002002 * stations.TRUE_STANDARD
    assert finished["resistance"].value == pytest.approx(expected, rel=1e-12)
    assert (set(currents), currents[-1]) == ({"0", "1.000"}, "0")


def test_the_guides_emulator_is_measured_and_commissioned(installed, tmp_path, ohmd):
    changes = {"instruments.meter.driver": "acme-r1", "channels.ch.input": None}
    finished = asyncio.run(measure(tmp_path, "hart-1590", changes))
    assert finished.result.instruments == {"meter": "ACME,R1,SIMULATED"}
    assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=1.5e-6)
    path = stations.write(stations.document("hart-1590", changes), tmp_path)
    tried = ohmd("commission", "meter", "--station", path, "--output", tmp_path)
    assert (tried.status, "commissioned = " in tried.out) == (0, True)


def test_its_run_is_replayed_shown_and_certified(installed, tmp_path):
    changes = {"instruments.meter.driver": "acme-r1", "channels.ch.input": None}
    path = stations.write(stations.document("hart-1590", changes), tmp_path)
    seen = outside.through_every_stage(path, "job", "dcc")
    assert "is sound" in seen["check"]
    assert "bit for bit" in seen["replay"]
    assert seen["page"]["quantities"][0]["value"].startswith("(100.000")
    assert "Acme R1" in seen["certificate"]
