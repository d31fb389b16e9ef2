"""`ohmd analyze`: the mean of one column of a log, with the uncertainty that its noise allows."""

import argparse
from pathlib import Path

from ohmd.cli.analyze_groups import analyze_groups, grouping_columns
from ohmd.errors import InputError
from ohmd.logs import Log, Numbers, read_log
from ohmd.metrology import (
    MetrologyError,
    allan_deviation,
    propagate,
    reversal_differences,
    type_a,
)
from ohmd.results import AllanPoint, Quantity, Result, Statistics
from ohmd.terminal.log_options import add_file_options, file_options, with_findings
from ohmd.terminal.render import print_json, print_result
from ohmd.terminal.values import whole_number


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
    parser.add_argument(
        "--unit", help="of the result; readings whose unit the file states are converted to it"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one line of JSON")

    groups = parser.add_argument_group(
        "runs or days", "The scatter within groups of readings and between them, as in GUM H.5."
    )
    groups.add_argument("--group", metavar="COLUMN", help="rows with the same text are one group")
    groups.add_argument(
        "--deviation",
        metavar="COLUMN",
        help="instead, each row is a group's mean, and this is its readings' standard deviation",
    )
    groups.add_argument(
        "--count", type=whole_number, metavar="N", help="readings behind such a row"
    )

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
    column = Numbers(arguments.column, arguments.unit)
    grouping = grouping_columns(arguments)
    log = read_log(arguments.file, [column, *grouping], **file_options(arguments))
    if arguments.half_cycle is not None:
        log = log.with_mixture(None)  # the two directions are meant to be in one column
    try:
        found = analyze_groups(log, arguments) if grouping else _analyze(log, arguments)
        result = with_findings(found, log)
    except MetrologyError as error:
        raise InputError(f"{arguments.file}, column {arguments.column!r}: {error}") from None
    (print_json if arguments.json else print_result)(result)
    return 0


def _analyze(log: Log, arguments: argparse.Namespace) -> Result:
    [readings], [unit] = log.columns, log.units
    if arguments.half_cycle is not None:
        if "missing-readings" in log.flags or not log.is_unbroken:
            raise MetrologyError("with rows left out, the half-cycles cannot be counted")
        readings = reversal_differences(readings, arguments.half_cycle, arguments.drop or 0)
    evaluation = type_a(readings, arguments.method)
    mean = propagate(lambda readings: readings, {"readings": evaluation})
    plain, overlapping, modified = (
        allan_deviation(readings, kind=kind) for kind in ("plain", "overlapping", "modified")
    )
    allan = [
        AllanPoint(readings=m, plain=plain[m], overlapping=overlapping[m], modified=modified[m])
        for m in plain
        if log.is_unbroken  # an Allan deviation needs evenly spaced readings
    ]
    statistics = Statistics.from_type_a(evaluation).model_copy(update={"allan": allan})
    return Result(
        procedure="analyze",
        flags=statistics.flags,
        quantities={"mean": Quantity.from_estimate(mean, unit or "1")},
        statistics={"mean": statistics},
    )
