"""Questions about orders, calibrations and issued certificates. See `Reader.calibrations`."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ohmd.errors import InputError
from ohmd.messages import Calibration, CertifiedItem, OrderState
from ohmd.names import none_called


@dataclass(frozen=True)
class StoredOrder:
    booked: int  # the seq of its first message
    text: str
    details: dict[str, Any]  # the station's [certificates] when it was booked
    state: OrderState


@dataclass(frozen=True)
class IssuedCertificate:
    number: str
    order: str
    replaces: list[str]
    rests_on: list[CertifiedItem]
    details: dict[str, Any]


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
        return self._column("SELECT run FROM order_runs WHERE booked = ? ORDER BY run", booked)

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
        return next(iter(self._certificates("number = ?", number)), None)

    def content(self, number: str, form: str) -> bytes | None:
        query = "SELECT content FROM certificate_files WHERE number = ? AND format = ?"
        return next(iter(self._column(query, number, form)), None)

    def unannounced_files(self) -> list[CertificateFile]:
        rows = self._database.execute(
            "SELECT id, number, format, sha256 FROM certificate_files "
            "WHERE id > (SELECT file FROM announced) ORDER BY id"
        )
        return [CertificateFile(*row) for row in rows]

    def _orders(self, where: str, *values: object) -> list[StoredOrder]:
        rows = self._database.execute(
            "SELECT booked, text, details, payload FROM orders JOIN order_states USING (booked) "
            f"JOIN whole_messages USING (seq) WHERE {where} ORDER BY booked",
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
            "SELECT number, order_number, replaces, rests_on, details FROM certificates "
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
            )
            for number, order, replaces, rests_on, details in rows
        ]

    def _column(self, query: str, *values: object) -> list[Any]:
        return [row[0] for row in self._database.execute(query, values).fetchall()]
