"""Finds the earlier results that a job builds on, before anything is energised."""

from collections.abc import Iterable, Mapping

from ohmd.calibrations.same_job import Numbers, Today
from ohmd.errors import InputError, OhmdError
from ohmd.messages import RunResult
from ohmd.register.labels import Labels
from ohmd.register.thing import Thing
from ohmd.revisions.replay import replay, snapshot_of
from ohmd.runs.dependency import Dependency
from ohmd.runs.meters import Meter
from ohmd.runs.settings import key_of
from ohmd.severity import MATTERS
from ohmd.software import SOFTWARE
from ohmd.store.reader import Reader


def find_sources(
    today: Today,
    dependencies: Iterable[Dependency],
    things: Mapping[str, Thing],
    revising: int | None = None,
    used_before: Mapping[str, RunResult] | None = None,
) -> dict[str, RunResult]:
    """Return each in its newest revision, and with the names that the job gives its `things`.

    A run that is being revised keeps to the runs that it `used_before`, and takes no later one.
    """
    reader, used_before = today.store, used_before or {}
    numbers: Numbers = reader.things.numbers_in(revising) if revising else today.numbers
    labels = Labels(reader.things, {name: numbers.get(name) for name in things})
    found = {}
    for dependency in dependencies:
        key, about = key_of(dependency.source), dependency.about
        source = used_before[key].run if key in used_before else dependency.source
        # A meter's later verification is wanted only by a revision that names that meter.
        before = None if isinstance(things[about], Meter) else revising
        run = today.last_attempt(source, before) if isinstance(source, str) else source
        result = _newest_revision(reader, run) if run else None
        if result is not None:
            result = _as_item(reader, result, about, things[about], numbers.get(about), labels)
            found[key] = labels.applied(result)
            _check(dependency, found[key])
            _check_revisions(reader, result)
            _check_evaluation(reader, result)
        elif run:
            raise InputError(
                f"{about} needs the result of {key}, but run {run} has none; "
                "measure again, or give an earlier run's number"
            )
        elif not dependency.optional:
            raise InputError(f"{about} needs the result of {key}, which has none yet")
    return found


def _as_item(
    reader: Reader, result: RunResult, name: str, thing: Thing, number: int | None, labels: Labels
) -> RunResult:
    """Return the whole calibration if the thing was an order's item, and this run its last.

    An item that has since become one of the station's own is known by its serial, or else by
    having the name that it had in its order.
    """
    for then, known in reader.things.in_run(result.run).items():
        has_its_serial = known.identity.may_be(thing.identity) if thing.serial else then == name
        if known.id == number or (known.identity.owner and has_its_serial):
            labels.equate(known.id, name)
            if calibration := reader.calibration(result.run, then):
                keys = {key: getattr(calibration, key) for key in RunResult.model_fields}
                own = {"revision": result.revision, "original_time": result.measured}
                return result.model_copy(update=keys | own)
    return result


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
