"""Changing any key of a job, or of what it measures, changes its result or is refused."""

import copy
import re
from unittest.mock import patch

import pytest
from pydantic import BaseModel

from ohmd import plugins
from ohmd.errors import InputError
from ohmd.register.thing import Thing
from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.snapshot import Snapshot
from support import stations
from support.full_stations import ELSEWHERE, FULL

# A pattern for "procedure: key", and why that key cannot change that procedure's result.
CANNOT_MATTER = {
    r".*\.(description|issuer|number)": "they are text for a certificate",
    r".*\.(document|immersion_depth)": "a certificate states them; see tests/reports",
    r".*\.(serial|manufacturer|model|owner)": "they say which thing it is; see tests/register",
    r".*\.(at_startup|every|daily_at)": "they say when a run starts",
    r".*RS\.date": "with one certificate it only says whether drift-unknown is a warning",
    r"temperature-coefficient: .*\.type_a": "its fit always allows for autocorrelation",
    r"(r-group|exchange): .*(per_watt\.u|per_kilopascal\.u|current_uncertainty.*)": (
        "a resistor has the same current and pressure in both of its turns"
    ),
    r".*: (sensors|calibrators|resistors)\.\w+\.(nominal|base\..)": "it sets ranges and checks",
    r"bridge-zero: .*(gauge_factor\.u|current_uncertainty.*)": "they scale an output that is 0",
    r"rtd-acceptance: .*\.length": "the method rounds its adjustment; its own tests vary this",
    r".*\.keep_rounds": "it says what is stored",
    r".*\.max_current": "it is a limit, which refuses a job or does nothing",
    r".*\.(tolerance|within|min_resistance|max_resistance|max_zero)": "they judge readings",
    r".*\.scanner(_channel)?": "it says where a resistor is connected",
    r"thermometer-calibration: .*\.table_step": "the table is in each thermometer's own result",
    r"thermometer-calibration: .*\.(stable_for|longest_wait|set_point_tolerance)": "they end waits",
    r"thermometer-calibration: .*\.m(in|ax)_temperature": "they are limits",
    r"comparison: .*\.(stable_for|longest_wait)": "they say how long to wait",
    r"(r-group|exchange|linearity): .*RS\.(U|k|dof|date|due|value)": "no standard's value is used",
    r"(r-group|exchange|linearity): .*RS\.drift.*": "it changes a value that is not used",
    r"(r-group|exchange): .*meter\.uncertainty.*": "the meter's errors are what is measured",
    r"linearity: .*RS\.(reference_\w+)": "the ratios are against the standard as it was",
    r"(zero-power|fixed-point): .*\.self_heating.*": "the result is at zero power",
    r"(fixed-point|rtd-acceptance): .*RX\.(cvd|its90).*": "the sensor's own curve is being tested",
    r"temperature-coefficient: .*RX\.(alpha|beta).*": "they are what is measured",
    r"sprt-calibration: (?!jobs\.job\.(subrange|runs|table_step|channel|water_value|non_)).*": (
        "it reads nothing"
    ),
    r"comparison: .*REF\.date": "its drift counts from its newer water point",
    r"monitor: .*\.(steinhart_hart|exponential)\.m(in|ax)_temperature": (
        "they judge readings as they come"
    ),
    r"bridge-zero: .*RX\.(\w+_error|correlation)": "it gives the plain output",
    r"resistor-setting: .*\.settings\.1": "it is another setting than the one that the job reads",
    r"resistor-setting: channels\.ch\.current": "the job gives its own",
    r"fixed-point: .*\.cell_name": "it names the lines of the budget",
}
_NUMBER = re.compile(r"(-?[\d.]+(?:e-?\d+)?)( .+)")
_OTHERWISE = {"rectangular": "arcsine", "independent": "autocorrelated", "paper": "optimal"}


def leaves(table, path=()):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def another(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 1 if isinstance(value, int) else value * 1.003
    if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return f"{int(value[:4]) - 70}{value[4:]}"
    if found := _NUMBER.fullmatch(value):
        return f"{float(found[1]) * 1.003 or 0.001}{found[2]}"
    return _OTHERWISE.get(value, f"{value}x")


def with_another(document, path):
    table = changed = copy.deepcopy(document)
    for key in path[:-1]:
        table = table[key]
    table[path[-1]] = another(table[path[-1]])
    return changed


def outcome(document, snapshot, readings):
    """What a run would do, and what it would make of the same readings."""
    station = stations.station(document)
    job, connections = station.jobs["job"], station.connections_of(station.jobs["job"])
    plan = job.steps(connections), [(one.channel, one.setting) for one in connections.values()]
    plan += (
        job.low_current_check,
        getattr(job, "longest", None),
        hasattr(job, "pools_noise")
        and job.model_copy(update={"type_a": "autocorrelated"}).pools_noise(connections),
        list(job.dependencies(connections)),
    )
    return plan, lambda: snapshot.model_copy(
        update={"job": job, "connections": connections}
    ).evaluate(readings)


def figures(result):
    quantities = {
        name: (one.value, one.u, one.U, one.dof) for name, one in result.quantities.items()
    }
    return quantities, result.flags, result.warnings, result.details, result.table


class ChangedError(Exception):
    pass


def to_first_order(evaluate, known=None):
    """The result without the slow higher-order terms. Nearly every key shows there already.

    With a `known` result, it raises at the first quantity that differs from that one's.
    """
    add = Evaluation.add

    def add_and_compare(evaluation, name, *rest, **options):
        new = add(evaluation, name, *rest, **options)
        old = known and known.quantities.get(name)
        if old and (new.value, new.u) != (old.value, old.u):
            raise ChangedError
        return new

    with (
        patch("ohmd.metrology.refine", lambda estimate: estimate),
        patch.object(Evaluation, "add", add_and_compare),
    ):
        return evaluate()


def is_unchanged(evaluate, first_order, result):
    try:
        quick = to_first_order(evaluate, first_order)
    except ChangedError:
        return False
    return figures(quick) == figures(first_order) and figures(evaluate()) == figures(result)


LONG = {"thermometer-calibration", "r-group", "comparison", "linearity", "exchange", "zero-power"}
LONG |= {"fixed-point", "sensor-bridge", "resistor-setting"}


@pytest.mark.parametrize(
    "procedure", [pytest.param(one, marks=[pytest.mark.soak] * (one in LONG)) for one in FULL]
)
async def test_every_key_matters(tmp_path, procedure):
    document = FULL[procedure]
    async with open_rehearsal(stations.station(document, tmp_path), kept=False) as rehearsal:
        result = [one async for one in rehearsal.run("job")][-1].result
        text, readings = await rehearsal.journal.store.read(
            lambda store: (store.snapshot(result.run), store.readings_behind(result))
        )
    snapshot = Snapshot.from_json(text)
    plan, evaluate = outcome(document, snapshot, readings)
    first_order = to_first_order(evaluate)
    assert is_unchanged(evaluate, first_order, result)  # or every key would seem to matter
    idle = []
    for path, _ in leaves(document):
        key = ".".join(map(str, path))
        is_its_own = path[0] not in ("name", "simulation", "instruments", "jobs")
        is_its_own |= path[:2] == ("jobs", "job") or (
            path[1:2] == ("meter",) and "uncertainty" in path[2]
        )
        if not is_its_own or any(re.fullmatch(one, f"{procedure}: {key}") for one in CANNOT_MATTER):
            continue
        try:
            new_plan, evaluate = outcome(with_another(document, path), snapshot, readings)
        except InputError:
            continue
        if new_plan == plan and is_unchanged(evaluate, first_order, result):
            idle.append(key)
    assert not idle, " ".join(idle)


def keys_of(model):
    return {field.alias or name for name, field in model.model_fields.items()}


def test_the_stations_above_use_every_key():
    """So that a new key must be added to them."""
    assert set(FULL) == set(plugins.names(plugins.PROCEDURES))
    one_or_the_other = {"target", "longest"}  # or readings and discard
    # They exclude other keys or suit few procedures. See test_statement and test_check_standards.
    one_or_the_other |= {"coverage", "cmc", "tolerance", "decision_rule"}
    one_or_the_other |= {"check_standard", "long_term_scatter"}
    # An order gives these, or needs them. See test_specifications and test_own_points.
    one_or_the_other |= {"specification", "guard_band", "point_range", "probes"}
    for procedure, document in FULL.items():
        unused = (
            keys_of(plugins.load(plugins.PROCEDURES, procedure))
            - set(document["jobs"]["job"])
            - one_or_the_other
        )
        assert unused - ELSEWHERE.get(procedure, set()) == set(), procedure
    used, models = set(), set()
    for document in FULL.values():
        station = stations.station(document)
        for one in (*station.artefacts.values(), *station.catalog.meters.values()):
            assert isinstance(one, BaseModel)
            models.add(type(one))
            used |= {(type(one), key) for key in one.model_fields_set}
    unused = {key for model in models for key in model.model_fields if (model, key) not in used}
    unused -= {"min_temperature", "max_temperature"}  # limits, which tests/baths varies
    unused -= {"water_point_by"}  # it excludes water_point; see test_reference_thermometer
    unused -= {*Thing.model_fields, "water_points", "calibration_due"}  # see tests/register
    unused -= {"sha256"}  # a DCC gives it; see test_dcc_files
    unused -= {"stability", "checked_by"}  # see test_check_standards
    assert unused <= {"kind", "corrections", "calibrated_by", "declared_nominal"}  # see the chains
