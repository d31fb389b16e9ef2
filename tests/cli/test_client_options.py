"""The options of the daemon's clients, on a broker that wants a password and a certificate."""

import asyncio
import re
import subprocess

import aiohttp
import pytest
import trustme

from support import orders, processes, stations
from support.lab import running, until
from support.orders import item, order
from web.visitor import Visitor

pytestmark = pytest.mark.soak

LOGIN = ["--username", "lab", "--password-file", "password", "--ca-file", "ca.pem"]
LOGIN += ["--cert-file", "cert.pem", "--key-file", "key.pem"]


@pytest.fixture
def secure_broker(program, tmp_path, monkeypatch):
    """Give the broker's URL. The files of LOGIN are in the current folder."""
    monkeypatch.chdir(tmp_path)
    authority, port = trustme.CA(), processes.free_port()
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("broker.pem")
    ours = authority.issue_cert("lab")
    ours.cert_chain_pems[0].write_to_path("cert.pem")
    ours.private_key_pem.write_to_path("key.pem")
    (tmp_path / "password").write_text("made-up\n")
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", "users", "lab", "made-up"], check=True)
    configuration = (
        f"listener {port} 127.0.0.1\npassword_file users\nrequire_certificate true\n"
        "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.pem\nset_tcp_nodelay true\n"
    )
    with processes.mosquitto(program("mosquitto"), tmp_path, port, configuration):
        yield f"mqtts://127.0.0.1:{port}"


@pytest.fixture
async def lab(secure_broker, tmp_path, ohmd):
    """A daemon on that broker. The file desk.toml names the broker, but no login."""
    login = {key[2:].replace("-", "_"): x for key, x in zip(LOGIN[::2], LOGIN[1::2], strict=True)}
    whole = orders.document({"methods.slow": orders.METHOD | {"readings": 1_000_000}})
    whole["mqtt"] = {"broker": secure_broker, "commands": True}
    stations.write(whole, tmp_path).rename("desk.toml")
    (tmp_path / "order.toml").write_text(order("O-1", item()))
    whole["mqtt"] |= login
    async with running(whole, tmp_path) as lab:
        lab.whole = whole
        lab.words = ["--station", "desk.toml", "--broker", secure_broker, "--name", "test", *LOGIN]
        lab.ask = lambda *words: asyncio.to_thread(ohmd, *words, *lab.words)
        yield lab


async def move_the_standard(lab, folder):
    moved = stations.changed(lab.whole, {"standards.RS.value": "100.00017 ohm"})
    stations.write(
        stations.changed(moved, {"mqtt": {"broker": moved["mqtt"]["broker"], "commands": True}}),
        folder,
    ).rename("desk.toml")
    await lab.daemon.reload(lambda: stations.station(moved, folder))


@pytest.mark.parametrize(
    ("words", "answer"),
    [
        ("status", "online"),
        ("measure job --budget", "sens. c"),
        ("calibrate order.toml --budget --data data", "sens. c"),
        ("chart --close 7 --reason none", "run 7"),
        ("confirm", "no job is waiting"),
        ("cancel", "no job is under way"),
    ],
)
async def test_a_client_logs_in_and_gets_the_daemons_answer(lab, words, answer):
    outcome = await lab.ask(*words.split())
    assert answer in outcome.out + outcome.err


@pytest.mark.parametrize("left_out", range(0, len(LOGIN), 2))
async def test_each_part_of_the_login_is_needed(lab, left_out):
    place = lab.words.index(LOGIN[left_out])
    del lab.words[place : place + 2]
    outcome = await lab.ask("status")
    assert outcome.status and "online" not in outcome.out


@pytest.mark.parametrize(
    ("words", "answer"),
    [
        ("status --json", '"state":"online"'),
        ("cancel", "no job is under way"),
        ("revise 7 --reason none", "run 7"),
        ("watch --count 0", ""),
    ],
)
async def test_the_data_folder_leads_to_the_daemons_own_broker(ohmd, tmp_path, words, answer):
    async with running(stations.document(), tmp_path):
        found = await asyncio.to_thread(ohmd, *words.split(), "--data", tmp_path / "data")
    assert answer in found.out + found.err and found.status != 1
    assert "no daemon is running" in ohmd(*words.split(), "--data", tmp_path / "none").err


async def test_watching(lab):
    watching = asyncio.ensure_future(lab.ask("watch", "--count", 1, "--json"))
    while not watching.done():
        await lab.measure()
    assert watching.result().json[0]["station"] == "test"


async def test_an_order_is_booked_without_waiting(lab, tmp_path):
    (tmp_path / "order.toml").write_text(order("O-1", item(method="slow")))
    outcome = await lab.ask("calibrate", "order.toml", "--no-wait")
    assert (outcome.status, outcome.out) == (0, ""), outcome.err
    assert [each.number for each in lab.status().orders] == ["O-1"]


async def test_an_order_is_cancelled_by_its_number(lab):
    await lab.daemon.orders.book(order("O-1", item(method="slow")))
    assert "order O-1 is cancelled" in (await lab.ask("cancel", "--order", "O-1")).out
    await until(lambda: not lab.status().orders)


async def test_a_revision_takes_only_what_it_is_told_to(lab, tmp_path):
    before = (await lab.measure())["resistance"].value
    await move_the_standard(lab, tmp_path)
    words = ["revise", 1, "--reason", "a new certificate", "--only"]
    assert "sens. c" not in (await lab.ask(*words, "RX")).out
    (result,) = (await lab.ask(*words, "RS", "--json")).json
    assert result["quantities"]["resistance"]["value"] - before == pytest.approx(5e-5, rel=1e-4)


async def test_a_run_is_left_out_of_its_calibration(lab):
    await lab.daemon.orders.book(order("O-1", item()))
    await until(lambda: not lab.status().orders)
    outcome = await lab.ask("revise", 2, "--reason", "a loose lead", "--leave-out", "--budget")
    assert "a loose lead" in outcome.out and "sens. c" in outcome.out, outcome.err


async def test_a_recall_asks_the_daemon(lab, tmp_path):
    await lab.measure()
    await move_the_standard(lab, tmp_path)
    outcome = await lab.ask("affected", "RS", "--revise", "--reason", "it had moved")
    assert "1 of 1 result has been revised" in outcome.out, outcome.err


async def test_a_page_that_only_shows(lab):
    words = ["web", "--port", 0, "--read-only", *lab.words]
    with processes.started(processes.OHMD, *words, stdout=subprocess.PIPE, text=True) as page:
        url = re.search(r"http://\S+", await asyncio.to_thread(page.stdout.readline))[0]
        async with aiohttp.ClientSession() as session:
            view = await Visitor(session, url).sees(lambda view: True)
    assert view["station"]["read_only"] and not view["station"]["commands"]
