"""What fitting an SPRT and fitting a Pt100 share: the points, and how the outcome is shown."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from ohmd.errors import InputError
from ohmd.methods.thermometry import Number
from ohmd.metrology import Estimate, Input, correlation, least_squares, normal, propagate
from ohmd.results import Quantity, Result, figure
from ohmd.terminal import values
from ohmd.terminal.table import Table
from ohmd.thermometry.calc._conversion import NO_UNCERTAINTY, flag_notes
from ohmd.thermometry.calc._options import amount

FROM_RESIDUALS = "u comes from the residuals alone, without the reference's uncertainty."
_INDEPENDENT = (
    "The points' errors are taken as independent, so they partly average away.\n"
    "Give what they share, such as the reference's, as --common-u-t."
)


@dataclass(frozen=True)
class Points:
    """Calibration points as inputs of a model.

    Repeats of a point share its temperature, unless one has an uncertainty of its own.
    """

    labels: list[str]
    names: list[str]  # the labels, with repeats numbered
    inputs: dict[str, Input | float]
    reading: str
    uncertain: bool

    def split(self, inputs: Mapping[str, Number]) -> tuple[list[Number], list[Number]]:
        """The temperatures and the readings among a model's arguments."""
        pairs = zip(self.labels, self.names, strict=True)
        t90 = [inputs.get(f"t({name})", inputs[f"t({label})"]) for label, name in pairs]
        return t90, [inputs[f"{self.reading}({name})"] for name in self.names]

    def values(self) -> tuple[list[float], list[float]]:
        return self.split({name: getattr(x, "value", x) for name, x in self.inputs.items()})

    def scatter(self, misfit: Callable[[Number, Number], Number]) -> list[float] | None:
        """The u of each point's `misfit(t90, reading)`, unless a point is exact."""
        u = [
            propagate(lambda t, x: misfit(t, x), {"t": t, "x": x}).u
            for t, x in zip(*self.split(self.inputs), strict=True)
        ]
        return u if all(u) else None

    def repeat_flags(self) -> list[str]:
        """`poor-fit` if repeats disagree. They share a temperature, so its u excuses nothing."""
        rows = list(zip(self.labels, *self.split(self.inputs), strict=True))
        for label in set(self.labels):
            repeats = [x for own, t, x in rows if own == label and t is self.inputs[f"t({label})"]]
            if len(repeats) > 1 and isinstance(repeats[0], Input):
                values, u = [x.value for x in repeats], [x.u for x in repeats]
                fit = least_squares(lambda x, level: level, values, values, {"level": 0}, u=u)
                if fit.flags:
                    return list(fit.flags)
        return []


def make_points(
    reading: str,
    given: list[tuple[str, float]],
    t90: Mapping[str, float],
    u_reading: Mapping[str, float],
    u_t90: Mapping[str, float],
    u_of_rows: Sequence[float] = (),
) -> Points:
    """`u_of_rows` has the u of the temperature for each of the first points, those of a file."""
    labels = [label for label, _ in given]
    uncertain = bool(u_reading or u_t90)
    inputs: dict[str, Input | float] = {}
    names = []
    for index, (label, value) in enumerate(given):
        if uncertain and label not in u_reading and label not in u_t90:
            raise InputError(f"point {label} has no uncertainty, though others do: give it one")
        repeat = labels[:index].count(label)
        names.append(f"{label}#{repeat + 1}" if repeat else label)
        u_t = u_of_rows[index] if index < len(u_of_rows) else u_t90.get(label)
        for name, x, u in (
            (f"t({label if u_t == u_t90.get(label) else names[-1]})", t90[label], u_t),
            (f"{reading}({names[-1]})", value, u_reading.get(label)),
        ):
            inputs[name] = normal(x, u) if u else x
    return Points(labels, names, inputs, reading, uncertain)


def shows_scatter(residuals: list[float]) -> bool:
    """In K. A point given twice leaves only rounding, which must not pass for a tiny u."""
    return max(map(abs, residuals)) > 1e-9


def as_estimates(coefficients: Mapping[str, Input | float]) -> dict[str, Estimate]:
    return propagate(lambda **given: given, coefficients)


def add_common_u_t(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--common-u-t",
        type=values.quantity("K", amount),
        metavar="K",
        help="standard uncertainty that all temperatures share, as that of one reference",
    )


def with_common_errors(
    coefficients: dict[str, Estimate],
    moved_by: Callable[[Mapping[str, Number]], Mapping[str, Number]],
    common: Mapping[str, Input],
) -> dict[str, Estimate]:
    """`moved_by` is the fit as a model of the errors that all points share.

    They do not show in the residuals, so they have no part in the weights or in χ².
    """
    if not common:
        return coefficients
    unmoved = moved_by({})

    def model(**inputs: Number) -> dict[str, Number]:
        moved = moved_by(inputs)
        return {name: inputs[name] + (moved[name] - unmoved[name]) for name in coefficients}

    return propagate(model, {**coefficients, **common})


def notes_on_common_errors(
    notes: list[str], points: Points, *, spare: int, has_common: bool
) -> list[str]:
    if has_common:
        both = "u comes from the residuals and from what the points have in common."
        return [both if note == FROM_RESIDUALS else note for note in notes]
    return [*notes, _INDEPENDENT] if spare and points.uncertain else notes


def fit_table(
    procedure: str,
    coefficients: Mapping[str, Estimate],
    units: Mapping[str, str],
    in_kelvin: Mapping[str, float],
    flags: list[str],
    notes: list[str],
    details: Mapping[str, str | float] | None = None,
) -> Table:
    quantities = {
        name: Quantity.from_estimate(each, units.get(name, "1"))
        for name, each in coefficients.items()
    }
    uncertain = {name: each for name, each in coefficients.items() if each.u}
    # Coefficients are correlated too closely to be rounded to their own uncertainties.
    rows = [[name, f"{each.value:.10e}"] for name, each in coefficients.items()]
    for (first, a), (second, b) in combinations(uncertain.items(), 2):
        r = correlation(a, b)
        quantities[f"correlation({first},{second})"] = figure(r, "1")
        rows.append([f"correlation({first},{second})", f"{r:z.8f}"])
    for name, value in in_kelvin.items():
        quantities[name] = figure(value, "K")
        rows.append([name, f"{value:z.6f}"])
    width = max(len(name) for name in ["quantity", *quantities])
    for row in rows:
        name, quantity = row[0], quantities[row[0]]
        row[0] = name.ljust(width)
        if uncertain:
            row.append(f"{quantity.u:.2e}" if quantity.u else "")
        row.append("" if quantity.unit == "1" else quantity.unit)
    header = ["value", "u", "unit"] if uncertain else ["value", "unit"]
    result = Result(
        procedure=procedure, flags=flags, quantities=quantities, details=dict(details or {})
    )
    if not uncertain:
        notes = [*notes, NO_UNCERTAINTY]
    return Table(["quantity".ljust(width), *header], rows, [result], notes + flag_notes(flags))
