"""Finds the earlier runs whose noise a run may pool with its own."""

import hashlib
import json
from datetime import timedelta

from pydantic import TypeAdapter

from ohmd.register.thing import Thing
from ohmd.results import Statistics
from ohmd.runs.pooled_noise import NoiseHistory
from ohmd.runs.snapshot import Snapshot, things_in
from ohmd.runs.statement import Statement
from ohmd.runs.target import MayHaveTarget
from ohmd.store.reader import Reader

_STEPS = TypeAdapter(dict[str, Statistics])
_MOST_RUNS = 20
_OLDEST = timedelta(days=90)
# Any other key of a job may change its noise. Its channel and currents count as they are planned.
_LEAVE_THE_NOISE_ALONE = {
    *Statement.model_fields,
    *Thing.model_fields,
    *("long_term_scatter", "water", "cell_name", "document"),
    *("at_startup", "every", "daily_at", "low_current_check", "pooled_noise"),
    *("readings", "discard", "target", "longest", "stop_early"),
    *("channel", "current", "currents", "design"),
}


def noise_history(reader: Reader, snapshot: Snapshot) -> NoiseHistory | None:
    job = snapshot.job
    if not (isinstance(job, MayHaveTarget) and job.pools_noise(snapshot.connections)):
        return None
    connection = snapshot.connections[job.channel]
    channel = connection.channel
    things = {
        name: reader.things.find(name, thing.identity)
        for name, thing in things_in(job, snapshot.connections).items()
    }
    # No name enters this, so that a renaming leaves the pooled noise as it is.
    conditions = [
        job.model_dump(mode="json", exclude=_LEAVE_THE_NOISE_ALONE, exclude_defaults=True),
        [step.current for step in job.steps(snapshot.connections)],
        list(things.values()),
        [channel.input, channel.standard_input, channel.reversal_time],
        [one.scanner_channel for one in connection.pair.values()],
        [record.model_dump(mode="json") for record in snapshot.instruments.values()],
    ]
    digest = hashlib.sha256(json.dumps(conditions, sort_keys=True).encode()).hexdigest()[:16]
    earlier = reader.summaries.statistics_under(
        digest, things[channel.unknown] or 0, snapshot.date - _OLDEST, _MOST_RUNS
    )
    return NoiseHistory.of(digest, {run: _STEPS.validate_json(one) for run, one in earlier.items()})
