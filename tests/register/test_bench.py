"""What is physically on the bench survives a renaming, the reuse of a name, and a restore."""

import asyncio
import shutil

import pytest

from ohmd.rehearsal.session import open_rehearsal
from ohmd.service.run.prompts import Prompts
from ohmd.store.restore import restore
from support import orders, stations
from support.layout import Layout
from support.orders import item, order
from support.world import play
from support.years import chain

COOL = {"min_temperature": "0 degC", "max_temperature": "30 degC"}
HARDY = {"min_temperature": "0 degC", "max_temperature": "90 degC"}
FIRST = order("A", item("001", method="warm", manufacturer="Alpha", **COOL))


def back_up(lab):
    lab.read(lambda store: store.copy_to(lab.folder / "backup.sqlite"))


def namesake_elsewhere(lab):
    lab.calibrate(order("B", item("001", "slot-2", "warm", manufacturer="Beta", **HARDY)))


def successor_in_its_slot(lab):
    lab.calibrate(order("B", item("002", "slot-1", "warm", **HARDY)))


def renaming(lab):
    """The word `bath` is also a key of the jobs, so only its uses as a name are changed."""
    names = {f"{table}.bath": "oil" for table in ("jobs.job", "methods.warm", "methods.hot")}
    names |= {"instruments.bath": None, "instruments.oil": lab.whole["instruments"]["bath"]}
    names |= {"simulation.baths": {"oil": lab.whole["simulation"]["baths"]["bath"]}}
    lab.change(names | {"simulation.resistors.RX.bath": "oil"})


def restoring(lab):
    restore(lab.folder / "backup.sqlite", lab.folder / "data")


@pytest.mark.soak
@pytest.mark.parametrize(
    "meanwhile", [namesake_elsewhere, successor_in_its_slot, renaming, restoring]
)
def test_an_item_stays_in_its_bath_until_the_operator_has_taken_it_out(lab_of, meanwhile):
    lab = lab_of(orders.with_a_bath())
    lab.measure("job")
    back_up(lab)
    lab.calibrate(FIRST)
    meanwhile(lab)
    (prompt,) = lab.measure("job").prompts
    name = "001 (Alpha) of order A" if meanwhile is namesake_elsewhere else "001"
    assert f"take {name} out of" in prompt
    assert f"40 degC is above the max_temperature of {name}, 30 degC" in prompt
    if meanwhile is not restoring:
        assert lab.measure("job").prompts == []


@pytest.mark.soak
def test_after_the_whole_folder_was_rolled_back_the_operator_looks_into_the_bath(lab_of):
    lab = lab_of(orders.with_a_bath())
    lab.measure("job")
    shutil.copytree(lab.folder / "data", lab.folder / "copy")
    lab.calibrate(FIRST)
    (lab.folder / "data").rename(lab.folder / "lost")
    (lab.folder / "copy").rename(lab.folder / "data")
    (prompt,) = lab.measure("job").prompts
    assert "the store was restored" in prompt
    assert lab.measure("job").prompts == []


@pytest.mark.soak
@pytest.mark.parametrize("is_restored", [False, True])
def test_a_delicate_item_stays_in_its_place_whatever_that_is_called(lab, is_restored):
    lab.measure("transfer")
    back_up(lab)
    lab.calibrate(order("A", item("001", method="gentle", max_current="1 mA")))
    if is_restored:
        restoring(lab)
    lab.rename(**{"slot-1": "slot-2", "slot-2": "slot-1", "meter": "bridge"})
    assert lab.calibrate(order("B", item("002", "slot-1"))).prompts == []
    (prompt,) = lab.calibrate(order("C", item("001", "slot-2", manufacturer="Beta"))).prompts
    assert "001 of order A was there last, and 2 mA would overload it" in prompt
    assert lab.calibrate(order("D", item("003", "slot-2"))).prompts == []


@pytest.mark.soak
def test_the_operator_is_told_which_of_two_probes_with_one_serial_to_take_out(tmp_path):
    """Given only the serial, this operator takes out the sturdy one."""

    async def attend_to_all(world):
        while world.status().orders or world.status().runs:
            for run in (run for run in world.status().runs if run.prompt):
                await world.attend(run.job)
            await asyncio.sleep(5)

    async def story(world):
        assert (await world.deliver("J", "T6", "T5"))["ok"]
        await attend_to_all(world)
        assert world.immersed == {"T5", "T6"}
        await world.command("measure", "sweep-r")
        await attend_to_all(world)

    world = play(story, tmp_path, Layout(bath="julabo"))
    assert world.results("sweep-r")
    assert (world.immersed, world.witness.violations) == ({"T5"}, [])


def test_a_meter_that_is_held_after_an_overload_stays_held_under_another_name(lab_of):
    lab = lab_of(chain())

    async def overload():
        station = stations.station(lab.whole, lab.folder)
        async with open_rehearsal(station, kept=False) as rehearsal:
            prompts = Prompts(rehearsal.journal, 1, "job")
            prompts.hold("meter", station.addresses["meter"], "stopped at 9 mA.")

    asyncio.run(overload())
    lab.rename(meter="bridge")
    assert "stopped at 9 mA" in lab.measure("job").prompts[0]
    assert lab.rename(bridge="meter").measure("job").prompts == []
