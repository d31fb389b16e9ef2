"""Every change that is made to a store, each within its caller's transaction."""

import hashlib
import json
import sqlite3
from contextlib import suppress
from pathlib import Path

from ohmd.errors import OhmdError
from ohmd.messages import Calibration, Event, OrderState, RunResult, RunState, Stored, format_time
from ohmd.register.things import note_uses
from ohmd.store import digests
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.notes import write_note

CANCELLING = "it is being cancelled"
_MOST_ROUNDS_PRUNED_AT_ONCE = 100


def insert_message(
    database: sqlite3.Connection, message: Stored, payload: str, retain: bool
) -> None:
    kind, run = message.topic.partition("/")[0], getattr(message, "run", None)
    database.execute(
        "INSERT INTO whole_messages VALUES (?, ?, ?, ?, ?, ?)",
        (message.seq, kind, run, message.topic, retain, payload),
    )
    if kind == "result":
        database.execute("DELETE FROM sources WHERE run = ?", (run,))
        for statement in digests.OF_RESULTS:
            database.execute(statement.format(table="whole_messages", seqs="?"), (message.seq,))
        assert isinstance(message, RunResult)
        note_uses(database, message)


def change_run(
    database: sqlite3.Connection, event: Event, procedure: str, state: RunState, reason: str | None
) -> None:
    time = format_time(event.time)
    if state == "queued":
        database.execute(
            "INSERT INTO runs (run, job, procedure, state, queued, first_seq) VALUES (?,?,?,?,?,?)",
            (event.run, event.job, procedure, state, time, event.seq),
        )
    else:
        column = "started" if state == "running" else "ended"
        database.execute(
            f"UPDATE runs SET state = ?, {column} = ?, reason = ? WHERE run = ?",
            (state, time, reason, event.run),
        )


def insert_snapshot(database: sqlite3.Connection, message: Event | RunResult, text: str) -> None:
    revision = message.revision if isinstance(message, RunResult) else 0
    database.execute("INSERT INTO snapshots VALUES (?, ?, ?)", (message.run, revision, text))


def insert_command(database: sqlite3.Connection, event: Event, identifier: str) -> None:
    database.execute("INSERT OR IGNORE INTO commands VALUES (?, ?)", (identifier, event.seq))


def mark_cancelling(database: sqlite3.Connection, event: Event) -> None:
    query = "UPDATE runs SET reason = ? WHERE run = ? AND ended IS NULL"
    database.execute(query, (CANCELLING, event.run))


def set_hold(database: sqlite3.Connection, event: Event, address: str) -> None:
    """The hold stands under the name and the address, as either of them may be changed."""
    rows = [(key, event.text) for key in (event.instrument, address) if key]
    database.executemany("INSERT OR REPLACE INTO holds VALUES (?, ?)", rows)


def clear_hold(database: sqlite3.Connection, _: Event, reason: str) -> None:
    database.execute("DELETE FROM holds WHERE reason = ?", (reason,))


def insert_order(database: sqlite3.Connection, order: OrderState, text: str, details: str) -> None:
    values = order.seq, order.number, text, details
    database.execute("INSERT INTO orders VALUES (?, ?, ?, ?)", values)
    change_order(database, order, order.seq)


def change_order(database: sqlite3.Connection, order: OrderState, booked: int) -> None:
    values = booked, order.seq, order.state
    database.execute("INSERT OR REPLACE INTO order_states VALUES (?, ?, ?)", values)


def insert_order_run(database: sqlite3.Connection, event: Event, booked: int) -> None:
    database.execute("INSERT INTO order_runs VALUES (?, ?)", (event.run, booked))


def note_calibration(database: sqlite3.Connection, new: Calibration) -> None:
    key, quantity = (new.run, new.item.name), new.quantities[new.headline]
    numbers = new.headline, quantity.value, quantity.U, quantity.unit
    database.execute(
        "INSERT OR REPLACE INTO calibrations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (*key, new.item.serial, new.order, new.seq, new.revision, *numbers),
    )
    database.execute("DELETE FROM calibration_runs WHERE last_run = ? AND name = ?", key)
    database.executemany(
        "INSERT INTO calibration_runs VALUES (?, ?, ?, ?)",
        [(run, new.run, new.item.name, new.rests_on[run]) for run in new.runs],
    )


def set_on_bench(database: sqlite3.Connection, items: str, note: Path) -> None:
    database.execute("UPDATE on_bench SET items = ?", (items,))
    with suppress(OhmdError):  # a full disk is reported by the commit
        write_note(note, items, durable=True)


def insert_certificate(
    database: sqlite3.Connection, certificate: IssuedCertificate, form: str, content: bytes
) -> None:
    """A certificate that is there already gains a file in a further format."""
    rests_on = [item.model_dump() for item in certificate.rests_on]
    texts = map(json.dumps, (certificate.replaces, rests_on, certificate.details))
    entered = database.execute(
        "INSERT OR IGNORE INTO certificates VALUES (NULL, ?, ?, ?, ?, ?)",
        (certificate.number, certificate.order, *texts),
    )
    if entered.rowcount:
        record = certificate.number, certificate.record.model_dump_json(exclude_defaults=True)
        database.execute("INSERT INTO certificate_records VALUES (?, ?)", record)
    database.execute(
        "INSERT INTO certificate_files VALUES (NULL, ?, ?, ?, ?)",
        (certificate.number, form, hashlib.sha256(content).hexdigest(), content),
    )


def mark_announced(database: sqlite3.Connection, _: Stored, file: int) -> None:
    database.execute("UPDATE announced SET file = ?", (file,))


def save_published(database: sqlite3.Connection, seq: int) -> None:
    database.execute("UPDATE outbox SET published = ?", (seq,))


def prune(database: sqlite3.Connection, job: str, keep: int, published: int) -> None:
    """Deletes the published readings of a monitor's rounds, but for the newest `keep` rounds."""
    old_rounds = database.execute(
        "SELECT seq, runs.run FROM runs LEFT JOIN pruned ON pruned.run = runs.run "
        "JOIN whole_messages ON whole_messages.run = runs.run AND kind = 'result' "
        "AND seq > coalesce(through, 0) "
        "WHERE job = ? AND procedure = ? ORDER BY seq DESC LIMIT -1 OFFSET ?",
        (job, _procedure_of(database, job), keep),
    ).fetchall()
    for seq, run in old_rounds[: -_MOST_ROUNDS_PRUNED_AT_ONCE - 1 : -1]:
        if seq <= published:
            database.execute("INSERT OR REPLACE INTO pruned VALUES (?, ?)", (run, seq))
            database.execute("DELETE FROM readings WHERE run = ? AND seq <= ?", (run, seq))
            database.execute(  # those from before format 3
                "DELETE FROM whole_messages WHERE run = ? AND kind = 'reading' AND seq <= ?",
                (run, seq),
            )


def _procedure_of(database: sqlite3.Connection, job: str) -> str:
    """Of its newest run. An earlier job of the same name may have been a calibration."""
    query = "SELECT procedure FROM runs WHERE job = ? ORDER BY run DESC LIMIT 1"
    return str(database.execute(query, (job,)).fetchone()[0])
