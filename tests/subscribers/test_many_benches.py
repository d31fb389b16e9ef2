"""Three daemons on one Mosquitto, set up from deploy/, and what subscribers make of them."""

import asyncio
import json
import re
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from lxml import etree

from ohmd.mqtt.client import connect
from ohmd.mqtt.connection import RefusedError
from ohmd.mqtt.endpoint import Endpoint
from support import processes, stations
from support.channels import API, OF_ORDERS, checked_channels
from support.lab import until
from support.subscriber import on, subscribed

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "docs/examples/subscriber.py"
# One name begins another, and the jobs are called alike: only the topic keeps them apart.
OHMS = {"bench-1": 100.01, "bench-10": 100.02, "bench-2": 100.03}


def start_broker(stack, program, folder):
    port = processes.free_port()
    passwords = folder / "ohmd.passwords"
    passwords.write_text("".join(f"{user}:secret\n" for user in (*OHMS, "reader", "operator")))
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    (folder / "password").write_text("secret\n")
    (folder / "ohmd.acl").write_text((ROOT / "deploy/ohmd.acl").read_text())
    text = (ROOT / "deploy/mosquitto.conf").read_text()
    text = text.replace("1883", str(port)).replace("/etc/mosquitto", str(folder))
    stack.enter_context(processes.mosquitto(program("mosquitto"), folder, port, text))
    return port


def start_bench(stack, name, url, folder):
    mqtt = {"broker": url, "username": name, "password_file": "../password", "commands": True}
    mqtt["trust_logins"] = name == "bench-2"  # so that both topics for commands are used
    changes = {"name": name, "mqtt": mqtt, "simulation.resistors.RX.value": f"{OHMS[name]} ohm"}
    (folder / name).mkdir()
    path = stations.write(stations.document("hart-1590", changes), folder / name)
    return stack.enter_context(processes.started(processes.OHMD, "run", path))


async def work(stack, folder, port):
    url = f"mqtt://127.0.0.1:{port}"
    printed, refusal = folder / "printed", None

    def login(user, station=None):
        password = folder / "password"
        return Endpoint(broker=url, username=user, password_file=password, station=station)

    async def command(station):
        await until(lambda: on(received, f"{station}/status") or daemons[station].poll(), 90)
        assert daemons[station].poll() is None, f"{station} did not start"
        async with connect(login("operator", station)) as operator:
            await operator.online_status()
            await operator.command("measure", "job")

    async with subscribed(login("reader"), "ohmd/#") as (reader, received):
        daemons = {name: start_bench(stack, name, url, folder) for name in OHMS}
        example = (sys.executable, EXAMPLE, "127.0.0.1", port, "reader", folder / "password")
        output = stack.enter_context(printed.open("w"))
        stack.enter_context(processes.started(*example, stdout=output))
        await asyncio.gather(*map(command, OHMS))
        await until(lambda: len(on(received, "result/job")) == 3)
        await until(lambda: printed.read_text().count(" ratio ") == 3)
        async with login("bench-1").client(mqtt5=True) as neighbour:
            try:
                await neighbour.send("ohmd/bench-10/result/job", "{}")
            except RefusedError as error:
                refusal = error
        daemons["bench-10"].kill()
        await until(lambda: on(received, "bench-10/status")[-1]["state"] == "offline")
        await command("bench-1")
        await until(lambda: len(on(received, "bench-1/result/job")) == 2)
        await until(lambda: printed.read_text().count(" ratio ") == 4)
        await reader.send("ohmd/bench-2/resend", '{"id": "gap", "first": 1, "last": 100}')
        await until(lambda: on(received, "reply/gap"))
    return SimpleNamespace(received=received, printed=printed.read_text(), refusal=refusal)


@pytest.fixture(scope="module")
def day(program, tmp_path_factory):
    """Each bench measures. Then bench-10 is killed, and bench-1 measures again."""
    folder = tmp_path_factory.mktemp("benches")
    with ExitStack() as stack:
        return asyncio.run(work(stack, folder, start_broker(stack, program, folder)))


def test_each_bench_has_its_own_topics_values_and_sequence(day):
    for name, ohms in OHMS.items():
        stored = [
            payload
            for topic, payload, _ in day.received
            if re.match(f"ohmd/{name}/(reading|result|event)", topic)
        ]
        assert {one["station"] for one in stored} == {name}
        assert [one["seq"] for one in stored] == list(range(1, len(stored) + 1))
        results = on(day.received, f"{name}/result/job")
        assert len(results) == (2 if name == "bench-1" else 1)
        assert results[-1]["quantities"]["resistance"]["value"] == pytest.approx(ohms, abs=1e-3)


def test_one_bench_neither_speaks_for_another_nor_takes_it_down(day):
    assert isinstance(day.refusal, RefusedError)
    states = [on(day.received, f"{name}/status")[-1]["state"] for name in OHMS]
    assert states == ["online", "offline", "online"]


def test_the_example_prints_every_result_in_twenty_lines(day):
    expected = {
        (topic, repr(payload["quantities"]["resistance"]["value"]), "SIMULATED")
        for topic, payload, _ in day.received
        if re.fullmatch("ohmd/[^/]+/result/job", topic)
    }
    lines = [line.split() for line in day.printed.splitlines() if " resistance " in line]
    assert {(words[0], words[2], words[6]) for words in lines} == expected
    assert len(EXAMPLE.read_text().splitlines()) <= 20


def test_every_real_message_has_one_channel_and_fits_its_schema(day):
    # tests/calibrations/test_over_mqtt.py has those of orders.
    assert checked_channels(day.received) == API["channels"].keys() - OF_ORDERS


def as_tree(name, value):
    """JSON as Telegraf's XPath parser sees it: a key is an element, and so is an item."""
    node = etree.Element(name)
    if isinstance(value, dict | list):
        pairs = value.items() if isinstance(value, dict) else (("item", one) for one in value)
        node.extend(as_tree(*pair) for pair in pairs)
    else:
        node.text = value if isinstance(value, str) else json.dumps(value)
    return node


def test_telegrafs_queries_pick_sound_readings_and_each_quantity(day):
    """By libxml2's XPath. Telegraf itself is not run."""
    configuration = tomllib.loads((ROOT / "deploy/telegraf.conf").read_text())
    (consumer,) = configuration["inputs"]["mqtt_consumer"]
    topics = "|".join(consumer["topics"]).replace("+", "[^/]+")
    counts = set()
    for topic, payload, _ in day.received:
        if not re.fullmatch(topics, topic):
            continue
        values = []
        for section in consumer["xpath"]:
            queries = section["tags"] | section["fields"] | section["fields_int"]
            for node in as_tree("root", payload).xpath(f"/root{section['metric_selection']}"):
                point = {key: node.xpath(query) for key, query in queries.items()}
                assert not {"", "nan"} & set(map(str, point.values()))
                assert (point["station"], point["simulated"]) == (payload["station"], "true")
                assert node.xpath(section["timestamp"]) == payload["time"]
                values.append(point["value"])
        if "quantities" in payload:
            expected = [one["value"] for one in payload["quantities"].values()]
        else:
            expected = [] if payload["flags"] else [payload["value"]]
        assert values == pytest.approx(expected, rel=1e-14)
        counts.add(len(values))
    assert counts == {0, 1, 2}
