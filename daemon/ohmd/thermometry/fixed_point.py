"""`fixed-point`: a thermometer's zero-power resistance in a cell, and its W there."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, ClassVar, Self

from pydantic import model_validator

from ohmd.errors import InputError
from ohmd.methods.thermometry import FIXED_POINTS, reference_ratio, reference_slope
from ohmd.names import Name, Source
from ohmd.notation import with_unit
from ohmd.register.thing import Thing
from ohmd.resistance.zero_power import ZeroPower
from ohmd.results import THIS_RUN, ErrorIdentity, OperatingPoint
from ohmd.runs.artefact import Artefact, Fact
from ohmd.runs.budget import ESTIMATES, Inputs, inherit
from ohmd.runs.channels import Catalog, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.description import RunRecord
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.procedure import Connections
from ohmd.runs.statement import StatedUnits
from ohmd.runs.steps import Step
from ohmd.runs.terms import Declared, DeclaredPressure
from ohmd.simulation.scene import Scene
from ohmd.station.simulation_table import TrueCell
from ohmd.thermometry.cell import Cell
from ohmd.thermometry.curve import WATER_T90
from ohmd.thermometry.its90 import WATER, PointName
from ohmd.thermometry.labels import FixedPointLabels
from ohmd.thermometry.sensor import Sensor, unless_platinum
from ohmd_sim.physics.places import cell_temperature

# Gallium, the nearest point to water, is 12 % away.
_WITHIN = 0.055
_RESIDUAL = 0.002


class FixedPointProcedure(FixedPointLabels, Cell, ZeroPower):
    method_text: ClassVar[str] = (
        "The thermometer was measured in a fixed-point cell of ITS-90. The ratio to a standard "
        "resistor was measured at a first current, a second, and the first again, and extrapolated "
        "in the square of the current to zero power. W and the resistance at the water point are "
        "corrected to the points' defined temperatures."
    )
    detail_names: ClassVar[Mapping[str, str | None]] = {"point": "Fixed point", "water_run": None}
    converts: ClassVar[bool] = False
    unknowns: ClassVar[tuple[type, ...]] = (Sensor,)
    item_section: ClassVar[str | None] = "sensors"
    in_kelvin: ClassVar[Mapping[str, float]] = {}  # they move the cell, and so W too

    point: PointName
    cell_name: Name | None = None  # where a lab has several of one point
    pressure: DeclaredPressure | None = None
    water: Source | None = None
    prompt: bool = False

    @model_validator(mode="after")
    def _suits_its_point(self) -> Self:
        if (self.point == WATER) != (self.water is None):
            raise ValueError("every point but H2O needs water: the job or run of the water point")
        FIXED_POINTS[self.point].temperature(0.0, self.pressure and self.pressure.value)
        return self

    def things(self) -> Mapping[str, Cell]:
        keys = {key: getattr(self, key) for key in Cell.model_fields}
        return {self.cell_name or self.point: Cell.model_construct(**keys)}

    def for_revision_of(self, then: Self, day: date) -> Self:
        return self.revising(then, day, lambda _: True)

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        """The sensor's span narrows to this cell, so that the first reading shows a wrong one."""
        whole = super().connections(catalog)[self.channel]
        for objection in unless_platinum(whole.unknown):
            raise InputError(objection)
        nominal, wr = whole.unknown.nominal, float(reference_ratio(FIXED_POINTS[self.point].t90))
        span = {
            "min_resistance": nominal * wr * (1 - _WITHIN) * (0.5 if wr < 0.2 else 1),
            "max_resistance": nominal * (wr * (1 + _WITHIN) + _RESIDUAL),
        }
        in_cell = {"unknown": whole.unknown.model_copy(update=span)}
        same_range = {"range_resistance": whole.unknown.span[1]}  # in every cell
        if self.prompt:
            cell = f"{self.point} cell {self.cell_name or ''}".rstrip()
            task = f"put {whole.channel.unknown} in the {cell}, and let it settle on the plateau"
            whole = whole.model_copy(update={"setting": task})
        return {self.channel: whole.model_copy(update=in_cell | same_range)}

    def temperatures_in(self, step: Step, unknown: Artefact) -> Sequence[float]:
        return [FIXED_POINTS[self.point].t90]

    def stated_units(self, connections: Connections) -> StatedUnits:
        units = ("1", "ohm", "K")
        return {"uncertainty": units, "cmc": units, "tolerance": ()}

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        yield from super().dependencies(connections)
        if self.water:
            sensor = connections[self.channel].channel.unknown
            yield Dependency(
                self.water, ("fixed-point",), sensor, "resistance", details={"point": WATER}
            )

    def arrange_simulation(self, scene: Scene) -> None:
        cell = scene.simulation.cells.get(self.point, TrueCell())
        celsius = cell_temperature(self.point, cell.depth, cell.offset)
        scene.hold(scene.connection.channel.unknown, celsius)

    def draw_errors(self, scene: Scene) -> None:
        connection = scene.connection
        cell = self.cell_name or self.point
        depth = self.depth.value + scene.error(self.depth, cell, "depth")
        offset = self.cell.value + scene.error(self.cell, cell, "offset")
        pressure = None
        if stated := self.pressure:
            pressure = stated.value + scene.error(stated, cell, "pressure", may_change=True)
        scene.hold(
            connection.channel.unknown, cell_temperature(self.point, depth, offset, pressure)
        )

    def references(self, record: RunRecord) -> Iterator[Fact]:
        yield from super().references(record)
        cell, depth = self.cell.as_input(), with_unit(self.depth.value * 1e3, "mm")
        offset, u = with_unit(cell.value * 1e3, "mK"), f"{cell.u * 1e3:.2g} mK"
        declared = f"Declared offset {offset}, with u = {u}. Immersion depth {depth}."
        yield f"{self.point} cell", "\n".join([*self.cited_lines(), declared])

    def thing_cited_as(self, heading: str, record: RunRecord) -> Thing | None:
        (cell,) = self.things().values()
        return cell if heading == f"{self.point} cell" else super().thing_cited_as(heading, record)

    def compute(self, evaluation: Evaluation) -> None:
        point = FIXED_POINTS[self.point]
        measured = self.at_zero_power(evaluation)
        wr, slope = float(reference_ratio(point.t90)), float(reference_slope(point.t90))
        evaluation.details["point"] = self.point

        def at_point(x: Inputs) -> Any:
            """The resistance that it would have at the point's defined temperature."""
            excess = self._excess(x) + evaluation.own_errors(x, "K", at=measured.places())
            return measured.resistance(x) / (1 + excess * slope / wr)

        ohms = float(at_point(ESTIMATES))
        evaluation.operating_points[""] = [_on_reference_function(point.t90, ohms)]
        if self.water is None:
            evaluation.add("rtpw", at_point, "ohm")
            return
        water = evaluation.settings.source(self.water)
        evaluation.details["water_run"] = water.run

        def w(x: Inputs) -> Any:
            return at_point(x) / inherit(x, water, "rtpw")

        found = evaluation.add("W", w, "1").value
        evaluation.flag("far-from-reference", abs(found - wr) > 1e-3 * abs(wr - 1) + 5e-4)
        evaluation.add("t90", lambda x: point.t90 + (w(x) - found) / slope, "degC")
        evaluation.add("rtpw_used", lambda x: inherit(x, water, "rtpw"), "ohm")
        evaluation.operating_points["rtpw_used"] = [_on_reference_function(WATER_T90, ohms / found)]

    def _excess(self, x: Inputs) -> Any:
        """How much warmer the sensor is than the defined point. A cell errs alike in every run."""
        point, owner = FIXED_POINTS[self.point], self.cell_name or self.point

        def declared(term: str, stated: Declared, run: int | None = None) -> Any:
            identity = ErrorIdentity(owner=owner, term=term, run=run)
            return x(f"{owner} {term}", stated.as_input(), identity)

        pressure = self.pressure and declared("cell pressure", self.pressure, THIS_RUN)
        at_sensor = point.temperature(declared("cell depth", self.depth), pressure)
        return at_sensor - point.t90 + declared("cell", self.cell)


def _on_reference_function(t90: float, ohms: float) -> OperatingPoint:
    slope = ohms * float(reference_slope(t90) / reference_ratio(t90))
    return OperatingPoint(t90=t90, resistance=ohms, slope=slope)
