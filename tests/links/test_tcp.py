"""A question on a socket is sent from the event loop, so sending must never wait."""

import asyncio
import socket
import threading
from contextlib import closing, suppress

import pytest

from ohmd_drivers.clock import SystemClock
from ohmd_drivers.errors import LinkError
from ohmd_drivers.links import Port, RealBuses
from ohmd_drivers.links.tcp import TcpWire


def test_a_peer_that_has_stopped_reading_is_a_fault_and_no_wait():
    with socket.create_server(("127.0.0.1", 0)) as server:
        wire = TcpWire(*server.getsockname(), timeout=3600)
        with closing(wire), pytest.raises(ConnectionError, match="stopped reading"):
            for _ in range(10_000):
                wire.send(b"x" * 65_536)


async def test_the_reply_to_a_cancelled_question_never_answers_the_next():
    asked, may_answer = asyncio.Event(), asyncio.Event()

    async def instrument(reader, writer):
        with closing(writer):
            while line := await reader.readline():
                asked.set()
                await may_answer.wait()
                writer.write(b"to " + line)

    async with await asyncio.start_server(instrument, "127.0.0.1", 0) as server:
        resource = f"TCPIP0::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET"
        with closing(RealBuses(None, SystemClock())) as buses:
            link = buses.link("meter", Port(resource, timeout=5))
            await link.open(drains=False)
            first = asyncio.create_task(link.query("A?", takes=5))
            await asked.wait()
            first.cancel()
            await asyncio.wait([first])
            asyncio.get_running_loop().call_later(0.01, may_answer.set)
            assert [(await link.query(one)).text for one in ("B?", "C?")] == ["to B?", "to C?"]
            await link.close()


async def test_no_question_goes_out_once_the_link_is_being_closed(monkeypatch):
    """The worker is slow to close the socket, while a reader goes on to its next question."""
    heard, closings, may_close, has_left = [], [], threading.Event(), asyncio.Event()

    async def instrument(reader, writer):
        with closing(writer), suppress(ConnectionError):
            while line := await reader.readline():
                heard.append(line)
                closings.append(asyncio.create_task(link.close()))
                await asyncio.sleep(0)
                writer.write(b"1\n")
        has_left.set()

    async with await asyncio.start_server(instrument, "127.0.0.1", 0) as server:
        resource = f"TCPIP0::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET"
        with closing(RealBuses(None, SystemClock())) as buses:
            link = buses.link("meter", Port(resource, timeout=5))
            await link.open(drains=False)
            drop = link._drop
            monkeypatch.setattr(link, "_drop", lambda: (may_close.wait(), drop()))
            await link.query("A?")
            asyncio.get_running_loop().call_soon(may_close.set)
            with pytest.raises(LinkError, match="the link is closed"):
                await link.query("B?")
            await asyncio.gather(has_left.wait(), *closings)
    assert heard == [b"A?\n"]
