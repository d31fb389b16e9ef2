"""Recognises a job or a method by what it does, as its name is only a label."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from ohmd.calibrations.method_traits import drive, traits_of_methods
from ohmd.errors import InputError
from ohmd.metrology import MetrologyError
from ohmd.runs.channels import Connection
from ohmd.runs.procedure import Procedure
from ohmd.runs.snapshot import Snapshot
from ohmd.station.imported import with_imported
from ohmd.station.model import Station
from ohmd.store.reader import Reader

Numbers = Mapping[str, int | None]  # the store's number for each thing, by its name
Signature = tuple[Hashable, ...]
_NO_RUN = 2**62  # it is later than any


def signature(job: Procedure, connections: Mapping[str, Connection], numbers: Numbers) -> Signature:
    """Return what a job measures, with which things and at which currents."""
    channels = (connection.channel for connection in connections.values())
    wiring = [numbers[name] for c in channels for name in (c.instrument, c.unknown, c.standard)]
    currents = [step.current for step in job.steps(connections)]
    return job.procedure, *wiring, *map(numbers.get, job.things()), *currents


def signature_of_run(store: Reader, run: int) -> Signature:
    """The run must have a result."""
    snapshot = Snapshot.from_json(store.snapshot(run) or "")
    return signature(snapshot.job, snapshot.connections, store.things.numbers_in(run))


@dataclass
class Line:
    """The runs of one job, under all of its names."""

    name: str  # the latest
    signature: Hashable
    runs: set[int] = field(default_factory=set)
    is_todays: bool = False


def job_lines(
    store: Reader, runs: Mapping[int, str], today: Mapping[str, Hashable] | None = None
) -> list[Line]:
    """Sort these runs, each with the name of its job, and then today's jobs, by which job they are.

    A job has been renamed if another name does the same, and the two do not take turns.
    """
    today = today or {}
    if len(names := {*runs.values(), *today}) == 1:
        return [Line(names.pop(), None, {*runs}, bool(today))]
    signatures: dict[str, Hashable] = {}  # a daily job has thousands of runs that are alike
    turns: list[tuple[int | None, str, Hashable]] = []
    for run, name in sorted(runs.items()):
        key = store.summaries.settings_of(run, 0)
        signatures[key] = signatures.get(key) or signature_of_run(store, run)
        turns.append((run, name, signatures[key]))
    turns += [(None, *job) for job in today.items()] * 2  # today's jobs will all take turns
    last = {turn[1:]: place for place, turn in enumerate(turns)}
    lines: list[Line] = []
    for place, (number, name, does) in enumerate(turns):
        alike = [line for line in lines if line.signature == does]
        line = next((line for line in alike if line.name == name), None)
        if line is None:
            meanwhile = {turn[1:] for turn in turns[place : last[name, does]]}
            renamed = [line for line in reversed(alike) if (line.name, does) not in meanwhile]
            changed = [line for line in lines if line.name == name]
            line = next(iter(renamed or changed), None)
        if line is None:
            lines.append(line := Line(name, does))
        line.name, line.signature, line.is_todays = name, does, number is None
        line.runs.update(filter(None, [number]))
    return lines


class Today:
    """Ties stored runs to the things, jobs and methods of today's station file."""

    def __init__(self, store: Reader, station: Station) -> None:
        self.store, self.station = store, with_imported(station, store)

    @cached_property
    def numbers(self) -> Numbers:
        things = self.station.things.items()
        return {name: self.store.things.find(name, thing.identity) for name, thing in things}

    @cached_property
    def day(self) -> date:
        """Return the station's own day. A simulation may have run on beyond its `start`."""
        last = self.store.times.last_measured() if self.station.simulated else None
        return max(filter(None, [self.station.now(last), last])).date()

    def names_in(self, run: int) -> dict[str, str]:
        """Map the names that a run gave its things to today's, for those that are still there."""
        today = {number: name for name, number in self.numbers.items()}
        then = self.store.things.numbers_in(run).items()
        return {name: today[number] for name, number in then if number in today}

    def last_attempt(self, job: str, before: int | None = None) -> int | None:
        """Return the job's last run that began and ended, under this name or under an earlier one.

        It is not the last success: an older result must not stand in, unseen, for one that failed.
        """
        graph, jobs, before = self.store.graph, self.station.jobs, before or _NO_RUN
        own = graph.last_attempt(job, before)
        if job not in jobs or self.station.batch_of(job):
            return own
        first, *_ = self.station.connections_of(jobs[job]).values()
        newest = graph.newest_on(self.numbers[first.channel.unknown] or 0, before)
        wanted = self._signature(job)
        twins = [name for name in jobs if name != job and self._signature(name) == wanted]
        if any(name not in newest for name in twins):
            return own  # an earlier name may have been that of its twin
        found = [
            (run, name)
            for name, run in newest.items()
            if name not in twins and self._continues(run, job)
        ]
        if own and self._has_kept_its_name(own, job):
            found.append((own, job))
        if not found:
            return None
        run, name = max(found)
        later = None if name in jobs else graph.last_attempt(name, before)
        return later if later and not graph.unknowns_of(later) else run

    def checks_of(self, meter: int | None, unknown: int | None) -> dict[str, Hashable]:
        """Return the signature of each job that checks this resistor on this meter."""
        found: dict[str, Hashable] = {}
        for name, job in self.station.jobs.items():
            if job.check_standard:
                channel = next(iter(self.station.connections_of(job).values())).channel
                if (self.numbers[channel.instrument], self.numbers[channel.unknown]) == (
                    meter,
                    unknown,
                ):
                    found[name] = self._signature(name)
        return found

    def successor(self, run: int, then: Snapshot) -> tuple[str, Procedure] | None:
        """Return today's name for that run's job or method, and today's form of its job."""
        numbers, name = self.store.things.numbers_in(run), self.store.run(run).job
        cells = [numbers.get(cell) for cell in then.job.things()]
        own_method, procedure = then.job.origin()

        def fits(job: Procedure) -> bool:
            its_cells = [self._number_of(cell, job) for cell in job.things()]
            return job.procedure == procedure and its_cells == cells

        if method := own_method or self.store.graph.method_of(run):
            today = self._method_today(method, run)
            stages = [stage for stage in self._stages if stage[0] == today and fits(stage[1])]
            return stages[-1] if stages else None
        unknowns = self.store.graph.unknowns_of(run)
        fitting = {
            other: job
            for other, job in self.station.own_jobs.items()
            if fits(job) and self._unknowns_of(other) == unknowns
        }
        alike = [other for other, job in fitting.items() if drive(job) == drive(then.job)]
        data = then.job.data_keys()
        unchanged = [
            other
            for other in alike
            if all(getattr(fitting[other], key) == getattr(then.job, key) for key in data)
        ]
        # Its name decides, unless that now belongs to another and the job itself is still there.
        choices = [name] if name in alike else unchanged or [name] * (name in fitting) or alike
        is_clear = len(choices) == 1
        return (choices[0], fitting[choices[0]]) if is_clear else None

    def name_of_method(self, run: int) -> str | None:
        """Return today's name for the method or the job of that run, which must have a result."""
        successor = self.successor(run, Snapshot.from_json(self.store.snapshot(run) or ""))
        return successor[0] if successor else None

    @cached_property
    def _stages(self) -> list[tuple[str, Procedure]]:
        return list(self.station.stages_of_methods())

    def _number_of(self, name: str, job: Procedure) -> int | None:
        return self.store.things.find(name, job.things()[name].identity)

    def _signature(self, name: str) -> Signature | None:
        job = self.station.jobs[name]
        with suppress(InputError, MetrologyError):  # its own run would say what is wrong
            return signature(job, self.station.connections_of(job), self.numbers)
        return None

    def _unknowns_of(self, job: str) -> set[int | None]:
        connections = self.station.connections_of(self.station.jobs[job]).values()
        return {self.numbers[connection.channel.unknown] for connection in connections}

    def _has_kept_its_name(self, run: int, job: str) -> bool:
        """Tell whether a run of that name was this job's, and not one of a job that had it then."""
        unknowns = self.store.graph.unknowns_of(run)
        if not unknowns:  # a run that gave no result does not say what it measured
            return True
        if not unknowns & self._unknowns_of(job):
            return False
        others = (self._continues(run, other) for other in self.station.own_jobs)
        return self._continues(run, job) or not any(others)

    def _continues(self, run: int, job: str) -> bool:
        """Tell whether the job does what that run did, but for things that have been replaced."""
        then, now = signature_of_run(self.store, run), self._signature(job) or ()
        present = {*self.numbers.values()}
        return len(then) == len(now) and all(
            was == its or (isinstance(was, int) and was not in present)
            for was, its in zip(then, now, strict=True)
        )

    @cached_property
    def _method_names(self) -> dict[int, str]:
        numbers = self.store.methods.numbers(traits_of_methods(self.station))
        return {number: name for name, number in numbers.items()}

    def _method_today(self, name: str, run: int) -> str | None:
        """A method that only an earlier release has used is known by its name."""
        number = self.store.methods.number_of(name, run)
        return name if number is None else self._method_names.get(number)
