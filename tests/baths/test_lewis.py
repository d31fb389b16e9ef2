"""The `julabo` driver against an emulator that others wrote, as a process on loopback."""

import socket
import subprocess
import sys
from contextlib import suppress

import pytest

from ohmd.service.bench import open_bench
from ohmd_drivers import InstrumentError
from support import baths, stations
from support.processes import free_port, started, wait_for


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.fixture(scope="module")
def resource():
    port = free_port()
    adapter = f"julabo-version-2: {{bind_address: 127.0.0.1, port: {port}}}"
    command = sys.executable, "-m", "lewis", "julabo", "-p", adapter, "-e", 1000, "-c", 0.01
    with started(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port))
        yield f"TCPIP0::127.0.0.1::{port}::SOCKET"


async def test_it_is_set_read_back_and_left_idle(resource):
    changes = {"simulation": None, "instruments.bath.resource": resource}
    changes |= {"instruments.bath.max_temperature": "150 degC"}
    changes |= {"instruments.bath.commands": {"pause": "20 ms"}}
    # This emulator lacks the queries of the front panel, that of the unit among them.
    changes |= {"instruments.bath.panel_unit": "degC", "instruments.bath.timeout": "0.3 s"}
    async with open_bench(stations.station(baths.document("julabo", changes))) as bench:
        bath = bench.instruments["bath"]
        assert await bath.identify() == "JULABO FP50_MH Simulator, ISIS"
        assert await bath.limits() == (0, 100)
        await bath.set_temperature(37.25)
        for _ in range(1000):
            if (await bath.read()).value == 37.25:
                break
        assert (await bath.read()).value == 37.25
        await bath.verify_settings()
        with pytest.raises(InstrumentError, match="did not take"):  # it is above its own limit
            await bath.set_temperature(120)
        await bath.make_safe()
        assert await bath.set_point() == 22
        assert "'IN_SP_06' of commands.unit is not answered" in " ".join(bath.not_read_back())


def test_a_probe_shows_it_and_sets_nothing(resource, ohmd):
    quick = "--set", "timeout=0.3 s", "--set", 'commands={ pause = "20 ms" }'
    first, second = (ohmd("probe", resource, "--driver", "julabo", *quick) for _ in range(2))
    assert first.status == 0, first.err
    lines = [one.out.splitlines() for one in (first, second)]
    assert lines[0][1].startswith("set point") and lines[0][1] == lines[1][1]
    assert lines[0][-1] == "Its set point was not changed."
