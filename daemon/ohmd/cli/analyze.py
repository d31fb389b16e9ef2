"""`ohmd analyze`: the mean of one column of a log, with the uncertainty that its noise allows."""

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ohmd.cli.log_options import add_file_options, file_options
from ohmd.cli.render import print_json, print_result
from ohmd.cli.values import whole_number
from ohmd.errors import InputError
from ohmd.logs import read_column
from ohmd.metrology import (
    MetrologyError,
    allan_deviation,
    propagate,
    reversal_differences,
    type_a,
)
from ohmd.results import AllanPoint, Quantity, Result, Statistics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table, as text or xlsx")
    parser.add_argument(
        "--column", required=True, metavar="NAME", help="its name, or its number from 1"
    )
    parser.add_argument(
        "--method",
        choices=["autocorrelated", "independent"],
        default="autocorrelated",
        help="the type A evaluation: allow for autocorrelation (default), or plain s/sqrt(n)",
    )
    parser.add_argument("--unit", default="1", help="the readings' unit, as a label (default: 1)")
    parser.add_argument("--json", action="store_true", help="print the result as one line of JSON")

    reversal = parser.add_argument_group(
        "current reversal", "For raw samples in half-cycles A, B, A, ..., A: analyze B - A."
    )
    reversal.add_argument(
        "--half-cycle", type=whole_number, metavar="N", help="samples in a half-cycle"
    )
    reversal.add_argument(
        "--drop", type=whole_number, metavar="N", help="samples to leave out after each reversal"
    )
    add_file_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.drop is not None and arguments.half_cycle is None:
        raise InputError("--drop needs --half-cycle; --discard leaves out the first readings")
    readings = read_column(arguments.file, arguments.column, **file_options(arguments))
    try:
        result = _analyze(readings, arguments)
    except MetrologyError as error:
        raise InputError(f"{arguments.file}, column {arguments.column!r}: {error}") from None
    (print_json if arguments.json else print_result)(result)
    return 0


def _analyze(readings: NDArray[np.float64], arguments: argparse.Namespace) -> Result:
    if arguments.half_cycle is not None:
        readings = reversal_differences(readings, arguments.half_cycle, arguments.drop or 0)
    evaluation = type_a(readings, arguments.method)
    mean = propagate(lambda readings: readings, {"readings": evaluation})
    plain, overlapping, modified = (
        allan_deviation(readings, kind=kind) for kind in ("plain", "overlapping", "modified")
    )
    allan = [
        AllanPoint(readings=m, plain=plain[m], overlapping=overlapping[m], modified=modified[m])
        for m in plain
    ]
    statistics = Statistics.from_type_a(evaluation).model_copy(update={"allan": allan})
    return Result(
        procedure="analyze",
        flags=statistics.flags,
        quantities={"mean": Quantity.from_estimate(mean, arguments.unit)},
        statistics={"mean": statistics},
    )
