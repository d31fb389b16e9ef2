import asyncio
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from ohmd.errors import OhmdError
from ohmd.messages import Event
from ohmd.store.reader import read_store
from ohmd.store.writer import Store
from support import stations
from support.lab import running, until
from support.readings import READING

NOW = datetime(2026, 1, 1, tzinfo=UTC)
EVENT = Event(station="s", time=NOW, simulated=True, seq=0, event="e", level="info", text="")


async def filled(folder, count=1):
    async with Store.open(folder, "s", simulated=True) as store:
        return [(await store.append(EVENT)).seq for _ in range(count)]


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "ohmd.sqlite")) as database, database:
        database.execute(statement)


async def test_seq_counts_on_after_a_restart(tmp_path):
    assert await filled(tmp_path, 2) + await filled(tmp_path, 2) == [1, 2, 3, 4]


async def test_a_whole_second_still_has_its_microseconds(tmp_path):
    await filled(tmp_path)
    with read_store(tmp_path) as reader:
        assert '"time":"2026-01-01T00:00:00.000000Z"' in next(reader.messages()).payload


async def test_a_cancelled_append_is_committed_all_the_same(tmp_path):
    async with Store.open(tmp_path, "s", simulated=True) as store:
        for _ in range(20):
            store.append(EVENT).cancel()
    with read_store(tmp_path) as reader:
        assert len(list(reader.messages())) == 20


@pytest.mark.parametrize(
    ("table", "column"),
    [("whole_messages", "payload"), ("readings", "value"), ("templates", "template")],
)
async def test_messages_cannot_be_changed(tmp_path, table, column):
    async with Store.open(tmp_path, "s", simulated=True) as store:
        await asyncio.gather(store.append(EVENT), store.append(READING))
    for statement in (f"DELETE FROM {table}", f"UPDATE {table} SET {column} = ''"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            execute(tmp_path, statement)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda folder: execute(folder, "PRAGMA user_version = 99"), "has format 99"),
        (lambda folder: execute(folder, "PRAGMA application_id = 7"), "not an ohmd store"),
        (lambda folder: (folder / "ohmd.sqlite").write_bytes(b""), "not an ohmd store"),
        (lambda folder: (folder / "ohmd.sqlite").write_bytes(b"x" * 9999), "not a database"),
    ],
)
async def test_a_newer_foreign_or_damaged_store_is_refused_untouched(tmp_path, spoil, expected):
    await filled(tmp_path)
    spoil(tmp_path)
    before = (tmp_path / "ohmd.sqlite").read_bytes()
    with pytest.raises(OhmdError, match=expected):
        await filled(tmp_path)
    assert (tmp_path / "ohmd.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    ("name", "simulated", "expected"), [("s", False, "never mixed"), ("t", True, "belongs to")]
)
async def test_a_store_serves_one_station(tmp_path, name, simulated, expected):
    await filled(tmp_path)
    with pytest.raises(OhmdError, match=expected):
        async with Store.open(tmp_path, name, simulated):
            pass


async def test_a_full_disk_stops_the_daemon_with_the_current_off(tmp_path):
    document = stations.document("hart-1590", {"jobs.job.readings": 1_000_000})
    with pytest.raises(OhmdError, match="disk is full"):
        async with running(document, tmp_path) as lab:
            await lab.has(await lab.start("job"), 3)
            await lab.store.read(lambda reader: reader._database.execute("PRAGMA max_page_count=1"))
            await until(lab.serving.done)
    assert lab.currents() == {"RS": 0, "RX": 0}


async def test_appends_that_share_a_commit_keep_their_order_and_a_failed_one_is_fatal(tmp_path):
    def refuse(database, event):
        raise ValueError("a bug")

    async with Store.open(tmp_path, "s", simulated=True) as store:
        appends = [store.append(EVENT.model_copy(update={"text": str(n)})) for n in range(50)]
        assert [(one.seq, one.text) for one in await asyncio.gather(*appends)] == [
            (n + 1, str(n)) for n in range(50)
        ]
        with pytest.raises(ValueError, match="a bug"):
            await store.append(EVENT, refuse)
        assert "a bug" in str(store.failure.result())
        assert await store.read(lambda reader: reader.last_seq()) == store.last_seq == 50
