"""Finds what each bath of a run showed beside the reference in earlier runs."""

import json
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from ohmd.result_details import offsets_in
from ohmd.runs.baths.offset import DISAGREES, BathOffset
from ohmd.runs.snapshot import Snapshot
from ohmd.station.model import Station
from ohmd.store.reader import Reader
from ohmd_drivers.temperature_source import BathSettings, TemperatureSource

_RUNS_LOOKED_AT, _RESULTS_LOOKED_AT, _MOST_RUNS = 5000, 50, 10
_OLDEST = timedelta(days=365)


def bath_offsets(reader: Reader, snapshot: Snapshot, station: Station) -> dict[str, BathOffset]:
    points = filter(None, (step.set_point for step in snapshot.job.steps(snapshot.connections)))
    found = {}
    for name in dict.fromkeys(point.bath for point in points):
        entry = station.instruments.get(name or "")
        if name and entry and issubclass(entry.driver, TemperatureSource):
            assert isinstance(entry.settings, BathSettings)
            known = BathOffset.of(entry.driver_name, entry.settings)
            earlier = dict(islice(_earlier(reader, snapshot, known), _MOST_RUNS))
            found[name] = known.model_copy(update={"earlier": earlier})
    return found


def _earlier(
    reader: Reader, snapshot: Snapshot, known: BathOffset
) -> Iterator[tuple[str, list[list[float]]]]:
    """Yield the newest first. A newly declared offset leaves all that came before behind."""
    since = (snapshot.date - _OLDEST).isoformat()
    alike = (
        run.run
        for run in reversed(reader.runs(last=_RUNS_LOOKED_AT))
        if (run.procedure, run.state) == (snapshot.job.procedure, "completed")
        and (run.started or "") >= since
    )
    for run in islice(alike, _RESULTS_LOOKED_AT):
        result = reader.newest_result(run)
        if result is None or DISAGREES in result.flags:
            continue
        then = json.loads(reader.snapshot(run, result.revision) or "{}").get("bath_offsets", {})
        for name, bath in then.items():
            is_same = (bath["place"], bath["declared"]) == (known.place, known.declared)
            if is_same and (points := offsets_in(result.details, name)):
                yield f"run {run}", sorted(map(list, points))
