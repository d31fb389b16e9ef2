"""Boxes, indicators and plain probes in an order, among renamings and restores."""

import asyncio
import re
from dataclasses import dataclass, field, replace

import pytest

from ohmd.store.reader import read_store
from ohmd.store.restore import restore
from support import deliveries, orders
from support.layout import BOX, Layout
from support.world import play
from support.years import renamed


@dataclass(frozen=True)
class Renamed(Layout):
    names: dict = field(default_factory=dict)

    def document(self):
        return renamed(super().document(), **self.names)


BENCH = Renamed(bath="julabo", method_keys={"repeats": 1})


async def attend_until(world, condition):
    def prompting():
        return next((run for run in world.status().runs if run.prompt), None)

    while await world.until(lambda: condition() or prompting(), 5000) and not condition():
        await world.attend(prompting().job)
        await asyncio.sleep(1)


def asks(world, pattern):
    return lambda: any(re.search(pattern, run.prompt or "") for run in world.status().runs)


def assert_true_values(world, names):
    found = {result.item.serial: result.quantities for result in world.calibrations()}
    assert set(found) == set(names) and world.witness.violations == []
    if box := found.get("W4"):
        zero = BOX[0][0] if "zero" in box else 0
        for setting in (60, 100):
            true = BOX[setting][0] - zero
            assert box[f"resistance at {setting} ohm"].value == pytest.approx(true, abs=1e-3)
    else:
        # The leads of T3 would add 0.5 K, and the display of T4 is 0.1 K too high.
        assert found["T3"]["error at 20 degC"].value == pytest.approx(0, abs=0.05)
        for celsius in (20, 21):
            assert found["T4"][f"error at {celsius} degC"].value == pytest.approx(0.1, abs=0.07)


HALF_WAY = pytest.mark.parametrize(
    ("names", "prompt"),
    [(["W4"], "set W4 to 100"), (["T3", "T4"], "T4 near 21")],
)


@pytest.mark.soak
@HALF_WAY
def test_their_standard_can_be_renamed_half_way(tmp_path, names, prompt):
    async def story(world):
        await world.deliver("F", *names)
        await attend_until(world, asks(world, prompt))
        await world.kill()
        await world.start(replace(BENCH, names={"S1": "main"}))
        await attend_until(world, lambda: len(world.calibrations()) == len(names))

    world = play(story, tmp_path, BENCH)
    assert_true_values(world, names)
    assert all(result.standards == ["main"] for result in world.calibrations())


@HALF_WAY
def test_a_store_from_half_way_can_be_restored(tmp_path, names, prompt):
    async def story(world):
        await world.deliver("F", *names)
        await attend_until(world, asks(world, prompt))
        with read_store(world.data) as reader:
            reader.copy_to(tmp_path / "backup.sqlite")
        await attend_until(world, lambda: not world.status().orders)
        await world.stop()
        restore(tmp_path / "backup.sqlite", world.data)
        world.messages.clear()
        await world.start()
        await world.reload(world.layout)
        await world.until(asks(world, f"put {names[0]} in"))
        await attend_until(world, lambda: len(world.calibrations()) == len(names))

    assert_true_values(play(story, tmp_path, BENCH), names)


async def test_a_plain_pt100_is_simulated_as_an_industrial_probe(tmp_path):
    text = orders.order("O-1", deliveries.probe("P", 100, specification="0.3 K"))
    [done] = await orders.calibrate(deliveries.document(), tmp_path, text)
    assert done.calibrations[0].verdict == "pass"  # an SPRT would be 2 K too high


def test_a_thermistor_is_listed_by_a_resistance_and_not_by_its_bath(ohmd, tmp_path):
    points = ["20 degC", "25 degC", "30 degC", "35 degC"]
    bench = deliveries.document({"methods.pt100.points": points})
    text = orders.order("O-1", deliveries.probe("N", curve="steinhart_hart"))
    asyncio.run(orders.calibrate(bench, tmp_path, text))
    listed = ohmd("orders", "O-1", "--data", tmp_path / "data").out
    assert " ohm (resistance at 20 degC)" in listed
