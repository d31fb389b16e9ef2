import argparse
from pathlib import Path

from ohmd.cli import options
from ohmd.cli.verify import verify
from ohmd.errors import InputError
from ohmd.store.database import FILE_NAME
from ohmd.store.intact import AlteredError
from ohmd.store.reader import read_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", type=Path, metavar="DIR", help="a new data folder for the copy")
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    copy = arguments.target / FILE_NAME
    if copy.exists():
        raise InputError(f"{copy} already exists, and was left as it is")
    with read_store(options.data_folder(arguments)) as store:
        arguments.target.mkdir(parents=True, exist_ok=True)
        store.copy_to(copy)
    with read_store(arguments.target) as store:
        if verify(store).findings:
            raise AlteredError(
                f"the store is not as ohmd wrote it, and neither is its copy, {copy}. "
                "Keep this copy as evidence, and keep your earlier backups"
            )
        print(f"Copied and checked {copy}: {store.last_run()} runs, up to seq {store.last_seq()}.")
    return 0
