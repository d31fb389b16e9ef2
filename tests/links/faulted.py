"""Reads through faults as the daemon does, and compares each accepted reading with the truth."""

import asyncio
from collections import Counter

from links.wired import DRIVERS, wired
from ohmd_drivers import InstrumentError
from ohmd_sim.serving.faults import FAULTS

TIMEOUT, DELAY = "0.05 s", 0.08
# These wait seconds of real time for a lost reply, and so meet fewer such faults.
SLOW = ("isotech-microk", "isotech-millik", "fluke-8508a")
# A scanner gives no reading, and the 6622A is the table-driven bridge.
READERS = [
    (driver, link)
    for driver, (links, _, _) in DRIVERS.items()
    for link in links
    if driver not in ("data-proof-160", "scpi-scanner", "keysight-34970a", "guildline-6622a")
]


class Reader:
    def __init__(self, bench):
        self.bench, self.tally, self.wrong, self.errors = bench, Counter(), [], []
        self._random = bench.bench.random("truth")
        self.rate = 0.0
        self._is_running = False
        bench.faults.delay = DELAY

    async def attempt(self):
        """True if a reading was accepted."""
        bench = self.bench
        try:
            async with asyncio.timeout(30):
                if not self._is_running:
                    bench.faults.rate = self.rate / 3  # or few runs would get as far as a reading
                    await bench.begin()
                    self._is_running = True
                bench.faults.rate = self.rate
                reading = await bench.instrument.read()
        except InstrumentError as error:
            self._is_running = False
            self.errors.append(str(error))
            self.tally["refused"] += 1
            await asyncio.sleep(DELAY / 4)
            return False
        if reading.flags:
            self.tally["flagged"] += 1
            if reading.flags == ("stale",):  # with no noise, only a new truth gives a new number
                bench.change_truth(self._random.uniform(-1, 1))
            return False
        self.tally["accepted"] += 1
        if not bench.is_true(reading.value):
            self.wrong.append((reading.raw, bench.truth))
        # Every reading has a truth of its own, so one that is out of step is a wrong one.
        bench.change_truth(self._random.uniform(-1, 1))
        return True

    async def recover(self):
        for _ in range(200):
            if await self.attempt():
                return
        raise AssertionError(f"it never recovered: {self.errors[-1:]}, {self.tally}")


async def randomly_faulted(driver, link, seed, count, folder):
    """Gives the tally, the faults injected, and the wrong readings."""
    async with wired(driver, link, folder, seed=seed, timeout=TIMEOUT) as bench:
        reader, faults = Reader(bench), bench.faults
        await reader.recover()
        # One reading of the ADS1262 takes some fifty exchanges; of the others, a few.
        faults.kinds, reader.rate = list(FAULTS), 0.03 if link == "bus-pirate" else 0.25
        while faults.injected.total() < count:
            await reader.attempt()
        reader.rate = 0
        for _ in range(2):
            await reader.recover()
        return reader.tally, faults.injected, reader.wrong
