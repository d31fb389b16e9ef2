"""One laboratory through the years: its station file changes, and its store stays."""

import asyncio
import json
import re

from ohmd.rehearsal.session import open_rehearsal
from ohmd.store.reader import read_store
from support import orders, stations

_PAIR = {"instrument": "meter", "current": "1 mA", "reversal_time": "6 s"}
_JOB = {"procedure": "resistor", "readings": 10, "discard": 1, "type_a": "independent"}
CERTIFICATE = {"value": "100.00012 ohm", "U": "0.06 ppm", "k": 2, "issuer": "Institute"}
CERTIFICATE |= {"number": "C-2021", "date": "2021-01-01"}


def chain(changes=None):
    """RS calibrates WS by `transfer`. The method `gentle` and the job `use` measure against WS.

    The job `job` measures RX against RS. Every thing has a serial.
    """
    drift = {"uncertainty": {"drift": {"u": "0.01 ppm"}}, "max_current": "5 mA"}
    own = {
        "instruments.meter.serial": "M-1",
        "standards.RS": {"serial": "S-1", "scanner_channel": 1, "certificates": [CERTIFICATE]}
        | drift,
        "standards.WS": {"serial": "S-2", "scanner_channel": 5, "nominal": "100 ohm"}
        | {"calibrated_by": "transfer"}
        | drift,
        "resistors.RX.serial": "R-1",
        "channels.ws": _PAIR | {"unknown": "WS", "standard": "RS"},
        "channels.against": _PAIR | {"unknown": "RX", "standard": "WS"},
        "jobs.transfer": _JOB | {"channel": "ws"},
        "jobs.use": _JOB | {"channel": "against"},
        "jobs.job": _JOB | {"channel": "ch"},
        "methods.gentle.standard": "WS",
        "methods.gentle.readings": 10,
        "certificates.standards": None,
        "simulation.resistors.WS": {"value": "100.0005 ohm"},
    }
    return stations.changed(orders.document(own), changes or {})


def renamed(whole, **names):
    """Return the document with each of these names replaced, wherever it stands as a name."""
    return json.loads(
        re.sub(
            r'(?<!"driver": )(?<!"procedure": )"([\w-]+)"',
            lambda found: f'"{names.get(found[1], found[1])}"',
            json.dumps(whole),
        )
    )


class Years:
    def __init__(self, whole, folder):
        self.folder, self.whole = folder, whole
        folder.mkdir(exist_ok=True)
        self.change({})

    def change(self, changes):
        self.whole = stations.changed(self.whole, changes)
        self.path = stations.write(self.whole, self.folder)
        return self

    def rename(self, **names):
        self.whole = renamed(self.whole, **names)
        return self.change({})

    def on(self, day):
        return self.change({"simulation.start": day})

    def measure(self, *jobs):
        """Return what was rehearsed for the last of these jobs."""

        async def work(rehearsal):
            return [done for job in jobs async for done in rehearsal.run(job)][-1]

        return self._rehearse(work)

    def calibrate(self, text):
        return self._rehearse(lambda rehearsal: rehearsal.calibrate(text, "order.toml"))

    def read(self, question):
        with read_store(self.folder / "data") as store:
            return question(store)

    def newest(self, run):
        return self.read(lambda store: store.newest_result(run))

    def _rehearse(self, work):
        async def run():
            station = stations.station(self.whole, self.folder)
            async with open_rehearsal(station, kept=False) as rehearsal:
                return await work(rehearsal)

        return asyncio.run(run())
