import argparse
from pathlib import Path

from ohmd.cli import options
from ohmd.cli.verify import verify
from ohmd.store.intact import AlteredError
from ohmd.store.reader import read_store
from ohmd.store.restore import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "backup", type=Path, metavar="BACKUP", help="a folder that 'ohmd backup' made, or its file"
    )
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    data = options.data_folder(arguments)
    done = restore(arguments.backup, data, options.station_name(arguments))
    with read_store(data) as store:
        is_altered = verify(store).findings > 0
    action = "Restored" if is_altered else "Restored and checked"
    print(f"{action} {data}: up to run {done.last_run} and seq {done.last_seq}.")
    if done.old_folder:
        print(f"The store that was there is kept in {done.old_folder}.")
    if done.old_last_run and done.old_last_run > done.last_run:
        print(
            f"It goes up to run {done.old_last_run}. Run numbers from {done.last_run + 1} will be "
            "used again, so keep it if a certificate names one of those."
        )
    if done.lost_imports:
        print(
            "WARNING: values were imported, corrected or withdrawn after this backup, and a "
            "standard's value may rest on them. Do that again before you measure; "
            f"'ohmd import --list --data {done.old_folder}' shows what was done."
        )
    if not done.may_issue:
        print(
            "The store that it replaces could not say which certificates were issued after the "
            "backup. None can be issued until you give their numbers to "
            "'ohmd certificates --take-over'."
        )
    print(
        "The daemon will start nothing by itself. "
        "Start-up and scheduled jobs wait until you run 'ohmd reload'."
    )
    if is_altered:
        raise AlteredError(
            "this backup is not as ohmd wrote it. If you have an earlier one that passes "
            "'ohmd verify --data', restore that instead"
        )
    return 0
