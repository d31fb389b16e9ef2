"""What the daemon adds between an instrument and a subscriber, over TCP and Mosquitto."""

import asyncio
import json
import multiprocessing
import socket
import sqlite3
import subprocess
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
import pyvisa

from bench.timing import shown
from ohmd.store.reader import read_store
from support import processes, stations

READING_TIME = 0.02


def microseconds():
    return time.monotonic_ns() // 1000 % 10**9


def serve(listeners, paced):
    """Stand-ins for a microK. A reading's last digits are the moment at which it was sent."""

    async def talk(reader, writer):
        settings, due = {}, time.monotonic()
        while line := (await reader.readline()).decode().strip():
            word, _, value = line.partition(" ")
            if word.startswith("MEAS:RAT"):
                settings["CURRENT"] = value.partition(",")[2]
                # A paced one converts 50 times a second, and each conversion is fetched once.
                now = time.monotonic()
                due = max(due + READING_TIME, now - 0.1) if paced else now + READING_TIME
                await asyncio.sleep(due - now)
                writer.write(f"1.000{microseconds():09}\r".encode())
            elif word.endswith("?"):
                writer.write(f"{settings.get(word[:-1], 'a stand-in for a microK')}\r".encode())
            else:
                settings[word] = value

    async def until_reset(reader, writer):
        with suppress(ConnectionResetError):  # the daemon is killed at the end
            await talk(reader, writer)

    async def main():
        servers = [await asyncio.start_server(until_reset, sock=one) for one in listeners]
        await asyncio.gather(*(server.serve_forever() for server in servers))

    asyncio.run(main())


@contextmanager
def instruments(count, paced=False):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    process = multiprocessing.get_context("fork").Process(target=serve, args=(listeners, paced))
    process.start()
    try:
        yield [f"TCPIP0::127.0.0.1::{one.getsockname()[1]}::SOCKET" for one in listeners]
    finally:
        process.kill()
        process.join()
        for one in listeners:
            one.close()


def connected(url):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(url.rpartition(":")[2]))
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


@contextmanager
def subscriber(url, topic="ohmd/test/reading/#"):
    """Gives the list of each reading's arrival and payload."""
    received, client, subscribed = [], connected(url), threading.Event()
    client.on_message = lambda *given: received.append((microseconds(), given[2].payload))
    client.on_subscribe = lambda *_: subscribed.set()
    client.subscribe(topic, qos=1)
    client.loop_start()
    subscribed.wait(10)
    try:
        yield received
    finally:
        client.disconnect()
        client.loop_stop()


def sent_at(payload):
    return int(json.loads(payload)["raw"][5:])


def latencies(received):
    return np.array([(at - sent_at(payload)) % 10**9 for at, payload in received[20:]]) / 1e6


def rate(moments):
    return (len(moments) - 1) / ((moments[-1] - moments[0]) % 10**9 / 1e6)


def bare_loop(resource, count, keep=None):
    instrument = pyvisa.ResourceManager("@py").open_resource(resource, read_termination="\r")
    with closing(instrument):
        replies = []
        for _ in range(count):
            replies.append(instrument.query("MEAS:RAT1:REF2? 101,1"))
            if keep:
                keep(replies[-1])
    return [int(reply[5:]) for reply in replies]


def bare_commit_and_publish(resource, count, url, folder):
    database, client = sqlite3.connect(folder / "bare.sqlite"), connected(url)
    database.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t (x)")

    def keep(reply):
        payload = json.dumps({"raw": reply})
        with database:
            database.execute("INSERT INTO t VALUES (?)", (payload,))
        client.publish("ohmd/test/reading/bare", payload, qos=1)
        client.loop(0)

    bare_loop(resource, count, keep)


def daemon(resources, url, folder):
    folder.mkdir()
    one = stations.document("isotech-microk", {"simulation": None, "mqtt.broker": url})
    whole = one | {
        table: {} for table in ("instruments", "standards", "resistors", "channels", "jobs")
    }
    for n, resource in enumerate(resources):
        whole["instruments"][f"m{n}"] = one["instruments"]["meter"] | {"resource": resource}
        whole["standards"][f"s{n}"], whole["resistors"][f"x{n}"] = (
            one["standards"]["RS"],
            one["resistors"]["RX"],
        )
        names = {"instrument": f"m{n}", "unknown": f"x{n}", "standard": f"s{n}"}
        whole["channels"][f"c{n}"] = one["channels"]["ch"] | names
        whole["jobs"][f"j{n}"] = {"procedure": "monitor", "channels": [f"c{n}"], "readings": 250}
        whole["jobs"][f"j{n}"] |= {"at_startup": True, "low_current_check": False}
    return processes.daemon(stations.write(whole, folder), stderr=subprocess.DEVNULL)


def one_instrument(url, folder, count=1000):
    with instruments(1) as resources:
        bare_rate = rate(bare_loop(resources[0], count))
        with subscriber(url) as bare:
            bare_commit_and_publish(resources[0], count, url, folder)
        with subscriber(url) as received, daemon(resources, url, folder / "one"):
            processes.wait_for(lambda: len(received) >= count, 60)
    ours = rate([sent_at(payload) for _, payload in received])
    yield (
        "Readings a second from a 20 ms instrument",
        f"{ours:.2f}",
        f"bare PyVISA {bare_rate:.2f}",
        f"{ours / bare_rate:.3f}×",
        "≥ 0.95×",
        ours >= 0.95 * bare_rate,
    )
    (median, p99), (bare_median, bare_p99) = (
        np.percentile(latencies(r), [50, 99]) for r in (received, bare)
    )
    yield (
        "From the reply to a subscriber, committed",
        f"median {shown(median)}, p99 {shown(p99)}",
        f"bare {shown(bare_median)}, p99 {shown(bare_p99)}",
        f"{median / bare_median:.2f}×",
        "≤ 3×",
        median <= 3 * bare_median,
    )


def twenty_instruments(url, folder, seconds=60):
    data, backlog = folder / "twenty" / "data", []
    with (
        instruments(20, paced=True) as resources,
        subscriber(url) as received,
        subscriber(url, "ohmd/test/status") as statuses,
        daemon(resources, url, data.parent) as (process, _),
    ):
        time.sleep(2)
        before = len(received)
        time.sleep(seconds)
        each = (len(received) - before) / seconds / 20
        backlog = [json.loads(payload)["unpublished"] for _, payload in statuses]
        process.terminate()
        process.wait()
        time.sleep(1)
    with read_store(data) as reader:
        stored = {message.payload.encode() for message in reader.messages(kind="reading")}
    lost = len(stored ^ {payload for _, payload in received})
    early, late = (np.mean(half) for half in np.array_split(backlog[10:], 2))
    yield (
        "20 instruments at 50 readings/s for 60 s",
        f"{each:.1f}/s each, {len(stored)} readings",
        "",
        f"{lost} lost; mean backlog {early:.0f}, then {late:.0f}",
        "none lost, no growth",
        lost == 0 and each >= 49.5 and late < early + 20,
    )


def rows():
    with tempfile.TemporaryDirectory() as scratch, processes.quiet_broker(Path(scratch)) as url:
        yield from one_instrument(url, Path(scratch))
        yield from twenty_instruments(url, Path(scratch))
