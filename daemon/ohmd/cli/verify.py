import argparse
from collections.abc import Iterable
from itertools import count

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.store.chain import Head
from ohmd.store.intact import AlteredError, Verified
from ohmd.store.reader import Reader, read_store
from ohmd.store.verification import Finding
from ohmd.terminal.text import printable

_MOST_PRINTED = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--head",
        type=_head,
        action="append",
        default=[],
        help="a head that you kept elsewhere, which the chain must still hold; may be repeated",
    )
    parser.add_argument(
        "--all", action="store_true", help=f"print every finding, and not only {_MOST_PRINTED}"
    )
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    data = options.data_folder(arguments)
    with read_store(data) as store:
        if not store.chain.exists:
            raise InputError(
                f"the store in {data} is of an earlier ohmd, and has no chain yet, so it cannot "
                "be verified. The daemon adds the chain when it next starts"
            )
        verified = verify(store, arguments.head, print_all=arguments.all)
    if verified.findings:
        raise AlteredError(
            f"the store in {data} is not as ohmd wrote it. Keep a copy of it as evidence, and "
            "bring back a backup that verifies with 'ohmd restore'"
        )
    if not arguments.head:
        print("Only --head shows whether the chain was rewritten, or its end was cut off.")
    return 0


def verify(store: Reader, heads: Iterable[Head] = (), *, print_all: bool = False) -> Verified:
    """Check the whole store, and print what was found."""
    heads, printed = list(heads), count()

    def report(finding: Finding) -> None:
        if next(printed) < _MOST_PRINTED or print_all:
            print(printable(f"ALTERED: {finding}."))

    verified = store.chain.verify(report, heads)
    if verified.findings > _MOST_PRINTED and not print_all:
        print(f"'ohmd verify --all' lists {verified.findings - _MOST_PRINTED} more.")
    if not verified.findings:
        print(f"Every record agrees with the chain, including {verified.readings} readings.")
        if verified.unchained_until:
            print(
                f"The messages up to seq {verified.unchained_until} were stored by an earlier "
                "ohmd. A change to them from before the upgrade would not show."
            )
        for head in heads:
            print(f"The chain holds your head at link {head.link}.")
        print(f"Head: {verified.head}")
    return verified


def _head(text: str) -> Head:
    try:
        return Head.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no head; {error}") from None
