"""The result of each thermometer of a rack, and that of the run, which sums them up."""

from collections.abc import Sequence

from ohmd.errors import OhmdError
from ohmd.messages import Reading
from ohmd.metrology import MetrologyError
from ohmd.result_details import Conformity
from ohmd.results import Result
from ohmd.runs.reading_table import ReadingTable
from ohmd.runs.settings import RunSettings
from ohmd.thermometry.indicator import Indicator
from ohmd.thermometry.stored_curve import CURVE_DETAILS, UNCHECKED
from ohmd.thermometry.thermometer_calibration.budget import ProbeBudget
from ohmd.thermometry.thermometer_calibration.indicator_budget import IndicatorBudget
from ohmd.thermometry.thermometer_calibration.nominal import nominal_details
from ohmd.thermometry.thermometer_calibration.points import ReadVisits
from ohmd.thermometry.thermometer_calibration.points_alone import PointBudget, has_points_alone
from ohmd.thermometry.thermometer_calibration.settings import CalibrationSettings
from ohmd.thermometry.thermometer_calibration.table import with_table
from ohmd.thermometry.thermometer_calibration.text import DECIMALS
from ohmd.thermometry.thermometer_calibration.visits import sensor_of


def probe_result(
    job: CalibrationSettings, settings: RunSettings, readings: Sequence[Reading], channel: str
) -> Result:
    """Raises OhmdError, with the reason, if this thermometer has none."""
    name = settings.connections[channel].channel.unknown
    job, own_steps = job.for_probe(channel), job.steps_behind(channel)
    everything = ReadingTable.of(settings.carried, readings)
    visits = ReadVisits(everything.where(lambda one: one.channel == channel), job.readings)
    if gap := visits.first_gap(channel, job.numbered_points):
        reason = visits.last_fault(channel) or "too many of its readings were wild"
        raise OhmdError(f"{name} could not be read {job.point_names[gap]}: {reason}")
    # What went wrong with the other thermometers must not flag this one.
    evaluation = job.evaluation(
        settings.model_copy(update={"carried": []}),
        everything.where(lambda one: one.step in own_steps),
    )
    unknown, details = settings.connections[channel].unknown, evaluation.details
    details["channel"] = channel
    if isinstance(unknown, Indicator):
        details[DECIMALS] = unknown.decimals
        IndicatorBudget(job, evaluation, channel).publish()
        return with_table(job, evaluation.result(job.procedure))
    sensor = sensor_of(evaluation, channel)
    details |= nominal_details(sensor)
    details |= {key: one for key in ("tolerance_class", "element") if (one := getattr(sensor, key))}
    is_alone = has_points_alone(job, sensor)
    try:
        (PointBudget if is_alone else ProbeBudget)(job, evaluation, channel).publish()
        return with_table(job, evaluation.result(job.procedure))
    except MetrologyError as error:
        what = "result" if is_alone else "curve"
        raise OhmdError(f"{name} gives no {what}; was it in the bath? {error}") from None


def rack_result(
    job: CalibrationSettings, settings: RunSettings, readings: Sequence[Reading], bath: Result
) -> Result:
    """That of the bath, with each thermometer's coefficients and verdict, or why it has none."""
    quantities, details = dict(bath.quantities), dict(bath.details)
    flags, warnings, failures = set(bath.flags), set(bath.warnings), []
    for channel in job.channels:
        try:
            own = probe_result(job, settings, readings, channel)
        except OhmdError as error:
            failures.append(str(error))
            details[f"{channel}.failed"] = str(error)
            flags.add("thermometer-failed")
            continue
        kind = "error at " if DECIMALS in own.details else "resistance at "
        at_points = (name for name in own.quantities if name.startswith(kind))
        for name in str(own.details.get("curve_coefficients", "")).split() or at_points:
            quantities[f"{channel}.{name}"] = own.quantities[name]
        for key in CURVE_DETAILS:
            if key in own.details:
                details[f"{channel}.{key}"] = own.details[key]
        if UNCHECKED in own.details:
            details[f"{channel}.{UNCHECKED}"] = own.details[UNCHECKED]
        if judged := own.conformity:
            is_partial = {"class-undefined", "fit-unchecked"} & {*own.flags}
            subject = judged.subject if is_partial else None
            details |= Conformity(judged.verdict, subject=subject).details(f"{channel}.")
        flags.update(own.flags)
        warnings.update(own.warnings)
    if len(failures) == len(job.channels):
        raise OhmdError("; ".join(failures))
    changes = {"flags": sorted(flags), "warnings": sorted(warnings)}
    return bath.model_copy(update=changes | {"quantities": quantities, "details": details})
