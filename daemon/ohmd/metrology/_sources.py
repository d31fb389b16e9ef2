"""Traces a model's arguments back to elementary inputs, with their names and correlations."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ohmd.metrology._checks import finite
from ohmd.metrology._covariance import Links
from ohmd.metrology._error import MetrologyError
from ohmd.metrology._estimate import Estimate, Origin
from ohmd.metrology._inputs import Input

Inputs: TypeAlias = Mapping[str, Input | Estimate | ArrayLike]
Correlations: TypeAlias = Mapping[tuple[str, str], float]


def trace(model: Callable[..., Any], inputs: Inputs, correlations: Correlations | None) -> Origin:
    arguments: dict[str, Any] = {}
    names: dict[Input, str] = {}
    earlier: dict[str, Estimate] = {}
    for name, given in inputs.items():
        if isinstance(given, Input):
            names[given] = f"{names[given]} = {name}" if given in names else name
        elif isinstance(given, Estimate):
            earlier[name] = given
        elif not isinstance(given, int):
            given = finite(given, f"input {name!r}")
        arguments[name] = given
    if earlier:
        names = _with_inherited(names, arguments)
    links = _declared(arguments, correlations or {})
    _inherit_links(links, names, earlier)
    return Origin(model, arguments, names, links)


def _with_inherited(direct: dict[Input, str], arguments: Mapping[str, Any]) -> dict[Input, str]:
    """An earlier result's inputs keep their names, prefixed only where two would be alike."""
    found: dict[Input, tuple[str, str]] = {}
    for name, given in arguments.items():
        if isinstance(given, Input):
            found[given] = ("", direct[given])
        elif isinstance(given, Estimate):
            for source in given._sensitivities:
                found.setdefault(source, (f"{name}.", given._origin.names[source]))
    uses = Counter(name for _, name in found.values())
    return {
        source: prefix + name if uses[name] > 1 else name
        for source, (prefix, name) in found.items()
    }


def _declared(arguments: Mapping[str, Any], correlations: Correlations) -> Links:
    links: Links = {}
    for (first, second), r in correlations.items():
        pair = f"the correlation of {first!r} and {second!r}"
        for name in (first, second):
            if name not in arguments:
                raise MetrologyError(f"{pair}: there is no input {name!r}")
            if isinstance(arguments[name], Estimate) or getattr(arguments[name], "_ensemble", None):
                raise MetrologyError(f"{pair}: those of {name!r} follow from how it was computed")
            if not isinstance(arguments[name], Input):
                raise MetrologyError(f"{pair}: {name!r} is a constant, with no uncertainty")
        a, b = arguments[first], arguments[second]
        if a is b:
            raise MetrologyError(f"{pair}: they are one and the same input")
        if not -1 <= r <= 1:
            raise MetrologyError(f"{pair} must be from -1 to 1, not {r}")
        if correlations.get((second, first), r) != r:
            raise MetrologyError(f"{pair} is given twice, with different values")
        if r != 0:
            links.setdefault(a, {})[b] = links.setdefault(b, {})[a] = float(r)
    return links


def _inherit_links(links: Links, names: dict[Input, str], earlier: dict[str, Estimate]) -> None:
    # Even those of inputs that this model lacks: a later one may bring them back.
    for estimate in earlier.values():
        for a, partners in estimate._origin.links.items():
            links[a] = partners | links.get(a, {})
    # A result that was computed with another r has a u that this model would contradict.
    for name, estimate in earlier.items():
        used, known = estimate._sensitivities, estimate._origin.names | names
        for a, partners in links.items():
            for b, r in partners.items():
                implied = 0.0 if a in used and b in used else r
                then = estimate._origin.links.get(a, {}).get(b, implied)
                if then != r:
                    pair = " and ".join(repr(known.get(each, "an input")) for each in (a, b))
                    raise MetrologyError(
                        f"{name!r} was computed with a correlation of {then} between {pair}, "
                        f"but here it is {r}"
                    )
