"""The commands for orders, against a daemon and its broker."""

import asyncio
import json

import pytest

from support import deliveries, orders, stations
from support.channels import OF_ORDERS, checked_channels
from support.everyday_items import indicator
from support.lab import running, until
from support.orders import item, order
from support.subscriber import on, subscribed


async def test_an_order_is_booked_followed_issued_and_recalled(tmp_path, ohmd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole = orders.document()
    stations.write(whole, tmp_path)
    # It is longer than any other command may be.
    text = order("O-1", item(method="gentle")) + "\n# " + "Ω" * 5000
    (tmp_path / "order.toml").write_text(text, "utf-16")
    (tmp_path / "bad.toml").write_text(order("O-2", item(max_current="1 mA")))

    async def command(*words):
        return await asyncio.to_thread(ohmd, *words)

    async with (
        running(whole, tmp_path) as lab,
        subscribed(lab.daemon.endpoint, "ohmd/#") as (subscriber, received),
    ):
        refused = await command("calibrate", "bad.toml")
        assert refused.status == 2 and "bad.toml has 1 problem:\n  item A1:" in refused.err
        assert lab.resistors["RS"].highest_current == 0
        (calibration,) = (await command("calibrate", "order.toml", "--json")).json
        assert (calibration["order"], calibration["runs"]) == ("O-1", [1])

        assert (await command("report", "--order", "O-1", "--format", "dcc")).status == 0
        await until(lambda: lab.store.read(lambda store: list(store.messages(kind="certificate"))))

        moved = stations.changed(whole, {"standards.RS.value": "100.00017 ohm"})
        stations.write(moved, tmp_path)
        await lab.daemon.reload(lambda: stations.station(moved, tmp_path))
        recalled = await command("affected", "RS", "--revise", "--reason", "it had moved")
        assert recalled.status == 0 and "1 of 1 result" in recalled.out

        await subscriber.send("ohmd/test/resend", '{"id": "all", "first": 1, "last": 100}')
        await until(lambda: on(received, "reply/all"))
    assert checked_channels(received) >= OF_ORDERS
    assert ohmd("history", "A1", "--json").json[0]["reason"] == "it had moved"


@pytest.mark.soak
async def test_a_displays_value_is_given_in_a_terminal(tmp_path, ohmd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole = deliveries.document({"simulation.resistors.DT": {"display_offset": "0 K"}})
    stations.write(whole, tmp_path)

    async def command(*words):
        return await asyncio.to_thread(ohmd, *words)

    async with running(whole, tmp_path) as lab:
        item = indicator(-20, resolution="0.1 K", position="p1", method="pt100")
        await lab.daemon.orders.book(order("O-1", item))

        async def shows_the_prompt():
            return "--value VALUE" in (await command("status")).out

        await until(shows_the_prompt)
        assert "needs a value" in (await command("confirm")).err
        assert "typing error" in (await command("confirm", "--value", "20.0")).out
        assert "goes on" in (await command("confirm", "--value", "-20.0")).out
        await until(lambda: not lab.daemon.orders.open)
    lines = ohmd("export", "--format", "jsonl").out.splitlines()
    typed = [own for own in map(json.loads, lines) if own.get("channel") == "DT"]
    assert [(own["value"], own["flags"]) for own in typed] == [(20, ["questioned"]), (-20, [])]
    assert all(own["by"] for own in typed)
