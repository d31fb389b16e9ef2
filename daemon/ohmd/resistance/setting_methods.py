"""Gives each setting of a decade box the method that fits it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.notation import with_prefix
from ohmd.resistance.decade_box import DecadeBox, Dialled, Setting
from ohmd.runs.channels import Catalog
from ohmd.runs.method import Stage, Wishes
from ohmd.station.methods import Method
from ohmd_drivers.units import format_current, write_quantity

_FURTHEST = 10.5  # the factor between a setting and the nominal value of its method
# The zero gets no verdict, and a relative target cannot be reached there.
_NOT_AT_ZERO = ("specification", "tolerance", "decision_rule", "guard_band", "target", "longest")


def stages_of(
    box: DecadeBox, name: str, methods: Mapping[str, Method], catalog: Catalog, wishes: Wishes
) -> list[Stage]:
    """Return a stage for each setting, from the lowest up. The item's own method is the first."""
    is_on_bridge = catalog.channel(name).channel.reversal_time is not None
    # Only a current comparator has a reversal time, and it cannot balance at a ratio of 0.
    reads_zero = box.has_zero and not is_on_bridge
    stages = []
    for setting in (own for own in box.in_order if own.nominal or reads_zero):
        like = setting if setting.nominal or setting.method else box.lowest
        chosen = _method_for(like, box.at(like), methods, catalog, is_on_bridge=is_on_bridge)
        method, wish = (
            methods[chosen],
            replace(wishes, specification=setting.specification or wishes.specification),
        )
        keys = method.procedure.with_wishes(method.keys, {name: wish})
        own = method.settings
        drive = {"standard": own.standard, "current": write_quantity(own.current, "A")}
        table = {
            **drive,
            **keys,
            "procedure": "resistor-setting",
            "channel": name,
            "setting": write_quantity(setting.nominal, "ohm"),
            "method": chosen,
            "standard_input": own.standard_input,
            "reversal_time": own.reversal_time and write_quantity(own.reversal_time, "s"),
            "low_current_check": True,
            "less_zero": reads_zero,
        }
        if not setting.nominal:
            table = {key: value for key, value in table.items() if key not in _NOT_AT_ZERO}
        stages.append(Stage(f"{setting.nominal:.9g}-ohm", table))
    return stages


def _method_for(
    setting: Setting,
    dialled: Dialled,
    methods: Mapping[str, Method],
    catalog: Catalog,
    *,
    is_on_bridge: bool,
) -> str:
    """Take the nearest in nominal value that keeps the limits, and of those the nearest to 1:1."""
    ohms, where = dialled.nominal, f"the setting {with_prefix(setting.nominal, 'ohm')}"
    if setting.method:  # the plan of its run checks the limits
        if setting.method not in methods:
            what = "resistor method on its meter"
            raise InputError(f"{where}: {none_called(what, setting.method, methods)}")
        return setting.method

    def apart(other: float | None) -> float:
        return round(abs(math.log(ohms / other)), 2) if other else 0.0

    def overload(method: Method) -> str | None:
        own, standard = method.settings, catalog.artefact(method.settings.standard)
        in_standard = own.current * (dialled.span[1] / standard.nominal if is_on_bridge else 1.0)
        if own.current > dialled.max_current:
            return f"{format_current(own.current)} is above its max_current"
        if in_standard > standard.max_current:
            return f"{format_current(in_standard)} would overload {own.standard}"
        return None

    def distance(name: str) -> tuple[float, bool, float]:
        own = methods[name].settings
        to_standard = apart(catalog.artefact(own.standard).nominal)
        to_method = apart(own.nominal) if own.nominal else to_standard
        return to_method, name != next(iter(methods)), to_standard

    near = [
        name for name in sorted(methods, key=distance) if distance(name)[0] <= math.log(_FURTHEST)
    ]
    if fitting := next((name for name in near if not overload(methods[name])), None):
        return fitting
    reasons = "; ".join(f"by {name}, {overload(methods[name])}" for name in near)
    raise InputError(
        f"no method fits {where}: "
        + (reasons or "none on its meter is for a value within a factor of 10")
    )
