"""From a meter's ratio to a resistance: what every ratio procedure shares."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ohmd import metrology, plugins
from ohmd.messages import RunResult
from ohmd.methods.resistance import LIKE
from ohmd.names import Source
from ohmd.results import THIS_RUN, ErrorIdentity
from ohmd.runs.budget import Inputs, Model, inherit
from ohmd.runs.channels import Connection
from ohmd.runs.dependency import Dependency
from ohmd.runs.evaluation import Evaluation
from ohmd.runs.sizes import Place

# Beyond this factor from its current, a verification says too little to replace a declared term.
_NEAR_CURRENT = 2.0


def dependencies(connections: Mapping[str, Connection], *, converts: bool) -> Iterator[Dependency]:
    """The earlier results that `Measured` takes up for these connections."""
    for connection in connections.values():
        channel, standard, unknown = connection.channel, connection.standard, connection.unknown
        yield from standard.dependencies(channel.standard, as_standard=True)
        if converts:
            yield from unknown.dependencies(channel.unknown, as_standard=False)
        if _alike(unknown.nominal, standard.nominal):
            for correction in connection.meter.corrections:
                yield verification_of(channel.instrument, correction.result)


def verification_of(instrument: str, source: Source) -> Dependency:
    """A result that gives that meter's `ratio_error`, and is fit to be adopted."""
    known = {name: one for name, one in plugins.each(plugins.PROCEDURES) if one.verifies_meter}
    barring = tuple(dict.fromkeys(flag for one in known.values() for flag in one.unfit_to_adopt))
    return Dependency(source, tuple(known), instrument, "ratio_error", barring=barring)


@dataclass(frozen=True)
class Measured:
    """One connection's ratio in one result. Its methods are models."""

    evaluation: Evaluation
    connection: Connection
    steps: tuple[str, ...]  # the result holds for the mean of their conditions
    shown: Model  # what the meter shows
    level: float  # about that
    current: float  # in the unknown; 0 for a ratio that is extrapolated to no current

    @classmethod
    def in_steps(cls, evaluation: Evaluation, channel: str, *steps: str) -> Self:
        """The mean of these steps' means."""
        means = {step: evaluation.mean(step) for step in steps}
        return cls(
            evaluation,
            evaluation.connections[channel],
            steps,
            lambda x: sum(x(step, mean) for step, mean in means.items()) / len(means),
            means[steps[0]].value,
            evaluation.ratios(steps[0])[0].current,
        )

    def places(self, name: str | None = None) -> Iterator[Place]:
        """Yield the resistance and the temperatures of the unknown, or of the artefact named."""
        channel, standard = self.connection.channel, self.connection.standard
        name = name or channel.unknown
        artefact, is_unknown = self.connection.pair[name], name == channel.unknown
        ohms = standard.nominal * (abs(self.level) if is_unknown else 1.0)
        temperatures = self.evaluation.set_temperatures(self.steps, artefact) if is_unknown else []
        known = ohms if artefact.has_one_resistance else None
        if not temperatures:
            yield Place(known, artefact.celsius_in(self, name, ohms)).rounded()
        for celsius in temperatures:
            yield Place(known, celsius).rounded()

    def own_terms(self, name: str) -> dict[str, metrology.Input]:
        """Return that artefact's `uncertainty` terms, each with the size that it has here."""
        terms = self.connection.pair[name].uncertainty
        return {key: self.evaluation.sized(term, self.places(name)) for key, term in terms.items()}

    def step_mean(self, x: Inputs, step: str) -> Any:
        """As it would have been at the mean temperatures of all the steps."""
        ratio, channel = x(step, self.evaluation.mean(step)), self.connection.channel
        for name, power in ((channel.standard, 1), (channel.unknown, -1)):
            artefact = self.connection.pair[name]
            if artefact.thermometers():
                then = artefact.temperature_change(x, self, name, [step])
                overall = artefact.temperature_change(x, self, name, self.steps)
                ratio = ratio * ((1 + then) / (1 + overall)) ** power
        return ratio

    def ratio(self, x: Inputs) -> Any:
        """With the meter's terms, and the job's own that are relative or in ohms."""
        evaluation, unknown = self.evaluation, self.connection.channel.unknown
        ohms = evaluation.own_errors(x, "ohm", unknown, at=self.places())
        ratio = self._metered(x) * (1 + evaluation.own_errors(x, "1", unknown, at=self.places()))
        return ratio + ohms / self.connection.standard.nominal

    def _metered(self, x: Inputs) -> Any:
        """Each of the meter's terms is a factor (1 + δ), but for one that a correction replaces."""
        ratio, terms = self.shown(x), self.connection.meter.uncertainty
        nominal = self.connection.standard.nominal
        if _alike(self.connection.unknown.nominal, nominal) and _alike(self.level, 1):
            for correction in self.connection.meter.corrections:
                verification = self.evaluation.settings.source(correction.result)
                if _alike(float(verification.details["range_ohm"]), nominal):
                    # What varies was in the verification's result too, and is another today.
                    varying = [name for name, term in terms.items() if term.varies]
                    then = self.meter_errors(x, varying, run=verification.run)
                    ratio = (ratio - inherit(x, verification, "ratio_error")) / then
                    replaced = correction.replaces if self._is_near(verification) else None
                    kept = [n for n in terms if n != replaced or n in varying]
                    self.evaluation.details["correction"] = f"run {verification.run}"
                    return ratio * self.meter_errors(x, kept)
        return ratio * self.meter_errors(x, terms)

    def _is_near(self, verification: RunResult) -> bool:
        """In current. A result of ohmd 0.1.0 does not give its current, and was adopted at any."""
        current = self.evaluation.ratios(self.steps[0])[0].current
        change = current / float(verification.details.get("current_A", current))
        return 1 / _NEAR_CURRENT <= change <= _NEAR_CURRENT

    def meter_errors(
        self, x: Inputs, terms: Iterable[str], run: int = THIS_RUN, at: Sequence[Place] = ()
    ) -> Any:
        """A meter errs alike only against one standard, at one current, reversal time and ratio."""
        channel, factor = self.connection.channel, 1.0
        for name in terms:
            term = self.connection.meter.uncertainty[name]
            identity = ErrorIdentity(
                owner=channel.instrument,
                term=name,
                standard=channel.standard,
                current=self.evaluation.ratios(self.steps[0])[0].current,
                ratio=self.level,
                occasion=f"reversal {channel.reversal_time} s" if channel.reversal_time else None,
                run=run if term.varies else None,
                varies=term.varies,
            )
            label = f"{channel.instrument}.{name}" + (f" (run {run})" if run != THIS_RUN else "")
            given = self.evaluation.sized(term, at or self.places())
            factor = factor * (1 + x(label, given, identity))
        return factor

    def true_current(self, x: Inputs, current: float | None = None, label: str = "current") -> Any:
        """What flowed in the unknown, at the current of this result or at another."""
        current = self.current if current is None else current
        meter, term = self.connection.channel.instrument, self.connection.meter.current_uncertainty
        if term is None or not current:
            return current
        identity = ErrorIdentity(owner=meter, term="current", current=current, run=THIS_RUN)
        return x(label, term.as_input(current, scale=current), identity)

    def in_standard(self, current: Any) -> Any:
        """Only a comparator has a reversal time, and it holds the two voltages equal."""
        return current * (self.level if self.connection.channel.reversal_time else 1)

    def factor_of(self, x: Inputs, name: str, *, apart: bool = False) -> Any:
        """That resistor's value as it is, over its value at its reference conditions."""
        return self.connection.pair[name].condition_factor(x, self, name, apart=apart)

    def own_errors(self, x: Inputs, name: str, occasion: str | None = None) -> Any:
        """The factor by which an artefact's `uncertainty` terms may have changed it."""
        factor = 1.0
        for key, given in self.own_terms(name).items():
            identity = ErrorIdentity(
                owner=name, term=f"uncertainty.{key}", occasion=occasion, run=THIS_RUN
            )
            factor = factor * (1 + x(f"{name}.{key}", given, identity))
        return factor

    def standard(self, x: Inputs) -> Any:
        name = self.connection.channel.standard
        value = self.connection.standard.reference_value(x, self.evaluation, name)
        return value * self.factor_of(x, name) * self.own_errors(x, name)

    def resistance(self, x: Inputs) -> Any:
        own = self.own_errors(x, self.connection.channel.unknown)
        whole = self.standard(x) * self.ratio(x) / own
        return whole - self.connection.unknown.lead_resistance(x, self)

    def publish(self, prefix: str = "", *, converts: bool = True) -> None:
        """Adds the resistance, the ratio, and whatever else is known of this unknown."""
        self.connection.unknown.publish(self, prefix, converts=converts)


def _alike(first: float, second: float) -> bool:
    return abs(first - second) <= LIKE * second
