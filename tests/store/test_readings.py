import asyncio
import lzma
import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from ohmd.messages import Event
from ohmd.store.reader import read_store
from ohmd.store.writer import Store
from support import stations
from support.readings import ANY_READING, READING
from support.rehearsed import rehearse

EVENT = Event(**READING.model_dump(), event="e", level="info", text="")


def plain_sql(folder, query):
    with closing(sqlite3.connect(folder / "ohmd.sqlite")) as database:
        return database.execute(query).fetchall()


@settings(max_examples=15)
@given(st.lists(ANY_READING | st.just(EVENT), min_size=5, max_size=12))
def test_plain_sqlite_and_the_reader_give_back_what_was_published(messages):
    async def publish(folder):
        async with Store.open(folder, "s", simulated=True) as store:
            await asyncio.gather(*map(store.append, messages))
            return await store.unpublished(len(messages))

    with tempfile.TemporaryDirectory() as scratch:
        published = asyncio.run(publish(Path(scratch)))
        rows = plain_sql(Path(scratch), "SELECT seq, topic, payload FROM messages ORDER BY seq")
        assert rows == [(one.seq, one.topic, one.payload) for one in published]
        with read_store(Path(scratch)) as reader:
            assert list(reader.messages()) == published
            own = [one for one, sent in zip(published, messages, strict=True) if sent.run == 1]
            assert list(reader.messages(run=1)) == own


async def test_a_bridge_reading_takes_under_160_bytes(tmp_path):
    sizes = []
    for count in (2, 502):  # each has a store of its own, so that what any run takes cancels
        (folder := tmp_path / str(count)).mkdir()
        await rehearse(stations.document(changes={"jobs.job.readings": count}), folder)
        sizes.append((folder / "data" / "ohmd.sqlite").stat().st_size)
    assert 50 < (sizes[1] - sizes[0]) / 500 < 160


async def test_readings_that_wait_for_others_are_committed_by_whatever_follows(tmp_path):
    async with Store.open(tmp_path, "s", simulated=True, readings_per_commit=3) as store:
        await asyncio.gather(*(store.append(READING) for _ in range(3)))
        store.append(READING)
        assert (await store.append(EVENT)).seq == 5
        store.append(READING)
        assert await store.read(lambda reader: reader.last_seq()) == 6
        store.append(READING)
    assert plain_sql(tmp_path, "SELECT count(*) FROM messages") == [(7,)]


async def test_a_store_of_an_older_format_takes_new_readings_after_its_own(tmp_path):
    old = Path(__file__).parent / "released" / "format-1-demo.sqlite.xz"
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(old.read_bytes()))
    [(station,)] = plain_sql(tmp_path, "SELECT name FROM station")
    before = plain_sql(tmp_path, "SELECT * FROM messages ORDER BY seq")
    own = [row[-1] for row in before if row[1:3] == ("reading", 1)]
    async with Store.open(tmp_path, station, simulated=True) as store:
        added = await store.append(READING.model_copy(update={"number": 99_999}))
    assert plain_sql(tmp_path, "SELECT * FROM messages ORDER BY seq")[:-1] == before
    with read_store(tmp_path) as reader:
        payloads = [one.payload for one in reader.messages(run=1, kind="reading")]
        assert payloads == [*own, added.model_dump_json()]
        assert reader.count(1, "reading") == len(own) + 1 > 1
        assert (reader.readings_taken(1), reader.last_seq_of(1)) == (99_999, len(before) + 1)


async def test_no_question_of_a_run_reads_through_all_readings(tmp_path, monkeypatch):
    asked = []

    def traced(*arguments, connect=sqlite3.connect, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(asked.append)
        return database

    await rehearse(stations.document(), tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", traced)
        await rehearse(stations.document(), tmp_path)
        with read_store(tmp_path / "data") as reader:
            assert len(reader.readings_behind(reader.newest_result(2))) == reader.readings_taken(2)
            assert len(list(reader.messages(run=2))) > reader.count(2, "reading")
    questions = [one for one in asked if one.startswith("SELECT") and "messages" in one]
    assert len(questions) > 10
    for question in questions:
        plan = plain_sql(tmp_path / "data", f"EXPLAIN QUERY PLAN {question}")
        scans = [step for *_, step in plan if re.match(r"SCAN (TABLE )?(readings|messages)", step)]
        assert not scans or question.endswith("WHERE TRUE ORDER BY seq DESC LIMIT 1"), question
