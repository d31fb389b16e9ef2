"""The store as flat tables, read a row at a time."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from ohmd.reports.used_readings import with_used
from ohmd.store.reader import Reader

Cell = str | float | int | bool | None
_STAMP = ("station", "simulated", "run", "job", "seq", "time")
_OF_RESULT = (*_STAMP, "state", "revision", "superseded", "outdated", "quantity")
COLUMNS = {
    "readings": (
        *_STAMP,
        *("channel", "step", "value", "unit", "flags", "elapsed", "current", "raw"),
        *("number", "used", "order", "serial", "by"),
    ),
    "results": (
        *_OF_RESULT,
        *("value", "unit", "u", "dof", "k", "U", "coverage"),
        *("flags", "procedure", "unknowns", "standards", "details", "reason", "order", "serial"),
    ),
    "budgets": (
        *_OF_RESULT,
        *("input", "value", "u", "distribution", "dof", "sensitivity", "contribution"),
        *("contribution_unit", "share", "source", "flags", "order", "serial"),
    ),
    "calibrations": (
        *("station", "simulated", "order", "serial", "manufacturer", "model", "method", "runs"),
        *("seq", "time", "revision", "superseded", "quantity"),
        *("value", "unit", "u", "dof", "k", "U", "coverage", "verdict", "flags", "reason"),
    ),
    "imported": (
        *("station", "simulated", "id", "name", "serial", "manufacturer", "model", "customer"),
        *("date", "quantity", "value", "unit", "U", "k", "dof", "temperature", "current"),
        *("number", "issuer", "due", "sha256", "origin", "time", "by"),
        *("withdrawn", "withdrawn_on", "withdrawn_by"),
    ),
}


@dataclass(frozen=True)
class Tables:
    store: Reader
    run: int | None
    last_seq: int  # so that all tables end at the same moment while a daemon goes on writing

    def rows(self, table: str) -> Iterator[list[Cell]]:
        source = {"readings": self._readings, "results": self._results, "budgets": self._budgets}
        source |= {"calibrations": self._calibrations, "imported": self._imported}
        for row in source[table]():
            yield [_flat(row.get(column)) for column in COLUMNS[table]]

    def _messages(self, kind: str) -> Iterator[dict[str, Any]]:
        stored = self.store.messages(run=self.run, kind=kind)
        for message in takewhile(lambda one: one.seq <= self.last_seq, stored):
            yield json.loads(message.payload)

    def _readings(self) -> Iterator[dict[str, Any]]:
        for row in with_used(self.store, self._messages("reading"), self.last_seq):
            yield row | self._of_order(row["run"], [row["channel"]])

    @cached_property
    def _orders(self) -> dict[int, tuple[str, dict[str, str]]]:
        """For each run of an order: its number, and the serial of each of its items by name."""
        found: dict[int, tuple[str, dict[str, str]]] = {}
        queries = self.store.calibrations
        for order in queries.orders():
            serials = {one.name: one.serial for one in order.state.items}
            found |= dict.fromkeys(queries.runs_of(order.booked), (order.state.number, serials))
        return found

    def _of_order(self, run: int, names: list[str]) -> dict[str, Cell]:
        if run not in self._orders:
            return {}
        number, serials = self._orders[run]
        own = ", ".join(serials[name] for name in names if name in serials)
        return {"order": number, "serial": own or None}

    def _calibrations(self) -> Iterator[dict[str, Any]]:
        stored = self.store.messages(kind="calibration")
        for message in takewhile(lambda one: one.seq <= self.last_seq, stored):
            whole = json.loads(message.payload)
            if self.run is not None and self.run not in whole["runs"]:
                continue
            newest = self.store.calibration(whole["run"], whole["item"]["name"])
            whole |= whole["item"] | {
                "runs": list(map(str, whole["runs"])),
                "superseded": newest is None or newest.seq != message.seq,
            }
            for name, quantity in whole["quantities"].items():
                yield whole | quantity | {"quantity": name}

    def _imported(self) -> Iterator[dict[str, Any]]:
        station, simulated = self.store.station()
        for row in self.store.imported.all() if self.run is None else ():
            yield {"station": station, "simulated": simulated} | row.fields()

    def _results(self) -> Iterator[dict[str, Any]]:
        for result in self._messages("result"):
            run, revision = result["run"], result.get("revision", 0)
            known = {
                "state": self.store.run(run).state,
                "revision": revision,
                "superseded": self._is_superseded(run, revision),
                "outdated": any(
                    self._is_superseded(int(source), used)
                    for source, used in result.get("rests_on", {}).items()
                ),
            }
            for name, quantity in result["quantities"].items():
                # A quantity of one of several channels is called CHANNEL.NAME.
                channel = name.rpartition(".")[0]
                item = self._of_order(run, [channel] if channel else result["unknowns"])
                yield result | known | quantity | item | {"quantity": name}

    def _is_superseded(self, run: int, revision: int) -> bool:
        return self.store.snapshot(run, revision + 1) is not None

    def _budgets(self) -> Iterator[dict[str, Any]]:
        for row in self._results():
            stamp = {
                column: row.get(column) for column in (*_OF_RESULT, "flags", "order", "serial")
            }
            for line in row["budget"]:
                yield stamp | line | {"input": line["name"], "contribution_unit": row["unit"]}


def _flat(value: Any) -> Cell:
    if isinstance(value, list):
        return " ".join(value)
    cell: Cell = json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else value
    return cell
