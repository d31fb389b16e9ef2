"""What an accredited laboratory must state: its own terms, k, its CMC, and conformity."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from ohmd.metrology.coverage import coverage_factor, coverage_of
from ohmd.names import Name
from ohmd.notation import with_unit
from ohmd.result_details import Conformity
from ohmd.results import Quantity, Result, is_figure, rounds_below
from ohmd.runs import budget, cmc
from ohmd.runs.channels import Connection
from ohmd.runs.cmc import Cmc
from ohmd.runs.conformity import RULES, UNITS, Decision, Limits, Rule, Specification, worst
from ohmd.runs.sizes import ANYWHERE, OUTSIDE, SLOPE, Place
from ohmd.runs.terms import AnySize, Ranged
from ohmd.severity import MATTERS
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import parse_quantity, write_quantity

RAISED, SMALL_K = "raised-to-cmc", "k-covers-less"
StatedUnits = Mapping[str, Collection[str]]


@dataclass(frozen=True)
class Amount:
    value: float
    unit: str  # 1, ohm or K


def _amount(written: object) -> Amount:
    found = written if isinstance(written, Amount) else Amount(*parse_quantity(written, *UNITS))
    if found.value < 0 or (found.unit == "1" and found.value >= 1):
        raise ValueError(f"{written!r} must be 0 or more, and a fraction must be below 100 %")
    return found


WrittenAmount = Annotated[
    Amount,
    PlainValidator(_amount),
    PlainSerializer(lambda one: write_quantity(one.value, one.unit), return_type=str),
]


class OwnTerm(Ranged):
    """An error of the method whose best estimate is zero: relative, in ohms or in kelvins."""

    u: AnySize | None = None
    U: AnySize | None = None
    half_width: AnySize | None = None
    varies: bool = False  # it is another in each run, so repeats average it down


class Statement(Settings):
    """The keys that say how a job's or a method's result is stated."""

    # The quantities, of any channel, that a term in kelvins moves, and in which direction.
    in_kelvin: ClassVar[Mapping[str, float]] = {"t90": 1.0, "error": -1.0}
    # Such a procedure judges conformity itself, by `decision_rule`.
    has_own_limits: ClassVar[bool] = False

    uncertainty: dict[Name, OwnTerm] = Field(default_factory=dict)
    k: Annotated[float, Field(ge=1, le=10)] | None = None
    coverage: Annotated[float, Field(ge=0.5, le=0.9999)] | None = None
    cmc: Cmc = Field(default_factory=list)
    tolerance: WrittenAmount | None = None
    specification: Specification | None = None  # a customer's, which takes the place of tolerance
    decision_rule: Rule | None = None
    guard_band: Annotated[float, Field(gt=0, le=10)] | None = None  # in units of U

    @model_validator(mode="after")
    def _is_one_statement(self) -> Self:
        if self.k and self.coverage:
            raise ValueError("give k or coverage, not both")
        if self.tolerance and not self.tolerance.value:
            raise ValueError("tolerance must be above 0")
        if self.guard_band and self.decision_rule == "simple":
            raise ValueError("the simple rule has no guard band; remove one of the two keys")
        has_rule = bool(self.decision_rule or self.guard_band)
        if bool(self.tolerance) != has_rule and not (self.has_own_limits or self.specification):
            raise ValueError(
                f"tolerance and decision_rule go together; the rules are {', '.join(RULES)}"
            )
        return self

    @property
    def limits(self) -> Limits | None:
        """Return those that give the verdict."""
        if self.specification or not self.tolerance:
            return self.specification
        return Limits(-self.tolerance.value, self.tolerance.value, self.tolerance.unit)

    @property
    def decision(self) -> Decision:
        rule: Rule = self.decision_rule or ("guard-band" if self.guard_band else "three-way")
        return Decision(rule, self.guard_band or 1.0)

    def stated_units(self, connections: Mapping[str, Connection]) -> StatedUnits:
        """The units in which each of these keys has a meaning for this job."""
        unknowns = [one.unknown for one in connections.values()]
        units = {"1", "ohm"}
        if any(any(one.conversion("")) for one in unknowns):
            units.add("K")
        is_one_resistor = len(unknowns) == 1 and unknowns[0].has_history
        tolerance = ("1", "ohm") if is_one_resistor else ()
        return {"uncertainty": units, "cmc": units, "tolerance": tolerance}

    def validate_statement(self, connections: Mapping[str, Connection]) -> Iterator[str]:
        """A key that could not act on the result is refused, or it would pass for applied."""
        allowed = dict(self.stated_units(connections))
        allowed["specification"] = allowed["tolerance"]
        sizes = [(f"uncertainty.{name}", term.size) for name, term in self.uncertainty.items()]
        sizes += [("cmc", size) for size in self.cmc]
        given = [
            (key, unit) for key, size in sizes for unit in sorted(size.units - {SLOPE}) or ["K"]
        ]
        if self.tolerance:
            given.append(("tolerance", self.tolerance.unit))
        if limits := self.specification:
            given.append(("specification", limits.unit))
            if limits.unit in allowed["specification"] and limits.unit != "K":
                yield from _beyond_tolerance(limits, next(iter(connections.values())))
        for key, unit in given:
            units = allowed[key.partition(".")[0]]
            if not units:
                yield f"its result has nothing that {key} could apply to"
            elif unit not in units:
                choices = " or ".join(text for one, text in UNITS.items() if one in units)
                yield f"{key} is in {UNITS[unit]}, but this job can only take it in {choices}"

    def stated(
        self, quantity: Quantity, place: Place = ANYWHERE, *, is_relative: bool = False
    ) -> Quantity:
        """With this job's k or coverage, and a U that is not below its CMC.

        Its u and its budget stay as evaluated, so a later result inherits no CMC and no k.
        """
        if is_figure(quantity):
            return quantity
        if self.k:
            fixed = {"k": self.k, "U": self.k * quantity.u, "coverage": None}
            quantity = quantity.model_copy(update=fixed)
        elif self.coverage:
            quantity = budget.with_coverage(quantity, self.coverage)
        return self.raised_to_cmc(quantity, place, is_relative=is_relative)

    def raised_to_cmc(
        self, quantity: Quantity, place: Place = ANYWHERE, *, is_relative: bool = False
    ) -> Quantity:
        """Return the quantity, which has this job's coverage, with a U of at least the CMC."""
        least = cmc.least_for(self.cmc, quantity, place, is_relative=is_relative)
        least *= self._coverage_over_that_of_cmc
        # A U just above the CMC is marked too, so that it is rounded up wherever it is printed.
        if least > quantity.U or rounds_below(quantity.U, least):
            raised = {"U": max(least, quantity.U), "U_evaluated": quantity.U}
            return quantity.model_copy(update=raised)
        return quantity

    @property
    def _coverage_over_that_of_cmc(self) -> float:
        """Return the factor from a CMC, which holds at about 95 %, to this job's coverage."""
        at_95 = float(coverage_factor(math.inf, 0.95))
        if self.k:
            # A scope may mean k = 1.96 or k = 2, so anything between them takes the CMC as it is.
            return self.k / min(max(self.k, at_95), 2.0)
        return float(coverage_factor(math.inf, self.coverage or 0.95)) / at_95

    def stated_result(self, result: Result) -> Result:
        """Of one run, or of the mean of several."""
        quantities = {
            name: self.stated(
                one, cmc.place_of(result, name), is_relative=one.unit == "1" and "error" in name
            )
            for name, one in result.quantities.items()
        }
        flags = set(result.flags)
        if any(one.U_evaluated is not None for one in quantities.values()):
            flags.add(RAISED)
        if self.k and any(map(_covers_less, quantities.values())):
            flags.add(SMALL_K)
        outside = set() if cmc.covers(self.cmc, result) else {OUTSIDE}
        raised = {
            "flags": sorted(flags | outside),
            "warnings": sorted({*result.warnings, *outside}),
        }
        stated = result.model_copy(update={"quantities": quantities, **raised})
        return stated.with_conformity(self._conformity(stated))

    def _conformity(self, result: Result) -> Conformity | None:
        if not (limits := self.limits) or self.has_own_limits:
            return None
        quantities, decision = result.quantities, self.decision
        if limits.unit == "K":
            judged = [one for name, one in quantities.items() if name.endswith(".error")]
            centre, subject, text = 0.0, "the error of every thermometer", str(limits)
        else:
            name = main_quantity(quantities)
            judged, centre = [quantities[name]], float(result.details["nominal_ohm"])
            subject = "the resistance" + (
                " at the reference conditions" if name.endswith("_at_reference") else ""
            )
            text = with_unit(centre, "ohm") + (" " if limits.low == -limits.high else ", ")
            text += str(limits)
        verdicts = [decision.verdict(one.value, one.U, *limits.around(centre)) for one in judged]
        return Conformity(worst(verdicts), str(decision), text, subject)


def main_quantity(names: Collection[str]) -> str:
    """The one that a tolerance or a control chart is about."""
    endings = ("resistance_at_reference", "resistance", "")
    return next(name for ending in endings for name in names if name.endswith(ending))


def _beyond_tolerance(limits: Limits, connection: Connection) -> Iterator[str]:
    """A resistor that failed such a specification would get no value at all."""
    unknown = connection.unknown
    (lowest, highest), (low, high) = unknown.span, limits.around(unknown.nominal)
    if low <= lowest or high >= highest:
        yield (
            f"its specification, {limits} from nominal, is not inside its tolerance, which is how "
            "far from nominal it can possibly be. Correct the specification, or widen the tolerance"
        )


def _covers_less(quantity: Quantity) -> bool:
    """Whether its few degrees of freedom would ask for a larger U than the fixed k gives."""
    if not (quantity.dof and quantity.u):
        return False
    meant = min(coverage_of(quantity.k, math.inf), 0.9999)
    return bool(coverage_factor(quantity.dof, meant) * quantity.u > (1 + MATTERS) * quantity.U)
