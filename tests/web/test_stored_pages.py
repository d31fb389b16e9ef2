"""What the page reads from a store, what it may change there, and who may change it."""

import asyncio
import lzma
import shutil
import subprocess
import tomllib
from pathlib import Path
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.mqtt.endpoint import Endpoint
from ohmd.rehearsal.session import open_rehearsal
from ohmd.revisions.revise import leave_out
from ohmd.service.one_writer import Visitor
from ohmd.station.certificate_details import Details
from ohmd.store.reader import read_store
from ohmd.web import certificates
from ohmd.web.archive import Archive
from ohmd.web.forms import OrderForm, form_of, order_text
from ohmd.web.routes import Routes
from ohmd.web.station_cache import StationsCache
from ohmd.web.stored_history import history_page
from ohmd.web.stored_orders import orders_page
from ohmd.web.stored_runs import runs_page
from support import orders, processes, stations
from support.lab import running
from support.own_copy import own_copy
from web.published import status
from web.visitor import nowhere, visiting

ROOT = Path(__file__).parents[2]
STATION = {"station": "test", "simulated": True}
LAB = {"methods.m100.readings": 10, "methods.gentle.current": "2 mA"}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    again = orders.order("O-2", orders.item(method="gentle"))
    asyncio.run(orders.calibrate(orders.document(LAB), folder, orders.order(), again))
    return folder / "data"


@pytest.fixture
def data(measured, tmp_path):
    return own_copy(measured, tmp_path / "data")


def order_on_the_page(data):
    with read_store(data) as store:
        return orders_page(store, {"order": "O-1"}, None)["order"]


def issue(data, *seqs, **keys):
    """As an operator who accepts every warning."""
    change = certificates.Issue(**STATION, order="O-1", calibrations=list(seqs), **keys)
    visitor = Visitor(None, Person(name="tom", verified=False))
    answer = asyncio.run(
        certificates.issue(Archive(data), change, status(state="offline"), visitor)
    )
    if answer["warnings"]:
        change = change.model_copy(update={"accepted": answer["warnings"]})
        again = asyncio.run(certificates.issue(Archive(data), change, None, visitor))
        answer |= {"issued": again["issued"]}
    return answer


async def leave_out_the_first_run(data):
    async with open_rehearsal(stations.station(orders.document(LAB), data.parent), kept=False) as r:
        await leave_out(r.journal, 1, "a door was open")


@settings(max_examples=40, deadline=None)
@given(st.lists(st.sampled_from("\"\\\n\r\t\0[]='#\x7f\u2028 uΩ😀")).map("".join))
def test_typed_text_stays_one_value(typed):
    item = {"fields": {"serial": typed + "x"}, "other": "alpha = { value = 1e-6 }"}
    form = OrderForm(fields={"customer.name": typed + "x", "remarks": " "}, items=[item])
    wanted = (typed + "x").strip()
    assert tomllib.loads(order_text(form)) == {
        "customer": {"name": wanted},
        "items": [{"serial": wanted, "alpha": {"value": 1e-6}}],
    }


def test_an_order_comes_back_into_the_form_whole_and_no_key_can_be_given_twice():
    text = "received = 2026-03-02\n" + orders.order() + "\nalpha = { value = '2 ppm', k = 2.0 }"
    form = OrderForm(**form_of(text, None))
    assert tomllib.loads(order_text(form)) == tomllib.loads(text) | {"received": "2026-03-02"}
    form.items[1].fields["max_current"] = "1 mA"
    with pytest.raises(InputError, match="item 2 has max_current both"):
        order_text(form)


async def test_with_no_daemon_the_store_is_still_shown_and_only_under_its_own_name(data):
    async with visiting(nowhere, archive=Archive(data)) as visitor:

        async def stored(**chosen):
            return await visitor.ask(f"private/stored?{urlencode({'station': 'test'} | chosen)}")

        station = (await visitor.sees(bool))["station"]
        assert (station["name"], station["simulated"], station["commands"]) == ("test", True, False)
        listed = (await (await stored(page="orders", find="a2")).json())["orders"]
        assert [(one["number"], one["calibrated"]) for one in listed] == [("O-1", 2)]
        (series,) = (await (await stored(page="history", item="A1")).json())["series"]
        assert [one["source"] for one in series["entries"]] == ["order O-1", "order O-2"]
        for one in series["entries"]:
            assert one["value"] == pytest.approx(orders.TRUE["A1"], abs=2 * one["U"])
        for chosen, cause in [
            ({"page": "orders", "station": "other"}, "has the store of test only"),
            ({"page": "orders", "order": "O-3"}, "O-3"),
            ({"page": "runs", "run": "99"}, "the last is 5"),
            ({"page": "runs", "from": "-1"}, "not a run's number"),
            ({"page": "history", "item": "A3"}, "A3"),
        ]:
            refusal = await stored(**chosen)
            assert (refusal.status, cause in await refusal.text()) == (409, True), chosen


@pytest.mark.parametrize("change", [{"store": "other"}, {"last_seq": 10**6}, {"simulated": False}])
def test_a_copy_or_a_namesake_does_not_pass_for_the_stations_store(measured, change):
    with Archive(measured).open("test", status(simulated=True)) as store:
        own = {"simulated": True, "store": store.last_store_id(), "last_seq": store.last_seq()}
    with Archive(measured).open("test", status(**own)):
        pass
    with (
        pytest.raises(InputError, match="not the one that test is using"),
        Archive(measured).open("test", status(**own | change)),
    ):
        pass


def test_only_the_result_that_was_reviewed_is_issued_and_a_revision_is_due_again(data):
    first, second = (one["seq"] for one in order_on_the_page(data)["items"])
    for key in ("number", "logo", "template", "items.A1.serial"):
        with pytest.raises(InputError, match="cannot be given on the page"):
            issue(data, first, details={key: "1"})
    typed = {"ambient.humidity.2": "50 %RH", "ambient.humidity.1": "40 %RH"}
    typed |= {"items.A1.condition": "Dented"}
    assert issue(data, first, details=typed, annex=True)["issued"] == ["O-1-1"]
    with read_store(data) as store:
        stated = Details.model_validate(store.calibrations.certificate("O-1-1").details)
    assert (stated.ambient.humidity, stated.item("A1").condition) == ([0.4, 0.5], "Dented")
    assert stated.annex
    with pytest.raises(InputError, match="already issued"):
        issue(data, first)
    assert [one["is_due"] for one in order_on_the_page(data)["items"]] == [False, True]
    asyncio.run(leave_out_the_first_run(data))
    with pytest.raises(InputError, match="has changed since the page showed it"):
        issue(data, first, second)
    revised = order_on_the_page(data)["items"][0]
    assert revised["is_due"]
    assert issue(data, revised["seq"])["issued"] == ["O-1-1-R1"]
    replaced = [one["replaced_by"] for one in order_on_the_page(data)["certificates"]]
    assert replaced == [[], ["O-1-1-R1"]]


def test_every_run_and_history_of_the_first_release_opens(tmp_path):
    packed = ROOT / "tests/store/released/format-1-demo.sqlite.xz"
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    with read_store(tmp_path) as store:
        listed = runs_page(store, {}, None)["runs"]
        assert len(listed) == store.last_run()
        for one in listed:
            run = runs_page(store, {"run": str(one["run"])}, None)["run"]
            assert run["readings"]["readings"] == store.count(one["run"], "reading")
            assert bool(run["result"]) == bool(store.newest_result(one["run"]))
        names = history_page(store, {}, None)["names"]
        series = {name: history_page(store, {"item": name}, None)["series"] for name in names}
    assert series["R-100"][0]["entries"]


async def test_whoever_may_only_read_changes_nothing(data, program, monkeypatch):
    port, folder = processes.free_port(), data.parent
    passwords = folder / "ohmd.passwords"
    passwords.write_text("test:secret\nreader:secret\noperator:secret\n")
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    (folder / "password").write_text("secret\n")
    shutil.copy(ROOT / "deploy/ohmd.acl", folder)
    text = (ROOT / "deploy/mosquitto.conf").read_text().replace("1883", str(port))
    url, text = f"mqtt://127.0.0.1:{port}", text.replace("/etc/mosquitto", str(folder))
    mqtt = {"broker": url, "username": "test", "password_file": "password", "commands": True}
    item, seq = {"fields": orders.item("A3")}, order_on_the_page(data)["items"][0]["seq"]
    warnings = (await asyncio.to_thread(issue, own_copy(data, folder / "copy"), seq))["warnings"]
    changes = {
        "command": {"command": "measure", "job": "job"},
        "book": {"order": {"fields": {"number": "O-3"}, "items": [item]}},
        "cancel-order": {"order": "O-1"},
        "withdraw": {"number": "O-1-1", "reason": "none"},
        "issue": {"order": "O-1", "calibrations": [seq], "accepted": warnings},
        "revise": {"how": "leave-out", "run": 1, "revision": 0, "reason": "none"},
        "close-doubt": {"run": 1, "reason": "none"},
    }
    routes = Routes(StationsCache(), nowhere, Archive(), read_only=False).table()
    changing = {one.path for one in routes if one.method != "GET"}
    assert changing == {f"/private/{name}" for name in (*changes, "approve", "recall", "check")}

    async def statuses(user, names=changes, **keys):
        login = Endpoint(broker=url, username=user, password_file=folder / "password")
        async with visiting(lambda: login, archive=Archive(data), **keys) as visitor:
            await visitor.sees(lambda view: view["station"]["version"])
            draft = await visitor.ask("private/certificate?station=test&order=O-1")
            assert draft.status == 200
            asked = (
                visitor.ask(f"private/{n}", STATION | changes[n], visitor.origin) for n in names
            )
            return {one.status for one in await asyncio.gather(*asked)}

    with processes.mosquitto(program("mosquitto"), folder, port, text):
        async with running(orders.document(LAB | {"mqtt": mqtt}), folder) as lab:
            assert await statuses("operator", read_only=True) == {403}
            with monkeypatch.context() as patched:
                patched.setattr("ohmd.mqtt.client._REPLY_WAIT", 0.5)
                assert await statuses("reader") == {502}
            assert not await lab.events("command")
            assert not order_on_the_page(data)["certificates"]
            assert await statuses("operator", ["issue"]) == {200}
            assert order_on_the_page(data)["certificates"]
