"""Plans a job's steps. No artefact gets more current than its limit: every step passes here."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ohmd.errors import InputError
from ohmd.runs.artefact import Artefact
from ohmd.runs.baths.limits import Baths, immersed, ranges_at, set_point_problems
from ohmd.runs.channels import Connection
from ohmd.runs.steps import CHECK, PlannedStep, Step, spare
from ohmd_drivers.errors import SettingError
from ohmd_drivers.roles import RatioMeter, RatioPlan, RatioSetup
from ohmd_drivers.units import format_current

_CHECK_FRACTION = 0.1
OVERRANGE = 1.05  # a bridge may still balance a little above its highest ratio
_ROUND_CURRENTS = (250e-6, 100e-6, 50e-6, 10e-6, 1e-6)


@dataclass(frozen=True)
class MeterWiring:
    """What follows for one meter from all that the station ever connects to it."""

    shared_terminals: Collection[str] = ()  # they have different resistors at different times
    connections: Sequence[Connection] = ()
    baths: Baths = field(default_factory=dict)
    artefacts: Mapping[str, Artefact] = field(default_factory=dict)  # all of the station's

    @property
    def lowest_limit(self) -> float:
        limits = (one.max_current for other in self.connections for one in other.pair.values())
        return min(limits, default=math.inf)

    def endangered(self, connection: Connection, plan: RatioPlan, *, checked: bool) -> list[str]:
        """The artefacts that would lead to an overload if they were connected by mistake.

        A check at low current saves those whose ratio differs from that of the right pair.
        Half of a rewiring may have been forgotten, so any unknown may meet any standard.
        """
        lowest, highest = (end / connection.standard.nominal for end in connection.unknown.span)
        if not checked:
            lowest, highest = -math.inf, max(highest, plan.highest_ratio * OVERRANGE)
        unknowns = {(c.channel.unknown, c.unknown.span): c.unknown for c in self.connections}
        standards = {(c.channel.standard, c.standard.nominal): c.standard for c in self.connections}
        harmed = set[str]()
        for (name, span), (standard_name, nominal) in itertools.product(unknowns, standards):
            low, high = (end / nominal for end in span)
            if name == standard_name or high < lowest or (checked and low > highest):
                continue
            if unknowns[name, span].max_current < plan.current:
                harmed.add(name)
            in_standard = plan.standard_current(min(high, highest))
            if standards[standard_name, nominal].max_current < in_standard:
                is_right = standard_name in connection.pair and name not in connection.pair
                harmed.add(name if is_right else standard_name)
        return sorted(harmed)


class StepError(InputError):
    def __init__(self, reasons: Sequence[str]) -> None:
        super().__init__("; ".join(reasons))
        self.reasons = reasons


def plan_steps(
    meter: RatioMeter,
    connections: Mapping[str, Connection],
    steps: Sequence[Step],
    meter_wiring: MeterWiring,
    *,
    endless: bool = False,
    checked: bool = False,
) -> list[PlannedStep]:
    """All of the steps or none, so that a sequence is refused before its first command."""
    planned, reasons = [], list[str]()
    for step in steps:
        connection = connections[step.channel]
        highest = max(other.current for other in steps if other.channel == step.channel)
        most_readings = (
            None
            if endless or step.open_ended
            else step.discard + step.readings + spare(step.readings)
        )
        setup = setup_for(connection, step.current, highest, most_readings)
        try:
            plan = meter.plan(setup)
        except SettingError as error:
            reasons.append(str(error))
            continue
        reasons += overloads(connection, plan, connection.unknown.span[1] / setup.standard)
        one = PlannedStep(step, setup, plan)
        if point := step.set_point:
            contents = immersed(point, connections, meter_wiring.artefacts, meter_wiring.baths)
            reasons += set_point_problems(point, contents, meter_wiring.baths)
            one = replace(one, ranges=ranges_at(point, contents, meter_wiring.baths))
        one = replace(one, check=_check(meter, one, meter_wiring) if checked else None)
        planned.append(_with_instruction(meter, connection, one, meter_wiring))
    if reasons:
        raise StepError(list(dict.fromkeys(reasons)))
    return planned


def setup_for(
    connection: Connection, current: float, range_current: float, most_readings: int | None = None
) -> RatioSetup:
    channel, unknown, standard = connection.channel, connection.unknown, connection.standard
    setup = RatioSetup(
        current=current,
        range_current=range_current,
        unknown=unknown.nominal,
        unknown_highest=connection.range_resistance or max(map(abs, unknown.span)),
        standard=standard.nominal,
        input=channel.input,
        standard_input=channel.standard_input,
        reversal_time=channel.reversal_time,
        most_readings=most_readings,
    )
    return unknown.adjust_setup(setup, standard)


def overloads(connection: Connection, plan: RatioPlan, ratio: float) -> list[str]:
    """A message for each artefact whose current limit is exceeded at this ratio.

    A comparator bridge drives the standard with the current times the ratio.
    """
    channel, in_standard = connection.channel, plan.standard_current(ratio)
    unknown, standard = connection.unknown, connection.standard
    if plan.current <= unknown.max_current and in_standard <= standard.max_current:
        return []  # this runs at every reading, so the usual case builds no text
    why = f" (the bridge drives it with {format_current(plan.current)} × the ratio, {ratio:.6g})"
    loads = (
        (channel.unknown, unknown, plan.current, ""),
        (channel.standard, standard, in_standard, why if plan.comparator else ""),
    )
    return [
        f"{format_current(current)} in {name} is above its max_current of "
        f"{format_current(artefact.max_current)}{note}"
        for name, artefact, current, note in loads
        if not current <= artefact.max_current  # also true of NaN
    ]


def _check(
    meter: RatioMeter, planned: PlannedStep, meter_wiring: MeterWiring
) -> PlannedStep | None:
    """One reading at a current that harms nothing which is ever connected to this meter."""
    most = min(planned.plan.current * _CHECK_FRACTION, meter_wiring.lowest_limit)
    if planned.plan.comparator:
        most = min(most, _harmless_at_any_ratio(planned.plan, meter_wiring.lowest_limit))
    # Some sources have only round values.
    for current in (most, *(one for one in _ROUND_CURRENTS if one < most)):
        step = Step(CHECK, planned.step.channel, current, readings=1, discard=0)
        step = replace(step, task=planned.step.task, span=planned.step.span)
        setup = replace(planned.setup, current=current, most_readings=1 + spare(1))
        with suppress(SettingError):
            if (plan := meter.plan(setup)).current <= meter_wiring.lowest_limit:
                return PlannedStep(step, setup, plan, ranges=planned.ranges)
    return None


def _harmless_at_any_ratio(plan: RatioPlan, limit: float) -> float:
    """The bridge's highest current that keeps the standard within `limit`, or else its lowest.

    Its lowest current is still safer than no check, as the step's full current would then flow.
    """
    steps = math.floor(limit / (plan.highest_ratio * OVERRANGE) / plan.current_step)
    return max(steps, 1) * plan.current_step


def task_on(meter: RatioMeter, step: Step) -> str | None:
    """Return the step's task as the operator of this meter must do it."""
    if meter.switches_off or not step.task:
        return step.task
    return (
        f"switch off the current of {meter.name} yourself, as ohmd cannot; {step.task}; "
        f"let {meter.name} measure again"
    )


def _with_instruction(
    meter: RatioMeter, connection: Connection, planned: PlannedStep, meter_wiring: MeterWiring
) -> PlannedStep:
    """Adds what the operator must do before this step."""
    channel, (first, second) = connection.channel, meter.terminals(planned.setup)
    task = task_on(meter, planned.step) or connection.setting
    if connection.meter.scanner or not any(
        one in meter_wiring.shared_terminals for one in (first, second)
    ):
        return replace(planned, instruction=task)
    wiring = (
        f"on {meter.name}, connect {channel.unknown} to {first} and {channel.standard} to {second}"
    )
    if endangered := meter_wiring.endangered(
        connection, planned.plan, checked=planned.check is not None
    ):
        # A bridge drives the standard with the ratio times the current, and no check has seen it.
        harmed = "it or the standard" if planned.plan.comparator and not planned.check else "it"
        wiring += (
            f". TAKE CARE: ohmd cannot tell if {' or '.join(endangered)} is connected instead, "
            f"and {format_current(planned.setup.current)} would overload {harmed}"
        )
    instruction = "; ".join(filter(None, [wiring, task]))
    return replace(planned, instruction=instruction, endangered=tuple(endangered))
