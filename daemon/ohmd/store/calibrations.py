"""Questions about orders, calibrations and issued certificates. See `Reader.calibrations`."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from ohmd.errors import InputError
from ohmd.messages import Calibration, CertifiedItem, OrderState, Person
from ohmd.names import none_called
from ohmd.store.certificate_records import IssueRecord, Withdrawal

# A booking that adds items to an open order takes the place of the one before, which stays open.
_EXTENDED = (
    "state = 'open' AND EXISTS "
    "(SELECT 1 FROM orders AS later WHERE later.number = orders.number "
    "AND later.booked > orders.booked)"
)


@dataclass(frozen=True)
class StoredOrder:
    booked: int  # the seq of its first message
    text: str
    details: dict[str, Any]  # the station's [certificates] when it was booked
    state: OrderState


@dataclass(frozen=True)
class IssuedCertificate:
    number: str
    order: str  # empty for the certificate of a single run
    replaces: list[str]
    rests_on: list[CertifiedItem]
    details: dict[str, Any]
    record: IssueRecord = field(default_factory=IssueRecord)
    withdrawal: Withdrawal | None = None

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.rests_on]

    @property
    def subject(self) -> str:
        return f"order {self.order}" if self.order else f"run {self.rests_on[0].run}"


@dataclass(frozen=True)
class CertificateFile:
    id: int
    number: str
    format: str
    sha256: str


class CalibrationQueries:
    """A calibration is always given in its newest revision, and lists are oldest first."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def orders(self, *, open_only: bool = False) -> list[StoredOrder]:
        return self._orders("state = 'open'" if open_only else "1")

    def find_order(self, number: str) -> StoredOrder | None:
        """Its latest booking."""
        return next(reversed(self._orders("number = ?", number)), None)

    def order(self, number: str) -> StoredOrder:
        if found := self.find_order(number):
            return found
        recent = self._column("SELECT number FROM orders ORDER BY booked DESC LIMIT 10")
        raise InputError(none_called("order", number, recent))

    def runs_of(self, booked: int) -> list[int]:
        """Return the runs of that booking, and of the open ones to which it has added items."""
        bookings = self._database.execute(
            "SELECT booked, state FROM orders JOIN order_states USING (booked) WHERE booked < ?1 "
            "AND number = (SELECT number FROM orders WHERE booked = ?1) ORDER BY booked DESC",
            (booked,),
        ).fetchall()
        extended = [row[0] for row in takewhile(lambda row: row[1] == "open", bookings)]
        return self._column(
            "SELECT run FROM order_runs WHERE booked IN (SELECT value FROM json_each(?)) "
            "ORDER BY run",
            json.dumps([booked, *extended]),
        )

    def is_of_an_order(self, run: int) -> bool:
        return bool(self._column("SELECT 1 FROM order_runs WHERE run = ?", run))

    def of_order(self, number: str) -> list[Calibration]:
        return self._calibrations("order_number = ?", number)

    def of_item(self, serial: str) -> list[Calibration]:
        return self._calibrations("serial = ?", serial)

    def ending_in(self, run: int, name: str) -> Calibration | None:
        return next(iter(self._calibrations("c.run = ? AND name = ?", run, name)), None)

    def all_ending_in(self, run: int) -> list[Calibration]:
        return self._calibrations("c.run = ?", run)

    def last_runs(self, runs: Iterable[int]) -> list[int]:
        """Those of the calibrations that have one of these among their own runs."""
        return self._column(
            "SELECT DISTINCT last_run FROM calibration_runs "
            "WHERE run IN (SELECT value FROM json_each(?)) ORDER BY last_run",
            json.dumps(list(runs)),
        )

    def resting_on(self, runs: Iterable[int]) -> list[Calibration]:
        return [one for last in self.last_runs(runs) for one in self.all_ending_in(last)]

    def serials(self) -> list[str]:
        return self._column("SELECT DISTINCT serial FROM calibrations")

    def certificates(self, order: str | None = None) -> list[IssuedCertificate]:
        if order is None:
            return self._certificates("1")
        return self._certificates("order_number = ?", order)

    def certificate(self, number: str) -> IssuedCertificate | None:
        found = self._certificates("number = ? COLLATE NOCASE", number)
        found.sort(key=lambda certificate: certificate.number != number)  # 0.2.0 told cases apart
        return next(iter(found), None)

    def is_used(self, number: str) -> bool:
        """Numbers that differ only in case are the same, as their files would be on Windows."""
        lost = self._column("SELECT 1 FROM lost_numbers WHERE number = ?", number)
        return bool(lost or self.certificate(number))

    def certificates_like(self, text: str) -> list[IssuedCertificate]:
        return self._certificates("instr(lower(number), lower(?))", text)

    def holds(self, item: CertifiedItem) -> bool:
        """Tell whether the result that a certificate states is here. A restore can lose it."""
        query = "SELECT json_extract(payload, '$.store') FROM whole_messages WHERE seq = ?"
        return self._column(query, item.seq) == [item.store]

    def revisions_of(self, run: int, name: str) -> list[Calibration]:
        """Return every revision of the named item's calibration, from the original on."""
        query = (
            "SELECT payload FROM whole_messages WHERE run = ? AND kind = 'calibration' "
            "AND json_extract(payload, '$.item.name') = ? ORDER BY seq"
        )
        return [Calibration.model_validate_json(text) for text in self._column(query, run, name)]

    def who_measured(self, runs: Iterable[int]) -> list[Person]:
        """Return those who booked or started these runs, or confirmed their prompts."""
        rows = self._database.execute(
            "WITH wanted AS (SELECT value FROM json_each(?)) "
            "SELECT json_extract(payload, '$.by') AS name, "
            "min(json_extract(payload, '$.by_verified')) FROM whole_messages WHERE seq IN ("
            "SELECT booked FROM order_runs WHERE run IN wanted UNION "
            "SELECT seq FROM whole_messages WHERE run IN wanted AND kind = 'event' "
            "AND json_extract(payload, '$.event') IN ('run-queued', 'confirmed')"
            ") AND name != ? GROUP BY name ORDER BY min(seq)",
            (json.dumps(list(runs)), Person.UNKNOWN),
        )
        return [Person(name=name, verified=verified) for name, verified in rows]

    def content(self, number: str, form: str) -> bytes | None:
        query = "SELECT content FROM certificate_files WHERE number = ? AND format = ?"
        return next(iter(self._column(query, number, form)), None)

    def files(self) -> set[tuple[str, str]]:
        """Return the number and the format of each."""
        return set(self._database.execute("SELECT number, format FROM certificate_files"))

    def unannounced_files(self) -> list[CertificateFile]:
        rows = self._database.execute(
            "SELECT id, number, format, sha256 FROM certificate_files "
            "WHERE id > (SELECT file FROM announced) ORDER BY id"
        )
        return [CertificateFile(*row) for row in rows]

    def _orders(self, where: str, *values: object) -> list[StoredOrder]:
        rows = self._database.execute(
            "SELECT booked, text, details, payload FROM orders JOIN order_states USING (booked) "
            f"JOIN whole_messages USING (seq) WHERE {where} AND NOT ({_EXTENDED}) ORDER BY booked",
            values,
        ).fetchall()
        return [
            StoredOrder(booked, text, json.loads(details), OrderState.model_validate_json(payload))
            for booked, text, details, payload in rows
        ]

    def _calibrations(self, where: str, *values: object) -> list[Calibration]:
        query = (
            "SELECT payload FROM calibrations AS c JOIN whole_messages USING (seq) "
            f"WHERE {where} ORDER BY c.run, name"
        )
        return [Calibration.model_validate_json(one) for one in self._column(query, *values)]

    def _certificates(self, where: str, *values: object) -> list[IssuedCertificate]:
        rows = self._database.execute(
            "SELECT number, order_number, replaces, rests_on, details, record, withdrawal "
            "FROM certificates LEFT JOIN certificate_records USING (number) "
            "LEFT JOIN withdrawals USING (number) "
            f"WHERE {where} ORDER BY id",
            values,
        ).fetchall()
        return [
            IssuedCertificate(
                number,
                order,
                json.loads(replaces),
                [CertifiedItem(**one) for one in json.loads(rests_on)],
                json.loads(details),
                IssueRecord.model_validate_json(record or "{}"),
                withdrawal and Withdrawal.model_validate_json(withdrawal),
            )
            for number, order, replaces, rests_on, details, record, withdrawal in rows
        ]

    def _column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self._database.execute(query, values).fetchall()]
