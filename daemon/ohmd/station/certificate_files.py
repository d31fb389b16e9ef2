"""Puts what a DCC states in the place of each `file` among a station file's certificates.

All that follows sees only the keys, as if they had been typed. So a snapshot holds them, and a
reload lists those that a changed file has changed.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ohmd.register.dcc import Dcc
from ohmd.register.identity import Identity
from ohmd.register.imported import StatedValue
from ohmd.register.thing import Thing
from ohmd.runs.artefact import Artefact, sections
from ohmd.station.merging import merged
from ohmd.station.problems import Problems

# The laboratory sets its own interval, and may know the issuer by a shorter name.
_MAY_BE_REPLACED = ("due", "issuer")


class CertificateFiles:
    def __init__(self, document: Mapping[str, Any], path: Path) -> None:
        self._folder, self._is_simulated = path.parent, "simulation" in document
        self._problems = Problems(str(path))
        self._values: list[tuple[str, str, str, StatedValue]] = []  # by name, key and file
        self.document: Mapping[str, Any] = self._with_files_read(document, ())
        self._problems.raise_if_any()

    def check_conditions(self, artefacts: Mapping[str, Artefact], problems: Problems) -> None:
        """A certificate's value is taken to hold at its standard's reference conditions."""
        for name, key, file, stated in self._values:
            if name in artefacts and (reason := artefacts[name].other_conditions(stated)):
                problems.add(key, f"{file} cannot be used, as {reason}")

    def _with_files_read(self, table: Any, where: tuple[str, ...]) -> Any:
        if not isinstance(table, dict):
            return table
        table = {key: self._with_files_read(inner, (*where, key)) for key, inner in table.items()}
        model = sections().get(where[0]) if len(where) == 2 else None
        if isinstance(entries := table.get("certificates"), list):
            table["certificates"] = [
                self._read(entry, table, model, (*where, "certificates", str(place)))
                for place, entry in enumerate(entries, 1)
            ]
        return self._read(table, table, model, where) if model else table

    def _read(
        self, entry: Any, thing: dict[str, Any], model: type[Thing] | None, where: tuple[str, ...]
    ) -> Any:
        if isinstance(entry, dict) and "imported" in entry:
            self._problems.add(".".join(where), "only 'ohmd import' sets imported; remove it")
        if not (isinstance(entry, dict) and "file" in entry):
            return entry
        key, file = ".".join([*where, "file"]), entry["file"]
        if not isinstance(file, str):
            self._problems.add(key, 'should be the name of a DCC, such as "ptb-2026.xml"')
            return entry
        typed = {name: value for name, value in entry.items() if name != "file"}
        try:
            dcc = Dcc(self._folder / file, for_simulation=self._is_simulated)
            _require_its_item(dcc.identity, thing)
            stated = dcc.certificate() | (model or Thing).keys_from(dcc, thing)
            if "value" in stated:
                value = self._problems.validate(
                    StatedValue, dcc.certificate() | dcc.resistance(), key
                )
                self._values += [(where[1], key, file, value)] if value else []
        except ValueError as error:
            advice = "Correct that, or type the certificate's keys in the place of file"
            self._problems.add(key, f"{file} cannot be used, as {error}. {advice}")
            return entry
        first, last = dcc.period
        if "date" in typed and str(first) <= str(typed["date"]) <= str(last):
            del stated["date"]  # the paper may name the day on which the value holds
        for name in _given_twice(stated, typed):
            self._problems.add(key, f"{file} states {name}; remove that key, or remove file")
        return merged(stated, typed)


def _require_its_item(found: Identity, thing: Mapping[str, Any]) -> None:
    serial, model = thing.get("serial"), thing.get("model")
    if serial is None:
        raise ValueError(f"it is for the serial {found.serial}, and no serial is declared here")
    if str(serial).strip() != found.serial:
        raise ValueError(f"it is for the serial {found.serial}, and not for {serial}")
    if not may_be_one_model(found.model, str(model or "")):
        raise ValueError(f"it is for the model {found.model}, and not for {model}")


def may_be_one_model(first: str, second: str) -> bool:
    """Another laboratory may write "Type 5685 B" for 5685B."""
    first, second = (re.sub(r"[\W_]", "", text.casefold()) for text in (first, second))
    return first in second or second in first


def _given_twice(stated: Mapping[str, Any], typed: Mapping[str, Any]) -> list[str]:
    twice = []
    for key in (key for key in stated if key in typed and key not in _MAY_BE_REPLACED):
        if isinstance(stated[key], dict) and isinstance(typed[key], dict):
            twice += [f"{key}.{inner}" for inner in _given_twice(stated[key], typed[key])]
        else:
            twice.append(key)
    return twice
