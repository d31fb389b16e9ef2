"""Results with their budgets, and a resistor's history."""

from collections.abc import Mapping, Sequence

from ohmd.errors import InputError
from ohmd.flags import explained, flag_called
from ohmd.messages import CertifiedValue, RunResult
from ohmd.notation import symbol, with_symbol
from ohmd.results import Quantity, is_figure, revised_since
from ohmd.runs.description import Column, Described
from ohmd.runs.labels import Label
from ohmd.runs.procedure import procedure_called
from ohmd.web import text
from ohmd.web.station_cache import StationCache
from ohmd.web.text import View


def result_summary(result: RunResult, revisions: Mapping[int, int]) -> View:
    name, quantity = next(iter(result.quantities.items()), ("", None))
    return {
        "job": result.job,
        "run": result.run,
        "revision": result.revision,
        "simulated": result.simulated,
        "time": text.utc(result.time),
        "quantity": name,
        "value": value_of(name, quantity) if quantity else "",
        "flags": flags_of(result, revisions),
    }


def flags_of(result: RunResult, revisions: Mapping[int, int]) -> list[View]:
    flags = [{"name": flag, "meaning": flag_called(flag).meaning} for flag in result.warnings]
    if stale := [run for run, used in result.rests_on.items() if revisions.get(run, 0) > used]:
        flags.append({"name": "outdated-source", "meaning": revised_since(stale)})
    return flags


def result_view(result: RunResult, revisions: Mapping[int, int]) -> View:
    procedure = _description_of(result.procedure)
    return result_summary(result, revisions) | {
        "procedure": result.procedure,
        "method": procedure.method_text,
        "unknowns": result.unknowns,
        "standards": [one for one in result.standards if one not in result.unknowns],
        "reason": result.reason,
        "chain": result.chain,
        "notes": [explained(flag) for flag in result.flags if flag not in result.warnings],
        "table": _table(result, procedure),
        "verdict": result.conformity and result.conformity.verdict,
        "details": [
            f"{name}: {detail:.10g}" if isinstance(detail, float) else f"{name}: {detail}"
            for name, detail in result.details.items()
        ],
        "quantities": [
            _quantity_view(name, one) | _label_view(procedure.label(name, {}))
            for name, one in result.quantities.items()
        ],
    }


def _table(result: RunResult, procedure: type[Described]) -> View:
    names = result.table[0] if result.table else {}
    columns = {name: procedure.columns.get(name, Column(name, "1", ".10g")) for name in names}
    return {
        "columns": [
            f"{one.heading} / {symbol(one.unit)}" if symbol(one.unit) else one.heading
            for one in columns.values()
        ],
        "rows": [
            [
                format(row[name], one.format).replace("-", "−") if name in row else ""
                for name, one in columns.items()
            ]
            for row in result.table
        ],
    }


def _label_view(label: Label) -> View:
    return {"label": label.text, "is_minor": label.annex_only}


def _description_of(procedure: str) -> type[Described]:
    """The station may have a procedure that is not installed where the page is served."""
    try:
        return procedure_called(procedure)
    except InputError:
        return Described


def value_of(name: str, quantity: Quantity) -> str:
    if is_figure(quantity):
        return with_symbol(text.figure(name, quantity.value), quantity.unit)
    return text.with_uncertainty(quantity)


def _quantity_view(name: str, quantity: Quantity) -> View:
    probability = "fixed" if quantity.coverage is None else f"{quantity.coverage * 100:.6g} %"
    u = with_symbol(text.two_digits(quantity.u), quantity.unit)
    dof = "∞" if quantity.dof is None else f"{quantity.dof:.{1 if quantity.dof < 100 else 0}f}"
    ranked = sorted(quantity.budget, key=lambda line: -line.contribution)
    coverage = f"k = {quantity.k:.2f} ({probability}), u = {u}, {dof} degrees of freedom"
    return {
        "name": name,
        "value": value_of(name, quantity),
        "coverage": "" if is_figure(quantity) else coverage,
        "budget": [
            {
                "name": line.name,
                "distribution": line.distribution,
                "contribution": with_symbol(text.two_digits(line.contribution), quantity.unit),
                "share": "" if line.share is None else f"{line.share * 100:z.1f} %",
                "length": line.contribution / (ranked[0].contribution or 1),
            }
            for line in ranked
        ],
    }


def resistors_of(station: StationCache) -> list[str]:
    """The standards first. A thermometer's resistance has no history: it follows its bath."""
    if station.description is None:
        return []
    channels = station.description.channels.values()
    others = [one.unknown for one in channels if one.has_history]
    return list(dict.fromkeys([*station.description.standards, *others]))


def history_view(station: StationCache, name: str) -> View:
    assert station.description
    simulated = station.description.simulated
    entries = certificate_entries(station.description.standards.get(name, []))
    for (resistor, run), one in station.history.measurements.items():
        # A result that an earlier, simulated station of this name left is no part of it.
        if resistor == name and one.result.simulated == simulated:
            revision = f", revision {one.result.revision}" if one.result.revision else ""
            conditions = ", at reference conditions" if one.at_reference else ""
            entries.append(
                {
                    "kind": "measurement",
                    "date": one.taken and text.utc(one.taken).removesuffix(" UTC"),
                    "source": f"run {run} ({one.result.job}){revision}{conditions}",
                    "flags": [flag["name"] for flag in flags_of(one.result, station.revisions)],
                }
                | measured_entry(one.quantity)
            )
    return {"name": name} | placed(entries, "ohm")


def certificate_entries(certificates: Sequence[CertifiedValue]) -> list[View]:
    return [
        {
            "kind": "certificate",
            "date": one.date and one.date.isoformat(),
            "source": "certificate" + (f", due {one.due}" if one.due else ""),
            "flags": ["imported"] if one.imported else [],
        }
        | _entry(one.value, one.U, one.k, text.plus_minus(one.value, one.U, "ohm"))
        for one in certificates
    ]


def placed(entries: list[View], unit: str) -> View:
    """By date, each with its change since the first. That of a resistance is relative."""
    entries = sorted(entries, key=lambda entry: entry["date"] or "")
    dated = [entry for entry in entries if entry["date"]]
    origin = dated[0]["value"] if dated else 0.0
    is_relative = unit == "ohm" and origin > 0
    scale = 1e6 / origin if is_relative else 1.0
    for entry in dated:
        entry["y"], entry["error"] = (entry["value"] - origin) * scale, entry["U"] * scale
    return {"entries": entries, "unit": "µΩ/Ω" if is_relative else symbol(unit)}


def measured_entry(quantity: Quantity) -> View:
    return _entry(quantity.value, quantity.U, quantity.k, text.with_uncertainty(quantity))


def _entry(value: float, U: float, k: float, stated: str) -> View:
    return {"value": value, "U": U, "text": stated, "k": f"{k:.2f}"}
