"""`ohmd calc METHOD`: the engine with no daemon.

A method is a module here without a leading underscore, with `SUMMARY`, `add_arguments(parser)` and
`calculate(arguments)`, which gives a Result or a Table.
"""

import argparse
import importlib
import pkgutil
import re

from ohmd.cli.render import print_json, print_result
from ohmd.cli.table import Table, print_table
from ohmd.errors import InputError
from ohmd.metrology import MetrologyError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(metavar="METHOD", required=True)
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            name = found.name.replace("_", "-")
            method = methods.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
            # argparse would take -8.8e-8, -0.1%, -50:0:10 and -38.8=0.84 for options.
            method._negative_number_matcher = re.compile(r"-\.?\d")
            module.add_arguments(method)
            method.add_argument(
                "--json", action="store_true", help="print each result as one line of JSON"
            )
            method.set_defaults(calculate=module.calculate)


def run(arguments: argparse.Namespace) -> int:
    try:
        outcome = arguments.calculate(arguments)
        if not arguments.json:
            print_table(outcome) if isinstance(outcome, Table) else print_result(outcome)
        else:
            for result in outcome.results if isinstance(outcome, Table) else [outcome]:
                print_json(result)
    except MetrologyError as error:
        raise InputError(str(error)) from None
    return 0
