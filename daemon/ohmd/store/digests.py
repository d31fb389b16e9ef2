"""What format 2 adds: orders, calibrations, issued certificates, and digests of the results.

A digest only spares a search through `messages`. The migration fills the digests with the same
statements that keep them up to date afterwards.
"""

_NEWEST_RESULTS = "SELECT max(seq) FROM messages WHERE kind = 'result' GROUP BY run"

# Each takes the messages of a `table` whose seq is in the query `seqs`.
OF_RESULTS = (
    """INSERT OR REPLACE INTO newest_results
    SELECT seq, run, coalesce(json_extract(payload, '$.revision'), 0),
        json_extract(payload, '$.unknowns'),
        (SELECT key FROM json_each(payload, '$.quantities') LIMIT 1),
        (SELECT json_remove(value, '$.budget') FROM json_each(payload, '$.quantities') LIMIT 1)
    FROM {table} WHERE seq IN ({seqs})""",
    """INSERT OR REPLACE INTO sources
    SELECT run, CAST(entry.key AS INTEGER), entry.value
    FROM {table}, json_each(payload, '$.rests_on') AS entry WHERE seq IN ({seqs})""",
)
# Format 4 turns this digest into the register's table of uses.
_DECLARATIONS = """INSERT OR REPLACE INTO declarations
    SELECT entry.key, run,
        entry.key IN (SELECT value FROM json_each(payload, '$.unknowns')), entry.value
    FROM {table}, json_each(payload, '$.calibration') AS entry WHERE seq IN ({seqs})"""
_FILLING = (*OF_RESULTS, _DECLARATIONS)

TABLES = f"""
-- An order that has ended unfinished can be booked again, so `number` is no key.
CREATE TABLE orders (
    booked INTEGER PRIMARY KEY, number TEXT NOT NULL, text TEXT NOT NULL, details TEXT NOT NULL
);
CREATE INDEX orders_by_number ON orders (number, booked);
CREATE TABLE order_runs (run INTEGER PRIMARY KEY, booked INTEGER NOT NULL);
CREATE INDEX runs_by_order ON order_runs (booked, run);
CREATE TABLE certificates (
    id INTEGER PRIMARY KEY, number TEXT NOT NULL UNIQUE, order_number TEXT NOT NULL,
    replaces TEXT NOT NULL, rests_on TEXT NOT NULL, details TEXT NOT NULL
);
CREATE INDEX certificates_by_order ON certificates (order_number);
CREATE TABLE certificate_files (
    id INTEGER PRIMARY KEY, number TEXT NOT NULL, format TEXT NOT NULL, sha256 TEXT NOT NULL,
    content BLOB NOT NULL, UNIQUE (number, format)
);
CREATE INDEX checks ON messages (seq)
    WHERE kind = 'result' AND json_extract(payload, '$.check') IS NOT NULL;
-- The tables below change.
CREATE TABLE announced (file INTEGER NOT NULL);
INSERT INTO announced VALUES (0);
CREATE TABLE placed (
    name TEXT PRIMARY KEY, position TEXT NOT NULL, connection TEXT NOT NULL, baths TEXT NOT NULL
);
CREATE TABLE order_states (booked INTEGER PRIMARY KEY, seq INTEGER NOT NULL, state TEXT NOT NULL);
CREATE TABLE calibrations (
    run INTEGER NOT NULL, name TEXT NOT NULL, serial TEXT NOT NULL, order_number TEXT NOT NULL,
    seq INTEGER NOT NULL, revision INTEGER NOT NULL,
    quantity TEXT NOT NULL, value REAL NOT NULL, U REAL NOT NULL, unit TEXT NOT NULL,
    PRIMARY KEY (run, name)
);
CREATE INDEX calibrations_by_serial ON calibrations (serial);
CREATE INDEX calibrations_by_order ON calibrations (order_number);
-- In a table without rowid the key's columns come first, or some SQLite versions report damage.
CREATE TABLE calibration_runs (
    run INTEGER NOT NULL, last_run INTEGER NOT NULL, name TEXT NOT NULL,
    revision INTEGER NOT NULL, PRIMARY KEY (run, last_run, name)
) WITHOUT ROWID;
CREATE INDEX runs_by_calibration ON calibration_runs (last_run);
CREATE TABLE newest_results (
    seq INTEGER NOT NULL, run INTEGER PRIMARY KEY, revision INTEGER NOT NULL,
    unknowns TEXT NOT NULL, name TEXT, quantity TEXT
);
CREATE TABLE declarations (
    name TEXT NOT NULL, run INTEGER NOT NULL, is_unknown INTEGER NOT NULL, declared TEXT NOT NULL,
    PRIMARY KEY (name, run)
) WITHOUT ROWID;
CREATE TABLE sources (
    run INTEGER NOT NULL, source INTEGER NOT NULL, revision INTEGER NOT NULL,
    PRIMARY KEY (run, source)
) WITHOUT ROWID;
{";".join(one.format(table="messages", seqs=_NEWEST_RESULTS) for one in _FILLING)};
"""
APPEND_ONLY = ("orders", "order_runs", "certificates", "certificate_files")
