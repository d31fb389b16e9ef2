"""What format 3 adds: a reading is kept as the few values that set it apart from its neighbours.

The rest of its JSON is kept once, as a template for SQLite's own `printf`. The view `messages`
puts the two together again, so any `sqlite3` gives what was published, with no help from ohmd.
The values are kept as the text that was published, since programs write one number in many ways.
"""

import re
import sqlite3
from typing import NamedTuple

# A quote inside a JSON string is always escaped, so no text can pass for one of these keys.
_READING = re.compile(
    r'(.*?,"time":")([^"]*)(",.*?,"seq":)\d+(,.*?,"number":)(-?\d+)(,.*?,"value":)([^,]+)'
    r'(,.*?,"elapsed":)([^,]+)(,.*?,"raw":")(.*)(","samples":\[)(.*)(\]\})',
    re.DOTALL,
)
_MOST_TEMPLATES_REMEMBERED = 1000

TABLES = """
-- Earlier readings stay in this table, as they are.
ALTER TABLE messages RENAME TO whole_messages;
CREATE TABLE templates (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, template TEXT NOT NULL);
CREATE TABLE readings (
    seq INTEGER PRIMARY KEY, run INTEGER NOT NULL, template INTEGER NOT NULL,
    time TEXT NOT NULL, number INTEGER NOT NULL, value TEXT NOT NULL, elapsed TEXT NOT NULL,
    raw TEXT NOT NULL, samples TEXT NOT NULL
);
CREATE INDEX readings_by_run ON readings (run);
CREATE VIEW reading_messages AS
    SELECT seq, 'reading' AS kind, run, topic, 0 AS retain,
        printf(templates.template, time, seq, number, value, elapsed, raw, samples) AS payload
    FROM readings CROSS JOIN templates ON templates.id = readings.template;
CREATE VIEW messages AS SELECT * FROM whole_messages UNION ALL SELECT * FROM reading_messages;
"""


class _Template(NamedTuple):
    topic: str
    parts: tuple[str, ...]


class ReadingRows:
    """Inserts readings. After a transaction has failed, it must not be used again."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._templates: dict[_Template, int] = {}

    def insert(self, seq: int, run: int, topic: str, payload: str, chain_hash: bytes) -> None:
        match = _READING.fullmatch(payload)
        assert match, "the fields of a reading have changed, and the store's format must follow"
        parts = match.group(1, 3, 4, 6, 8, 10, 12, 14)
        template = self._id_of(_Template(topic, parts))
        self._database.execute(
            "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (seq, run, template, *match.group(2, 5, 7, 9, 11, 13), chain_hash),
        )

    def _id_of(self, template: _Template) -> int:
        if template not in self._templates:
            if len(self._templates) >= _MOST_TEMPLATES_REMEMBERED:
                self._templates.clear()  # one that is still in use is then stored a second time
            text = "%s".join(part.replace("%", "%%") for part in template.parts)
            added = self._database.execute(
                "INSERT INTO templates VALUES (NULL, ?, ?)", (template.topic, text)
            )
            self._templates[template] = added.lastrowid or 0
        return self._templates[template]
