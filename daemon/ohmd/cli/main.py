"""Picks the command, and turns every failure into a message and an exit status.

A command is the module of its name in this package, with `add_arguments(parser)` and
`run(arguments) -> int`. Only the chosen one is imported, so that `ohmd --help` stays quick.
"""

import argparse
import atexit
import gc
import importlib
import keyword
import os
import sys
from collections.abc import Sequence

from ohmd.cli.console import spell_out_missing_signs
from ohmd.cli.operating_system import choose_event_loop, is_unavailable
from ohmd.cli.parser import Parser
from ohmd.errors import InputError, OhmdError
from ohmd.terminal.text import printable_lines

COMMANDS = {
    "demo": "run the whole daemon on a simulated bench and print its results",
    "init": "write a commented station file",
    "check": "validate a station file; no instrument is touched",
    "rehearse": "try a station's jobs on the simulator, in fast time; no instrument is touched",
    "run": "be the daemon",
    "reload": "make a running daemon read its station file again",
    "safe": "switch off every current of a station whose daemon is not running",
    "measure": "start a job, follow it and print its result",
    "calibrate": "hand an order to the daemon, follow it and print its calibrations",
    "status": "show a daemon's instruments and queue",
    "cancel": "stop a running or queued job, or an order",
    "confirm": "tell a job that what it asked for is done",
    "watch": "print readings, results and events as they are published",
    "revise": "evaluate a stored run with today's calibration data, as a new revision",
    "web": "serve a live page of every station on a broker",
    "runs": "list the stored runs",
    "orders": "list the stored orders, or the items and certificates of one",
    "history": "list every value of an item or a standard, with its drift and En",
    "due": "list the standards, sensors, cells and meters that are overdue or soon fall due",
    "import": "store earlier calibrations from a sheet or a DCC, marked as imported",
    "identify": "say whether two orders with one serial had the same item",
    "clock": "see whether the computer's clock is behind the store",
    "affected": "list what rests on a standard, how far it would move, and revise it",
    "show": "print a stored run and its result",
    "replay": "evaluate a stored run again and compare with its stored result",
    "chart": "print the control charts of the check standards, or close a doubt",
    "export": "write out readings, results and budgets: CSV, xlsx, or the messages as published",
    "report": "print, approve, issue or withdraw certificates, as PDF or as DCC XML",
    "certificates": "list the issued certificates, or find one by its number",
    "verify": "check that no record in the store was changed, deleted or added outside ohmd",
    "backup": "copy the store and verify the copy, also while the daemon runs",
    "restore": "bring a backup back, and keep the present store aside",
    "analyze": "statistics of one column of a log",
    "calc": "use the uncertainty engine without a daemon",
    "probe": "open a link, identify an instrument and read its state; no current goes on",
    "commission": "try an instrument's commands at its lowest current, with an ammeter",
    "sim": "serve simulated instruments on loopback TCP and pseudo-terminals",
    "completion": "print the script that makes Tab complete ohmd's commands and options",
}
_NEEDS_LINUX = "needs Linux; run it on the bench's computer"


def parser_for(words: Sequence[str]) -> argparse.ArgumentParser:
    """It knows the options of one command only: the first of `words`."""
    parser = Parser(
        prog="ohmd",
        description="Runs a resistance and thermometry bench.",
        epilog="Start with 'ohmd demo'. Every command has its own --help.",
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words and words[0] == name and is_unavailable(name):
            command.epilog = f"It {_NEEDS_LINUX}."
        elif words and words[0] == name:
            module = importlib.import_module(f"ohmd.cli.{name}{'_' * keyword.iskeyword(name)}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _parse(words: Sequence[str]) -> argparse.Namespace:
    if "_ARGCOMPLETE" in os.environ:  # the shell is asking, and this does not return
        from argcomplete import autocomplete

        autocomplete(parser_for(os.environ["COMP_LINE"].split()[1:]))
    if words and is_unavailable(words[0]) and not {"-h", "--help"} & set(words):
        raise OhmdError(f"'ohmd {words[0]}' {_NEEDS_LINUX}")
    parser = parser_for(words)
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(f"ohmd {version('ohmd')}")
        parser.exit()
    if arguments.command is None:
        parser.print_help(sys.stderr)
        parser.exit(2)
    return arguments


def _parse_own_words() -> argparse.Namespace:
    """Parsing imports the command. Modules live as long as the process does, and searching them for
    garbage, meanwhile and again at exit, would take a fifth of a short command's time."""
    atexit.register(gc.freeze)
    gc.disable()
    try:
        return _parse(sys.argv[1:])
    finally:
        gc.freeze()
        gc.enable()


def main(words: Sequence[str] | None = None) -> int:
    spell_out_missing_signs()
    choose_event_loop()
    try:
        arguments = _parse_own_words() if words is None else _parse(words)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does. Keep Python from flushing into the closed pipe at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _fail("interrupted", 1)
    except OhmdError as error:
        return _fail(error.with_advice(), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        return _fail(str(error), 1)
    except Exception as error:
        if os.environ.get("OHMD_TRACEBACK"):
            raise
        return _fail(f"internal error: {error!r}. Set OHMD_TRACEBACK=1 to see where.", 1)
    return status


def _fail(message: str, status: int) -> int:
    print(f"ohmd: {printable_lines(message)}", file=sys.stderr)
    return status
