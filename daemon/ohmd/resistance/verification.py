"""`r-group` and `exchange`: a bridge's error at 1:1, from like resistors in a ring."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated, Any, ClassVar

from pydantic import Field

from ohmd.errors import InputError
from ohmd.methods import resistance
from ohmd.metrology import TypeA, normal, propagate
from ohmd.names import Name, Source
from ohmd.resistance.artefacts import BaseResistor
from ohmd.resistance.labels import VerificationLabels
from ohmd.resistance.of_instrument import OfInstrument
from ohmd.resistance.results import ratio_error_result, with_en
from ohmd.runs.budget import ESTIMATES, Inputs, linear
from ohmd.runs.channels import Catalog, Channel, Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.job import DiscardCount, ReadingCount
from ohmd.runs.measured import Measured, verification_of
from ohmd.runs.procedure import Connections
from ohmd.runs.statement import OwnTerm, StatedUnits
from ohmd.runs.steps import Step
from ohmd.simulation.scene import Scene
from ohmd_drivers.units import Current, Duration

Pairs = list[tuple[str, str]]
# No term of a station file can have this name, as it holds spaces.
_CONDITIONS = "conditions of all, as if of"


class _Verification(VerificationLabels, OfInstrument):
    detail_names: ClassVar[Mapping[str, str | None]] = {
        "range_ohm": "Range, in Ω",
        "current_A": "Current, in A",
    }
    verifies_meter: ClassVar[bool] = True
    unfit_to_adopt: ClassVar[tuple[str, ...]] = (
        "directions-differ",
        "large-ratio-error",
        "methods-differ",
        "not-swapped",
    )

    instrument: str
    resistors: list[str]
    uncertainty: Annotated[dict[Name, OwnTerm], Field(min_length=1)]
    current: Current | None = None
    reversal_time: Duration | None = None
    input: int | None = None
    standard_input: int | None = None
    readings: ReadingCount = 25
    discard: DiscardCount = 10
    compare_with: Source | None = None

    @abstractmethod
    def rings(self) -> list[Pairs]: ...

    @abstractmethod
    def ratio_error(self, *rings: Mapping[str, TypeA], **terms: Any) -> resistance.RatioError: ...

    def connections(self, catalog: Catalog) -> dict[str, Connection]:
        artefacts = {name: catalog.artefact(name) for name in self.resistors}
        if len(artefacts) < len(self.resistors):
            raise InputError("it lists a resistor twice")
        if not all(
            isinstance(one, BaseResistor) and one.has_one_resistance for one in artefacts.values()
        ):
            raise InputError("a ring is made of resistors and standards only")
        nominals = {name: one.nominal for name, one in artefacts.items()}
        resistance.check_ring(nominals, exchange=self.procedure == "exchange")
        nominal = nominals[self.resistors[0]]
        usual = next(
            (
                s
                for ohms, s in resistance.RING_SETTINGS.items()
                if abs(nominal / ohms - 1) < resistance.LIKE
            ),
            None,
        )
        current = self.current or (usual and usual.current)
        if not current:
            raise InputError(f"it needs current: there is no usual one for {nominal:g} ohm")
        usual_reversal = (
            usual.reversal_time if usual and self.instrument in catalog.bridges else None
        )
        shared = Channel.model_construct(
            instrument=self.instrument,
            unknown="",
            standard="",
            current=current,
            input=self.input,
            standard_input=self.standard_input,
            reversal_time=self.reversal_time or usual_reversal,
        )
        return {
            _name(pair): catalog.connect(
                shared.model_copy(update={"unknown": pair[0], "standard": pair[1]})
            )
            for ring in self.rings()
            for pair in ring
        }

    def stated_units(self, connections: Connections) -> StatedUnits:
        return {"uncertainty": ("1",), "cmc": ("1",), "tolerance": ()}

    def steps(self, connections: Connections) -> Sequence[Step]:
        return [
            Step(name, name, one.channel.current, self.readings, self.discard)
            for name, one in connections.items()
        ]

    def dependencies(self, connections: Connections) -> Iterator[Dependency]:
        if self.compare_with:
            earlier = verification_of(self.instrument, self.compare_with)
            yield replace(earlier, barring=(), details=self._range(connections))

    def draw_errors(self, scene: Scene) -> None:
        connection = scene.connection
        # A resistor's own terms are its change from one of its turns to the other.
        scene.draw_artefact(connection.channel.standard, by_step=True, own_terms=False)
        scene.draw_artefact(connection.channel.unknown, by_step=True)

    def draw_own_terms(self, scene: Scene) -> None:
        """They are common to all the steps of a ring."""
        for name, term in self.uncertainty.items():
            scene.ratio_error += scene.error(scene.sized(term), "ring", name)

    def compute(self, evaluation: Evaluation) -> None:
        steps = {name: Measured.in_steps(evaluation, name, name) for name in evaluation.connections}
        factors = {name: _conditions(one, ESTIMATES) for name, one in steps.items()}

        def change(x: Inputs) -> Any:
            """What the errors of the corrections add to the result."""
            errors = (_conditions(one, x) / factors[name] - 1 for name, one in steps.items())
            return sum(errors) / len(steps)

        terms = {n: step.own_terms(n) for step in steps.values() for n in step.connection.pair}
        # For the paper's budget and the test of the directions, they are one change of a resistor.
        if doubt := evaluation.quantity(change, "1").u * len(self.resistors):
            terms[self.resistors[0]][_CONDITIONS] = normal(0.0, doubt)
        rings = [
            {name: _scaled(evaluation.mean(name), factors[name]) for name in map(_name, ring)}
            for ring in self.rings()
        ]
        places = [place for step in steps.values() for place in step.places()]
        common = {name: evaluation.sized(term, places) for name, term in self.uncertainty.items()}
        error = self.ratio_error(*rings, resistor_terms=terms, common_terms=common)
        lines = [one for one in error.propagated.budget if not one.name.startswith(_CONDITIONS)]
        found = evaluation.quantity(
            lambda x: linear(x, error.propagated.value, lines) + change(x), "1"
        )
        result = ratio_error_result(self.procedure, error, {})
        result.quantities["ratio_error"] = found
        if self.compare_with:
            result = with_en(result, evaluation.settings.source(self.compare_with).quantities)
        evaluation.merge(result)
        evaluation.details |= self._range(evaluation.connections)
        evaluation.details["current_A"] = next(iter(steps.values())).current

    def _range(self, connections: Connections) -> dict[str, str | float]:
        nominals = [one.unknown.nominal for one in connections.values()]
        return {"range_ohm": float(f"{fmean(nominals):.3g}")}


def _conditions(measured: Measured, x: Inputs) -> Any:
    """The factor that takes a step's ratio to both resistors' reference conditions."""
    channel = measured.connection.channel
    standard = measured.factor_of(x, channel.standard, apart=True)
    return standard / measured.factor_of(x, channel.unknown, apart=True)


def _scaled(mean: TypeA, factor: float) -> TypeA:
    return replace(mean, value=mean.value * factor)


class RGroup(_Verification):
    method_text: ClassVar[str] = (
        "Like resistors were measured in pairs around a ring, both ways. The true ratios around a "
        "closed ring multiply to 1, whatever the resistors' values, so the readings give the "
        "instrument's error at 1:1: its reading less the true ratio."
    )

    def rings(self) -> list[Pairs]:
        return [resistance.ring_pairs(self.resistors, backward=back) for back in (False, True)]

    def ratio_error(self, *rings: Mapping[str, TypeA], **terms: Any) -> resistance.RatioError:
        return resistance.r_group(rings[0], rings[1], **terms)


class Exchange(_Verification):
    method_text: ClassVar[str] = (
        "Two like resistors were measured against each other, and exchanged. The true ratios around"
        " a closed ring multiply to 1, whatever the resistors' values, so the readings give the "
        "instrument's error at 1:1: its reading less the true ratio."
    )

    def rings(self) -> list[Pairs]:
        return [resistance.ring_pairs(self.resistors)]

    def ratio_error(self, *rings: Mapping[str, TypeA], **terms: Any) -> resistance.RatioError:
        return resistance.exchange(rings[0], **terms)

    def compute(self, evaluation: Evaluation) -> None:
        super().compute(evaluation)
        there, back = (evaluation.mean(name) for name in evaluation.connections)
        # The same ratio twice, and not 1, means that the resistors were not swapped. The "error"
        # would then be their difference.
        gap = propagate(lambda a, b: a - b, {"a": there, "b": back}, coverage=0.999)
        evaluation.flag("not-swapped", abs(gap.value) < gap.U < abs(there.value - 1))


def _name(pair: tuple[str, str]) -> str:
    return ":".join(pair)
