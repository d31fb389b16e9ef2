"""Lets a channel's earlier runs inform the type A uncertainty, as long as today's noise agrees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ohmd import metrology
from ohmd.metrology import pooling
from ohmd.metrology.coverage import coverage_factor
from ohmd.notation import ranges
from ohmd.results import NOT_POOLED, POOLED_WITH, Statistics
from ohmd.runs.exposure import Series
from ohmd_drivers.roles import Settings

POOLED, CHANGED = "pooled", "noise-changed"
_FEWEST_RUNS = 5
# Fewer readings could hardly show that the noise has changed. More have no need of earlier runs.
_READINGS = range(10, 10_001)
# Much shorter series say too little of the slow noise that moves a mean of today's length.
_SHORTEST = 1 / 4
# If more of the series were flagged, the rest are only the lucky ones of an unsteady channel.
_MOST_FLAGGED = 1 / 10
# These flags are no fault. To leave their series out would make the noise look whiter than it is.
_OF_SLOW_NOISE = frozenset({"few-independent", "slow-noise"})
# A doubt costs only a larger U, so a slight one is enough. A change is reported, and must be clear.
_DOUBTFUL_ODDS, _CLEAR_ODDS = 1.2, 100.0
_DOUBTFUL_CHANCE, _CLEAR_CHANCE = 0.01, 0.001
_CLEAR_FACTOR = 1.2  # long runs can prove a change of size that is too small to mention


class EarlierNoise(Settings):
    """What one step of an earlier run showed by itself."""

    run: int
    n: int
    s: float
    spectrum: list[float]


class NoiseHistory(Settings):
    conditions: str  # a digest, which is equal for the runs that may be pooled
    steps: dict[str, list[EarlierNoise]]  # with none, if too many of a step's were flagged

    @classmethod
    def of(cls, conditions: str, runs: Mapping[int, Mapping[str, Statistics]]) -> Self:
        """From the statistics of the recent runs under these conditions."""
        found: dict[str, dict[int, Statistics]] = {}
        for run in sorted(runs):
            for step, one in runs[run].items():
                if one.spectrum:
                    found.setdefault(step, {})[run] = one
        steps = {}
        for step, series in found.items():
            sound = [
                EarlierNoise(run=run, n=one.n, s=float(f"{one.s:.3e}"), spectrum=one.spectrum)
                for run, one in series.items()
                if _OF_SLOW_NOISE.issuperset(one.flags)
            ]
            if len(series) >= _FEWEST_RUNS:
                is_steady = len(sound) >= max(_FEWEST_RUNS, (1 - _MOST_FLAGGED) * len(series))
                steps[step] = sound if is_steady else []
        return cls(conditions=conditions, steps=steps)


@dataclass(frozen=True)
class StepMean:
    values: Series
    mean: metrology.TypeA
    spectrum: list[float] = field(default_factory=list)
    pooled_with: list[int] = field(default_factory=list)
    is_familiar: bool = False  # earlier runs know this noise, though a doubt may keep them out of u
    why_alone: str = ""  # though there are earlier runs

    def statistics(self, left_out: Sequence[tuple[int, int]]) -> Statistics:
        own = {"spectrum": self.spectrum, "pooled_with": self.pooled_with}
        return Statistics.from_type_a(self.mean, left_out).model_copy(update=own)


def pooled(history: NoiseHistory, own: Mapping[str, StepMean]) -> dict[str, StepMean]:
    """All of a run's steps. They are tested together, so the long ones speak for a short one."""
    steps, trials, runs = dict(own), {}, {}
    for name, one in own.items():
        if one.mean.n in _READINGS and one.mean.s:
            steps[name] = replace(one, spectrum=pooling.spectrum(one.values))
            earlier = [
                other for other in history.steps.get(name, ()) if other.n >= _SHORTEST * one.mean.n
            ]
            if len(earlier) >= _FEWEST_RUNS and (trial := pooling.pool(one.values, earlier)):
                trials[name], runs[name] = trial, [other.run for other in earlier]
            elif name in history.steps:
                why = "were much shorter" if history.steps[name] else "had too many flags"
                steps[name] = replace(steps[name], why_alone=f"the earlier runs {why}")
    if not trials:
        return steps
    is_doubtful, has_changed = _compare(list(trials.values()))
    for name, trial in trials.items():
        mean = steps[name].mean
        faults = [flag for flag in mean.flags if flag != "few-independent"]
        # A louder day may hide its wander from a short series, so its own U can be the smaller.
        is_pooled = not (is_doubtful or has_changed or faults) or _width(trial) > _width(mean)
        if is_pooled:
            flags = mean.flags if trial.dof < 3 else tuple(faults)
            mean = replace(mean, u=trial.u, dof=float(trial.dof), method=POOLED, flags=flags)
        if has_changed:
            mean = replace(mean, flags=(*mean.flags, CHANGED))
        used, why = (runs[name], "") if is_pooled else ([], "today's may be larger or slower")
        steps[name] = replace(
            steps[name], mean=mean, pooled_with=used, is_familiar=not has_changed, why_alone=why
        )
    return steps


def details(steps: Mapping[str, StepMean]) -> dict[str, str]:
    """What a result says of the pooling."""
    runs = {run for one in steps.values() for run in one.pooled_with}
    reasons = [
        f"{name} step: {one.why_alone}" if len(steps) > 1 else one.why_alone
        for name, one in steps.items()
        if one.why_alone
    ]
    found = {POOLED_WITH: ranges(runs), NOT_POOLED: "; ".join(reasons)}
    return {key: text for key, text in found.items() if text}


def _width(mean: metrology.TypeA | pooling.Pooled) -> float:
    return float(coverage_factor(mean.dof, 0.95) * mean.u)


def _compare(trials: Sequence[pooling.Pooled]) -> tuple[bool, bool]:
    """Whether today's noise may be worse than the earlier, and whether it clearly is another."""
    log_odds = sum(one.log_odds_of_change for one in trials)
    factor, chance = pooling.size_test(trials)
    is_doubtful = log_odds > math.log(_DOUBTFUL_ODDS) or chance < _DOUBTFUL_CHANCE
    has_other_size = (
        min(chance, 1 - chance) < _CLEAR_CHANCE and max(factor, 1 / factor) > _CLEAR_FACTOR
    )
    return is_doubtful, has_other_size or log_odds > math.log(_CLEAR_ODDS)
