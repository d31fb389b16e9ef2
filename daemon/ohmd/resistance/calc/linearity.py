"""`ohmd calc linearity`: a bridge's errors, from its readings of a four-resistor calibrator."""

import argparse
import textwrap
from collections.abc import Callable
from pathlib import Path

from ohmd.errors import InputError
from ohmd.logs import Column, Log, Numbers, Texts, Uncertainties, read_log
from ohmd.methods.resistance import COMBINATIONS, Linearity, linearity, parse_combination
from ohmd.metrology import MetrologyError, normal
from ohmd.resistance.results import linearity_result
from ohmd.terminal.log_options import add_file_options, detail_lines, file_options, with_findings
from ohmd.terminal.render import flag_lines, format_quantity
from ohmd.terminal.table import Table
from ohmd.terminal.values import finite_number, read_by
from ohmd_drivers.units import parse_quantity

SUMMARY = "a bridge's non-linearity from the ratios of a four-resistor calibrator"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = textwrap.fill(
        "The combinations, where + is in series and | in parallel, are "
        f"{', '.join(map(str, COMBINATIONS))}. A complement, with the calibrator as the "
        "standard, is written 1/(R1+R2)."
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="a table with a row a combination")
    for name in ("combination", "ratio"):
        parser.add_argument(f"--{name}", default=name, metavar="COLUMN", help=f"default: {name}")
    parser.add_argument("--u", metavar="COLUMN", help="the ratios' standard uncertainties")
    cubic = parser.add_argument_group("cubic correction", "Fits c in V + c*V^3.")
    cubic.add_argument("--current", type=_quantity("A"), help="such as 1mA")
    cubic.add_argument("--standard", type=_quantity("ohm"), help="its resistance, such as 100ohm")
    cubic.add_argument(
        "--applied-cubic", type=finite_number, metavar="C", help="the c that the readings had"
    )
    add_file_options(parser)


def calculate(arguments: argparse.Namespace) -> Table:
    wanted = (arguments.current, arguments.standard, arguments.applied_cubic)
    if None in wanted[:2] and wanted != (None, None, None):
        raise InputError("the cubic correction needs both --current and --standard")
    columns: list[Column] = [Texts(arguments.combination, parse_combination)]
    columns.append(Numbers(arguments.ratio, "1"))
    if arguments.u is not None:
        columns.append(Uncertainties(arguments.u, "1"))
    log = read_log(arguments.file, columns, **file_options(arguments) | {"are_points": True})
    # The combinations would pass for channels, so only a column's name can show a mixture.
    log = log.with_mixture(next((each.advice for each in log.labels if each.names_items), None))
    combinations, ratios, *stated = log.columns
    readings = []
    for row, combination in enumerate(combinations):
        u = stated[0][row] if stated else 0.0
        if stated and not 0 < u < 1e-3 * abs(ratios[row]):
            raise InputError(
                f"{arguments.file}: the u of {combination} cannot be {u:g}; "
                "it must be above 0, and in the unit of the ratio, not in ppm"
            )
        readings.append((combination, normal(ratios[row], u)))
    try:
        found = linearity(
            readings,
            current=arguments.current,
            reference=arguments.standard,
            applied_cubic=arguments.applied_cubic or 0.0,
        )
    except MetrologyError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    return _table(found, log)


def _table(found: Linearity, log: Log) -> Table:
    result = with_findings(linearity_result(found), log)
    fits = [found.as_read] + ([found.corrected] if found.corrected else [])
    rows = [
        [str(combination), f"{ratio.value:.9f}", *(f"{fit.errors[i] * 1e6:z.4f}" for fit in fits)]
        for i, (combination, ratio) in enumerate(found.readings)
    ]
    header = ["combination", "ratio", "error/1e-6", "corrected/1e-6"][: 2 + len(fits)]
    notes = [
        format_quantity(name, quantity) + (f" (k = {quantity.k:.2f})" if quantity.u else "")
        for name, quantity in result.quantities.items()
        if not name.startswith("error ")
    ]
    return Table(
        header,
        rows,
        [result],
        [*notes, *detail_lines(log), "", *flag_lines(result.flags, result.warnings)],
    )


def _quantity(unit: str) -> Callable[[str], float]:
    return read_by(lambda text: parse_quantity(text, unit)[0])
