"""What the daemon knows of an order that is under way."""

import asyncio
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ohmd.calibrations.repeats import Attempt, Tally
from ohmd.messages import ItemState, OrderItemState, OrderState
from ohmd.register.thing import Thing
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure
from ohmd.runs.snapshot import Snapshot, things_in
from ohmd.station.model import Batch, Booking, Station
from ohmd.store.reader import Reader, StoredRun


@dataclass
class OpenOrder:
    booked: int  # the seq of its first message
    booking: Booking  # with the items of all its waves
    state: OrderState  # as it was last published
    unfinished_jobs: set[str] = field(default_factory=set)  # they have a queued or running run
    cleared: set[int] = field(default_factory=set)  # the waves that have left the station
    saving: asyncio.Lock = field(default_factory=asyncio.Lock)  # held while its state is stored
    _ended: dict[int, tuple[StoredRun, Snapshot | None]] = field(default_factory=dict)

    @property
    def waves(self) -> dict[int, list[OrderItemState]]:
        """Return the items of each wave. An order that names every position has one wave."""
        waves: dict[int, list[OrderItemState]] = {}
        for item in self.state.items:
            if not item.is_from_earlier_booking:
                waves.setdefault(item.wave or 1, []).append(item)
        return dict(sorted(waves.items()))

    def has_ended(self, wave: int) -> bool:
        return all(item.state != "open" for item in self.waves[wave])

    def clear_ended_waves(self, station: Station) -> None:
        """Let each wave leave the station whose items have all ended, and whose runs have too."""
        batches = filter(None, map(station.batch_of, self.unfinished_jobs))
        in_use = {name for batch in batches for name in batch.items}
        for wave, items in self.waves.items():
            if self.has_ended(wave) and not any(item.name in in_use for item in items):
                self.cleared.add(wave)

    def waiting_waves(self) -> list[int]:
        waiting = (n for n, items in self.waves.items() if items[0].placing == "waiting")
        return [wave for wave in waiting if not self.has_ended(wave)]

    def of_waves(self, waves: Collection[int]) -> Booking:
        names = {item.name for n, items in self.waves.items() if n in waves for item in items}
        items = {name: item for name, item in self.booking.items.items() if name in names}
        return replace(self.booking, items=items)

    def on_bench(self, *also: int) -> Booking:
        """Return the booking with only the items that are on the station now."""
        called = {n for n, items in self.waves.items() if items[0].placing != "waiting"}
        return self.of_waves(called - self.cleared | {*also})

    def unplaced(self) -> list[str]:
        items = self.state.items
        return [item.name for item in items if (item.state, item.placing) == ("open", "asked")]

    def with_placing(self, names: Collection[str], placing: str) -> OrderState:
        items = [
            item.model_copy(update={"placing": placing}) if item.name in names else item
            for item in self.state.items
        ]
        return self.state.model_copy(update={"items": items})

    def open_items(self, batch: Batch) -> list[str]:
        states = {one.name: one.state for one in self.state.items}
        return [name for name in batch.items if states[name] == "open"]

    def with_outcome(self, names: list[str], state: ItemState, reason: str | None) -> OrderState:
        """The order's next message, but for its stamp."""
        items: list[OrderItemState] = [
            one.model_copy(update={"state": state, "reason": reason})
            if one.name in names and one.state == "open"
            else one
            for one in self.state.items
        ]
        states = {one.state for one in items}
        whole = next((one for one in ("open", "cancelled", "failed") if one in states), "completed")
        return self.state.model_copy(update={"items": items, "state": whole})

    def read_runs(self, store: Reader) -> None:
        """Take up the runs that have ended since the last call, and note which have not."""
        numbers = store.calibrations.runs_of(self.booked)
        runs = [store.run(number) for number in numbers if number not in self._ended]
        self.unfinished_jobs = {stored.job for stored in runs if not stored.ended}
        for stored in (stored for stored in runs if stored.ended):
            text = store.snapshot(stored.run) if store.count(stored.run, "result") else None
            self._ended[stored.run] = stored, Snapshot.from_json(text) if text else None

    def tally(self, batch: Batch, station: Station) -> Tally:
        attempts = (
            Attempt(
                stored, bool(snapshot), bool(snapshot and _is_as_now(snapshot, stored, station))
            )
            for _, (stored, snapshot) in sorted(self._ended.items())
            if stored.job in batch.jobs
        )
        return Tally(batch.jobs, batch.method).add(attempts)


def _is_as_now(snapshot: Snapshot, run: StoredRun, station: Station) -> bool:
    """Runs at different currents, or against different standards, must not be averaged."""
    job = station.jobs[run.job].as_of(snapshot.date)
    today, then = station.things_of(job), things_in(snapshot.job, snapshot.connections)
    names = {name: _name_today(name, thing, today) for name, thing in then.items()}
    now = _settings(job, station.connections_of(job), {})
    return all(names.values()) and _settings(snapshot.job, snapshot.connections, names) == now


def _name_today(name: str, thing: Thing, today: Mapping[str, Thing]) -> str | None:
    """Return None if the job no longer uses the thing. Without a serial, only its name tells."""
    if not thing.serial or (name in today and thing.identity.may_be(today[name].identity)):
        return name
    return next((other for other, its in today.items() if its.identity == thing.identity), None)


def _settings(
    job: Procedure, connections: dict[str, Connection], names: Mapping[str, str | None]
) -> object:
    channels = {}
    for name, connection in connections.items():
        keys = connection.channel.model_dump(exclude={"input", "standard_input"})
        roles = ("instrument", "unknown", "standard")
        channels[name] = keys | {role: names.get(keys[role], keys[role]) for role in roles}
    return job.model_dump(), channels
