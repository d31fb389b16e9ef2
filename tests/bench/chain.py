"""What the chain of hashes costs. All times are CPU times, which a busy machine changes least."""

import asyncio
import os
import resource
import statistics
import subprocess
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path
from unittest.mock import patch

from bench.timing import shown
from ohmd.messages import Reading, RunResult
from ohmd.store import writer
from ohmd.store.chain import Chain
from ohmd.store.reader import read_store
from support import processes, stations
from support.processes import OHMD

READINGS, MORE = 40_000, 200_000
REPLAYED = 1000
MONITOR = {"procedure": "monitor", "channels": ["ch"], "readings": 100, "discard": 0}


class NoChain:
    def __init__(self, database):
        self.database = database

    def __enter__(self):
        return self.database

    def __exit__(self, *_):
        self.database.commit()

    def add_reading(self, run, payload):
        return 0


def daemon_at_full_speed(folder, url):
    """Return a monitor's first readings and results, and the daemon's CPU time for each reading."""

    def seconds_and_readings():
        fields = Path(f"/proc/{process.pid}/stat").read_text().split()
        with read_store(folder / "data") as store:
            taken = store.readings_taken(1)
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK"), taken

    changes = {"jobs": {"watch": MONITOR | {"at_startup": True}}, "mqtt.broker": url}
    path = stations.write(stations.document("hart-1590", changes), folder)
    with processes.daemon(path, stderr=subprocess.DEVNULL) as (process, _):
        processes.wait_for(lambda: seconds_and_readings()[1] >= 1100, 60)
        before, first = seconds_and_readings()
        time.sleep(4)
        after, last = seconds_and_readings()
    models = {"reading": Reading, "result": RunResult}
    with read_store(folder / "data") as store:
        messages = [
            model.model_validate_json(message.payload)
            for message in store.messages(run=1, limit=1100)
            if (model := models.get(message.topic.partition("/")[0]))
        ]
    ends = [index for index, message in enumerate(messages, 1) if isinstance(message, Reading)]
    return messages[: ends[REPLAYED] - 1], (after - before) / (last - first)


async def extra_seconds(folder, messages):
    """Return how much longer a store's thread works with the chain than without it.

    Each message is committed alone, as on a real station. The two stores take turns for each, so
    that a busy moment hits both alike.
    """
    async with AsyncExitStack() as stack:
        stores = []
        for name, chain in {"with": Chain, "without": NoChain}.items():
            (folder / name).mkdir(parents=True)
            with patch.object(writer, "Chain", chain):
                opening = writer.Store.open(folder / name, "test", simulated=True)
                stores.append(await stack.enter_async_context(opening))

        async def lead():
            first, second = [await store.read(lambda _: time.thread_time()) for store in stores]
            return first - second

        before = await lead()
        for message in messages:
            for store in stores:
                await store.append(message)
        return await lead() - before


def cost_to_the_daemon(folder, messages, daemon_seconds):
    extra = [asyncio.run(extra_seconds(folder / f"turn-{turn}", messages)) for turn in range(7)]
    each = statistics.median(extra) / REPLAYED
    share = each / daemon_seconds
    cells = f"{shown(each)} of CPU", f"the whole daemon {shown(daemon_seconds)}", f"{share:.1%}"
    return "The chain, for each reading of a monitor", *cells, "< 2 %", share < 0.02


async def fill(folder, messages, readings):
    folder.mkdir()
    async with writer.Store.open(folder, "test", simulated=True) as store:
        for _ in range(readings // REPLAYED):
            await [store.append(message) for message in messages][-1]


def seconds_to_verify(folder, readings):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = subprocess.check_output([OHMD, "verify", "--data", folder], text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert f"including {readings} readings" in printed
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def verifying(folder, messages):
    memory = []
    for readings in (READINGS, MORE):
        asyncio.run(fill(folder / str(readings), messages, readings))
        memory.append(processes.peak_memory("verify", "--data", folder / str(readings)))
    rate = MORE / seconds_to_verify(folder / str(MORE), MORE)
    cells = f"{rate:,.0f} a second of CPU", "", "", "≥ 100,000"
    yield "`verify`, 200,000 readings of a monitor", *cells, rate >= 100_000
    growth = (memory[1] - memory[0]) / (MORE - READINGS)
    cells = f"{memory[1] / 2**20:.1f} MiB", f"with 40,000: {memory[0] / 2**20:.1f} MiB"
    yield "Its peak memory", *cells, f"{growth:.1f} bytes a reading", "< 4", growth < 4


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with processes.quiet_broker(folder) as url:
            messages, daemon_seconds = daemon_at_full_speed(folder, url)
        yield cost_to_the_daemon(folder, messages, daemon_seconds)
        yield from verifying(folder, messages)
