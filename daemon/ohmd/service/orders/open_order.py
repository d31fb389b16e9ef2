"""What the daemon knows of an order that is under way."""

from dataclasses import dataclass, field

from ohmd.calibrations.repeats import Attempt, Tally
from ohmd.messages import ItemState, OrderItemState, OrderState
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure
from ohmd.runs.snapshot import Snapshot, things_in
from ohmd.station.model import Batch, Booking, Station
from ohmd.store.reader import Reader, StoredRun


@dataclass
class OpenOrder:
    booked: int  # the seq of its first message
    booking: Booking
    state: OrderState  # as it was last published
    unfinished_jobs: set[str] = field(default_factory=set)  # they have a queued or running run
    _ended: dict[int, tuple[StoredRun, Snapshot | None]] = field(default_factory=dict)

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
    today = station.things_of(job)
    for name, thing in things_in(snapshot.job, snapshot.connections).items():
        if thing.serial and not (name in today and thing.identity.may_be(today[name].identity)):
            return False
    now = _settings(job, station.connections_of(job))
    return _settings(snapshot.job, snapshot.connections) == now


def _settings(job: Procedure, connections: dict[str, Connection]) -> object:
    channels = {
        name: one.channel.model_dump(exclude={"input", "standard_input"})
        for name, one in connections.items()
    }
    return job.model_dump(), channels
