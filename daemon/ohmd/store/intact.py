"""Asks whether a store's records are as ohmd wrote them. See `Reader.chain`."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from ohmd.errors import OhmdError
from ohmd.store.chain import Head
from ohmd.store.checks import check_runs_since
from ohmd.store.database import has_chain
from ohmd.store.verification import Finding, Verification, at_one_instant

_AMONG = "IN (SELECT value FROM json_each(?1))"
_MOST_NAMED = 3
_ADVICE = "Run 'ohmd verify' to see all that was altered"
# A new certificate rests on none of these tables as a whole. It does rest on every other table
# whose rows belong to no run, such as the register of things and that of certificates.
_NOT_CHECKED_WHOLE = {
    *("orders", "order_states"),  # only its own order's rows count
    "templates",  # its readings are hashed with their templates
    "certificate_files",  # each is checked when it is printed again
    *("announced", "commands", "holds", "on_bench"),
}


class AlteredError(OhmdError):
    pass


@dataclass(frozen=True)
class Verified:
    """A store with findings has only their number here, as nothing else in it can be trusted."""

    findings: int
    readings: int = 0
    head: Head | None = None
    unchained_until: int = 0  # the messages up to this seq were stored before there was a chain


class ChainChecks:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @property
    def exists(self) -> bool:
        """A store of an earlier format has no chain until its daemon has migrated it."""
        return has_chain(self._database)

    def verify(self, report: Callable[[Finding], None], heads: Iterable[Head] = ()) -> Verified:
        """Check the whole store, and see that its chain holds each of these heads."""
        verification, count = Verification(self._database), 0
        with at_one_instant(self._database):
            for finding in verification.everything(heads):
                report(finding)
                count += 1
            if count:
                return Verified(count)
            readings, start = self._database.execute(
                "SELECT (SELECT count(*) FROM readings) + "
                "(SELECT count(*) FROM whole_messages WHERE kind = 'reading'), seq FROM chain_start"
            ).fetchone()
            return Verified(0, readings, Head.of(self._database), start)

    def require_basis(self, runs: Collection[int]) -> None:
        """Refuse if anything was altered that a certificate for these runs would rest on."""
        self._require("Nothing was issued", self._findings_in_basis(runs))

    def require_file(self, number: str, form: str) -> None:
        """Refuse if the certificate's stored file is no longer the one that was issued."""
        for file, issued_hash, content in self._database.execute(
            "SELECT id, sha256, CAST(content AS BLOB) FROM certificate_files "
            "WHERE number = ? AND format = ?",
            (number, form),
        ).fetchall():
            if hashlib.sha256(content).hexdigest() != issued_hash:
                raise AlteredError(
                    f"the stored {form} file of {number} no longer has the hash that it was issued "
                    f"with, so it was not printed. {_ADVICE}"
                )
            findings = Verification(self._database).row("certificate_files", file)
            self._require(f"{number} was not printed", findings)

    def _require(self, refusal: str, findings: Iterator[Finding]) -> None:
        if not self.exists:
            return
        with at_one_instant(self._database):
            found = list(islice(findings, _MOST_NAMED))
        if found:
            raise AlteredError(
                f"the store was altered outside ohmd. {' '.join(f'{item}.' for item in found)} "
                f"{refusal}. {_ADVICE}"
            )

    def _findings_in_basis(self, last_runs: Collection[int]) -> Iterator[Finding]:
        """The digests that lead from run to run are among the rows that are checked."""
        verification = Verification(self._database)
        yield from verification.missing_links()
        for name, table in verification.tables.items():
            if not table.has_runs and name not in _NOT_CHECKED_WHOLE:
                yield from verification.table(name)
        # A deleted file could otherwise be issued a second time, under the same number.
        yield from verification.deleted_rows("certificate_files")
        own = {*last_runs, *self._numbers("run FROM calibration_runs WHERE last_run", last_runs)}
        runs = own | self._numbers("source FROM sources WHERE run", own)
        yield from verification.runs(runs)
        yield from verification.readings(runs)
        for booked in self._numbers("booked FROM order_runs WHERE run", own):
            yield from verification.row("orders", booked)
            yield from verification.row("order_states", booked)
            for seq in {booked, *self._numbers("seq FROM order_states WHERE booked", [booked])}:
                yield from verification.row("whole_messages", seq)
        # A certificate gives its item's previous value, and is marked if a check casts doubt on it.
        earlier = self._numbers(
            "other.run FROM calibrations AS own JOIN calibrations AS other USING (serial) "
            "WHERE own.run",
            last_runs,
        )
        checks = check_runs_since(self._database, min(own, default=0))
        yield from verification.runs((earlier | checks) - runs)

    def _numbers(self, query: str, among: Collection[int]) -> set[int]:
        rows = self._database.execute(f"SELECT {query} {_AMONG}", (json.dumps(list(among)),))
        return {number for (number,) in rows}
