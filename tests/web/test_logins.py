"""The broker's logins name the people, on Mosquitto as deploy/ sets it up and on the page."""

import base64
import io
import re
import shutil
import subprocess
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import pytest
from pypdf import PdfReader

from ohmd.mqtt.client import connect
from ohmd.mqtt.connection import RefusedError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.reports.schemas import TOPICS
from ohmd.store.reader import read_store
from ohmd.web.address import Address
from ohmd.web.archive import Archive
from ohmd.web.server import serve_page
from support import orders, processes, stations
from support.lab import running, until
from support.orders import item, order
from web.visitor import Visitor, nowhere

DEPLOY = Path(__file__).parents[2] / "deploy"
STATION = {"station": "test", "simulated": True}
USERS = ("test", "reader", "anna", "operator")


@pytest.fixture
def login(program, tmp_path):
    port, passwords = processes.free_port(), tmp_path / "ohmd.passwords"
    passwords.write_text("".join(f"{user}:secret-{user}\n" for user in USERS))
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    for user in USERS:
        (tmp_path / user).write_text(f"secret-{user}\n")
    shutil.copy(DEPLOY / "ohmd.acl", tmp_path)
    text = (DEPLOY / "mosquitto.conf").read_text().replace("1883", str(port))
    text = text.replace("/etc/mosquitto", str(tmp_path))
    url = f"mqtt://127.0.0.1:{port}"
    with processes.mosquitto(program("mosquitto"), tmp_path, port, text):
        yield lambda user: Endpoint(broker=url, username=user, password_file=tmp_path / user)


@asynccontextmanager
async def page(locate, archive, **keys):
    """Give a function that sends a change, or asks for a page, under a name and a password."""
    async with (
        serve_page(locate, Address(**keys), archive) as served,
        aiohttp.ClientSession() as session,
    ):
        visitor = Visitor(session, served.url)

        async def ask(user, route, change=None, password=None):
            basic = base64.b64encode(f"{user}:{password or f'secret-{user}'}".encode()).decode()
            headers = visitor.origin | {"Authorization": f"Basic {basic}"}
            return await visitor.ask(f"private/{route}", change and STATION | change, headers)

        yield ask


async def test_only_a_person_can_write_to_her_topic_and_a_station_to_all_of_its_own(login):
    for user in USERS:
        async with login(user).client(mqtt5=True) as client:
            if user == "anna":
                await client.send("ohmd/test/command/anna", "{}")
                continue
            with pytest.raises(RefusedError):
                await client.send("ohmd/test/command/anna", "{}")
    async with login("test").client(mqtt5=True) as station:
        for topic in (*(own.address for own in TOPICS.values()), "resent/{id}/result/{job}"):
            await station.send("ohmd/test/" + re.sub("[{}]", "", topic), "{}")


@pytest.mark.soak
async def test_a_signatory_logs_in_to_the_page_and_approves_under_her_name(login, tmp_path):
    mqtt = {"broker": login("test").broker, "username": "test", "password_file": "test"}
    changes = {"mqtt": mqtt | {"commands": True, "trust_logins": True}}
    changes["approval"] = {"signatories": ["anna"], "required": True, "second_person": True}
    async with (
        running(orders.document(changes), tmp_path) as lab,
        page(lambda: login("reader"), Archive(tmp_path / "data"), logins=True) as ask,
    ):
        async with connect(login("operator")) as client:
            await client.online_status()
            text = order("O-1", item(method="gentle"))
            await client.request(command="calibrate", text=text, by="anna")  # the topic wins
        await until(lambda: not lab.status().orders)
        assert (await ask("anna", "view", password="wrong")).status == 401
        view = await (await ask("anna", "stored?station=test&page=orders&order=O-1")).json()
        which = {"order": "O-1", "calibrations": [view["order"]["items"][0]["seq"]]}
        typed = which | {"details": {"remarks": "Dented"}}
        assert "must approve" in await (await ask("operator", "issue", typed)).text()

        draft = await ask("anna", "certificate?station=test&order=O-1")
        text = PdfReader(io.BytesIO(draft._body)).pages[0].extract_text()
        approval = which | {"code": re.search(r"Draft code\s+(\w+)", text)[1]}
        assert "not among" in await (await ask("operator", "approve", approval)).text()
        assert (await ask("anna", "approve", approval)).status == 200
        warnings = (await (await ask("operator", "issue", which)).json())["warnings"]
        assert (await ask("operator", "issue", which | {"accepted": warnings})).status == 200
        withdrawal = {"number": "O-1-1", "reason": "the wrong item"}
        assert (await ask("anna", "withdraw", withdrawal)).status == 200
        found = await (await ask("reader", "stored?station=test&page=orders&find=o-1-1")).json()
    assert [one["number"] for one in found["orders"]] == ["O-1"]
    assert "by anna (the wrong item)" in found["certificates"][0]["state"]
    with read_store(tmp_path / "data") as store:
        (certificate,) = store.calibrations.certificates()
    record = certificate.record
    people = [*record.measured_by, record.approval.by, record.issued_by]
    assert [person.name for person in people if person.verified] == ["operator", "anna", "operator"]
    assert certificate.details["remarks"] == "Dented"


async def test_a_broker_that_checks_no_password_lets_nobody_log_in(tmp_path):
    async with (
        running(stations.document(), tmp_path) as lab,
        page(lambda: lab.daemon.endpoint, Archive(), logins=True) as ask,
    ):
        assert "a broker that checks passwords" in await (await ask("anna", "view")).text()


async def test_with_no_daemon_the_page_issues_under_the_lock_and_unverified(tmp_path):
    await orders.calibrate(orders.document(), tmp_path, order("O-1", item(method="gentle")))
    with read_store(tmp_path / "data") as store:
        which = {"order": "O-1", "calibrations": [store.calibrations.of_order("O-1")[0].seq]}
    for may_write_alone, status in ((False, 502), (True, 200)):
        async with page(
            nowhere, Archive(tmp_path / "data", may_write_alone=may_write_alone)
        ) as ask:
            warnings = (await (await ask("tom", "issue", which)).json())["warnings"]
            answer = await ask("tom", "issue", which | {"format": "dcc", "accepted": warnings})
            assert answer.status == status, await answer.text()
    with read_store(tmp_path / "data") as store:
        by = store.calibrations.certificate("O-1-1").record.issued_by
    assert (by.name, by.verified) == ("tom", False)


def test_the_page_has_either_logins_or_one_password(ohmd, tmp_path):
    (tmp_path / "password").write_text("long enough\n")
    refused = ohmd("web", "--logins", "--page-password-file", tmp_path / "password")
    assert (refused.status, "either --logins" in refused.err) == (2, True)
