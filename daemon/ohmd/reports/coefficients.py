"""The tables of a fitted curve: its coefficients to key in, and how well they are known."""

from collections.abc import Iterator
from decimal import Decimal

from ohmd.reports import wording
from ohmd.reports.blocks import Block, Blocks
from ohmd.reports.certificate import Certificate
from ohmd.reports.text import grouped
from ohmd.runs.correlations import correlations, decimals_needed
from ohmd.runs.description import COVARIANCE

_MOST_COLUMNS = 6  # beside the names


def coefficient_table(certificate: Certificate, make: Blocks) -> Iterator[Block]:
    """The values have more digits than their U warrants, so no U stands beside them."""
    if coefficients := certificate.coefficients:
        values = [stated.printed()[0] for stated in coefficients]
        rows = zip((stated.symbol for stated in coefficients), values, strict=True)
        table = make.table(["Coefficients for a readout", "Value"], rows)
        yield table | {"required": list(map(make.say, values))}
        notes = [wording.ALL_DIGITS]
        if others := [stated.symbol for stated in certificate.other_forms]:
            notes.append(f"With {' and '.join(others)}, the same curve is given in another form.")
        yield make.text(*notes, style="small")


def correlation_tables(certificate: Certificate, make: Blocks) -> Iterator[Block]:
    """Give each coefficient a row, with its uncertainty and its correlation with those above."""
    uncertain = [stated for stated in certificate.coefficients if stated.U is not None]
    if not uncertain:
        return
    covariances = certificate.record.result.covariances
    matrix, decimals = correlations(covariances), decimals_needed(covariances)
    columns = {
        "U": [stated.marked_U() for stated in uncertain],
        "k": [stated.k for stated in uncertain],
        # Terms that almost cancel need u to half as many digits as their correlation.
        "u": [stated.printed_u(decimals // 2 + 1) for stated in uncertain],
    }
    correlated = [stated for stated in uncertain if stated.name in matrix]
    for place, other in enumerate(correlated[:-1], 1):
        columns[f"r with {other.symbol}"] = [
            grouped(Decimal(f"{matrix[stated.name][other.name]:.{decimals}f}"))
            if stated in correlated[place:]
            else ""
            for stated in uncertain
        ]
    headings, symbols = list(columns), [stated.symbol for stated in uncertain]
    most = _MOST_COLUMNS if decimals < 8 else _MOST_COLUMNS - 2
    for start in range(0, len(headings), most):
        shown = headings[start : start + most]
        rows = zip(symbols, *(columns[heading] for heading in shown), strict=True)
        filled = (row for row in rows if any(row[1:]))
        yield make.table(["Coefficient", *shown], filled, "" if start else COVARIANCE)
    yield make.text(wording.CORRELATIONS, style="small")
