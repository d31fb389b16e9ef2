"""The covariance of a thermometer's coefficients, for one run and for the mean of repeats."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

from ohmd.result_details import Covariances
from ohmd.results import Quantity, Result
from ohmd.runs.artefact import Fact
from ohmd.runs.correlations import decimals_needed
from ohmd.runs.description import COVARIANCE


def covariance(quantities: Mapping[str, Quantity]) -> Covariances:
    """Return it for each pair of quantities of one model, whose budgets name each error alike."""
    effects = {name: _effects(quantity) for name, quantity in quantities.items()}

    def between(first: str, second: str) -> float:
        return sum(size * effects[second].get(line, 0.0) for line, size in effects[first].items())

    # Where errors may or may not be one, a quantity's u is larger than its separate terms give.
    scale = {
        name: quantity.u / between(name, name) ** 0.5 if quantity.u else 0.0
        for name, quantity in quantities.items()
    }
    pairs = combinations_with_replacement(effects, 2)
    return {(a, b): between(a, b) * scale[a] * scale[b] for a, b in pairs}


def _effects(quantity: Quantity) -> dict[str, float]:
    terms = (term for line in quantity.budget for term in line.parts or [line])
    return {term.name: term.sensitivity * term.u for term in terms}


def covariance_of_mean(mean: Result, runs: Sequence[Result]) -> Covariances:
    """Average the correlations of the repeats, which have the same points.

    A mean of correlation matrices is itself a valid one, so the covariances are valid too.
    """
    # An SPRT's run that ohmd 0.2.0 stored has no covariances.
    known = [run for run in runs if run.covariances]

    def spread(result: Result, pair: tuple[str, str]) -> float:
        return math.prod(result.quantities[name].u for name in pair)

    def correlation(pair: tuple[str, str]) -> float:
        each = (run.covariances[pair] / spread(run, pair) for run in known if spread(run, pair))
        return sum(each) / len(known)

    pairs = known[0].covariances if known else {}
    return {pair: correlation(pair) * spread(mean, pair) for pair in pairs}


def covariance_fact(result: Result) -> Iterator[Fact]:
    if covariances := result.covariances:
        decimals = max(6, decimals_needed(covariances))
        terms = [f"u({a}, {b}) = {value:.{decimals}e}" for (a, b), value in covariances.items()]
        listed = "; ".join(term.replace(" ", "\u00a0") for term in terms)
        listed = listed.replace("r0", "R₀").replace("rtpw", "Rtpw").replace("-", "−")
        note = "Where these give another U than the table, that of the table holds."
        yield COVARIANCE, f"{listed}\n{note}"
