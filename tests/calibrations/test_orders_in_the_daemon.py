"""Orders among kills, cancels, reloads and restores, judged by the simulator's witness."""

import asyncio
from dataclasses import replace

import pytest

from ohmd.service.orders.orders import Orders
from ohmd.store.reader import read_store
from ohmd.store.restore import restore
from support.layout import ITEMS
from support.world import play


def played(story, folder):
    world = play(story, folder)
    assert world.witness.violations == []
    return world


async def in_its_second_run(world):
    assert (await world.book("A", I1="strong"))["ok"]
    await world.until(lambda: world.results("A-I1"))
    await world.until(lambda: (run := world.run_of("A-I1")) and run.run == 2 and run.readings)


def test_an_order_goes_on_after_a_kill_and_repeats_only_the_run_that_was_cut_off(tmp_path):
    async def story(world):
        await in_its_second_run(world)
        await world.kill()
        await world.start()
        await world.until(world.calibrations)

    (calibration,) = played(story, tmp_path).calibrations()
    assert calibration.runs == [1, 3]
    assert [(one.run, one.reason[:11]) for one in calibration.left_out] == [(2, "interrupted")]
    assert calibration.quantities["resistance"].value == pytest.approx(ITEMS["I1"][0], abs=5e-4)


def test_a_kill_between_a_calibration_and_its_order_s_state_stores_it_once(tmp_path, monkeypatch):
    async def story(world):
        with monkeypatch.context() as patch:
            patch.setattr(Orders, "_end_items", lambda *_: asyncio.sleep(5))
            await world.book("A", I2="gentle")
            await world.until(world.calibrations)
            await world.kill()
        await world.start()
        await world.until(lambda: world.events("order-closed"))

    world = played(story, tmp_path)
    assert len(world.calibrations()) == 1
    assert world.events("order-closed")[0].text == "order A is completed"


def test_the_time_left_is_about_what_it_takes_and_a_monitor_goes_on_afterwards(tmp_path):
    async def story(world):
        await world.reload(replace(world.layout, method_keys={"readings": 25}))
        await world.book("A", I1="strong", I2="gentle")
        (order,), began = world.status().orders, world.now
        await world.command("measure", "watch-r")
        assert (order.runs, order.total) == (0, 4)
        assert "belongs to order A" in (await world.command("measure", "A-I2"))["error"]
        assert "already in slot-1, for order A" in (await world.book("B", I1="strong"))["error"]
        await world.until(lambda: not world.status().orders)
        assert world.now - began == pytest.approx(order.seconds_left, rel=0.25)
        assert not world.results("watch-r") and "A-I1" not in world.status().jobs
        await world.until(lambda: world.results("watch-r"))

    assert len(played(story, tmp_path).calibrations()) == 2


def test_a_cancelled_item_stays_cancelled_and_the_rest_goes_on(tmp_path):
    async def story(world):
        await world.book("A", I1="strong", I2="gentle")
        await world.until(lambda: world.run_of("A-I1").readings)
        assert (await world.command("cancel", "A-I1"))["run"] == 1
        await world.kill()
        await world.start()
        await world.until(lambda: world.events("order-closed"))

    world = played(story, tmp_path)
    assert [one.item.serial for one in world.calibrations()] == ["I2"]
    assert not world.results("A-I1")
    assert world.events("order-closed")[0].text == "order A is cancelled"


def test_a_reload_cannot_overload_an_item_and_runs_of_a_changed_method_are_not_mixed(tmp_path):
    async def story(world):
        await world.book("A", I2="gentle")
        await world.until(lambda: world.results("A-I2"))
        refused = await world.reload(replace(world.layout, method_keys={"current": "2 mA"}))
        assert refused.status == 2 and "item I2: 2 mA in I2 is above" in refused.text
        changed = await world.reload(replace(world.layout, method_keys={"current": "1 mA"}))
        assert changed.status == 0
        await world.until(world.calibrations)

    (calibration,) = played(story, tmp_path).calibrations()
    assert calibration.runs == [2, 3]
    assert "method has been changed" in calibration.left_out[0].reason


def test_an_order_that_the_file_no_longer_allows_fails_at_the_next_start(tmp_path):
    async def story(world):
        await world.book("A", I2="gentle")
        await world.stop()
        await world.start(replace(world.layout, method_keys={"current": "2 mA"}))
        await asyncio.sleep(60)
        assert not world.status().orders

    (failure,) = played(story, tmp_path).events("item-failed")
    assert "above its max_current" in failure.text


def test_after_a_restore_an_order_waits_for_a_reload(tmp_path):
    async def story(world):
        await in_its_second_run(world)
        with read_store(world.data) as reader:
            reader.copy_to(tmp_path / "backup.sqlite")
        await world.stop()
        restore(tmp_path / "backup.sqlite", world.data)
        await world.start()
        await asyncio.sleep(100)
        assert world.alarms("order A") and not world.status().runs
        await world.reload(world.layout)
        await world.until(world.calibrations)

    played(story, tmp_path)
