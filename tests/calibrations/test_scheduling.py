"""An order from its booking to its calibrations, on the simulator."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from ohmd.calibrations.assembly import replayed
from ohmd.errors import InputError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.store.reader import read_store
from support import orders, stations
from support.orders import TRUE, item, order


async def test_items_take_turns_keep_their_spacing_and_hold_the_truth(tmp_path):
    (done,) = await orders.calibrate(orders.document(), tmp_path)
    assert [(one.item.serial, one.runs) for one in done.calibrations] == [
        ("A1", [1, 3]),
        ("A2", [2, 4]),
    ]
    with read_store(tmp_path / "data") as store:
        for one in done.calibrations:
            found = one.quantities["resistance"]
            assert abs(found.value - TRUE[one.item.serial]) < found.U < 1e-4
            assert replayed(store, one) == one
            for first, second in pairwise(map(store.run, one.runs)):
                gap = datetime.fromisoformat(second.started) - datetime.fromisoformat(first.ended)
                assert timedelta(hours=1) <= gap < timedelta(hours=1, minutes=1)
        # One reading at low current comes first, as for any resistor.
        first = store.readings_behind(store.newest_result(1))[0]
        assert (first.step, first.current) == ("check", pytest.approx(0.2e-3))
        assert not any(one.retain for one in store.messages())


async def test_a_wrong_item_fails_alone_after_its_retries_and_can_be_booked_again(tmp_path):
    whole = orders.document({"simulation.resistors.A1.value": "90 ohm", "methods.m100.repeats": 1})

    async def put_the_right_one_in(rehearsal):
        rehearsal.bench.simulator.resistors["A1"].factor = 100 / 90

    first, second = await orders.calibrate(
        whole, tmp_path, order(), order(), between=put_the_right_one_in
    )
    assert [one.state for one in first.state.items] == ["failed", "calibrated"]
    assert "no retry is left" in first.state.items[0].reason
    assert [one.item.serial for one in second.calibrations] == ["A1"]
    assert second.state.state == "completed"
    with read_store(tmp_path / "data") as store:
        states = [one.state for one in store.runs(job="O-1-A1")]
    assert states == ["failed"] * 3 + ["completed"]
    with pytest.raises(InputError, match="has been completed"):
        await orders.calibrate(whole, tmp_path)


async def test_a_number_is_booked_again_only_to_finish_that_same_order(tmp_path):
    whole = orders.document({"simulation.resistors.A2.value": "90 ohm", "methods.m100.repeats": 1})
    await orders.calibrate(whole, tmp_path, order("O-1"), order("O-2", item()))
    for text, cause in [
        (order("O-1").replace("Example", "Other"), "already has calibrations for Example Ltd"),
        (order("O-1", item(method="gentle"), item("A2", "slot-2")), "calibrated by m100"),
        (order("O-2", item("A3")), "has been completed"),
    ]:
        with pytest.raises(InputError, match=cause):
            await orders.calibrate(whole, tmp_path, text)


async def test_fast_time_does_not_go_back_at_a_restart(tmp_path):
    for number in ("O-1", "O-2"):
        await orders.calibrate(orders.document(), tmp_path, order(number, item()))
    with read_store(tmp_path / "data") as store:
        runs = store.runs()
    assert len(runs) == 4
    assert all(first.ended <= second.started for first, second in pairwise(runs))


async def test_a_slot_whose_last_item_was_more_delicate_is_confirmed_first(tmp_path):
    delicate = order("O-1", item("A1", method="gentle", max_current="1 mA"))
    (first,) = await orders.calibrate(orders.document(), tmp_path, delicate)
    second, third = await orders.calibrate(
        orders.document(), tmp_path, order("O-2", item("A2")), order("O-3", item("A3"))
    )
    (prompt,) = second.prompts
    assert "TAKE CARE: A1 was there last, and 2 mA would overload it" in prompt
    assert first.prompts == third.prompts == []


async def test_shared_terminals_warn_of_a_lookalike_also_after_its_order(tmp_path):
    whole = orders.document(orders.BY_HAND | {"channels.ch.current": "2 mA"})
    async with open_rehearsal(stations.station(whole, tmp_path), kept=False) as rehearsal:

        async def prompts_of_the_job():
            return [prompt async for one in rehearsal.run("job") for prompt in one.prompts]

        (before,) = await prompts_of_the_job()
        text = order("O-1", item("A1", method="gentle", max_current="1 mA"))
        (own,) = (await rehearsal.calibrate(text, "order.toml")).prompts
        (after,) = await prompts_of_the_job()
    assert "connect RX" in before and "TAKE CARE" not in before
    assert "connect A1" in own
    assert "TAKE CARE: ohmd cannot tell if A1 is connected" in after


async def test_an_item_left_in_a_bath_is_taken_out_before_a_hotter_job(tmp_path):
    limits = {"min_temperature": "10 degC", "max_temperature": "30 degC"}
    station = stations.station(orders.with_a_bath(), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        done = await rehearsal.calibrate(order("O-1", item(method="warm", **limits)), "")
        prompts = [[one.prompts async for one in rehearsal.run("job")] for _ in range(2)]
    assert "alpha" in done.calibrations[0].quantities
    warning = "take A1 out of bath. TAKE CARE: 40 degC is above the max_temperature of A1, 30 degC"
    assert prompts == [[[warning]], [[]]]
