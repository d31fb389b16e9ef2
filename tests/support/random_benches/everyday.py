"""Random orders of a decade box, an indicator, and a probe with two or three wires.

Each is a random order of a plain item, changed into that kind. Its certificate is judged against
the hidden truth, and nothing here uses the arithmetic of ohmd.
"""

import asyncio
import re

from ohmd.errors import OhmdError
from ohmd.rehearsal.session import open_rehearsal
from support import stations
from support.random_benches.judge import Findings
from support.random_benches.orders import NUMBER, random_order
from support.random_benches.printed import issue_and_read


def decade_box(seed):
    order = random_order("resistor", seed)
    station, nominal = order.station, order.nominal
    for table in (order.item, order.method["item"]):
        table.pop("nominal", None)
    for key in ("tolerance", "target", "longest"):
        order.method.pop(key, None)
    order.method["repeats"] = min(order.method["repeats"], 3)
    station.truth["RX"].pop("value")
    zero = nominal * station.between(1e-5, 1e-3) * station.chance(0.7)
    settings = {
        ohms: ohms * (1 + station.between(-50e-6, 50e-6))
        for ohms in (round(nominal * factor, 3) for factor in (0.6, 0.8, 1))
    }
    order.item["settings"] = [f"{ohms} ohm" for ohms in [*settings, 0][: 3 + bool(zero)]]
    station.truth["RX"]["settings"] = [f"{ohms!r} ohm" for ohms in settings.values()]
    station.truth["RX"] |= {"zero": f"{zero!r} ohm"} if zero else {}
    values = {ohms: true + zero * station.is_bridge for ohms, true in settings.items()}
    truths = {f"resistance at {ohms:g} ohm": true for ohms, true in values.items()}
    deviations = {f"deviation at {ohms:g} ohm": true / ohms - 1 for ohms, true in values.items()}
    worst = max(map(abs, deviations.values()))
    limit = max(worst + station.margin(), station.scale)
    order.item["specification"] = f"{limit * 1e6!r} ppm"
    return order, truths | deviations | {"zero": zero}, limit - worst


def indicator(seed):
    order = _of_a_probe(seed)
    station, limits = order.station, ("min_temperature", "max_temperature")
    given = order.method.pop("item") | order.item
    kept = ("serial", "method", "points", "hysteresis", *limits)
    order.item = {key: given[key] for key in kept if key in given}
    resolution = station.choose([0.001, 0.01, 0.01, 0.1, 0.5])
    offset, gain = station.between(-5, 5) * resolution, station.between(-1e-3, 1e-3)
    station.truth["RX"] |= {"display_offset": f"{offset!r} K", "display_gain": gain}
    truths = {f"error at {celsius:g} degC": offset + gain * celsius for celsius in _points(order)}
    worst = max(map(abs, truths.values()))
    limit = max(worst + 2 * station.margin() / 3e-3 + resolution * station.between(-1, 2), 1e-3)
    order.item |= {"resolution": f"{resolution} K", "specification": f"{limit!r} K"}
    return order, truths, limit - worst


def probe_with_fewer_wires(seed):
    order = _of_a_probe(seed)
    station, probe = order.station, order.station.probe
    order.item["wires"] = station.choose([2, 3, 3])
    if order.item["wires"] == 2 or station.chance():
        lead = 10 ** station.between(-2, 0)
        order.item["leads"] = {"value": f"{lead!r} ohm"} | station.term(lead / 100, "ohm")
    if station.chance():
        order.item["lead_imbalance"] = station.term(10 ** station.between(-3, -1.5))
    if station.chance():
        order.item["leads_in_bath"] = f"{station.between(0, 30)!r} %"
    truths = {f"resistance at {celsius:g} degC": probe.law(celsius) for celsius in _points(order)}
    return order, truths, None


def _of_a_probe(seed):
    return random_order("thermometer-calibration", seed)


def _points(order):
    written = order.item.get("points") or [own["temperature"] for own in order.method["points"]]
    return [float(text.split()[0]) for text in written]


EVERYDAY = {
    "decade box": decade_box,
    "indicator": indicator,
    "probe with fewer wires": probe_with_fewer_wires,
}


def judge_item(case, seed, folder):
    order, truths, margin = EVERYDAY[case](seed)
    data = asyncio.run(_rehearse(order, folder))
    printed = issue_and_read(data, NUMBER, folder / "certificates")
    errors = [
        (name.partition(" at ")[0], (float(stated.value) - truths[own]) / float(stated.U))
        for name, stated in printed.intervals.items()
        if (own := re.sub(r", visit \d+", "", name)) in truths
    ]
    is_wrong = None
    if printed.verdict == "pass" and margin is not None:
        # The simple rule allows for no uncertainty, so it is wrong only by more than U.
        judged = (own for name, own in printed.intervals.items() if name[:5] in ("devia", "error"))
        allowed = (
            max(own.U for own in judged) if order.method.get("decision_rule") == "simple" else 0
        )
        is_wrong = margin < -allowed
    findings = Findings(True, printed.marks, printed.told, errors, is_wrong)
    findings.require("PDF", not printed.missing_from_pdf, f"it lacks {printed.missing_from_pdf}")
    return findings


async def _rehearse(order, folder):
    station = stations.station(order.station.document, folder)
    async with open_rehearsal(station, kept=False) as rehearsal:
        operator, arrange = rehearsal.bench.operator, rehearsal.bench.operator.arrange

        def with_the_probes_law(snapshot, planned, run):
            rehearsal.bench.simulator.resistors["RX"].law = order.station.probe.law
            arrange(snapshot, planned, run)

        if "wires" in order.item:
            operator.arrange = with_the_probes_law
        done = await rehearsal.calibrate(stations.as_toml(order.document), "order.toml")
    if not done.calibrations:
        raise OhmdError(done.state.items[0].reason)
    return station.data
