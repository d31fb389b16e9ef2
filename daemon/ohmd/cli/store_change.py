"""Changes the store for a command that also has the options of a daemon's clients."""

import argparse
from functools import partial

from ohmd.cli import daemon_options, options
from ohmd.service import one_writer
from ohmd.service.store_commands import AnyStoreCommand
from ohmd.station.model import Station
from ohmd.store.local_socket import this_user


async def change_store(
    arguments: argparse.Namespace, command: AnyStoreCommand, station: Station | None = None
) -> str:
    """Carry the command out as the local user, or as the login that --username names."""
    visitor = one_writer.Visitor(partial(daemon_options.ping, arguments), this_user())
    data = options.data_folder(arguments)
    return await one_writer.change_store(
        data, command, station, visitor if arguments.username else None
    )
