"""Runs of a real job and its real evaluation on drawn noise, without drivers or a store."""

import asyncio
import math
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
from scipy.signal import lfilter

from ohmd.messages import Reading
from ohmd.runs.pooled_noise import NoiseHistory
from ohmd.runs.reading_table import ReadingColumns
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep
from support import stations

TIME = datetime(2026, 1, 1, tzinfo=UTC)
SECONDS = 2.0  # for each reading
_LONGEST = 8000  # readings


def noise(white=1.0, wander=0.0, rho=0.0):
    """In ppm: white noise at 1 mA, which falls as the current rises, and AR(1) noise."""

    def draw(random):
        start = [rho * random.normal()]
        slow, _ = lfilter(
            [math.sqrt(1 - rho**2)], [1, -rho], random.normal(size=_LONGEST), zi=start
        )
        return white * random.normal(size=_LONGEST), wander * slow

    return draw


class DrawnChannel:
    """Its true ratio is 1, and its type B terms are next to nothing, so that they hide no fault."""

    def __init__(self, job, seed=0, standard_U="0.0001 ppm"):
        changes = {
            "jobs.job": {"channel": "ch"} | job,
            "standards.RS.U": standard_U,
            "instruments.meter.uncertainty.ratio": {"u": "0 ppm"},
        }
        station = stations.station(stations.document("isotech-microk", changes))
        job = station.jobs["job"]
        self.snapshot = Snapshot(
            date=TIME.date(),
            software="",
            identities={},
            instruments={},
            connections=station.connections_of(job),
            sources={},
            job=job,
        )
        self.random = np.random.default_rng(seed)
        self.runs = {}  # the statistics of the last 20 that were kept

    def measure(self, draw, *, pooled=True, keep=False):
        """The result, and how many readings it took."""
        history = NoiseHistory.of("", self.runs) if pooled else None
        snapshot = self.snapshot.model_copy(update={"noise": history})
        acquisition = _Acquisition(snapshot, *draw(self.random))
        asyncio.run(snapshot.job.acquire(acquisition))
        result = snapshot.evaluate(acquisition.readings.table())
        if keep:
            number = max(self.runs, default=0) + 1
            self.runs[number] = result.statistics
            self.runs.pop(number - 20, None)
        return result, len(acquisition.readings)


class _Acquisition:
    def __init__(self, snapshot, white, wander):
        self.snapshot, self.white, self.wander = snapshot, white, wander
        self.readings = ReadingColumns()
        times = {"seconds_per_reading": SECONDS, "seconds_to_start": 0.0}
        self.steps = [
            PlannedStep(step, None, SimpleNamespace(current=step.current, **times))
            for step in snapshot.job.steps(snapshot.connections)
        ]
        self.clock = SimpleNamespace(monotonic=lambda: SECONDS * len(self.readings))

    repeats = 1

    def skip(self, planned):
        pass

    def pace(self, planned):
        return SECONDS

    async def collect(self, planned, more=None, only=None, until=math.inf):
        step, first = planned.step, len(self.readings)
        stamp = {"station": "test", "simulated": True, "time": TIME, "run": 1, "job": "job"}
        where = {"channel": step.channel, "step": step.name, "current": step.current, "unit": "1"}
        for n in range(first, first + (more or only or step.readings)):
            if self.clock.monotonic() < until:
                value = 1 + 1e-6 * (self.white[n] * 1e-3 / step.current + self.wander[n])
                own = {"seq": n + 1, "number": n + 1, "value": value, "elapsed": SECONDS * n}
                self.readings.append(Reading(**stamp, **where, **own, flags=[], raw=""))
        return self.readings.value[first:]

    async def so_far(self):
        return self.snapshot, self.readings.table()

    async def start(self, *_):
        pass

    finish = warn = start
