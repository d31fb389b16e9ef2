"""Writes the laboratory's station file and its orders, with the labels of the day."""

from datetime import timedelta

from support.histories.lab import (
    BATH_OF,
    CERTIFIED_TO,
    GROUPS,
    USES,
    WATER_POINT_TO,
    WS_DRIFT,
    WT_DRIFT,
)

BASELINE = 10
BATH_ADDRESSES = {"BATH1": "ASRL7::INSTR", "BATH2": "ASRL8::INSTR"}
OWN_MAX_CURRENT = 5e-3
SPRT_A, SPRT_B = -1.2e-4, 0.0
_FEW = {"readings": 5, "discard": 0, "type_a": "independent"}
_DETAILS = {
    "laboratory": {"name": "Laboratory", "address": "Here", "country": "ZZ"},
    "place": "laboratory",
    "signatory": "Nobody",
    "traceability": "Simulated.",
    "ambient": {"temperature": ["22.5 degC", "23.5 degC"]},
}
_QUICK_BATH = {"heating_rate": 6e3, "cooling_rate": 6e3, "time_constant": "0.2 s"}


def station(lab, item=None):
    """Return the whole file. `item` is the one that is about to be measured."""
    whole = {"name": "lab", "data": "../data", "certificates": _DETAILS}
    for section, tables in _sections(lab).items():
        whole[section] = {lab.labels[role]: tables[role] for role in lab.own(tables)}
    return whole | {"simulation": _truth(lab, item)}


def order(lab, number, item, method, position):
    entry = {
        "serial": item.serial,
        "manufacturer": item.manufacturer,
        "nominal": "25.5 ohm" if item.kind == "sprt" else "100 ohm",
        "max_current": f"{item.max_current} A",
        "position": lab.labels[position],
        "method": lab.labels[method],
    }
    if item.kind == "probe":
        entry |= {"min_temperature": "-50 degC", "max_temperature": f"{item.max_temperature} degC"}
    customer = {"name": lab.owner_of(item, lab.day), "address": "1 Road"}
    return {"number": number, "customer": customer, "items": [entry]}


def _sections(lab):
    name = lab.labels
    on_bridge = {"instrument": name["BRIDGE"], "current": "1 mA", "reversal_time": "4 s"}
    on_readout = {"instrument": name["READOUT"], "current": "1 mA"}
    on_readout |= {"standard": name["RT"], "standard_input": 204}
    resistor = {"procedure": "resistor", "low_current_check": False} | _FEW
    methods = {
        "DIRECT": resistor | on_bridge | {"standard": name["RS"]},
        "CHAINED": resistor | on_bridge | {"standard": name["WS"], "repeats": 2},
        "GENTLE": resistor | on_bridge | {"standard": name["WS"], "current": "0.4 mA"},
        "SPRT": on_readout | _FEW | {"procedure": "sprt-calibration", "subranges": [10]},
    }
    methods["SPRT"]["cells"] = {"H2O": _cell(lab, "WATER"), "In": _cell(lab, "INDIUM")}
    methods |= {role: on_readout | _in_bath(lab, role) for role in BATH_OF if role != "CURVE"}
    for role in ("DIRECT", "CHAINED", "GENTLE"):
        is_mistyped = lab.mistyped_method == role and not lab.is_plain
        methods[role]["uncertainty"] = {"leads": {"u": "0.2 ppm" if is_mistyped else "0.002 ppm"}}
    if lab.states_long_term:
        methods["DIRECT"]["long_term_scatter"] = name["CHECK-B"]
    return {
        "instruments": _instruments(lab),
        "standards": _standards(lab),
        "resistors": {
            "CB": _own(lab, "CB") | {"nominal": "100 ohm", "scanner_channel": 4},
            "CR": _own(lab, "CR") | {"nominal": "100 ohm"},
        },
        "sensors": _sensors(lab),
        "channels": {
            "CH-WS": on_bridge | {"unknown": name["WS"], "standard": name["RS"]},
            "CH-CB": on_bridge | {"unknown": name["CB"], "standard": name[lab.check_reference]},
            "CH-REF": on_readout | {"unknown": name["REF"], "input": 1},
            "CH-WT": on_readout | {"unknown": name["WT"], "input": 2},
            "CH-CR": on_readout | {"unknown": name["CR"], "input": 10},
        },
        "positions": {
            "SLOT1": {"instrument": name["BRIDGE"], "scanner_channel": 5},
            "SLOT2": {"instrument": name["BRIDGE"], "scanner_channel": 6},
            "INPUT1": {"instrument": name["READOUT"], "input": 3},
            "INPUT2": {"instrument": name["READOUT"], "input": 11},
        },
        "jobs": {
            "TRANSFER": resistor | {"channel": name["CH-WS"]},
            "CHECK-B": resistor | _check(lab, "BRIDGE", "CB"),
            "CHECK-R": resistor | _check(lab, "READOUT", "CR"),
            "CURVE": _in_bath(lab, "CURVE") | {"channels": [name["CH-WT"]]},
            "AT-WATER": {"procedure": "fixed-point", "point": "H2O", "channel": name["CH-REF"]}
            | _FEW
            | _cell(lab, "WATER"),
        },
        "methods": methods,
    }


def _instruments(lab):
    bath = {"driver": "hart-bath", "min_temperature": "-20 degC", "idle_temperature": "23 degC"}
    return {
        "BRIDGE": _meter(lab, "BRIDGE", "mi-6010", "GPIB0::15::INSTR", "0.025 ppm")
        | {"scanner": lab.labels["SCANNER"]},
        "SCANNER": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
        "READOUT": _meter(lab, "READOUT", "isotech-microk", "ASRL1::INSTR", "0.2 ppm")
        | {"current_uncertainty": {"half_width": "0.1 %"}},
    } | {
        role: bath | {"resource": address, "max_temperature": f"{lab.hottest[role]} degC"}
        for role, address in BATH_ADDRESSES.items()
    }


def _meter(lab, role, driver, resource, u):
    return {
        "driver": driver,
        "resource": resource,
        "serial": lab.things[role].serial,
        "uncertainty": {"ratio_error": {"u": u}},
        "certificates": _certificates(lab, role, lambda _: {}),
    }


def _own(lab, role):
    thing = lab.things[role]
    due = {"due": str(thing.due)} if thing.due else {}
    return {"serial": thing.serial, "max_current": f"{OWN_MAX_CURRENT} A"} | due


def _standards(lab):
    def certified(role, drift):
        U = f"{2 * CERTIFIED_TO[role]} ohm"
        entries = _certificates(lab, role, lambda value: {"value": f"{value} ohm", "U": U, "k": 2})
        return {"certificates": entries, "uncertainty": {"drift": {"half_width": drift}}}

    exact = {"value": f"{lab.things['RC'].value} ohm", "U": "0.06 ppm", "k": 2}
    exact["uncertainty"] = {"drift": {"u": "0.01 ppm"}}
    working = {"nominal": "100 ohm", "calibrated_by": lab.labels["TRANSFER"]}
    working["drift"] = {"value": f"{WS_DRIFT * 1e6} ppm", "half_width": "0.02 ppm"}
    return {
        "RS": _own(lab, "RS") | certified("RS", "0.04 ppm") | {"scanner_channel": 1},
        "WS": _own(lab, "WS") | working | {"scanner_channel": 2},
        "RC": _own(lab, "RC") | exact | {"scanner_channel": 3},
        "RT": _own(lab, "RT") | certified("RT", "0.02 ppm"),
    }


def _sensors(lab):
    def curve(value):
        return {"cvd": {"r0": f"{value} ohm", "uncertainty": {"U": "4 mK", "k": 2}}}

    sensor = {"nominal": "100 ohm", "min_temperature": "-50 degC", "max_temperature": "250 degC"}
    reference = {"certificates": _certificates(lab, "REF", curve), "drift": {"half_width": "3 mK"}}
    reference["self_heating"] = {"value": "0 mK", "half_width": "0.1 mK"}
    thing = lab.things["REF"]
    values = [
        {
            "value": f"{_typed(lab, entry)} ohm",
            "u": f"{WATER_POINT_TO} ohm",
            "date": str(entry.date),
        }
        for entry in thing.water_points
        if lab.keeps_old_entries or entry.date >= thing.certificates[-1].date
    ]
    if lab.measures_water:
        reference["water_point_by"] = lab.labels["AT-WATER"]
    elif values:
        reference |= (
            {"water_points": values} if lab.keeps_old_entries else {"water_point": values[-1]}
        )
    working = {"calibrated_by": lab.labels["CURVE"], "curve": "cvd"}
    working["drift"] = {"value": f"{WT_DRIFT} K", "half_width": "2 mK"}
    return {"REF": _own(lab, "REF") | sensor | reference, "WT": _own(lab, "WT") | sensor | working}


def _cell(lab, role):
    cell = {"cell_name": lab.labels[role], "serial": lab.things[role].serial}
    cell["depth"] = {"value": "180 mm", "u": "1 mm"}
    if role == "WATER":
        return cell | {"cell": {"u": "0.05 mK"}}
    u = f"{CERTIFIED_TO[role]} K"
    entries = _certificates(lab, role, lambda value: {"cell": {"value": f"{value} K", "u": u}})
    return cell | {"certificates": entries, "cell": entries[-1]["cell"]}


def _certificates(lab, role, stating):
    def table(entry):
        day = entry.date + timedelta(days=0 if lab.is_plain else entry.days_late)
        known = {"number": entry.number, "issuer": "Institute", "due": str(entry.due)}
        return known | {"date": str(day)} | stating(_typed(lab, entry))

    entries = lab.things[role].certificates
    return list(map(table, entries if lab.keeps_old_entries else entries[-1:]))


def _typed(lab, entry):
    return entry.value + (0.0 if lab.is_plain else entry.typo)


def _check(lab, meter, role):
    value = lab.things[role].value * (1 + lab.things[meter].value)
    limits = {"value": f"{value} ohm", "standard_deviation": f"{lab.check_scatter} ohm/ohm"}
    return {
        "channel": lab.labels[f"CH-{role}"],
        "check_standard": {"baseline": BASELINE} if lab.charts_learn else limits,
    }


def _in_bath(lab, role):
    highest = 60 if role.startswith("MILD") else 150
    return {
        "procedure": "thermometer-calibration",
        "reference": lab.labels[f"CH-{USES[role][-1]}"],
        "bath": lab.labels[BATH_OF[role]],
        "points": [f"{highest * step / 3:g} degC" for step in range(4)],
        "stability": "2 mK",
        "stable_for": "6 s",
        "uniformity": {"half_width": "0.2 mK"},
        "immersion": {"half_width": "0.2 mK"},
        "hysteresis": {"half_width": "0.2 mK"},
        "table_step": f"{highest} K",
        "readings": 3,
        "discard": 0,
    }


def _truth(lab, item):
    name, things = lab.labels, lab.things
    roles = lab.own(GROUPS["artefacts"])
    resistors = {name[role]: {"value": f"{things[role].on(lab.day)} ohm"} for role in roles}
    for role in lab.own(("REF", "WT")):
        resistors[name[role]]["industrial"] = True
    if item:
        shape = {"probe": {"industrial": True}, "sprt": {"a": SPRT_A, "b": SPRT_B}}
        resistors[item.serial] = {"value": f"{item.value} ohm"} | shape.get(item.kind, {})
    return {
        "time": "fast",
        "start": str(lab.day + lab.clock_error),
        "resistors": resistors,
        "instruments": {name[lab.meter]: {"ratio_error": lab.ratio_error, "balancing_time": 1.0}},
        "baths": {name[role]: _QUICK_BATH for role in lab.own(BATH_ADDRESSES)},
        "cells": {
            "H2O": {"offset": f"{things['WATER'].value} K"},
            "In": {"offset": f"{things['INDIUM'].value} K"},
        },
    }
