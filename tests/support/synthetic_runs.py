"""Results of made-up readings, from the real evaluation but with no driver and no store."""

from datetime import UTC, datetime, timedelta

from ohmd.calibrations.checks.limits import limits
from ohmd.messages import Reading, RunResult
from ohmd.results import BudgetLine, Quantity
from ohmd.runs.check import judge
from ohmd.runs.description import RunRecord
from ohmd.runs.snapshot import Snapshot
from ohmd.store.checks import StoredCheck
from support import stations

START = datetime(2026, 3, 2, 12, tzinfo=UTC)


def result_of(snapshot, ratios, run=1, day=0.0, job="job"):
    """The run of a snapshot's one-step job that read these ratios, `day` days after START."""
    time = START + timedelta(days=day)
    snapshot = snapshot.model_copy(update={"date": time.date()})
    channel = next(iter(snapshot.connections))
    step = snapshot.job.steps(snapshot.connections)[0]
    stamp = {"station": "test", "time": time, "simulated": True, "seq": run, "run": run, "job": job}
    fixed = {"channel": channel, "step": step.name, "unit": "1", "current": step.current}
    first = Reading(**stamp, **fixed, number=1, value=1.0, elapsed=0.0, flags=[], raw="")
    readings = [
        first.model_copy(update={"number": n, "value": float(ratio), "elapsed": float(n)})
        for n, ratio in enumerate(ratios, 1)
    ]
    fields = snapshot.published(snapshot.evaluate(readings))
    return RunResult(**stamp, **fields, first_seq=run, last_seq=run)


def about(value, scatter=1e-10):
    """Four readings with this mean. Its standard uncertainty is `scatter` / √3."""
    return [value + scatter, value - scatter, value - scatter, value + scatter]


def record_of(snapshot, ratios, temperatures=None, *, job="job", run=1, day=0, earlier=()):
    """The run of any job. `ratios(step)` gives that step's readings.

    `temperatures(step, thermometer)` gives what that one showed beside each of them.
    """
    time = START + timedelta(days=day)
    sources = {one.job: one for one in earlier}
    snapshot = snapshot.model_copy(update={"date": time.date(), "sources": sources})
    stamp = {"station": "test", "time": time, "simulated": True, "seq": run, "run": run, "job": job}
    readings = []

    def add(step, channel, value, unit):
        n, own = len(readings) + 1, {"step": step.name, "current": step.current, "unit": unit}
        fixed = stamp | own | {"flags": [], "raw": ""}
        readings.append(Reading(**fixed, number=n, elapsed=n, channel=channel, value=value))

    for step in snapshot.job.steps(snapshot.connections):
        for place, ratio in enumerate(ratios(step)):
            add(step, step.channel, ratio, "1")
            for name in snapshot.connections[step.channel].thermometers():
                add(step, name, temperatures(step, name)[place], "degC")
    fields = snapshot.published(snapshot.evaluate(readings))
    return RunRecord(RunResult(**stamp, **fields, first_seq=run, last_seq=run), snapshot, readings)


def effects(quantity):
    """How far one standard uncertainty of each input moves it, with the sign."""
    terms = (term for line in quantity.budget for term in line.parts or [line])
    return {term.name: term.sensitivity * term.u for term in terms}


def snapshot_of(document, job="job"):
    station = stations.station(document)
    procedure = station.jobs[job]
    return Snapshot(
        date=START.date(),
        software="test",
        identities={},
        instruments={},
        connections=station.connections_of(procedure),
        sources={},
        job=procedure,
    )


def stored_check(value, u, day, limits=None, job="check"):
    """A check of that value in ohms on that day, as its chart judges it. `u` is its readings'."""
    line = BudgetLine(
        name="readings", value=value, u=u, distribution="t", sensitivity=1, contribution=u
    )
    quantity = Quantity(value=value, unit="ohm", u=u, dof=None, k=2, U=2 * u, budget=[line])
    number, time = round(day) + 1, START + timedelta(days=day)
    return StoredCheck(100 * number, number, job, time, judge("meter", quantity, limits))


def measured(first_seq, last_seq, U=1e-6, value=100.0, unit="ohm", meter="meter"):
    """Return a result with that U, whose readings lie between these messages."""
    quantity = Quantity(value=value, unit=unit, u=U / 2, dof=None, k=2, U=U)
    where = {"first_seq": first_seq, "last_seq": last_seq, "instruments": {meter: "test"}}
    return RunResult.model_construct(procedure="resistor", quantities={"x": quantity}, **where)


def charted(chart, values, u, checks=()):
    """These checks, and then one a day for each value."""
    checks = list(checks)
    for value in values:
        today = (START + timedelta(days=len(checks))).date()
        checks.append(stored_check(value, u, len(checks), limits(chart, checks, today)))
    return checks
