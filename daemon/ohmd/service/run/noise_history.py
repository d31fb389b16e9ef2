"""Finds the earlier runs whose noise a run may pool with its own."""

import hashlib
import json
from datetime import timedelta

from pydantic import TypeAdapter

from ohmd.results import Statistics
from ohmd.runs.pooled_noise import NoiseHistory
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.statement import Statement
from ohmd.runs.target import MayHaveTarget
from ohmd.store.reader import Reader

_STEPS = TypeAdapter(dict[str, Statistics])
_MOST_RUNS = 20
_OLDEST = timedelta(days=90)
# Any other key of a job may change its noise. Its channel and currents count as they are planned.
_LEAVE_THE_NOISE_ALONE = {
    *Statement.model_fields,
    *("at_startup", "every", "daily_at", "low_current_check", "pooled_noise"),
    *("readings", "discard", "target", "longest"),
    *("channel", "current", "currents", "design"),
}


def noise_history(reader: Reader, snapshot: Snapshot) -> NoiseHistory | None:
    job = snapshot.job
    if not (isinstance(job, MayHaveTarget) and job.pools_noise(snapshot.connections)):
        return None
    connection = snapshot.connections[job.channel]
    conditions = [
        job.model_dump(mode="json", exclude=_LEAVE_THE_NOISE_ALONE),
        [step.current for step in job.steps(snapshot.connections)],
        connection.channel.model_dump(mode="json", exclude={"current"}),
        [one.scanner_channel for one in connection.pair.values()],
        snapshot.model_dump(mode="json", include={"instruments"}),
    ]
    digest = hashlib.sha256(json.dumps(conditions, sort_keys=True).encode()).hexdigest()[:16]
    earlier = reader.summaries.statistics_under(
        digest, connection.channel.unknown, snapshot.date - _OLDEST, _MOST_RUNS
    )
    return NoiseHistory.of(digest, {run: _STEPS.validate_json(one) for run, one in earlier.items()})
