"""An item's history and the control charts, from the store."""

from collections.abc import Mapping, Sequence
from statistics import median

from ohmd.calibrations.checks.chart_text import findings, followed
from ohmd.calibrations.checks.check_standards import Chart, charts
from ohmd.calibrations.checks.closing import open_alarms
from ohmd.calibrations.history import Entry, drifts, history
from ohmd.errors import InputError
from ohmd.messages import Calibration, Description
from ohmd.metrology.control_chart import JUMP_LIMIT, SUM_LIMIT
from ohmd.names import none_called
from ohmd.notation import symbol
from ohmd.register.imported import Imported
from ohmd.store.reader import Reader
from ohmd.web import text
from ohmd.web.result_view import certificate_entries, flags_of, measured_entry, placed
from ohmd.web.stored_runs import revisions_behind
from ohmd.web.text import View

_MOST_CHECKS = 500


def history_page(store: Reader, chosen: Mapping[str, str], description: Description | None) -> View:
    standards = description.standards if description else {}
    measured = {*store.calibrations.serials(), *store.imported.serials()}
    newest = {thing: name for name, thing in store.things.names().items()}
    imported = store.imported.things()
    measured |= {
        name for thing, name in newest.items() if thing in imported or store.graph.runs_on(thing)
    }
    names = sorted(measured | standards.keys(), key=str.casefold)
    name = chosen.get("item")
    if not name:
        return {"names": names}
    if name not in names:
        raise InputError(none_called("item", name, names))
    view: View = {"names": names, "name": name}
    maker, model = chosen.get("manufacturer") or None, chosen.get("model") or None
    certified = {entry.date for entry in standards.get(name, []) if entry.imported and entry.date}
    try:
        entries = (
            history(store, name, maker, model, certified=certified) if name in measured else []
        )
    except InputError:
        plates = (item.visits[-1].identity for item in store.items.with_serial(name))
        kinds = {(plate.manufacturer or None, plate.model or None) for plate in plates}
        if not kinds:
            entries = []  # none of its runs has a result
        else:
            listed = [{"manufacturer": a, "model": b} for a, b in sorted(kinds, key=str)]
            return view | {"namesakes": listed}
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.series, []).append(entry)
    rates = drifts(entries)
    series = [
        _series(store, key, own) | {"drift": key in rates and text.with_uncertainty(rates[key])}
        for key, own in groups.items()
    ]
    if certificates := certificate_entries(standards.get(name, [])):
        series.insert(0, {"title": "Its certificates"} | placed(certificates, "ohm"))
    return view | {"series": series}


def _series(store: Reader, title: str, entries: Sequence[Entry]) -> View:
    rows = [
        {"kind": "measurement", "en": "" if entry.en is None else _signed(entry.en, 2)}
        | _origin(store, entry)
        | measured_entry(entry.quantity)
        for entry in entries
    ]
    return {"title": title} | placed(rows, entries[0].quantity.unit)


def _origin(store: Reader, entry: Entry) -> View:
    result = entry.result
    if isinstance(result, Imported):
        return {"date": str(result.value.date), "source": result.source, "flags": ["imported"]}
    revision = f", revision {result.revision}" if result.revision else ""
    flags = [flag["name"] for flag in flags_of(result, revisions_behind(store, result))]
    if isinstance(result, Calibration):
        source, link = f"order {result.order}", {"page": "orders", "order": result.order}
    else:
        source = f"run {result.run} ({result.job})"
        link = {"page": "runs", "run": str(result.run)}
    return {
        "date": text.utc(entry.measured).removesuffix(" UTC"),
        "source": source + revision,
        "link": link,
        "flags": ["in doubt", *flags] if entry.doubts else flags,
    }


def _signed(number: float, decimals: int) -> str:
    return f"{number:+z.{decimals}f}".replace("-", "−")


def charts_page(store: Reader, _: Mapping[str, str], __: Description | None) -> View:
    return {"charts": list(map(_chart, charts(store))), "jump": JUMP_LIMIT, "sum": SUM_LIMIT}


def _chart(chart: Chart) -> View:
    last, limits = chart.last, None
    shown, first = chart.checks[-_MOST_CHECKS:], chart.checks[0].point.value
    usual_u = median(one.point.u for one in chart.checks)
    if (centre := last.point.centre) and (spread := last.point.standard_deviation):
        limits = (
            f"Centre {text.to_place_of(centre, spread)} {symbol('ohm')}, "
            f"standard deviation {text.two_digits(spread / centre * 1e6)} µΩ/Ω."
        )
    return {
        "job": last.job,
        "meter": last.meter,
        "state": last.point.state,
        "limits": limits,
        "count": len(chart.checks),
        "followed": followed(chart),
        "doubts": list(findings(chart, shown[0].run)),
        "open_doubts": [alarm.run for alarm in open_alarms(chart)],
        "checks": [
            {
                "run": one.run,
                "date": text.utc(one.time).removesuffix(" UTC"),
                "value": f"{text.to_place_of(one.point.value, usual_u)} {symbol('ohm')}",
                "ppm": (one.point.value / first - 1) * 1e6,
                "centre_ppm": one.point.centre and (one.point.centre / first - 1) * 1e6,
                "score": one.point.score,
                "score_text": "" if one.point.score is None else _signed(one.point.score, 1),
                "above": one.point.above,
                "below": -one.point.below,
                "state": one.point.state,
                "is_out": one.point.is_out_of_control,
            }
            for one in shown
        ],
    }
