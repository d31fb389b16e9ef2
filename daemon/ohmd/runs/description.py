"""How a procedure describes itself to a certificate and to the page."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ohmd.messages import Reading, RunResult
from ohmd.notation import with_prefix
from ohmd.register.thing import Thing
from ohmd.result_details import is_typed
from ohmd.results import NOT_POOLED, POOLED_WITH, Quantity, Result
from ohmd.runs.artefact import Fact
from ohmd.runs.labels import Labelled

if TYPE_CHECKING:
    from ohmd.runs.snapshot import Snapshot


@dataclass(frozen=True)
class RunRecord:
    """A stored result, with its settings and its readings."""

    result: RunResult
    snapshot: "Snapshot"
    readings: Sequence[Reading]

    @property
    def ratios(self) -> list[Reading]:
        """Those without a flag."""
        return [one for one in self.readings if one.kind == "ratio" and not one.flags]


@dataclass(frozen=True)
class Column:
    """Of a result's table."""

    heading: str
    unit: str
    format: str
    # A certificate rounds the numbers to the U that this other column gives in the same unit.
    uncertainty: str | None = None
    least: float | None = None  # a certificate prints this for any smaller number


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    points: Sequence[tuple[float, float]]
    bars: Sequence[float] = ()  # the U of each point
    curves: Sequence[Sequence[tuple[float, float]]] = ()
    limits: Sequence[Sequence[tuple[float, float]]] = ()  # they are drawn dashed
    annex_only: bool = True


@dataclass(frozen=True)
class PointTable:
    """Results that are printed with a row for each point, and not one below the other."""

    heading: str
    points: Sequence[str]
    quantities: Mapping[str, Sequence[str]]  # under each heading, the name of one for each point
    texts: Mapping[str, Sequence[str]]  # further columns, such as a tolerance
    # Columns without a U, which come first. Each has its quantities' names, with their texts.
    figures: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    spans_decades: bool = False  # each row then has its own prefixes


@dataclass(frozen=True)
class FittedCurve:
    """A thermometer's curve, and the points behind it. The strings are names of quantities."""

    coefficients: Sequence[str]
    span: tuple[float, float]  # in °C
    temperatures: Sequence[float]  # in °C
    measured: Sequence[str]  # one for each temperature
    errors: Sequence[str] = ()
    assumed: Mapping[str, Quantity] = field(default_factory=dict)  # coefficients, but not fitted


# A DCC has this fact as text. On paper, a table of correlations takes its place.
COVARIANCE = "Covariance of the coefficients"
# A detail that is called None here is printed elsewhere, or not at all.
_COMMON_DETAILS: dict[str, str | None] = {"correction": "Ratios corrected by", "nominal_ohm": None}
_COMMON_DETAILS |= dict.fromkeys((POOLED_WITH, NOT_POOLED))  # see the annex


class Described(Labelled):
    """The part of a procedure that says what it is. Everything here has a default."""

    method_text: ClassVar[str] = ""
    detail_names: ClassVar[Mapping[str, str | None]] = {}
    columns: ClassVar[Mapping[str, Column]] = {}
    table_note: ClassVar[str] = ""
    # Whether its result depends on the values of its references, which must then be traceable.
    needs_traceability: ClassVar[bool] = True
    # Whether the unknown's own calibration turns its resistance into, say, a temperature.
    converts: ClassVar[bool] = True

    def method_of(self, record: RunRecord) -> str:
        return self.method_text

    def facts(self, record: RunRecord) -> Iterator[Fact]:
        """What a certificate prints of the result's details."""
        names = {**_COMMON_DETAILS, **self.detail_names}
        for key, value in record.result.details.items():
            if not is_typed(key) and (name := names.get(key, key.replace("_", " "))):
                yield name, value if isinstance(value, str) else f"{value:.9g}"
        if (conformity := record.result.conformity) and conformity.limits:
            yield "Limits", conformity.limits

    def facts_of_table(self, record: RunRecord) -> Iterator[Fact]:
        """Those that go with its table, after the results."""
        return iter(())

    def point_table(self, record: RunRecord) -> PointTable | None:
        return None

    def compared(self, result: Result) -> Mapping[str, Hashable]:
        """Return the quantities that a history follows, where no one stands for the result.

        Each comes with what must be the same in two results for them to be compared.
        """
        return {}

    def fitted_curve(self, record: RunRecord) -> FittedCurve | None:
        return None

    def subjects(self, record: RunRecord) -> dict[str, str]:
        """What was calibrated: the station's name for each, and its description."""
        return {
            one.channel.unknown: one.unknown.description
            or one.unknown.noun
            + f", nominally {with_prefix(one.unknown.nominal, 'ohm')}" * one.unknown.has_one_nominal
            for one in record.snapshot.connections.values()
        }

    def references(self, record: RunRecord) -> Iterator[Fact]:
        """The standards and whatever else the result is traceable to, apart from instruments."""
        for connection in record.snapshot.connections.values():
            yield connection.channel.standard, connection.standard.origin()
            if self.converts:
                yield from connection.unknown.conversion(connection.channel.unknown)

    def thing_cited_as(self, heading: str, record: RunRecord) -> Thing | None:
        """Return the thing that `references` describes under that heading, if it is one."""
        pairs = (connection.pair for connection in record.snapshot.connections.values())
        return next((pair[heading] for pair in pairs if heading in pair), None)

    def current_heading(self, name: str) -> str:
        return f"Current in {name}"

    def is_measured_in(self, earlier: RunRecord) -> bool:
        """For a procedure that reads no instrument: whether that run measured its subject."""
        return False

    def plots(self, record: RunRecord) -> Iterator[Plot]:
        """Yield the plots of the result. The record of a calibration has no readings."""
        return iter(())

    def plots_of_runs(self, records: Sequence[RunRecord]) -> Iterator[Plot]:
        """Yield the annex's plots of the readings, beside the one that every procedure has."""
        return iter(())
