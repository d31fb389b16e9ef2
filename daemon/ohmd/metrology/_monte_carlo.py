"""Propagation of distributions, and the check of first order against it (JCGM 101:2008)."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ohmd.metrology._checks import Numbers, Series
from ohmd.metrology._covariance import Links
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate, Origin
from ohmd.metrology._histogram import Histogram
from ohmd.metrology._inputs import Input
from ohmd.metrology._sampling import Sampler, is_t
from ohmd.metrology.coverage import check_coverage

# Each block has a random stream of its own, so it does not matter which thread takes it.
BLOCK = 1 << 15
MOST_ADAPTIVE_TRIALS = 1 << 25


@dataclass(frozen=True)
class Simulation:
    """`first_order_valid` is None where the trials were too few to tell."""

    value: float
    u: float
    low: float
    high: float
    coverage: float
    interval: str
    trials: int
    seed: int
    first_order_valid: bool | None
    flags: tuple[str, ...]


def monte_carlo(
    estimate: Estimate,
    trials: int | None = None,
    *,
    interval: Literal["symmetric", "shortest"] = "symmetric",
    seed: int = 0,
    digits: int = 2,
    threads: int = 1,
) -> Simulation:
    """Runs the model behind `estimate`, and those behind its inputs, on random draws.

    Without `trials` it goes on until the figures hold to `digits` significant digits of u.
    The coverage is the estimate's; for a fixed k it is that of a normal distribution.
    `first_order_valid` is None if the trials were too few to tell. The degrees of freedom of a
    bounded input are not used, and a correlation that two shapes cannot have is refused.
    """
    coverage = estimate.coverage or math.erf(float(np.max(estimate.k)) / math.sqrt(2))
    _check_request(estimate, coverage, trials, interval, seed, digits, threads)
    draw_block = _block_drawer(estimate, seed)
    heavy_tails = any(
        is_t(source) and source.dof <= 2 and source.u > 0 for source in estimate._sensitivities
    )
    first = draw_block(0, min(trials or BLOCK, BLOCK))
    histogram = Histogram(first)
    histogram.add(first)

    def extend(total: int) -> tuple[float, float, float, float]:
        # A few blocks at a time, added in order: memory is bounded and the sums repeat exactly.
        while histogram.count < total:
            starts = range(histogram.count, total, BLOCK)[: 4 * threads]
            blocks = [start // BLOCK for start in starts]
            sizes = [min(BLOCK, total - start) for start in starts]
            for values in (pool.map if threads > 1 else map)(draw_block, blocks, sizes):
                histogram.add(values)
        ends = histogram.interval(coverage, shortest=interval == "shortest")
        return histogram.mean, histogram.deviation, *ends

    with ThreadPoolExecutor(threads) as pool:
        figures = extend(trials or 4 * BLOCK)
        tolerance = _tolerance(estimate.u or histogram.deviation, digits)
        settled = trials is not None
        while not settled and histogram.count < MOST_ADAPTIVE_TRIALS:
            earlier, figures = figures, extend(2 * histogram.count)
            # The mean and u of a distribution with no variance never settle; its interval does.
            changes = np.abs(np.subtract(figures, earlier))[2 if heavy_tails else 0 :]
            settled = (
                max(changes.max(), 2 * _noise(histogram, coverage)) <= tolerance
                and _verdict(estimate, histogram, coverage, tolerance) is not None
            )
    if not all(map(math.isfinite, figures)):
        raise MetrologyError("the trials scatter beyond the range of floating point")
    flags: tuple[str, ...] = ("infinite-variance",) if heavy_tails else ()
    if not settled:
        flags += ("not-converged",)
    verdict = _verdict(estimate, histogram, coverage, tolerance)
    return Simulation(*figures, coverage, interval, histogram.count, seed, verdict, flags)


def _check_request(
    estimate: Estimate,
    coverage: float,
    trials: int | None,
    interval: str,
    seed: int,
    digits: int,
    threads: int,
) -> None:
    if np.ndim(estimate.value):
        raise MetrologyError("Monte Carlo takes one point at a time, not arrays")
    if interval not in ("symmetric", "shortest"):
        raise MetrologyError(f"interval must be 'symmetric' or 'shortest', not {interval!r}")
    if coverage > 0.999:
        raise MetrologyError(f"Monte Carlo resolves a coverage up to 0.999, not {coverage:.6g}")
    check_coverage(coverage)
    fewest = round(50 / (1 - coverage))
    whole = {"seed": (seed, 0), "digits": (digits, 1), "threads": (threads, 1)}
    if trials is not None:
        whole["trials"] = (trials, fewest)
    for name, (number, least) in whole.items():
        if not isinstance(number, int | np.integer) or number < least:
            raise MetrologyError(f"{name} must be a whole number of {least} or more, not {number}")


def _block_drawer(estimate: Estimate, seed: int) -> Callable[[int, int], Series]:
    """A function from a block's number and size to its sorted outputs."""
    names: dict[Input, str] = {}
    links: Links = {}
    for origin in _origins(estimate._origin, {}):
        names = origin.names | names
        for source, partners in origin.links.items():
            links[source] = partners | links.get(source, {})
    if any(np.ndim(source.value) or np.ndim(source.u) for source in names):
        raise MetrologyError("Monte Carlo takes one point at a time, not arrays")
    sampler = Sampler(names, links)

    def run(draws: Mapping[Input, Numbers], count: int) -> Series:
        with np.errstate(all="ignore"):
            return np.broadcast_to(_evaluate(estimate, draws, {}), count).astype(np.float64)

    again = run({source: np.full(1, source.value) for source in names}, 1)[0]
    if not math.isclose(again, estimate.value, rel_tol=1e-13, abs_tol=1e-3 * estimate.u or 1e-15):
        raise MetrologyError(
            "the model no longer gives this estimate: it uses a variable that has since changed"
        )

    def draw_block(block: int, count: int) -> Series:
        random = np.random.Generator(np.random.SFC64([seed, block]))
        outputs = run(sampler.draw(random, count), count)
        outputs.sort()
        if not (math.isfinite(outputs[0]) and math.isfinite(outputs[-1])):
            raise MetrologyError(
                f"the model has no finite value in {np.sum(~np.isfinite(outputs))} of {count} "
                "trials: an input's distribution reaches outside the model's domain"
            )
        return outputs

    return draw_block


def _origins(origin: Origin, found: dict[Origin, None]) -> dict[Origin, None]:
    if origin not in found:
        found[origin] = None
        for given in origin.arguments.values():
            if isinstance(given, Estimate):
                _origins(given._origin, found)
    return found


def _evaluate(given: Any, draws: Mapping[Input, Numbers], done: dict[Origin, Any]) -> Numbers:
    if isinstance(given, Input):
        return draws[given]
    if not isinstance(given, Estimate):
        return given
    origin = given._origin
    if origin not in done:
        arguments = {name: _evaluate(each, draws, done) for name, each in origin.arguments.items()}
        try:
            done[origin] = origin.model(**arguments)
        except MetrologyError:
            raise
        except (ValueError, TypeError) as error:
            raise MetrologyError(
                "Monte Carlo needs a model that works on arrays: write np.where for `if`, "
                f"and x = x + 1 for x += 1 ({error})"
            ) from error
    output = done[origin] if given._output is None else done[origin][given._output]
    # A read-only view, as the draws are: other models may be given the same array.
    return np.broadcast_to(output, np.shape(output))


def _tolerance(u: float, digits: int) -> float:
    """Half a unit in the last significant digit of u."""
    leading = int(f"{u:.{digits - 1}e}".partition("e")[2])
    return 10.0 ** (leading - digits + 1) / 2 if u else 0.0


def _noise(histogram: Histogram, coverage: float) -> float:
    return max(histogram.quantile_noise((1 + sign * coverage) / 2) for sign in (-1, 1))


def _verdict(
    estimate: Estimate, histogram: Histogram, coverage: float, tolerance: float
) -> bool | None:
    """Judged against the symmetric interval: the shortest one's ends are noisier."""
    low, high = histogram.interval(coverage, shortest=False)
    gap = max(abs(estimate.value - estimate.U - low), abs(estimate.value + estimate.U - high))
    noise = _noise(histogram, coverage)
    # Unless the ends are good to a fifth of the tolerance, only a gap that is clearly on one side
    # of it decides.
    if 2 * noise > tolerance / 5 and abs(gap - tolerance) < 3 * noise:
        return None
    return bool(gap <= tolerance)
