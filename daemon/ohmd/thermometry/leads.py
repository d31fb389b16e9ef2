"""The leads of a thermometer with two or three wires, which a four-terminal meter also reads."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ohmd import metrology
from ohmd.notation import with_prefix, with_unit
from ohmd.result_details import MEASURED_LEAD
from ohmd.results import THIS_RUN, ErrorIdentity
from ohmd.runs.artefact import Fact
from ohmd.runs.budget import ESTIMATES, Inputs
from ohmd.runs.measured import Measured
from ohmd.runs.terms import Declared, Term
from ohmd.thermometry.curve import Equation
from ohmd_drivers.roles import Settings
from ohmd_drivers.units import Fraction, Resistance
from ohmd_sim.physics.leads import Leads

if TYPE_CHECKING:
    from ohmd.simulation.scene import Scene
    from ohmd.station.simulation_table import TrueResistor
    from ohmd_sim.bench import Bench

_COPPER = 3.9e-3  # for each kelvin
_ROOM = 23.0
_ROOM_WITHIN = 3.0  # in kelvins, of the temperature at which the leads have their value
_USUAL_IMBALANCE = Term.model_validate({"half_width": "2 %"})
_USUAL_LEAD = 0.15  # in ohms: about 2 m of AWG 24


class DeclaredLead(Declared):
    """The resistance of one lead, at room temperature."""

    value: Resistance
    u: Resistance | None = None
    U: Resistance | None = None
    half_width: Resistance | None = None


def lead_steps(channel: str) -> tuple[str, str]:
    """Return the step that reads the loop of two leads, and the one that follows the rewiring."""
    return f"point 0 {channel} leads", f"point 0 {channel} rewired"


class Wires(Settings):
    """The keys of a sensor that say how it is wired."""

    wires: Literal[2, 3, 4] = 4
    leads: DeclaredLead | None = None
    lead_imbalance: Term | None = None  # as a fraction of one lead
    # The largest share of the leads' length that follows the temperature of the bath.
    leads_in_bath: Annotated[Fraction, Field(ge=0, le=1)] = 0.1

    if TYPE_CHECKING:

        @property
        def nominal(self) -> float: ...
        @property
        def rough(self) -> Equation: ...

    @model_validator(mode="after")
    def _leads_are_in_the_circuit(self) -> Self:
        if self.wires == 4 and (self.leads or self.lead_imbalance):
            raise ValueError("leads have no effect on four wires; give wires = 2 or wires = 3")
        if self.includes_leads and self.lead_imbalance:
            raise ValueError("lead_imbalance is a fraction of one lead, so it needs leads")
        if self.leads and self.leads.value > self.highest_lead:
            raise ValueError("leads is the resistance of one lead, and is too large for that")
        return self

    @property
    def highest_lead(self) -> float:
        """Return the ohms up to which two leads cannot be mistaken for the element."""
        return min(0.08 * self.nominal, 25.0)

    @property
    def wires_used(self) -> int:
        return self.wires

    @property
    def includes_leads(self) -> bool:
        return self.wires == 2 and not self.leads

    @property
    def has_leads_to_measure(self) -> bool:
        return self.wires == 3 and not self.leads

    def lead_resistance(self, x: Inputs, measured: Measured) -> Any:
        if self.wires == 4 or self.includes_leads:
            return 0.0
        name = measured.connection.channel.unknown

        def error(term: str, given: metrology.Input, run: int | None = None) -> Any:
            return x(f"{name} {term}", given, ErrorIdentity(owner=name, term=term, run=run))

        if self.leads:
            lead, then = error("leads", self.leads.as_input()), _ROOM
        else:
            lead, then = self._measured_lead(x, measured)
        ohms = measured.level * measured.connection.standard.nominal
        warmer = self._celsius_at(ohms) - then
        share = error("leads in the bath", metrology.rectangular(0.0, self.leads_in_bath))
        room = error("leads in the room", metrology.rectangular(0.0, _ROOM_WITHIN), THIS_RUN)
        imbalance = error("lead imbalance", (self.lead_imbalance or _USUAL_IMBALANCE).as_input())
        return lead * ((4 - self.wires) * (1 + _COPPER * (share * warmer + room)) + imbalance)

    def _measured_lead(self, x: Inputs, measured: Measured) -> tuple[Any, float]:
        """Return half of the loop's resistance, and the temperature of the element at that time."""
        evaluation, connection = measured.evaluation, measured.connection
        loop, rewired = lead_steps(evaluation.ratios(measured.steps[0])[0].channel)
        ohms = connection.standard.reference_value(
            ESTIMATES, evaluation, connection.channel.standard
        )
        mean = evaluation.mean(loop)
        evaluation.details[MEASURED_LEAD] = round(float(mean.value * ohms / 2), 4)
        then = self._celsius_at(float(evaluation.ratios(rewired).values.mean()) * ohms)
        return x(loop, mean) * ohms / 2, then

    def _celsius_at(self, ohms: float) -> float:
        return float(self.rough.temperature(ohms))

    def wiring_facts(self, name: str, measured_lead: float | None) -> Iterator[Fact]:
        if self.includes_leads:
            yield f"Leads of {name}", "The values include the resistance of both leads."
        elif self.wires < 4:
            size = self.leads.value if self.leads else measured_lead
            how = "as declared" if self.leads else "as measured on the pair of leads at one end"
            how = f"{with_prefix(size, 'ohm', 4)} each, {how}" if size else how
            which = "Both leads were" if self.wires == 2 else "The single lead was"
            imbalance = float((self.lead_imbalance or _USUAL_IMBALANCE).as_input().u)
            yield (
                f"Leads of {name}",
                f"{which} subtracted ({how}). U allows for an imbalance with a standard "
                f"uncertainty of {with_unit(float(f'{imbalance * 100:.2g}'), '%')} of one lead.",
            )

    def true_leads(self, bench: "Bench", name: str, truth: "TrueResistor") -> Leads | None:
        if self.wires == 4:
            return None
        usual = self.leads.value if self.leads else _USUAL_LEAD
        drawn = usual * bench.random(f"{name} leads").uniform(0.995, 1.005, self.wires)
        ohms = [*(truth.leads or drawn.tolist())] * self.wires  # a single value serves for all
        return Leads(ohms[: self.wires], truth.leads_in_bath)

    def draw_leads(self, scene: "Scene", name: str) -> None:
        true, draws = scene.resistor(name).leads, scene.draws
        if true is None or self.includes_leads or scene.truth(name).leads:
            return
        lead = draws.value(self.leads, name, "leads") if self.leads else _USUAL_LEAD
        imbalance = draws.error(self.lead_imbalance or _USUAL_IMBALANCE, name, "lead imbalance")
        true.ohms = [lead * (1 + imbalance), *[lead] * (self.wires - 1)]
        true.in_bath = abs(draws.always_anew(Declared(half_width=self.leads_in_bath), name, "bath"))
        room = Declared(half_width=_ROOM_WITHIN)
        point = scene.planned.step.set_point
        true.room_offset = (
            draws.error(room, name, "room", occasion=point) if point or self.leads else 0.0
        )
