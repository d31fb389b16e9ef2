"""A result as a person reads it: plain text in 80 columns, the same on a terminal and in a pipe."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import MAX_PREC, Context, Decimal

from ohmd.flags import explained
from ohmd.metrology import rounded
from ohmd.notation import counted, figure_digits
from ohmd.results import BudgetLine, MonteCarlo, Quantity, Result, Statistics, as_printed, is_figure
from ohmd.terminal.text import printable

WIDTH = 80
_SHORT_NAMES = {"rectangular": "rect", "triangular": "tri", "arcsine": "arcsin"}
_SHORT_NAMES |= {"normal": "normal", "t": "t"}


def print_result(result: Result, without_budget: Collection[str] = ()) -> None:
    print(*_result_lines(result, without_budget), sep="\n")


def print_json(result: Result) -> None:
    print(result.model_dump_json(ensure_ascii=True))


def format_value(quantity: Quantity) -> str:
    """Such as '100.0003100 ± 0.0000082 ohm', or '(14.2 ± 4.5)e-9 V'."""
    value, U = as_printed(quantity)
    exponent = _exponent(value, U)
    text = f"{_digits(value, exponent)} ± {_digits(U, exponent)}"
    return (f"({text})e{exponent}" if exponent else text) + _unit(quantity)


def format_quantity(name: str, quantity: Quantity) -> str:
    """With its name. A figure has no U, and must not pass for exact with a ± 0."""
    if is_figure(quantity):
        digits = float(figure_digits(name, quantity.value))
        return f"{printable(name)} = {digits:.9g}{_unit(quantity)}"
    return f"{printable(name)} = {format_value(quantity)}"


def format_coefficient(name: str, quantity: Quantity) -> str:
    U = float(as_printed(quantity)[1])
    return f"{printable(name)} = {quantity.value:.9e} ± {U:.1e}{_unit(quantity)}"


def _result_lines(result: Result, without_budget: Collection[str]) -> Iterator[str]:
    for name, quantity in result.quantities.items():
        yield format_quantity(name, quantity)
        if is_figure(quantity):
            yield ""
            continue
        yield from phrases(uncertainty_phrases(quantity))
        # A single line would only repeat u.
        if len(quantity.budget) > 1 and name not in without_budget:
            yield ""
            yield from _budget_lines(quantity.budget)
        if quantity.monte_carlo is not None:
            yield ""
            yield from _monte_carlo_lines(quantity.monte_carlo, _unit(quantity))
        yield ""
    for name, detail in result.details.items():
        text = printable(
            f"{name}: {detail:g}" if isinstance(detail, float) else f"{name}: {detail}"
        )
        yield from (textwrap.fill(text, WIDTH, subsequent_indent="  "), "")
    if result.table:
        cells = [[f"{value:.10g}" for value in row.values()] for row in result.table]
        yield from (*_table(list(result.table[0]), cells), "")
    for name, statistics in result.statistics.items():
        yield from _statistics_lines(printable(name), statistics)
        yield ""
    yield from flag_lines(result.flags, result.warnings)


def flag_lines(flags: Collection[str], warnings: Collection[str] | None = None) -> Iterator[str]:
    serious = flags if warnings is None else warnings
    notes = [flag for flag in flags if flag not in serious]
    if not flags:
        yield "No flags."
    for heading, group in (("Warnings", serious), ("Notes", notes)):
        if group:
            yield heading
            yield from (wrapped_flag(flag, indent="  ") for flag in group)


def wrapped_flag(flag: str, indent: str = "") -> str:
    text = printable(explained(flag))
    return textwrap.fill(text, WIDTH, initial_indent=indent, subsequent_indent=indent + "  ")


def uncertainty_phrases(quantity: Quantity) -> Iterator[str]:
    probability = "fixed" if quantity.coverage is None else f"{quantity.coverage * 100:.6g} %"
    yield f"k = {quantity.k:.2f} ({probability})"
    if quantity.U_evaluated is not None:
        yield f"U raised to the CMC from {quantity.U_evaluated:.2e}{_unit(quantity)}"
    yield f"u = {quantity.u:.2e}{_unit(quantity)}"
    yield f"dof = {_dof(quantity.dof)}"
    # Zero is arbitrary on the Celsius scale, and a value within U of zero has no relative U.
    if 0 < quantity.U < abs(quantity.value) and quantity.unit not in ("degC", "°C"):
        yield f"relative U = {quantity.U / abs(quantity.value):.1e}"


def by_share(budget: Sequence[BudgetLine]) -> list[BudgetLine]:
    return sorted(budget, key=lambda line: (-abs(line.share or 0), -line.contribution))


def _budget_lines(budget: Sequence[BudgetLine]) -> Iterator[str]:
    rows = [
        [
            printable(line.name),
            _beside(line.value, line.u, trimmed=True),
            f"{line.u:.2e}",
            _SHORT_NAMES.get(line.distribution, "product"),
            _dof(line.dof),
            f"{line.sensitivity:.4g}",
            f"{line.contribution:.2e}",
            "" if line.share is None else f"{line.share * 100:z.1f}%",
        ]
        for line in by_share(budget)
    ]
    return _table(["input", "value", "u", "dist", "dof", "sens. c", "|c|·u", "share"], rows)


def _monte_carlo_lines(trial: MonteCarlo, unit: str) -> Iterator[str]:
    spread = min(trial.u, (trial.high - trial.low) / 2)
    low, high, value = (_beside(each, spread) for each in (trial.low, trial.high, trial.value))
    yield f"  Monte Carlo, {trial.trials} trials, seed {trial.seed}"
    yield from phrases([f"value = {value}{unit}", f"u = {trial.u:.2e}{unit}"], indent=4)
    yield f"    {trial.coverage * 100:.4g} % {trial.interval} interval: {low} to {high}{unit}"
    yield f"    first order is {'valid' if trial.first_order_valid else 'NOT valid'}"


def _statistics_lines(name: str, statistics: Statistics) -> Iterator[str]:
    yield f"{name}: {statistics.n} readings, mean {_beside(statistics.mean, statistics.u)}"
    figures = [
        f"u = {statistics.u:.2e} ({printable(statistics.method)})",
        f"dof = {_dof(statistics.dof)}",
        f"s/√n = {statistics.u_independent:.2e}",
        f"s = {statistics.s:.2e}",
    ]
    if statistics.autocorrelation is not None:
        figures.append(f"lag-1 autocorrelation = {statistics.autocorrelation:z.2f}")
    yield from phrases(figures)
    if statistics.flags:
        yield from phrases(map(printable, statistics.flags), lead="flags: ")
    if statistics.outliers:
        shown = [str(reading) for reading in statistics.outliers[:10]]
        more = len(statistics.outliers) - len(shown)
        if more:
            shown.append(f"and {more} more")
        yield from phrases(shown, lead="outlying readings: ")
    if statistics.allan:
        yield ""
        yield from _table(
            ["Allan deviation over", "plain", "overlapping", "modified"],
            [
                [counted(point.readings, "reading")]
                + [f"{each:.2e}" for each in (point.plain, point.overlapping, point.modified)]
                for point in statistics.allan
            ],
        )


def _table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    """Nothing is cut short: a first cell that does not fit takes a line of its own."""
    rows = [header, *rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    gap = 2 if 2 + first + sum(widths) + 2 * len(widths) <= WIDTH else 1
    first = max(0, min(first, WIDTH - 2 - sum(widths) - gap * len(widths)))
    for name, *cells in rows:
        if len(name) > first:
            yield f"  {name}"
            name = ""
        numbers = (cell.rjust(width + gap) for cell, width in zip(cells, widths, strict=True))
        yield f"  {name:{first or ''}}{''.join(numbers)}".rstrip()


def phrases(parts: Iterable[str], lead: str = "", indent: int = 2) -> Iterator[str]:
    """Joined by commas, with line breaks only between them."""
    first, *rest = parts
    line = " " * indent + lead + first
    for phrase in rest:
        if len(line) + len(phrase) + 3 > WIDTH:
            yield line + ","
            line = " " * indent + phrase
        else:
            line += ", " + phrase
    yield line


def _beside(value: float, u: float, *, trimmed: bool = False) -> str:
    """The value to the second digit of its uncertainty."""
    number, spread = rounded(value, u)
    if trimmed:
        # As it was typed, where that is shorter.
        number = number.normalize() if float(number) == value else number
    exponent = _exponent(number, spread) if number or not trimmed else 0
    return _digits(number, exponent) + (f"e{exponent}" if exponent else "")


def _exponent(value: Decimal, U: Decimal) -> int:
    """0 where plain decimals read well, and otherwise a multiple of 3."""
    size = max(abs(value), U).adjusted() if value or U else 0
    return 0 if -4 <= size <= 9 else 3 * (size // 3)


def _digits(number: Decimal, exponent: int) -> str:
    return f"{number.scaleb(-exponent, Context(prec=MAX_PREC)):f}"


def _dof(dof: float | None) -> str:
    if dof is None:
        return "∞"
    return f"{dof:.3g}" if dof < 999 else f"{dof:.0f}" if dof < 99999 else ">1e5"


def _unit(quantity: Quantity) -> str:
    return "" if quantity.unit in ("1", "") else f" {printable(quantity.unit)}"
