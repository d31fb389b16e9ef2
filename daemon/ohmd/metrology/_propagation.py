"""First-order propagation of uncertainty through a plain numpy function."""

import math
from collections.abc import Callable, Mapping
from typing import Any, overload

import numpy as np

from ohmd.metrology._checks import Numbers, is_finite, plain, positive
from ohmd.metrology._covariance import Cluster, combine, find_clusters
from ohmd.metrology._dual import Dual, slopes_of, value_of
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate, Origin, shaped
from ohmd.metrology._inputs import Input
from ohmd.metrology._sources import Correlations, Inputs, trace
from ohmd.metrology.coverage import check_coverage, coverage_factor


@overload
def propagate(
    model: Callable[..., float | np.floating[Any] | np.ndarray[Any, Any]],
    inputs: Inputs,
    *,
    correlations: Correlations | None = None,
    coverage: float = 0.95,
    k: float | None = None,
) -> Estimate: ...
@overload
def propagate(
    model: Callable[..., Mapping[str, Any]],
    inputs: Inputs,
    *,
    correlations: Correlations | None = None,
    coverage: float = 0.95,
    k: float | None = None,
) -> dict[str, Estimate]: ...
def propagate(
    model: Callable[..., Any],
    inputs: Inputs,
    *,
    correlations: Correlations | None = None,
    coverage: float = 0.95,
    k: float | None = None,
) -> Estimate | dict[str, Estimate]:
    """Calls `model(**inputs)` and gives its value with a budget, or a dict of them for a dict.

    An input is an `Input`, an earlier `Estimate` or an exact number. `correlations` maps pairs
    of names to r. The coverage factor is Student's t for `coverage`, unless `k` fixes it.
    """
    check_coverage(coverage)
    if k is not None:
        k = positive(k, "k")
    origin = trace(model, inputs, correlations)
    clusters = find_clusters(origin.names, origin.links)
    # A division by zero shows as a value that is not finite, and is refused there.
    with np.errstate(all="ignore"):
        outputs = model(**{name: _seed(given) for name, given in origin.arguments.items()})
        if isinstance(outputs, Mapping):
            return {
                name: _estimate(output, name, origin, clusters, coverage, k)
                for name, output in outputs.items()
            }
        return _estimate(outputs, None, origin, clusters, coverage, k)


def _seed(given: Any) -> Any:
    if isinstance(given, Input):
        return Dual.at(given.value, {given: 1.0})
    if isinstance(given, Estimate):
        return Dual.at(given.value, given._sensitivities)
    return np.float64(given) if isinstance(given, float) else given


def _estimate(
    output: Any,
    name: str | None,
    origin: Origin,
    clusters: list[Cluster],
    coverage: float,
    fixed_k: float | None,
) -> Estimate:
    value, sensitivities = _linearised(output, name, origin)
    signed = {source: slope * source.u for source, slope in sensitivities.items()}
    used = [
        cluster.among(signed)
        for cluster in clusters
        if any(member in signed for member in cluster.members)
    ]
    combination = combine(signed, used)
    u = plain(np.sqrt(combination.variance))
    if isinstance(u, np.ndarray) or isinstance(value, np.ndarray):
        value = np.broadcast_arrays(value, u)[0].copy()
        value.flags.writeable = False
    dof = plain(combination.dof)
    k = coverage_factor(dof, coverage) if fixed_k is None else fixed_k
    return Estimate(
        value=value,
        u=shaped(u, value),
        dof=shaped(dof, value),
        k=shaped(k, value),
        U=shaped(k * u, value),
        coverage=coverage if fixed_k is None else None,
        flags=("correlated-dof",) if any(map(_has_doubtful_dof, used)) else (),
        _sensitivities=sensitivities,
        _parts=combination.parts,
        _origin=origin,
        _output=name,
    )


def _linearised(
    output: Any, name: str | None, origin: Origin
) -> tuple[Numbers, dict[Input, Numbers]]:
    what = "the model" if name is None else f"output {name!r}"
    value, slopes = value_of(output), slopes_of(output)
    if not isinstance(value, float | int | np.number | np.ndarray) or np.iscomplexobj(value):
        raise MetrologyError(f"{what} must give a real number or an array, not {value!r:.40}")
    if not is_finite(value):
        raise MetrologyError(f"{what} has no finite value at its inputs{_where(value)}")
    sensitivities = {source: plain(slopes[source]) for source in origin.names if source in slopes}
    for source, slope in sensitivities.items():
        if not is_finite(slope):
            raise MetrologyError(
                f"{what} has no finite sensitivity to {origin.names[source]!r}{_where(slope)}: "
                "first-order propagation does not apply at a corner or a pole"
            )
    return plain(value), sensitivities


def _where(numbers: Numbers) -> str:
    if np.ndim(numbers) == 0:
        return ""
    return f" (first at index {np.flatnonzero(~np.isfinite(numbers))[0]})"


def _has_doubtful_dof(cluster: Cluster) -> bool:
    """Welch–Satterthwaite does not cover a declared correlation of an input with finite dof."""
    return (
        cluster.factor is None
        and len(cluster.members) > 1
        and any(member.dof < math.inf for member in cluster.members)
    )
