"""Whatever goes wrong on a link: no wrong number, no hang, and a recovery or a reason."""

import asyncio
import os
import socket
import threading
from pathlib import Path

import pytest

from links.faulted import DELAY, READERS, SLOW, TIMEOUT, Reader, randomly_faulted
from links.wired import ANY, GPIB, Wired, serving, side_by_side, wired
from ohmd_drivers import InstrumentError
from ohmd_drivers.links import serial_port
from ohmd_drivers.links.tcp import TcpWire
from ohmd_sim.serving.dialects import Prologix
from ohmd_sim.serving.faults import FAULTS
from support.layout import SCANNERS

DVM = "keysight-34420a"


async def meets_one_fault(driver, link, fault, folder):
    async with wired(driver, link, folder, timeout=TIMEOUT) as bench:
        reader = Reader(bench)
        await reader.recover()
        bench.faults.planned.extend([None, fault])
        for _ in range(3):
            await reader.recover()
        assert bench.faults.injected == {fault: 1}
        assert reader.wrong == []
        assert all(error.startswith((driver, "keithley-6221")) for error in reader.errors)


@pytest.mark.soak
async def test_each_fault_gives_no_wrong_reading_and_the_link_recovers(tmp_path):
    pairs = [("ti-ads1262", "bus-pirate"), ("mi-6010", "prologix-usb")]
    pairs += [(DVM, link) for link in ANY]
    await side_by_side(meets_one_fault, [(*p, fault) for p in pairs for fault in FAULTS], tmp_path)


async def test_random_faults_give_no_wrong_reading(tmp_path):
    """A short run of what tests/soak/faulted_exchanges.py does at length."""
    quick = [one for one in READERS if one[0] not in SLOW and one[1] != "prologix-usb"]
    cases = [(*one, seed, 5) for seed, one in enumerate(quick)]
    results = await side_by_side(randomly_faulted, cases, tmp_path)
    assert [wrong for _, _, wrong in results if wrong] == []


async def connects_through_faults(driver, link, folder):
    async with wired(driver, link, folder, timeout=TIMEOUT) as bench:
        bench.faults.kinds, bench.faults.delay, bench.faults.rate = list(FAULTS), DELAY, 0.1
        connections = 0
        while bench.faults.injected.total() < 4 or connections < 2:
            pair = [(3, 9), (9, 3)][connections % 2]
            try:
                await bench.instrument.connect(*pair)
            except InstrumentError as error:
                assert str(error).startswith(driver)
                await asyncio.sleep(DELAY)
            else:
                assert tuple(bench.emulator.closed) == pair
                connections += 1


async def test_a_scanner_with_a_faulty_link_connects_the_right_pair_or_fails(tmp_path):
    cases = [(driver, link) for driver in SCANNERS for link in ("serial", "vxi11")]
    async with asyncio.timeout(60):
        await side_by_side(connects_through_faults, cases, tmp_path)


@pytest.mark.soak
async def test_8508a_gives_no_wrong_reading_through_faults(tmp_path):
    """It waits many seconds of real time for a lost reading."""
    cases = [("fluke-8508a", link, seed, 4) for seed, link in enumerate(GPIB)]
    results = await side_by_side(randomly_faulted, cases, tmp_path)
    assert [wrong for _, _, wrong in results if wrong] == []


async def test_the_check_for_wrong_readings_can_fail(tmp_path):
    async with wired(DVM, "tcp", tmp_path) as bench:
        reader, say, held = Reader(bench), bench.emulator.say, []
        await reader.recover()

        def one_reading_behind(text, after=0.0):
            held.append(text)
            say(held[max(0, len(held) - 5)] if len(held) > 4 else text, after=after)

        bench.emulator.say = one_reading_behind
        for _ in range(2):
            await reader.recover()
        assert len(reader.wrong) == 1


@pytest.mark.parametrize("driver", [DVM, "keithley-2182a"])
async def test_an_input_is_not_chosen_while_the_instrument_may_be_deaf(driver, tmp_path):
    """It garbles a reading's last reply, and then obeys nothing until it is asked who it is."""
    async with wired(driver, "serial", tmp_path) as bench:
        await bench.begin()
        emulator, replies = bench.emulator, iter(range(1, 100))
        is_deaf = False

        def obey(line):
            nonlocal is_deaf
            is_deaf = is_deaf and line != "*IDN?"
            if not is_deaf:
                emulator.obey(line)
            if line == "READ?" and next(replies) == 4:
                emulator.garble_next_reply()
                is_deaf = True

        emulator.vary(".*", obey)
        assert (await bench.instrument.read()).flags == ("malformed",)
        assert bench.is_true((await bench.instrument.read()).value)


async def outcome(fault, link, folder):
    """Of one voltage: its flags, or the error."""
    async with wired(DVM, link, folder, timeout="0.4 s") as bench:
        await bench.begin()
        bench.faults.delay = 3.0 if fault in ("late", "trickle", "endless") else 0.0
        bench.faults.planned.append(fault)
        try:
            return str((await bench.tested.read(1)).flags)
        except InstrumentError as error:
            assert not bench.tested.link.is_open
            return str(error)


async def test_each_fault_is_named_or_harmless(tmp_path):
    expected = {
        ("late", "tcp"): "no reply in 0.401 s when asking 'READ?'",
        ("cut-short", "serial"): "with no line end",
        ("trickle", "tcp"): "no reply in",
        ("vanish", "tcp"): "closed the connection",
        ("vanish", "vxi11"): "closed the connection",  # at once, not by spinning to a timeout
        ("vanish", "serial"): "asking 'READ?' failed",
        ("overload", "vxi11"): "overload",
        ("decimal-comma", "serial"): "malformed",
        ("non-ascii", "prologix-tcp"): "malformed",
        ("echo", "serial"): "()",
        ("terminator", "serial"): "()",
        ("stall", "prologix-usb"): "()",
        ("endless", "tcp"): "no line end",
    }
    results = await side_by_side(outcome, list(expected), tmp_path)
    for case, result in zip(expected, results, strict=True):
        assert expected[case] in result, case


@pytest.mark.parametrize("link", ["serial", "prologix-tcp"])
async def test_the_same_model_with_another_serial_number_gets_no_current(link, tmp_path):
    async with wired("isotech-microk", link, tmp_path) as bench:
        await bench.instrument.identify()
        bench.emulator.identity = "Isothermal Technology,microK 70,SIMULATED-2,1"
        with pytest.raises(InstrumentError, match=r"another instrument.*SIMULATED-2"):
            await bench.begin()
        assert bench.unknown.highest_current == 0


async def test_a_renumbered_port_is_found_by_its_stable_name(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_port, "STABLE_NAMES", tmp_path)
    bench = Wired("hart-1590", "serial", tmp_path)
    device = bench.endpoint.name.resolve()
    bench.instrument = bench.build("hart-1590", resource=f"ASRL{device}::INSTR")
    async with serving(bench):
        identity = await bench.instrument.identify()
        bench.faults.planned.append("vanish")
        assert await bench.instrument.identify() == identity
        assert bench.endpoint.name.resolve() != device


@pytest.mark.parametrize("link", ["tcp", "prologix-tcp"])
async def test_a_connection_dropped_while_idle_costs_no_run(link, tmp_path):
    async with wired("hart-1590", link, tmp_path) as bench:
        await bench.instrument.identify()
        bench.faults.planned.append("hang-up")
        await bench.instrument.identify()
        await bench.begin()
        assert bench.is_true((await bench.instrument.read()).value)


def test_a_connection_that_hangs_is_given_up_and_an_open_one_is_kept_alive():
    with socket.create_server(("127.0.0.1", 0), backlog=0) as deaf:
        first = TcpWire(*deaf.getsockname(), 1.0)  # fills its queue
        assert first._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        with pytest.raises(OSError, match="accepted no connection"):
            TcpWire(*deaf.getsockname(), 0.05)
        first.close()


async def test_a_port_has_one_owner(tmp_path):
    async with wired("hart-1590", "serial", tmp_path) as bench:
        await bench.begin()
        with pytest.raises(InstrumentError, match="in use by another program"):
            await bench.build("hart-1590", **bench.address).identify()
        assert bench.is_true((await bench.instrument.read()).value)


async def test_callers_that_share_an_instrument_get_their_own_replies(tmp_path):
    async with wired(DVM, "tcp", tmp_path) as bench:
        await bench.begin()
        questions = ["*IDN?", "ROUT:TERM?", "SYST:ERR?"] * 20
        replies = await asyncio.gather(*map(bench.tested.link.query, questions))
        assert [one.text[:4] for one in replies] == ["HEWL", "FRON", '+0,"'] * 20


@pytest.mark.parametrize("link", ["serial", "tcp", "prologix-tcp", "vxi11"])
async def test_reopening_leaks_nothing(link, tmp_path, monkeypatch):
    monkeypatch.setattr("ohmd_drivers.links.Port.quiet_time", 0.0)

    def held():
        return len(list(Path(f"/proc/{os.getpid()}/fd").iterdir())), threading.active_count()

    async with wired("hart-1590", link, tmp_path) as bench:
        await bench.instrument.identify()
        before = held()
        for _ in range(100):
            await bench.instrument.close()
            await bench.instrument.identify()
        assert all(now <= then for now, then in zip(held(), before, strict=True))


async def interrupted(link, folder):
    """In real time: the reading would take 4 s, and has not come when all is safe."""
    async with wired(DVM, link, folder, real_time=True, nplc=200) as bench:
        await bench.begin()
        reading = asyncio.create_task(bench.instrument.read())
        while "READ?" not in bench.emulator.heard:
            await asyncio.sleep(0.005)
        reading.cancel()
        await asyncio.wait([reading])
        await bench.instrument.make_safe()
        assert bench.unknown.current == 0 < bench.unknown.highest_current
        assert bench.emulator._output


async def test_going_safe_does_not_wait_for_a_long_reading(tmp_path):
    await side_by_side(interrupted, [(link,) for link in ANY], tmp_path)


@pytest.mark.parametrize("link", ["serial", "prologix-tcp"])
async def test_an_interrupted_exchange_is_finished_before_the_next(link, tmp_path):
    async with wired("isotech-microk", link, tmp_path) as bench:
        await bench.begin()
        bench.faults.delay = 0.6  # longer than one step of the wait
        bench.faults.planned.append("late")
        reading = asyncio.create_task(bench.instrument.read())
        while not bench.faults.injected:
            await asyncio.sleep(0.005)
        reading.cancel()
        await asyncio.wait([reading])
        assert (await bench.instrument.link.query("SENSE:CHANNEL?")).text == "1"
        await bench.instrument.make_safe()
        assert bench.unknown.current == 0


async def test_a_slow_instrument_holds_up_neither_its_own_bus_nor_another(tmp_path):
    bench = Wired(DVM, "tcp", tmp_path)
    slow, neighbour = bench.talker_for("voltmeter"), bench.talker_for("source")
    adapter = bench.serve(Prologix({22: slow, 12: neighbour}), is_serial=False)
    for endpoint in bench.endpoints[:2]:
        bench.endpoints.remove(endpoint)
        endpoint.close()
    voltmeter = bench.build(DVM, resource="GPIB0::22::INSTR", prologix=adapter, timeout="60 s")
    source = bench.build("keithley-6221", resource="GPIB0::12::INSTR", prologix=adapter)
    (tmp_path / "other").mkdir()
    async with serving(bench), wired("hart-1590", "tcp", tmp_path / "other") as other:
        await asyncio.gather(voltmeter.identify(), source.identify(), other.begin())
        slow.faults.delay = 60
        slow.faults.planned.append("late")
        reading = asyncio.create_task(voltmeter.read(1))
        while not slow.faults.injected:
            await asyncio.sleep(0.005)
        assert other.is_true((await other.instrument.read()).value)
        assert (await source.link.query("OUTP?")).text == "0"
        assert not reading.done()
        reading.cancel()
        await asyncio.gather(voltmeter.close(), source.close())
