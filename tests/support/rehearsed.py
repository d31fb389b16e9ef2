"""Results without a daemon's publisher, as `ohmd rehearse` gets them."""

from ohmd.rehearsal.session import open_rehearsal
from support import stations


async def rehearse(document, folder, *jobs, prepare=None):
    """The result of each job, by its name. `prepare` is given the simulator before each."""
    results = {}
    async with open_rehearsal(stations.station(document, folder), kept=False) as rehearsal:
        for job in jobs or ["job"]:
            if prepare:
                prepare(job, rehearsal.bench.simulator)
            results |= {one.result.job: one.result async for one in rehearsal.run(job)}
    return results
