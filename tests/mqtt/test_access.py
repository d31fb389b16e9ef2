"""Who may do what: on Mosquitto as deploy/ sets it up, and on the embedded broker."""

import json
import signal
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiomqtt
import pytest
import trustme

from ohmd.errors import OhmdError
from ohmd.mqtt.client import connect
from ohmd.mqtt.connection import RefusedError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.mqtt.requests import Request
from support import processes, stations
from support.lab import running, until
from support.subscriber import on, subscribed

DEPLOY = Path(__file__).parents[2] / "deploy"
SECRET = "correct-horse"
MEASURE = {"id": "x", "command": "measure", "job": "job"}


@pytest.fixture
def deployed(program, tmp_path):
    """Gives each user's way in, and Mosquitto's process."""
    port = processes.free_port()
    url = f"mqtt://127.0.0.1:{port}"
    passwords = tmp_path / "ohmd.passwords"
    passwords.write_text("".join(f"{user}:{SECRET}\n" for user in ("test", "reader", "operator")))
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    (tmp_path / "password").write_text(f"{SECRET}\n")
    (tmp_path / "ohmd.acl").write_text((DEPLOY / "ohmd.acl").read_text())
    text = (DEPLOY / "mosquitto.conf").read_text().replace("1883", str(port))
    text = text.replace("/etc/mosquitto", str(tmp_path))
    login = Endpoint(broker=url, station="test", password_file=tmp_path / "password")
    with processes.mosquitto(program("mosquitto"), tmp_path, port, text) as process:
        yield (lambda user: login.model_copy(update={"username": user})), process


def station_on(login):
    mqtt = {"broker": login.broker, "username": login.username, "password_file": "password"}
    return stations.document("mi-6010", {"mqtt": mqtt | {"commands": True}})


async def test_the_acl_separates_readers_from_operators(tmp_path, deployed, caplog):
    caplog.set_level("DEBUG")
    login, _ = deployed
    async with running(station_on(login("test")), tmp_path) as lab:
        with pytest.raises(OhmdError, match="Not authorized"):
            async with connect(Endpoint(broker=login("test").broker)):
                pass
        async with subscribed(login("reader"), "ohmd/#") as (_, received):
            await until(lambda: on(received, "status"))
            async with login("reader").client(mqtt5=True) as reader:
                for topic in ("command", "result/job"):
                    with pytest.raises(RefusedError):
                        await reader.send(f"ohmd/test/{topic}", json.dumps(MEASURE))
                await reader.send("ohmd/test/resend", '{"id": "r", "first": 1, "last": 1}')
            for user in ("reader", "operator"):
                async with login(user).client(mqtt5=True) as person:
                    with pytest.raises(RefusedError):
                        await person.send(f"ohmd/{user}/result/job", "{}")
            await until(lambda: on(received, "resent/r/event"))
            assert await lab.events("run-queued") == []
            async with connect(login("operator")) as operator:
                assert (await lab.finished(await operator.command("measure", "job"))).result
            await until(lambda: on(received, "result/job"))
        kept = b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir())
    assert SECRET not in f"{kept} {received} {caplog.text}"


async def test_a_refused_publish_is_reported_and_sent_once_it_is_allowed(tmp_path, deployed):
    login, mosquitto = deployed
    acl = tmp_path / "ohmd.acl"
    whole = acl.read_text()
    acl.write_text(whole.replace("pattern write ohmd/%u/result/#\n", ""))
    mosquitto.send_signal(signal.SIGHUP)
    await until(lambda: "Reloading config" in (tmp_path / "mosquitto.log").read_text())
    async with (
        subscribed(login("reader"), "ohmd/#") as (_, received),
        running(station_on(login("test")), tmp_path) as lab,
    ):
        result = (await lab.measure()).result
        (alarm,) = await until(
            lambda: on(received, "status") and on(received, "status")[-1]["alarms"]
        )
        assert "refuses ohmd/test/result/job: Not authorized" in alarm
        assert lab.store.published == result.seq - 1
        acl.write_text(whole)
        mosquitto.send_signal(signal.SIGHUP)
        await until(lambda: any(e["event"] == "publish-recovered" for e in on(received, "event")))
        assert len(on(received, "result/job")) == len(await lab.events("publish-fault")) == 1


async def test_tls_verifies_the_broker_and_shows_a_client_certificate(
    tmp_path, program, monkeypatch
):
    authority, credentials = trustme.CA(), tmp_path / "credentials"
    credentials.mkdir()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "stranger.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "b.pem"
    )
    ours = authority.issue_cert("test")
    ours.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    ours.private_key_pem.write_to_path(credentials / "key")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    port = processes.free_port()
    configuration = (
        f"listener {port} 127.0.0.1\nallow_anonymous true\nrequire_certificate true\n"
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/b.pem\nkeyfile {tmp_path}/b.pem\n"
    )
    mqtt = {"ca_file": "ca.pem", "cert_file": "cert.pem", "key_file": "key"}
    document = stations.document(
        "mi-6010", {"mqtt": mqtt, "mqtt.broker": f"mqtts://127.0.0.1:{port}"}
    )
    with processes.mosquitto(program("mosquitto"), tmp_path, port, configuration):
        async with running(document, tmp_path) as lab:
            endpoint = lab.daemon.endpoint
            async with connect(endpoint) as client:
                assert (await client.status()).state == "online"
            for change in ({"ca_file": tmp_path / "stranger.pem"}, {"ca_file": None}):
                with pytest.raises(OhmdError, match="CERTIFICATE_VERIFY_FAILED"):
                    async with connect(endpoint.model_copy(update=change)):
                        pass
            assert endpoint._tls().verify_mode == ssl.CERT_REQUIRED
            assert endpoint._tls().check_hostname


async def test_the_embedded_broker_lets_anyone_listen_and_only_the_operator_speak(tmp_path):
    async with running(stations.document(), tmp_path) as lab:
        anyone = Endpoint(broker=lab.daemon.endpoint.broker)
        assert (tmp_path / "data" / "operator-password").stat().st_mode & 0o007 == 0
        async with subscribed(anyone, "ohmd/#") as (client, received):
            await until(lambda: on(received, "status"))
            will = aiomqtt.Will("ohmd/test/command", json.dumps(MEASURE | {"id": "will"}))
            with pytest.raises(ZeroDivisionError):
                async with anyone.client(will=will):
                    raise ZeroDivisionError  # leaves without a goodbye
            await client.publish("ohmd/test/result/job", "{}", qos=1, retain=True)
            await client.publish("ohmd/test/command", json.dumps(MEASURE), qos=1)
            (reply,) = await until(lambda: on(received, "reply/x"))
        assert "operator-password" in reply["error"]
        assert on(received, "result/job") == on(received, "command") == []
        assert await lab.events("run-queued") == []


A_MINUTE_AGO = (datetime.now(UTC) - timedelta(minutes=1)).isoformat()


@pytest.mark.parametrize("outside", [False, True])
async def test_bad_commands_do_nothing_are_logged_and_are_told_why(tmp_path, broker, outside):
    bad = {
        "retained": (json.dumps(MEASURE | {"id": "retained"}), "retained"),
        "expired": (json.dumps(MEASURE | {"id": "expired", "expires": A_MINUTE_AGO}), "it expired"),
        "large": (json.dumps(MEASURE | {"id": "large", "job": "j" * 9999}), "larger than 4096"),
        "broken": ('{"id": "broken", "command": ', "malformed"),
        "limit": (json.dumps(MEASURE | {"id": "limit", "max_current": "1 A"}), "max_current"),
        "used": (json.dumps(MEASURE | {"id": "used"}), "used before"),
        "no-id": (json.dumps(MEASURE | {"id": "a/#"}), "malformed. id"),
    }
    changes = {"mqtt": {"broker": broker, "commands": True}} if outside else {}
    for life in ("first", "second"):  # an id stays spent across a restart
        async with (
            running(stations.document("mi-6010", changes), tmp_path) as lab,
            subscribed(lab.daemon.endpoint, "ohmd/test/status", "ohmd/test/reply/+") as pair,
        ):
            client, received = pair
            await until(lambda r=received: any(s["state"] == "online" for s in on(r, "status")))
            if life == "first":
                cancel = {"id": "used", "command": "cancel", "job": "job"}
                await client.publish("ohmd/test/command", json.dumps(cancel), qos=1)
                await until(lambda r=received: on(r, "reply/used"))
                continue
            for name, (payload, expected) in bad.items():
                await client.publish("ohmd/test/command", payload, qos=1, retain=name == "retained")
                (reply,) = await until(lambda r=received, n=name: on(r, f"reply/{n}"))
                assert not reply["ok"]
                assert expected in reply["error"]
            logged = [event["text"].split(":")[0] for event in await lab.events("command-refused")]
            assert logged == ["used", *bad]
            assert await lab.events("run-queued") == []


async def test_a_second_daemon_with_the_same_name_is_reported_and_neither_obeys(tmp_path, broker):
    document = stations.document("mi-6010", {"mqtt": {"broker": broker, "commands": True}})
    async with running(document, tmp_path / "a") as first:
        await until(lambda: first.store.published)
        async with running(document, tmp_path / "b") as second:
            for lab in (first, second):
                await until(lambda lab=lab: lab.events("name-fault"))
            async with connect(first.daemon.endpoint) as client:
                with pytest.raises(OhmdError, match="two daemons"):
                    await client.command("measure", "job")
        await until(lambda: first.events("name-recovered"))


async def test_a_flood_of_commands_is_counted_and_crowds_out_no_cancel(tmp_path, broker):
    changes = {"mqtt": {"broker": broker, "commands": True}, "simulation.time": "real"}
    async with (
        running(stations.document("mi-6010", changes), tmp_path) as lab,
        connect(lab.daemon.endpoint) as client,
    ):
        await client.online_status()
        run = await lab.start("job")
        for number in range(400):
            lab.daemon._publisher._inbox.put(Request("command", f'{{"id": "n{number}"}}'.encode()))
        await client.command("cancel", "job")
        assert (await lab.finished(run)).run.state == "cancelled"

        async def counted():
            return [e for e in await lab.events("command-refused") if "300 requests" in e["text"]]

        await until(counted)
