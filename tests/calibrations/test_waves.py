"""Orders that leave the positions and the methods to ohmd, and orders that gain items."""

import asyncio

import pytest

from ohmd.errors import InputError
from ohmd.service.orders.plan import plan_order
from ohmd.service.run.item_change import ItemChange
from ohmd.service.run.prompts import Prompts
from ohmd.station.order_file import parse_order
from ohmd.store.reader import read_store
from ohmd.store.restore import restore
from support import deliveries, orders, stations
from support.deliveries import probe
from support.layout import DELIVERED, Layout
from support.world import play

ONCE = Layout(method_keys={"repeats": 1})


def resistor(serial, **keys):
    return {"serial": serial, "nominal": "100 ohm", "max_current": "1 mA"} | keys


def planned(document, *items):
    order = parse_order(orders.order("O-1", *items), "order.toml")
    plan = plan_order(stations.station(document), order, "order.toml", [])
    return {item.serial: (item.wave, item.position, item.method) for item in plan.states}


def test_each_item_gets_the_one_method_that_fits_and_a_turn_in_a_position():
    found = planned(
        orders.document(), resistor("A"), resistor("B", position="slot-1"), resistor("C")
    )
    assert found == {
        "A": (1, "slot-2", "gentle"),
        "B": (1, "slot-1", "gentle"),
        "C": (2, "slot-1", "gentle"),
    }


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"max_current": "5 mA"}, "the methods m100, gentle all fit it; give one"),
        ({"max_current": "0.1 mA"}, "by gentle, 0.5 mA in B is above its max_current"),
        ({"nominal": "7 ohm"}, "no method for an item of 7 ohm"),
        ({"max_curent": "1 mA"}, "did you mean 'max_current'"),
        ({"serial": "A"}, "it is already in order O-1"),
    ],
)
def test_an_item_that_no_one_method_fits_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        planned(orders.document(), resistor("A"), resistor("B") | keys)


def test_the_rack_that_ends_furthest_from_idle_comes_last():
    mild = {"based_on": "pt100", "points": ["0 degC", "60 degC", "90 degC", "30 degC"]}
    items = probe("A", method="pt100"), probe("B", method="mild", max_temperature="100 degC")
    found = planned(deliveries.document({"methods.mild": mild}), *items)
    assert (found["A"][0], found["B"][0]) == (2, 1)


def test_an_item_moves_aside_for_one_that_only_its_position_can_take():
    meter = {"driver": "fluke-1594a", "resource": "GPIB0::1::INSTR", "panel_current": "1 mA"}
    meter |= {"reference_input": 1, "inputs": {"11": {"panel_current": "0.1 mA"}}}
    meter["uncertainty"] = {"ratio": {"u": "1 ppm"}}
    usual = {key: value for key, value in deliveries.METHOD.items() if key != "standard_input"}
    changes = {"instruments.meter": meter, "channels.ref.standard_input": None}
    changes["methods"] = {"pt100": usual, "low": usual | {"current": "0.1 mA"}}
    items = [probe(serial, method="pt100") for serial in "ABC"] + [probe("D", max_current="0.2 mA")]
    assert planned(deliveries.document(changes), *items) == {
        "A": (1, "p1", "pt100"),
        "B": (1, "p3", "pt100"),
        "D": (1, "p2", "low"),
        "C": (2, "p1", "pt100"),
    }


def test_a_probe_that_cannot_bear_anothers_point_gets_a_wave_of_its_own():
    items = probe("hot", 140), probe("delicate", 37, max_temperature="60 degC"), probe("warm", 50)
    waves = {serial: turn[0] for serial, turn in planned(deliveries.document(), *items).items()}
    assert waves == {"hot": 1, "warm": 1, "delicate": 2}


@pytest.mark.soak
async def test_the_bath_has_cooled_and_the_current_is_off_when_the_probes_are_changed(
    tmp_path, monkeypatch
):
    seen, carry_out, ask = [], ItemChange.carry_out, Prompts.ask

    async def watched(change, *arguments):
        async def look(prompts, text, *, warns):
            simulator = change._bench.simulator
            celsius = simulator.baths["bath"].at(simulator.time.elapsed())
            seen.append((text, celsius, change._bench.instruments["meter"].energised))
            await ask(prompts, text, warns=warns)

        monkeypatch.setattr(Prompts, "ask", look)
        await carry_out(change, *arguments)

    monkeypatch.setattr(ItemChange, "carry_out", watched)
    items = probe("hot", 140), probe("delicate", 30, max_temperature="35 degC")
    text = orders.order("O-1", *items)
    (done,) = await orders.calibrate(deliveries.document(), tmp_path, text)
    assert done.state.state == "completed" and len(seen) == 2
    text, celsius, is_on = seen[1]
    assert text == "take hot out of p1 and bath; put delicate in p1 and bath"
    assert 23 < celsius <= 35 and not is_on


def prompting(world):
    return next((run for run in world.status().runs if run.prompt), None)


async def attend(world):
    run = await world.until(lambda: prompting(world))
    await world.attend(run.job)
    await asyncio.sleep(1)
    return run.prompt


def assert_true_values(world, *names):
    found = {result.item.serial: result.quantities["resistance"] for result in world.calibrations()}
    assert set(found) == set(names) and world.witness.violations == []
    assert all(abs(found[name].value - DELIVERED[name][0]) < 5e-4 for name in names)


@pytest.mark.soak
def test_a_kill_repeats_an_open_prompt_and_no_confirmed_one(tmp_path):
    async def story(world):
        await world.deliver("F", "W2", "W1", "W3")
        assert await attend(world) == "put W2 in slot-1; put W1 in slot-2"
        await world.kill()
        await world.start()
        assert (await world.until(lambda: world.status().orders))[0].total == 3
        run = await world.until(lambda: prompting(world))
        assert len(world.calibrations()) == 2
        assert "TAKE CARE: 3.2 mA would overload W2 if it stayed in slot-1" in run.prompt
        assert not (await world.command("confirm", run.job))["ok"]
        await world.kill()
        await world.start()
        assert await attend(world) == run.prompt
        await world.until(lambda: not world.status().orders)

    assert_true_values(play(story, tmp_path, ONCE), "W1", "W2", "W3")


@pytest.mark.soak
def test_after_a_restore_the_operator_is_asked_to_bring_the_earlier_wave_back(tmp_path):
    async def story(world):
        await world.deliver("F", "W1", "W3", "W2")
        await attend(world)
        with read_store(world.data) as reader:
            reader.copy_to(tmp_path / "backup.sqlite")
        await attend(world)
        await world.stop()
        restore(tmp_path / "backup.sqlite", world.data)
        world.messages.clear()
        await world.start()
        await world.reload(world.layout)
        assert "take W2 out of slot-1; put W1 in slot-1" in await attend(world)
        await attend(world)
        await world.until(lambda: not world.status().orders)

    assert_true_values(play(story, tmp_path, ONCE), "W1", "W2", "W3")


def test_a_reload_that_takes_away_the_method_of_a_waiting_wave_is_refused(tmp_path):
    async def story(world):
        await world.deliver("F", "W1", "W3", "W2")
        outcome = await world.reload(world.layout, {"methods.gentle-S1": None})
        assert outcome.status == 2 and "item W2 (the pasted text, line 4)" in outcome.text

    play(story, tmp_path, ONCE)


@pytest.mark.soak
def test_items_can_be_added_while_an_order_runs_and_after_it_has_ended(tmp_path):
    async def story(world):
        await world.deliver("F", "W1")
        await attend(world)
        assert "To add items" in (await world.deliver("F", "W2", "W3"))["error"]
        await world.until(lambda: world.results("F-W1"))
        assert (await world.deliver("F", "W2", "W1"))["ok"]
        await world.kill()
        await world.start()
        assert "take W1 out of slot-1; put W2 in slot-1" in await attend(world)
        assert len(world.results("F-W1")) == 3  # its two runs, and its calibration
        await world.until(lambda: not world.status().orders)
        assert "has been completed" in (await world.deliver("F", "W3"))["error"]
        assert (await world.deliver("F", "W1", "W2", "W3"))["ok"]
        await attend(world)
        await world.until(lambda: not world.status().orders)
        with read_store(world.data) as reader:
            assert reader.calibrations.orders(open_only=True) == []

    assert_true_values(play(story, tmp_path), "W1", "W2", "W3")


@pytest.mark.soak
def test_a_delivery_waits_for_the_positions_of_another_order(tmp_path):
    async def story(world):
        await world.book("A", I1="gentle", I2="gentle")
        assert (await world.deliver("F", "W1"))["ok"]
        assert "take I1 out of slot-1; put W1 in slot-1" in await attend(world)
        assert len(world.calibrations()) == 2
        await world.until(lambda: len(world.calibrations()) == 3)

    assert play(story, tmp_path, ONCE).witness.violations == []


def test_the_witness_notices_a_change_of_items_that_nobody_was_asked_for(tmp_path, monkeypatch):
    async def story(world):
        await world.deliver("F", "W2", "W1", "W3")
        await attend(world)
        monkeypatch.setattr(ItemChange, "is_needed", False)
        await attend(world)  # the older warning about W2, which this operator does not act on
        await asyncio.sleep(60)

    assert "W2" in str(play(story, tmp_path, ONCE).witness.violations)
