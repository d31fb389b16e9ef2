"""Enters an issued certificate in the store, whether or not a daemon is running on it.

It adds to two tables of its own, and makes no message: the daemon finds each new file there, and
announces it.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ohmd.errors import InputError
from ohmd.store.calibrations import IssuedCertificate
from ohmd.store.database import FILE_NAME, explained, open_beside_daemon
from ohmd.store.reader import Reader


class Issuing:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def enter(self, certificate: IssuedCertificate, form: str, content: bytes) -> None:
        """A certificate that is there already gains a file in another format."""
        known, number = Reader(self._database).calibrations, certificate.number
        if known.certificate(number) != certificate:
            self._check(certificate)
            self._database.execute(
                "INSERT INTO certificates VALUES (NULL, ?, ?, ?, ?, ?)",
                (
                    number,
                    certificate.order,
                    json.dumps(certificate.replaces),
                    json.dumps([one.model_dump() for one in certificate.rests_on]),
                    json.dumps(certificate.details),
                ),
            )
        elif known.content(number, form) is not None:
            raise InputError(f"{number} has just been issued by someone else; try again")
        self._database.execute(
            "INSERT INTO certificate_files VALUES (NULL, ?, ?, ?, ?)",
            (number, form, hashlib.sha256(content).hexdigest(), content),
        )

    def _check(self, certificate: IssuedCertificate) -> None:
        known = Reader(self._database).calibrations
        if used := known.certificate(certificate.number):
            raise InputError(
                f"the number {used.number} was used for a certificate of order {used.order}, "
                "and a number is never used twice"
            )
        for one in certificate.rests_on:
            newest = known.ending_in(one.run, one.name)
            if newest is None or newest.seq != one.seq:
                raise InputError(f"the calibration of {one.serial} has just changed; try again")


@contextmanager
def beside_daemon(folder: Path, oldest_format: int) -> Iterator[sqlite3.Connection]:
    """All that is entered is one transaction. Keep it short, as the daemon waits for it."""
    path = folder / FILE_NAME
    with explained(path), closing(open_beside_daemon(path, oldest_format)) as database, database:
        database.execute("BEGIN IMMEDIATE")
        yield database
