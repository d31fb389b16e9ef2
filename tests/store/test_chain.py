"""A record that was changed outside ohmd is noticed, and ohmd's own changes are not."""

import asyncio
import hashlib
import lzma
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ohmd.cli.main import main
from ohmd.mqtt.client import connect
from ohmd.store import statements
from ohmd.store.chain import Chain, Head, start_chain
from ohmd.store.chained_tables import WITHOUT_LINKS
from ohmd.store.intact import AlteredError
from ohmd.store.reader import read_store
from ohmd.store.writer import Store
from support import orders, stations
from support.lab import running, until
from support.readings import READING
from support.tampering import (
    alter_at_random,
    findings,
    findings_in,
    insert_made_up_row,
    tables_of,
    tamper,
    unguarded,
)
from support.years import Years, chain

RELEASED = sorted((Path(__file__).parent / "released").glob("*.sqlite.xz"))
MONITOR = {"procedure": "monitor", "channels": ["ch"], "readings": 5, "discard": 0}
LAST_READING_OF = "(SELECT max(seq) FROM readings WHERE run = {})"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Run 1 calibrates the working standard, and 2 is of a job apart. Runs 3 and 4 are of the
    orders O-1, which is issued, and O-2. Run 5 is a monitor whose first rounds are pruned."""
    folder = tmp_path_factory.mktemp("chain")
    lab = Years(chain({"jobs.watch": MONITOR | {"keep_rounds": 2}}), folder).on("2021-03-01")
    lab.measure("transfer", "job")
    lab.calibrate(orders.order("O-1", orders.item(method="gentle")))
    lab.calibrate(orders.order("O-2", orders.item("A2", "slot-2", method="gentle")))

    async def watch():
        async with running(lab.whole, folder) as daemon:
            run = await daemon.start("watch")
            await until(lambda: daemon.store.read(lambda reader: reader.pruned_through(run)))
            await daemon.cancel("watch")
            await daemon.finished(run)

    asyncio.run(watch())
    words = "--order", "O-1", "--format", "dcc", "--station", lab.path, "--output", folder
    assert main(["report", *map(str, words)]) == 0
    return folder


@pytest.fixture
def data(original, tmp_path, monkeypatch):
    """Give the original store in its own place, since a copy may not issue."""
    monkeypatch.chdir(original)
    shutil.copytree(original / "data", tmp_path / "kept")
    yield original / "data"
    for path in (original / "data").glob("ohmd.sqlite-*"):
        path.unlink()
    for path in (tmp_path / "kept").iterdir():
        (original / "data" / path.name).write_bytes(path.read_bytes())


def in_memory(data):
    copy = sqlite3.connect(":memory:")
    with read_store(data) as store:
        store._database.backup(copy)
    return closing(copy)


def head_of(data):
    with read_store(data) as store:
        return Head.of(store._database)


def test_a_store_that_only_ohmd_wrote_verifies_and_so_does_its_backup(data, ohmd, tmp_path):
    with read_store(data) as store:
        readings = len(list(store.messages(kind="reading")))
    verified = ohmd("verify")
    assert verified.status == 0
    assert f"including {readings} readings" in verified.out
    assert f"Head: {head_of(data)}" in verified.out
    assert f"Head: {head_of(data)}" in ohmd("backup", tmp_path / "backup").out
    with closing(sqlite3.connect(tmp_path / "backup/ohmd.sqlite")) as database:
        database.executescript("VACUUM; ANALYZE")
    assert ohmd("verify", "--data", tmp_path / "backup", "--head", head_of(data)).status == 0


def test_every_table_is_covered_or_is_listed_with_its_reason(data):
    with in_memory(data) as database:
        tables = tables_of(database)
        assert set(WITHOUT_LINKS) == {"chain", "readings", "outbox"} <= set(tables)
        for table in tables:
            insert_made_up_row(database, table)
        assert {finding.table for finding in findings_in(database)} >= set(tables) - {"outbox"}


def test_a_row_that_ohmd_adds_to_any_table_joins_the_chain(data):
    with in_memory(data) as database:
        with Chain(database):
            for table in set(tables_of(database)) - {*WITHOUT_LINKS, "reading_marks"}:
                insert_made_up_row(database, table)
        assert findings_in(database) == []


@pytest.mark.parametrize("count", [15, pytest.param(1000, marks=pytest.mark.soak)])
def test_each_seeded_edit_deletion_and_insertion_is_found_in_its_table(data, count):
    draws, done = random.Random(count), 0
    with in_memory(data) as database:
        tables = [table for table in tables_of(database) if table != "outbox"]
        tables += ["readings", "whole_messages", "chain"] * 4
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f"DROP TRIGGER {name}")
        missing_triggers = set(findings_in(database))
        while done < count:
            table, kind = draws.choice(tables), ("edit", "deletion", "insertion")[done % 3]
            if alter_at_random(database, table, kind, draws):
                named = {finding.table for finding in set(findings_in(database)) - missing_triggers}
                # Without its last link, a row is what seems to have been changed.
                assert table in named or (named and table == "chain"), (done, kind, table, named)
                done += 1
            database.rollback()
        assert set(findings_in(database)) == missing_triggers


@pytest.mark.soak
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (
            "REPLACE INTO whole_messages SELECT seq, kind, run, topic, retain, "
            "replace(payload, '100.000', '100.001') FROM whole_messages "
            "WHERE kind = 'calibration' AND run = 4",
            "(run 4), which is calibration/A2, was changed.",
        ),
        (
            "UPDATE calibrations SET U = U / 2 WHERE run = 3",
            "In the table calibrations, the row with run 3 and name",
        ),
        (
            f"DELETE FROM readings WHERE seq = {LAST_READING_OF.format(2)}",
            "(run 2) was deleted.",
        ),
        ("DELETE FROM readings WHERE run = 1; INSERT INTO pruned VALUES (1, 999)", "pruned"),
        ("UPDATE snapshots SET snapshot = CAST(X'FF' AS TEXT) WHERE run = 2", "run 2 and revision"),
        (
            "DROP VIEW messages; CREATE VIEW messages AS SELECT * FROM whole_messages",
            "The definition of messages was changed.",
        ),
        ("DELETE FROM chain", "was added."),
        ("DELETE FROM outbox; DROP VIEW messages; DROP VIEW reading_messages", "cannot be read"),
    ],
)
def test_verify_and_backup_say_what_was_altered_and_where(data, ohmd, tmp_path, script, expected):
    tamper(data, script)
    verified = ohmd("verify")
    assert verified.status == 1 and "is not as ohmd wrote it" in verified.err
    assert expected in verified.out and "Head" not in verified.out
    copied = ohmd("backup", tmp_path / "backup")
    assert (copied.status, copied.out) == (1, verified.out)
    assert findings(tmp_path / "backup")


def test_a_flood_of_findings_is_cut_short_unless_all_are_asked_for(data, ohmd):
    tamper(data, "UPDATE whole_messages SET retain = 7; UPDATE readings SET raw = ''")
    everything = ohmd("verify", "--all").out.splitlines()
    *first, last = ohmd("verify").out.splitlines()
    assert first == everything[:50]
    assert last == f"'ohmd verify --all' lists {len(everything) - 50} more."


async def test_a_changed_row_stays_noticed_when_ohmd_writes_to_it_again(data):
    tamper(data, "UPDATE runs SET job = 'other' WHERE run = 2")
    async with Store.open(data, "test", simulated=True) as store:
        await store.change(lambda database: database.execute("UPDATE runs SET reason = 'again'"))
    (finding,) = findings(data)
    assert "run 2 was changed before ohmd wrote to it again" in str(finding)


def test_links_that_are_added_by_hand_cannot_change_an_earlier_record(data):
    with in_memory(data) as database:
        with unguarded(database), Chain(database):
            database.execute("UPDATE orders SET text = '' WHERE number = 'O-1'")
        (finding,) = findings_in(database)
    assert "which ohmd never does" in str(finding)


def test_only_a_head_kept_elsewhere_exposes_a_rewritten_chain(data, ohmd):
    head = head_of(data)
    tamper(data, "UPDATE readings SET value = '1.5'; DELETE FROM chain; DELETE FROM reading_marks")
    with closing(sqlite3.connect(data / "ohmd.sqlite")) as database, database:
        start_chain(database)
    unaware = ohmd("verify")
    assert unaware.status == 0 and "Only --head shows" in unaware.out
    for kept, expected in ((head, "is missing"), (head._replace(link=70), "differs from the head")):
        aware = ohmd("verify", "--head", kept)
        assert aware.status == 1 and expected in aware.out
    assert "is no head" in ohmd("verify", "--head", str(head)[:-1]).err


async def test_the_published_head_exposes_an_end_that_was_cut_off(tmp_path, ohmd):
    async def published_head():
        async with connect(lab.daemon.endpoint) as client:
            return (await client.online_status()).chain_head

    async with running(stations.document("hart-1590"), tmp_path) as lab:
        early = await published_head()
        await lab.store.read(lambda reader: reader.copy_to(tmp_path / "ohmd.sqlite"))
        await lab.measure()
        while Head.parse(late := await published_head()) < lab.store.head:
            await asyncio.sleep(0.05)
    heads = "--head", early, "--head", late
    assert ohmd("verify", "--data", tmp_path / "data", *heads).out.count("holds your head") == 2
    cut_off = ohmd("verify", "--data", tmp_path, *heads)
    assert cut_off.status == 1 and cut_off.out.count("its end was cut off") == 1


async def test_the_chain_goes_on_after_a_failed_commit_and_after_a_restart(tmp_path):
    def refuse(database, _):
        database.execute("INSERT INTO holds VALUES ('meter', 'an overload')")
        raise ValueError("a bug")

    for _ in range(2):
        async with Store.open(tmp_path, "s", simulated=True) as store:
            await store.append(READING)
            with pytest.raises(ValueError, match="a bug"):
                await store.append(READING, refuse)
            await store.append(READING)
    assert findings(tmp_path) == []
    tamper(tmp_path, "UPDATE readings SET value = '2' WHERE seq = 4")
    assert [finding.where for finding in findings(tmp_path)] == ["The reading with seq 4 (run 1)"]


@pytest.mark.soak
@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
async def test_a_released_store_is_chained_when_it_migrates_and_can_be_pruned(path, tmp_path, ohmd):
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(path.read_bytes()))
    assert "has no chain yet" in ohmd("verify", "--data", tmp_path).err
    assert ohmd("backup", tmp_path / "backup", "--data", tmp_path).status == 0
    with read_store(tmp_path) as reader:
        (name, _), last_seq, runs = reader.station(), reader.last_seq(), reader.runs()
    async with Store.open(tmp_path, name, simulated=True) as store:
        for job in sorted({run.job for run in runs})[::2]:
            await store.change(statements.prune, job, 0, last_seq)
        assert 0 < await store.read(lambda reader: len(list(reader.messages()))) < last_seq
    verified = ohmd("verify", "--data", tmp_path)
    assert verified.status == 0
    assert f"up to seq {last_seq} were stored by an earlier ohmd" in verified.out
    tamper(tmp_path, "UPDATE snapshots SET snapshot = snapshot || ' ' WHERE run = 1")
    assert {finding.table for finding in findings(tmp_path)} == {"snapshots"}


def test_a_restore_verifies_and_says_if_the_backup_was_altered(data, ohmd, tmp_path):
    assert ohmd("backup", tmp_path / "backup").status == 0
    place = shutil.copytree(data, tmp_path / "place")
    tamper(place, "INSERT INTO holds VALUES ('meter', 'an overload')")
    assert ohmd("restore", tmp_path / "backup", "--data", place).status == 0
    tamper(tmp_path / "backup", "DELETE FROM snapshots WHERE run = 2")
    restored = ohmd("restore", tmp_path / "backup", "--data", place)
    assert restored.status == 1 and "run 2 and revision 0 was deleted" in restored.out
    assert "Restored and checked" not in restored.out


def issue(ohmd, tmp_path):
    return ohmd("report", "--order", "O-2", "--format", "dcc", "--output", tmp_path)


@pytest.mark.soak
@pytest.mark.parametrize(
    "script",
    [
        "REPLACE INTO whole_messages SELECT seq, kind, run, topic, retain, "
        "replace(payload, 'Example Ltd', 'Example plc') FROM whole_messages WHERE kind = 'order'",
        "UPDATE whole_messages SET payload = payload || ' ' WHERE kind = 'calibration' AND run = 4",
        "UPDATE orders SET text = text || ' ' WHERE number = 'O-2'",
        "UPDATE calibrations SET U = U / 2 WHERE run = 4",
        f"UPDATE readings SET raw = '' WHERE seq = {LAST_READING_OF.format(1)}",
        "DELETE FROM sources WHERE run = 4",
        "DELETE FROM sources WHERE run = 4; DELETE FROM chain WHERE table_name = 'sources'",
        "UPDATE things SET owner = 'Another Ltd' WHERE serial = 'A2'",
        "DELETE FROM certificates",
        "DELETE FROM certificate_files",
    ],
)
def test_nothing_is_issued_if_what_it_rests_on_was_altered(data, ohmd, tmp_path, script):
    tamper(data, script)
    head = head_of(data)
    refused = issue(ohmd, tmp_path)
    assert refused.status == 1 and "altered outside ohmd" in refused.err
    assert not list(tmp_path.glob("*.xml")) and head_of(data) == head


def test_an_altered_run_does_not_stop_a_certificate_that_does_not_rest_on_it(data, ohmd, tmp_path):
    tamper(data, "DELETE FROM readings WHERE run IN (2, 3); DELETE FROM snapshots WHERE run = 2")
    assert issue(ohmd, tmp_path).status == 0
    assert len(list(tmp_path.glob("*.xml"))) == 1


@pytest.mark.parametrize("with_its_hash", [False, True])
def test_a_file_with_a_changed_digit_is_not_printed_again(data, ohmd, tmp_path, with_its_hash):
    with read_store(data) as store:
        forged = store.calibrations.content("O-1-1", "dcc").replace(b"100.000", b"100.001")
    script = f"UPDATE certificate_files SET content = X'{forged.hex()}'"
    tamper(data, script + with_its_hash * f", sha256 = '{hashlib.sha256(forged).hexdigest()}'")
    for words in (("--certificate", "O-1-1"), ("--order", "O-1")):
        refused = ohmd("report", *words, "--format", "dcc", "--output", tmp_path)
        assert refused.status == 1 and "was not printed" in refused.err
    assert not list(tmp_path.glob("*.xml"))


@pytest.mark.soak
def test_an_altered_check_stops_the_certificates_that_it_could_mark(tmp_path):
    known = {"value": "100.003 ohm", "standard_deviation": "0.02 ppm"}
    lab = Years(chain({"jobs.job.check_standard": known}), tmp_path).on("2021-03-01")
    lab.measure("job", "job", "transfer", "job", "job")
    script = "DELETE FROM whole_messages WHERE kind = 'result' AND run = {}"
    tamper(tmp_path / "data", script.format(1))
    lab.read(lambda store: store.chain.require_basis([3]))
    tamper(tmp_path / "data", script.format(4))
    with pytest.raises(AlteredError, match=r"\(run 4\) was deleted"):
        lab.read(lambda store: store.chain.require_basis([3]))
