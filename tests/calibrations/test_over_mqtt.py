"""The commands for orders, against a daemon and its broker."""

import asyncio

from support import orders, stations
from support.channels import OF_ORDERS, checked_channels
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
