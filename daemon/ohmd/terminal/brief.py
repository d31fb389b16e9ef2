"""A result in a few lines: its values, the largest terms of the first, its verdict and flags."""

import textwrap
from collections.abc import Collection, Iterator, Sequence

from ohmd.result_details import Conformity
from ohmd.results import NOT_POOLED, POOLED_WITH, Quantity, Result, is_figure
from ohmd.terminal import render
from ohmd.terminal.text import printable

_MOST_TERMS = 4
_SMALLEST_SHARE = 0.05
# A verdict is shown together with its limits.
_DETAILS = ("correction", "failed", "curve_unchecked", POOLED_WITH, NOT_POOLED)


def print_brief(result: Result, names: Sequence[str], all_digits: Collection[str] = ()) -> None:
    """`all_digits` are correlated coefficients, which must not be rounded to their own U."""
    lines = [
        *_quantity_lines(result, names, all_digits),
        *_detail_lines(result),
        *render.flag_lines(result.flags, result.warnings),
    ]
    print(*lines, sep="\n")


def _quantity_lines(
    result: Result, names: Sequence[str], all_digits: Collection[str]
) -> Iterator[str]:
    first: Quantity | None = None
    for name in names:
        quantity = result.quantities[name]
        line = render.format_quantity(name, quantity)
        # The first is the headline, which is rounded if it is a resistance.
        if name in all_digits and (first or quantity.unit != "ohm"):
            line = render.format_coefficient(name, quantity)
        if is_figure(quantity):
            yield line
        elif first is None:
            first = quantity
            yield line
            yield from render.phrases(render.uncertainty_phrases(quantity))
            if len(quantity.budget) > 1:
                yield from render.phrases(_largest_terms(quantity), lead="largest terms: ")
        else:
            has_own_k = f"{quantity.k:.2f}" != f"{first.k:.2f}"
            yield f"{line} (k = {quantity.k:.2f})" if has_own_k else line


def _largest_terms(quantity: Quantity) -> Iterator[str]:
    """Each with its share of the variance. The largest is given, however small its share."""
    for place, line in enumerate(render.by_share(quantity.budget)[:_MOST_TERMS]):
        if line.share is None:
            yield printable(line.name)
        elif place == 0 or abs(line.share) >= _SMALLEST_SHARE:
            yield f"{printable(line.name)} {line.share * 100:.0f} %"


def _detail_lines(result: Result) -> Iterator[str]:
    for key, detail in result.details.items():
        kind = key.rpartition(".")[2]
        rule = None
        if key.startswith("verdict at "):  # of one setting of a decade box
            text = f"{key}: {detail}, against {result.details[key.replace('verdict', 'limits')]}"
        elif kind == "verdict" and (
            judged := Conformity.read(result.details, key.removesuffix(kind))
        ):
            text = f"{key}: {detail}" + (f", against {judged.limits}" if judged.limits else "")
            # A verdict that holds only over a part of the range must say so.
            text += f", on {judged.subject}" if "°C" in (judged.subject or "") else ""
            # A value inside its limits can still fail, and only the rule explains that.
            rule = judged.rule if judged.verdict != "pass" else None
        elif kind in _DETAILS:
            text = f"{key}: {detail}"
        else:
            continue
        for line in (text, f"decision rule: {rule}") if rule else (text,):
            yield textwrap.fill(printable(line), render.WIDTH, subsequent_indent="  ")
    if result.check:
        yield f"control chart: {result.check.state}"
