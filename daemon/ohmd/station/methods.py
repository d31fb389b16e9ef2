"""`[positions]` and `[methods]`: what the items of an order can choose from."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, ValidationError

from ohmd.errors import InputError, suggestion
from ohmd.metrology import MetrologyError
from ohmd.runs.artefact import Artefact, sections
from ohmd.runs.channels import Catalog, Channel
from ohmd.runs.method import Wishes
from ohmd.runs.procedure import Procedure, procedure_called
from ohmd.runs.statement import Statement
from ohmd.station.problems import Problems
from ohmd.station.shorthand import BASED_ON, ROWS
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Current, Duration, SensorNominal

# An order brings the unknown and starts the runs, so a method has no keys for either.
_NOT_FOR_A_METHOD: tuple[str, ...] = ("channel", "channels", "unknown", "check_standard")
_NOT_FOR_A_METHOD += ("at_startup", "every", "daily_at")


class Position(Settings):
    """Where an item can be connected. With neither key, the operator is asked before each run."""

    instrument: str
    scanner_channel: Annotated[int, Field(ge=1)] | None = None
    input: int | None = None

    @property
    def is_by_hand(self) -> bool:
        return self.scanner_channel is None and self.input is None


class MethodSettings(Settings):
    """The keys of a method that are not its procedure's."""

    nominal: SensorNominal | None = None
    instrument: str | None = None
    standard: str
    current: Current
    input: int | None = None
    standard_input: int | None = None
    reversal_time: Duration | None = None
    repeats: Annotated[int, Field(ge=1, le=100)] = 1
    spacing: Annotated[Duration, Field(le=366 * 86400)] = 0.0
    retries: Annotated[int, Field(ge=0, le=10)] = 2
    item: dict[str, Any] = Field(default_factory=dict)  # keys that each of its items gets


@dataclass(frozen=True)
class Method:
    settings: MethodSettings
    procedure: type[Procedure]
    keys: Mapping[str, Any]  # the procedure's own
    item_class: type[Artefact]

    def channel(self, unknown: str, position: Position) -> Channel:
        own = self.settings
        # Each value has been checked, and a current would need its unit again.
        return Channel.model_construct(
            instrument=position.instrument,
            unknown=unknown,
            standard=own.standard,
            current=own.current,
            input=own.input if position.input is None else position.input,
            standard_input=own.standard_input,
            reversal_time=own.reversal_time,
        )

    def jobs(
        self,
        channels: Sequence[str],
        job_of: Callable[[str], str],
        problems: Problems,
        key: str,
        wishes: Mapping[str, Wishes] | None = None,
    ) -> dict[str, Procedure]:
        """Those that measure these channels once, in order. There are none if one is unsound."""
        try:
            wishes = wishes or dict.fromkeys(channels, Wishes())
            keys = self.procedure.with_wishes(self.keys, wishes)
            stages = self.procedure.stages(keys, channels, job_of)
            models = [procedure_called(stage.table["procedure"]) for stage in stages]
        except (InputError, MetrologyError) as error:
            problems.add(key, str(error))
            return {}
        except ValidationError as invalid:
            for one in invalid.errors():
                problems.add(".".join(map(str, [key, *one["loc"]])), one["msg"])
            return {}
        jobs = {
            job_of(stage.name): job
            for stage, model in zip(stages, models, strict=True)
            if (job := problems.validate(model, stage.table, key, list(_OWN_KEYS - {*stage.table})))
        }
        return jobs if len(jobs) == len(stages) else {}

    def fits(self, position: Position, catalog: Catalog) -> bool:
        """Whether the position's meter is the one that has this method's standard."""
        own, meter = self.settings, position.instrument
        if own.instrument:
            return own.instrument == meter
        wired = {
            one.channel.instrument for one in catalog.channels.values() if own.standard in one.pair
        }
        if wired:
            return meter in wired
        is_on_scanner = catalog.artefacts[own.standard].scanner_channel is not None
        return is_on_scanner == bool(catalog.meters[meter].scanner)


_OWN_KEYS = {*MethodSettings.model_fields, BASED_ON}


def parse_position(
    table: Mapping[str, Any], key: str, catalog: Catalog, problems: Problems
) -> Position | None:
    position = problems.validate(Position, table, key, list(ROWS))
    if position is None or position.instrument in catalog.unsound:
        return None
    meter = position.instrument
    if not problems.known(f"{key}.instrument", meter, "ratio meter", catalog.meters):
        return None
    scanner = catalog.meters[meter].scanner
    if scanner and position.scanner_channel is None:
        problems.add(key, f"it needs a scanner_channel, as {meter} is reached through {scanner}")
    elif position.scanner_channel is not None and not scanner:
        problems.add(f"{key}.scanner_channel", f"{meter} has no scanner")
    else:
        return position
    return None


def parse_method(
    table: Mapping[str, Any], key: str, catalog: Catalog, problems: Problems
) -> Method | None:
    """The name of its procedure is known to be a valid one."""
    own = problems.validate(MethodSettings, {n: table[n] for n in table if n in _OWN_KEYS}, key)
    for name in _NOT_FOR_A_METHOD:
        if name in table:
            problems.add(
                f"{key}.{name}", "is not for a method, whose items and times come from orders"
            )
    keys = {n: one for n, one in table.items() if n not in (*_OWN_KEYS, *_NOT_FOR_A_METHOD)}
    try:
        procedure = procedure_called(table["procedure"])
        item_class = _item_class(procedure, own.item.get("kind") if own else None)
    except InputError as error:
        problems.add(key, str(error))
        return None
    if own is None:
        # The other keys are checked with a job, and there is none. One may be the missing key.
        absent = sorted(_OWN_KEYS - {*table})
        for name in (name for name in keys if name not in procedure.model_fields):
            if difflib.get_close_matches(name, absent, cutoff=0.8):
                problems.add(f"{key}.{name}", f"unknown key; {suggestion(name, absent)}")
    if own is None or {own.standard, own.instrument} & {*catalog.unsound}:
        return None
    method = Method(own, procedure, keys, item_class)
    standards = [name for name, one in catalog.artefacts.items() if one.can_be_standard]
    checks = [
        problems.known(f"{key}.standard", own.standard, "standard", standards),
        not own.instrument
        or problems.known(f"{key}.instrument", own.instrument, "ratio meter", catalog.meters),
        method.jobs(["item"], lambda stage: f"stage-{stage}", problems, key),
        problems.validate(Statement, _rule_of(keys), key),
    ]
    return method if all(checks) else None


def _rule_of(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a verdict, so that they are checked before an item needs them."""
    rule = {key: keys[key] for key in ("decision_rule", "guard_band") if key in keys}
    return rule | {"specification": "1 ppm"}


def _item_class(procedure: type[Procedure], kind: object) -> type[Artefact]:
    classes = sections()
    if procedure.continuous:
        raise InputError("its procedure has no end, so it cannot be a method")
    if kind is not None:
        kinds = {one.model_fields["kind"].default: one for one in classes.values()}
        if not isinstance(kind, str) or kind not in kinds:
            raise InputError(f"item.kind should be one of {', '.join(kinds)}, not {kind!r}")
        return kinds[kind]
    if procedure.item_section:
        return classes[procedure.item_section]
    for one in classes.values():
        if issubclass(one, procedure.unknowns) and not one.can_be_standard:
            return one
    raise InputError("its procedure does not calibrate one unknown, so it cannot be a method")
