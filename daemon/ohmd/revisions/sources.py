"""Finds the earlier results that a job builds on, before anything is energised."""

from collections.abc import Iterable, Mapping

from ohmd.errors import InputError, OhmdError
from ohmd.messages import RunResult
from ohmd.revisions.replay import replay, snapshot_of
from ohmd.runs.dependency import Dependency
from ohmd.runs.settings import key_of
from ohmd.severity import MATTERS
from ohmd.software import SOFTWARE
from ohmd.store.reader import Reader


def find_sources(
    reader: Reader, dependencies: Iterable[Dependency], used_before: Mapping[str, RunResult]
) -> dict[str, RunResult]:
    """Each in its newest revision. A revision keeps to the runs that were `used_before`."""
    found = {}
    for dependency in dependencies:
        key = key_of(dependency.source)
        source = used_before[key].run if key in used_before else dependency.source
        run = _last_attempt(reader, source) if isinstance(source, str) else source
        result = _newest_revision(reader, run) if run else None
        if result and (calibration := reader.calibration(result.run, dependency.about)):
            # The last run of an item's calibration stands for the whole of it.
            keys = {key: getattr(calibration, key) for key in RunResult.model_fields}
            result = result.model_copy(update=keys | {"revision": result.revision})
        if result is not None:
            _check(dependency, result)
            _check_revisions(reader, result)
            _check_evaluation(reader, result)
            found[key] = result
        elif run:
            raise InputError(
                f"{dependency.about} needs the result of {key}, but run {run} has none; "
                "measure again, or give an earlier run's number"
            )
        elif not dependency.optional:
            raise InputError(f"{dependency.about} needs the result of {key}, which has none yet")
    return found


def _last_attempt(reader: Reader, job: str) -> int | None:
    """Not the last success: an older result must not stand in, unseen, for a run that failed."""
    ended = (
        one.run for one in reversed(reader.runs(job=job, last=20)) if one.started and one.ended
    )
    return next(ended, None)


def _newest_revision(reader: Reader, run: int) -> RunResult | None:
    reader.run(run)  # refuses a number that is no run's
    return reader.newest_result(run)


def _check(dependency: Dependency, result: RunResult) -> None:
    if (
        result.procedure not in dependency.procedures
        or dependency.about not in (*result.unknowns, *result.instruments)
        or any(result.details.get(key) != value for key, value in dependency.details.items())
    ):
        procedures = " or ".join(dependency.procedures)
        wanted = "".join(f" with {key} {value}" for key, value in dependency.details.items())
        raise InputError(
            f"{dependency.about} needs a {procedures} result of its own{wanted}, "
            f"which this is not: {result.summary}"
        )
    then = result.calibration.get(dependency.about, {})
    changed = [key for key, value in dependency.declared.items() if then.get(key) != value]
    if changed or dependency.quantity not in (None, *result.quantities):
        raise InputError(
            f"run {result.run} was evaluated with another {' and '.join(changed) or 'declaration'} "
            f"of {dependency.about}; revise it, or measure again"
        )
    if reason := dependency.objection and dependency.objection(result):
        raise InputError(f"{dependency.about} cannot rest on run {result.run}: {reason}")
    if barring := [flag for flag in result.flags if flag in dependency.barring]:
        raise InputError(f"run {result.run} is flagged {barring[0]}, so nothing may rest on it")


def _check_revisions(reader: Reader, result: RunResult) -> None:
    for run, revision in result.rests_on.items():
        newest = _newest_revision(reader, run)
        if newest and newest.revision != revision:
            raise InputError(
                f"run {result.run} rests on run {run}, which has since been revised; "
                "revise the runs that rest on it, oldest first"
            )
        if newest:
            _check_evaluation(reader, newest)


def _check_evaluation(reader: Reader, result: RunResult) -> None:
    """What an older version got wrong must not pass into new results. A U that was wide may."""
    # A calibration rests on its own runs, and each of those is checked by itself.
    if result.software == SOFTWARE or result.run in result.rests_on:
        return
    made = f"run {result.run} was evaluated by {result.software}"
    try:
        today = replay(reader, result, snapshot_of(reader, result)).today.quantities
    except OhmdError as error:
        raise InputError(f"{made}, and gives no result today: {error}") from None
    for name, was in result.quantities.items():
        now = today.get(name, was)
        if was.U and max(abs(now.value - was.value), now.U - was.U) > MATTERS * was.U:
            raise InputError(
                f"{made}, and {SOFTWARE} finds another value or a larger U for its {name}; "
                f"see ohmd replay {result.run}, and then revise it or measure again"
            )
