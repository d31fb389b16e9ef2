"""What the store keeps about a certificate beside its files: who, why, and whether it stands."""

import json
import sqlite3
from dataclasses import dataclass
from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ohmd.messages import Event, Person, format_time

TABLES = """
CREATE TABLE certificate_records (number TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE withdrawals (number TEXT PRIMARY KEY, withdrawal TEXT NOT NULL);
-- Certificates that the station issued from a store that is lost.
CREATE TABLE lost_numbers (number TEXT PRIMARY KEY COLLATE NOCASE);
CREATE TABLE approvals (
    seq INTEGER PRIMARY KEY, order_number TEXT NOT NULL, draft TEXT NOT NULL,
    approval TEXT NOT NULL
);
CREATE INDEX approvals_by_order ON approvals (order_number);
-- Drafts that wait for a signatory, who then need not have their details.
CREATE TABLE submitted_drafts (
    seq INTEGER PRIMARY KEY, order_number TEXT NOT NULL, draft TEXT NOT NULL
);
CREATE TABLE approval_rules (id INTEGER PRIMARY KEY, rules TEXT NOT NULL);
CREATE INDEX certificates_in_any_case ON certificates (number COLLATE NOCASE);
"""
APPEND_ONLY = (
    "certificate_records",
    "withdrawals",
    "lost_numbers",
    "approvals",
    "submitted_drafts",
    "approval_rules",
)
_CODE_LENGTH = 8


class _Kept(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class NamedPerson(Person):
    printed: str  # as the certificate gives the name


class Approval(_Kept):
    by: NamedPerson
    day: date
    code: str  # of the draft that was approved


class Draft(_Kept):
    """A certificate as it would be issued now, which a signatory can approve."""

    code: str  # changes with anything that it states, but for its day of issue
    number: str
    order: str
    items: list[str]
    replaces: list[str]
    measured_by: list[NamedPerson]
    given: dict[str, Any]  # the details that were given for it, so that nobody must repeat them
    reason: str | None  # for a replacement

    @property
    def short_code(self) -> str:
        return short_code(self.code)


class Change(_Kept):
    what: str
    old: str
    new: str
    is_verbatim: bool = True  # it is the user's own text, which no wording may change


class IssueRecord(_Kept):
    """It is empty for a certificate of ohmd 0.2.0."""

    measured_by: list[NamedPerson] = Field(default_factory=list)
    code: str | None = None  # of its draft, at a station that has signatories
    is_date_given: bool = False  # then the day of issue is a part of what is approved
    approval: Approval | None = None
    issued_by: Person | None = None
    marks: list[str] = Field(default_factory=list)  # those that a person may have to accept
    marks_accepted: str | None = None  # the reason
    # What it states, by item and label. Its replacement is compared with this.
    statement: dict[str, dict[str, str]] = Field(default_factory=dict)
    changes: list[Change] = Field(default_factory=list)  # since what it replaces
    reasons: list[str] = Field(default_factory=list)
    imported: list[int] = Field(default_factory=list)  # the values that it prints as previous ones
    # The order's own details that it corrects: each key's text as booked, and as it is right.
    corrections: dict[str, tuple[str | None, str]] = Field(default_factory=dict)


class Withdrawal(_Kept):
    by: Person
    time: str
    reason: str


@dataclass(frozen=True)
class ApprovedDraft:
    draft: Draft
    approval: Approval


def short_code(code: str) -> str:
    return code[:_CODE_LENGTH]


class Approvals:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def rules(self) -> dict[str, Any]:
        """Return the station's [approval] as the store's writer last saw it."""
        query = "SELECT rules FROM approval_rules ORDER BY id DESC LIMIT 1"
        row = self._database.execute(query).fetchone()
        return dict(json.loads(row[0])) if row else {}

    def of_order(self, order: str) -> list[ApprovedDraft]:
        """Return them newest first. Those of single runs have an empty order."""
        query = "SELECT draft, approval FROM approvals WHERE order_number = ? ORDER BY seq DESC"
        return [
            ApprovedDraft(Draft.model_validate_json(draft), Approval.model_validate_json(approval))
            for draft, approval in self._database.execute(query, (order,)).fetchall()
        ]

    def last_draft(self, order: str, items: list[str], replaces: list[str]) -> Draft | None:
        """Return the draft of this certificate that was last submitted or approved."""
        rows = self._database.execute(
            "SELECT seq, draft FROM approvals WHERE order_number = ?1 UNION ALL "
            "SELECT seq, draft FROM submitted_drafts WHERE order_number = ?1 ORDER BY seq DESC",
            (order,),
        ).fetchall()
        drafts = (Draft.model_validate_json(text) for _, text in rows)
        return next((own for own in drafts if (own.items, own.replaces) == (items, replaces)), None)


def insert_submitted(database: sqlite3.Connection, event: Event, draft: Draft) -> None:
    values = event.seq, draft.order, draft.model_dump_json()
    database.execute("INSERT INTO submitted_drafts VALUES (?, ?, ?)", values)


def insert_rules(database: sqlite3.Connection, rules: str) -> None:
    database.execute("INSERT INTO approval_rules VALUES (NULL, ?)", (rules,))


def insert_approval(database: sqlite3.Connection, event: Event, approved: ApprovedDraft) -> None:
    texts = approved.draft.model_dump_json(), approved.approval.model_dump_json()
    values = event.seq, approved.draft.order, *texts
    database.execute("INSERT INTO approvals VALUES (?, ?, ?, ?)", values)


def insert_withdrawal(database: sqlite3.Connection, event: Event, by: Person, reason: str) -> None:
    withdrawal = Withdrawal(by=by, time=format_time(event.time), reason=reason)
    values = event.certificate, withdrawal.model_dump_json()
    database.execute("INSERT INTO withdrawals VALUES (?, ?)", values)


def insert_lost_numbers(database: sqlite3.Connection, _: Event, numbers: list[str]) -> None:
    rows = [(number,) for number in numbers]
    database.executemany("INSERT OR IGNORE INTO lost_numbers VALUES (?)", rows)


def carry_over(old: sqlite3.Connection, new: sqlite3.Connection) -> None:
    """Give a restored store what was issued and withdrawn after its backup was made."""
    tables = {
        "certificates": "NULL, number, order_number, replaces, rests_on, details",
        "certificate_files": "NULL, number, format, sha256, content",
        "certificate_records": "*",
        "withdrawals": "*",
        "lost_numbers": "*",
    }
    for table, columns in tables.items():
        for row in old.execute(f"SELECT {columns} FROM {table} ORDER BY rowid"):
            new.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
