"""The options of a daemon's clients, and how they lead to its broker."""

import argparse
from pathlib import Path

from ohmd.cli import options
from ohmd.errors import InputError, OhmdError
from ohmd.mqtt.client import connect
from ohmd.mqtt.endpoint import LOGIN_FILES, Endpoint
from ohmd.names import check_name
from ohmd.station.broker import check_url
from ohmd.store.local_socket import this_user
from ohmd.terminal.values import read_by


def add_broker(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--broker", type=read_by(check_url), metavar="URL", help="such as mqtt://host:1883"
    )


def add(parser: argparse.ArgumentParser) -> None:
    options.add_store(parser)
    add_broker(parser)
    parser.add_argument(
        "--name", type=read_by(check_name), help="the station, where a broker has several"
    )
    login = parser.add_argument_group("a login on the broker, in place of the station's own")
    login.add_argument("--username", help="your name on the broker")
    for key in LOGIN_FILES:
        login.add_argument(
            f"--{key.replace('_', '-')}",
            type=Path,
            metavar="FILE",
            help=f"as the station file's mqtt.{key}",
        )


async def ping(arguments: argparse.Namespace, identifier: str) -> None:
    """Send a ping with this id, by which the daemon learns the login that the options name."""
    async with connect(endpoint(arguments)) as client:
        await client.online_status()
        await client.request(command="ping", id=identifier)


def endpoint(arguments: argparse.Namespace) -> Endpoint:
    """What the running daemon left in its data folder, or else what the station file says."""
    header = options.station_header(arguments)
    data = arguments.data or (header and header.data)
    found = data and Endpoint.left_in(data)
    broker = arguments.broker or (found and found.broker) or (header and header.mqtt.broker)
    if not broker and data:
        raise OhmdError(f"no daemon is running on {data}; start one with 'ohmd run'")
    if not broker:
        raise InputError("there is no station.toml here; give --station, --data or --broker")
    base: Endpoint = Endpoint.of(header, broker) if header else Endpoint(broker=broker)
    if found and not (header and header.mqtt.broker) and found.broker == broker:
        base = found
    given = {key: getattr(arguments, key) for key in ("username", *LOGIN_FILES)}
    given |= {"station": arguments.name, "data": data, "by": arguments.username or this_user().name}
    return base.model_copy(update={key: value for key, value in given.items() if value})
