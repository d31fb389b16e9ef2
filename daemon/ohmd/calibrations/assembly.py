"""From the stored runs of an item to its calibration. Revisions and replays use it too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ohmd.calibrations.combination import combine
from ohmd.errors import OhmdError
from ohmd.messages import Calibration, RoomConditions, RunResult
from ohmd.metrology import MetrologyError
from ohmd.register.labels import Labels, Renamed, with_names
from ohmd.results import Result, is_figure
from ohmd.runs.description import RunRecord
from ohmd.runs.procedure import procedure_called
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.snapshot import Snapshot
from ohmd.store.reader import Reader

Repeats = Sequence[Sequence[RunRecord]]  # each repeat has a run of each stage
Renamings = Mapping[int, Renamed]  # by the number of the run


def record_of(store: Reader, run: int, revision: int | None = None) -> RunRecord:
    """Return the run in that revision, or else in its newest."""
    if revision is None:
        result = store.newest_result(run)
    else:
        result = next((one for one in store.results(run) if one.revision == revision), None)
    text = result and store.snapshot(run, result.revision)
    if not (result and text):
        raise OhmdError(f"the store lacks the result or the settings of run {run}")
    readings = ReadingTable.of(store.each_reading_behind(result))
    return RunRecord(result, Snapshot.from_json(text), readings)


def records_of(store: Reader, calibration: Calibration) -> Repeats:
    """Return the calibration's runs, in the revisions that it rests on."""
    return [
        [record_of(store, run, calibration.rests_on[run]) for run in repeat]
        for repeat in calibration.repeats
    ]


def renamings_in(store: Reader, repeats: Repeats) -> Renamings:
    """Return what gives each run the names of the last, if a thing was renamed between them.

    The error of a renamed standard would otherwise count as two errors, and average down.
    """
    results = [record.result for runs in repeats for record in runs]
    numbers = [store.things.numbers_in(result.run) for result in results]
    named = {pair for of_run in numbers for pair in of_run.items()}
    if len(named) == len({thing for _, thing in named}):
        return {}
    labels = Labels(store.things, numbers[-1])
    return {result.run: labels.renaming_of(result) for result in reversed(results)}


def assemble(name: str, repeats: Repeats, renamings: Renamings) -> dict[str, Any]:
    """Return the fields of the item's calibration that follow from its runs. It is pure."""

    def renamed(result: RunResult) -> RunResult:
        return with_names(result, renamings.get(result.run, {}))

    def of_the_item(runs: Sequence[RunRecord]) -> RunResult:
        own = runs[-1].snapshot.job.item_result(name, runs)
        return renamed(runs[-1].result.model_copy(update=dict(own)))

    alike = [[replace(run, result=renamed(run.result)) for run in runs] for runs in repeats]
    results = [run.result for runs in alike for run in runs]
    job = repeats[-1][-1].snapshot.job
    try:
        combined = job.item_calibration(alike) or combine(job, list(map(of_the_item, repeats)))
    except MetrologyError as error:
        raise OhmdError(str(error)) from None
    numbers = [one.run for one in results]
    chain = (link for one in results for link in one.chain)
    return {
        key: getattr(combined, key) for key in Result.model_fields if key != "schema_version"
    } | {
        "verdict": combined.conformity and combined.conformity.verdict,
        "headline": headline(combined),
        "runs": numbers,
        "repeats": [[one.result.run for one in repeat] for repeat in repeats],
        "first_seq": results[0].first_seq,
        "last_seq": max(one.last_seq for one in results),
        "unknowns": [name],
        "standards": list(dict.fromkeys(name for one in results for name in one.standards)),
        "chain": list(dict.fromkeys(chain)),
        "not_read_back": list(dict.fromkeys(text for one in results for text in one.not_read_back)),
        "room": RoomConditions.covering([result.room for result in results]),
        "instruments": {key: text for one in results for key, text in one.instruments.items()},
        "calibration": {key: table for one in results for key, table in one.calibration.items()},
        "commands": {key: table for one in results for key, table in one.commands.items()},
        "rests_on": {run: revision for one in results for run, revision in one.rests_on.items()}
        | {one.run: one.revision for one in results},
    }


def replayed(store: Reader, calibration: Calibration) -> Calibration:
    """Evaluate it again from the readings of its runs, each with the settings that it had."""

    def again(record: RunRecord) -> RunRecord:
        try:
            result = record.snapshot.evaluate(record.readings)
        except MetrologyError as error:
            raise OhmdError(str(error)) from None
        return replace(record, result=record.result.model_copy(update=dict(result)))

    repeats = [list(map(again, runs)) for runs in records_of(store, calibration)]
    fields = assemble(calibration.item.name, repeats, renamings_in(store, repeats))
    return calibration.model_copy(update=fields)


def headline(result: Result) -> str:
    """Return the name of the quantity that stands for the result in a list."""
    preferred = procedure_called(result.procedure).headline
    quantities = result.quantities
    first = next(name for name in (*preferred, *quantities) if name in quantities)
    if not is_figure(quantities[first]):
        return first
    # A thermistor's result opens with the temperature of the bath, which says nothing of it.
    return next((name for name, own in quantities.items() if own.unit == "ohm" and own.u), first)
