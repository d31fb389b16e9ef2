"""Makes the runs of a decade box's settings into one calibration, with a row for each."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ohmd import metrology
from ohmd.calibrations.combination import combine
from ohmd.messages import RunResult
from ohmd.metrology.groups import pooled_dof
from ohmd.notation import with_prefix
from ohmd.resistance.labels import AT_REFERENCE, at_setting
from ohmd.result_details import Conformity
from ohmd.results import ErrorIdentity, Quantity, Result
from ohmd.runs import budget
from ohmd.runs.conformity import worst
from ohmd.runs.description import PointTable, RunRecord
from ohmd.runs.linearised import Linearised
from ohmd.runs.shared_errors import is_scatter
from ohmd.runs.statement import RAISED, SMALL_K, main_quantity

ZERO = "zero"  # the quantity of the box at its zero
IS_LESS_ZERO, HOLDS_AT_REFERENCE = "zero subtracted", "at the reference conditions"  # details


def calibration_of(settings: Sequence[float], repeats: Sequence[Sequence[RunRecord]]) -> Result:
    """Each repeat has a run for each of the settings. That of a zero comes first."""
    quantities, details = dict[str, Quantity](), dict[str, str | float]()
    rows: dict[float, Result] = {}
    for place, setting in enumerate(settings):
        is_less_zero = bool(setting) and not settings[0]
        results = [
            _less_zero(runs[place], runs[0].result) if is_less_zero else runs[place].result
            for runs in repeats
        ]
        last = repeats[-1][place]
        rows[setting] = row = combine(last.snapshot.job, results)
        if setting:
            at, main = at_setting(setting), main_quantity(row.quantities)
            quantities[f"resistance {at}"] = row.quantities[main]
            quantities[f"deviation {at}"] = _deviation(row.quantities[main], setting)
            [connection] = last.snapshot.connections.values()
            details[f"current_A {at}"] = connection.channel.current
            if main == AT_REFERENCE:
                details[HOLDS_AT_REFERENCE] = "yes"
            elif temperature := row.quantities.get("temperature"):
                details[f"temperature_degC {at}"] = round(temperature.value, 3)
            if judged := row.conformity:
                details |= {
                    f"limits {at}": str(last.snapshot.job.limits),
                    f"verdict {at}": judged.verdict,
                }
    if zero := rows.get(0.0):
        quantities[ZERO] = zero.quantities["resistance"]
    # Only a repeat, for which the dials are turned again, shows how well the contacts repeat.
    is_known = len(repeats) > 1 or connection.unknown.uncertainty
    doubts = set() if is_known else {"contacts-unknown"}
    result = Result(
        procedure=row.procedure,
        flags=sorted(doubts.union(*(own.flags for own in rows.values()))),
        warnings=sorted(doubts.union(*(own.warnings for own in rows.values()))),
        quantities=quantities,
        details=details,
    )
    return result.with_conformity(_conformity(rows))


def _less_zero(run: RunRecord, zero: RunResult) -> RunResult:
    """The meter may err otherwise at the zero, so none of its errors is taken to cancel."""
    result, of_zero = run.result, zero.quantities["resistance"]
    terms = [term for line in of_zero.budget for term in line.parts or [line]]
    fresh = [(term.contribution, term.dof or math.inf) for term in terms if is_scatter(term)]
    scatter = metrology.student_t(
        of_zero.value, math.hypot(*(u for u, _ in fresh)), pooled_dof(fresh)
    )
    rest = metrology.normal(0.0, math.sqrt(max(0.0, of_zero.u**2 - float(scatter.u) ** 2)))
    identity = ErrorIdentity(owner=result.unknowns[0], term="zero")

    def model(whole: Quantity, x: budget.Inputs) -> Any:
        brought = whole.value / result.quantities["resistance"].value
        return Linearised.of(whole)(x) - brought * (
            x("zero readings", scatter) + x("zero", rest, identity)
        )

    quantities = {
        name: budget.evaluate(partial(model, whole), "ohm").quantity
        for name, whole in result.quantities.items()
        if name in ("resistance", AT_REFERENCE)
    }
    changes = {
        "quantities": result.quantities | quantities,
        "flags": sorted({*result.flags} - {RAISED, SMALL_K}),
        "details": result.details | {IS_LESS_ZERO: "yes"},
    }
    return result.model_copy(
        update=dict(run.snapshot.job.stated_result(result.model_copy(update=changes)))
    )


def _deviation(resistance: Quantity, nominal: float) -> Quantity:
    sizes = {
        key: size / nominal
        for key in ("u", "U", "U_evaluated")
        if (size := getattr(resistance, key))
    }
    value = (resistance.value - nominal) / nominal
    return resistance.model_copy(update=sizes | {"value": value, "unit": "1", "budget": []})


def _conformity(rows: Mapping[float, Result]) -> Conformity | None:
    judged = {setting: own for setting, row in rows.items() if (own := row.conformity)}
    if not judged:
        return None
    where = "every setting in the table"
    if len(judged) < len(rows.keys() - {0.0}):
        where = ", ".join(with_prefix(setting, "ohm") for setting in judged)
    by_rule = defaultdict[str, list[str]](list)
    for setting, own in judged.items():
        by_rule[str(own.rule)].append(with_prefix(setting, "ohm"))
    # The settings can have different methods, and each method has its own rule.
    each = "; ".join(f"at {', '.join(names)}, {rule}" for rule, names in by_rule.items())
    verdict = worst(own.verdict for own in judged.values())
    rules = each if len(by_rule) > 1 else next(iter(by_rule))
    return Conformity(verdict, rules, subject=f"the resistance at {where}")


def settings_in(result: Result) -> list[float]:
    names = (name for name in result.quantities if name.startswith("resistance at "))
    return [float(name.split()[2]) for name in names]


def point_table(result: Result) -> PointTable | None:
    if not (settings := settings_in(result)):
        return None
    places, details = list(map(at_setting, settings)), result.details
    texts = {"Current": [with_prefix(float(details[f"current_A {at}"]), "A", 6) for at in places]}
    if result.conformity:
        # Two limits on one line would make the table wider than the page.
        limits = (str(details.get(f"limits {at}", "")) for at in places)
        texts["Limits"] = [text.replace(" to ", " to\n") for text in limits]
        texts["Verdict"] = [str(details.get(f"verdict {at}", "")) for at in places]
    return PointTable(
        "Setting",
        [with_prefix(setting, "ohm") for setting in settings],
        {
            kind.capitalize(): [f"{kind} {at}" for at in places]
            for kind in ("resistance", "deviation")
        },
        texts,
        spans_decades=True,
    )
