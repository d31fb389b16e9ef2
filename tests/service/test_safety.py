"""Currents: never above a limit, and never left on."""

import asyncio
import tempfile
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from ohmd.errors import InputError, OhmdError
from ohmd.resistance.resistor import ResistorProcedure
from ohmd.service.bench import open_bench
from ohmd.service.daemon import open_daemon
from ohmd.service.safety.left_on import note_in_use
from ohmd.simulation import bench as simulated
from ohmd_drivers.command_table import TEMPLATE
from ohmd_sim.circuit import Imperfections
from support import stations
from support.lab import measure, running, tamper, unpublished, until
from support.stations import METERS

OFF = {"RS": 0, "RX": 0}
ENDLESS = {"jobs.job.readings": 1_000_000}


def source_of(lab, meter):
    return lab.emulator("source" if meter == "adc-front-end" else "meter")


@pytest.mark.soak
@settings(max_examples=60)
@given(
    meter=st.sampled_from(list(METERS)),
    microamperes=st.floats(1, 3000),
    headroom=st.tuples(st.floats(1.3, 2), st.floats(1.3, 5)),
    ohms=st.sampled_from([10, 100, 250]),
    off_nominal=st.floats(0.99, 1.01),
)
async def test_no_accepted_job_exceeds_a_limit(meter, microamperes, headroom, ohms, off_nominal):
    limits = {"RX": microamperes * headroom[0], "RS": microamperes * headroom[1]}
    changes = {
        "jobs.job": {"procedure": "zero-power", "channel": "ch", "readings": 2, "discard": 0},
        "channels.ch.current": f"{microamperes} uA",
        "resistors.RX": {"nominal": f"{ohms} ohm", "max_current": f"{limits['RX']} uA"},
        "standards.RS.max_current": f"{limits['RS']} uA",
        "simulation.resistors.RX.value": f"{ohms * off_nominal} ohm",
    }
    document = stations.document(meter, changes)
    try:
        stations.station(document)
    except InputError:
        reject()  # hypothesis fails the test if too few are accepted
    with tempfile.TemporaryDirectory() as folder:
        async with unpublished(document, Path(folder)) as lab:
            await lab.measure()
            for name, limit in limits.items():
                assert 0 < lab.resistors[name].highest_current <= limit * 1e-6 * (1 + 1e-12)


async def test_a_bridge_stops_at_the_first_ratio_that_means_an_overloaded_standard(tmp_path):
    wrong_resistor = {"simulation.resistors.RX.value": "1 kohm"}
    async with running(stations.document("mi-6010", wrong_resistor), tmp_path) as lab:
        finished = await lab.measure()
        assert len(finished.readings) == 1
        assert "in RS is above its max_current of 5 mA" in finished.run.reason
        assert lab.currents() == OFF


@pytest.mark.parametrize(
    ("meter", "ratio", "limit", "current", "expected"),
    [
        ("mi-6010", 13, "5 mA", "4.9 mA", 366e-6),  # 5 mA / (13 × 1.05), down to a whole µA
        ("mi-6010", 13.4, "0.1 mA", "0.09 mA", 7e-6),
        ("scpi-bridge", 13, "5 mA", "4.9 mA", 366e-6),
        ("mi-6010", 13, "5 mA", "1 mA", 100e-6),  # a tenth is harmless
    ],
)
async def test_the_check_spares_the_standard_at_a_bridges_highest_ratio(
    tmp_path, meter, ratio, limit, current, expected
):
    wrong_resistor = {
        "jobs.job.low_current_check": True,
        "channels.ch.current": current,
        "standards.RS.max_current": limit,
        "simulation.resistors.RX.value": f"{100 * ratio} ohm",
    }
    async with running(stations.document(meter, wrong_resistor), tmp_path) as lab:
        finished = await lab.measure()
    assert lab.resistors["RS"].highest_current <= float(limit.split()[0]) * 1e-3
    assert lab.resistors["RX"].highest_current == pytest.approx(expected)
    assert "the check at low current failed" in finished.run.reason


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"highest_ratio": 100.0}, 47e-6),  # 5 mA / (100 × 1.05)
        ({"highest_ratio": 200.0, "current_step": "0.05 mA"}, 50e-6),  # none is harmless
    ],
)
async def test_the_check_follows_the_limits_in_a_bridges_table(tmp_path, limits, expected):
    table = tomllib.loads(TEMPLATE.read_text())
    table["limits"] |= limits
    changes = {"jobs.job.low_current_check": True, "instruments.meter.table": table}
    finished = await measure(tmp_path, "scpi-bridge", changes)
    assert (finished.readings[0].step, finished.readings[0].current) == ("check", expected)


@pytest.mark.parametrize("meter", METERS)
async def test_cancel_switches_off_and_keeps_the_readings(tmp_path, meter):
    async with running(stations.document(meter, ENDLESS), tmp_path) as lab:
        run = await lab.start("job")
        await lab.has(run, 3)
        assert lab.currents()["RX"] == 1e-3
        await lab.cancel("job")
        finished = await lab.finished(run)
        assert lab.currents() == OFF
        assert (finished.run.state, finished.results) == ("cancelled", [])
        assert len(finished.readings) >= 3


@pytest.mark.parametrize("meter", METERS)
async def test_stopping_the_daemon_switches_off(tmp_path, meter):
    async with running(stations.document(meter, ENDLESS), tmp_path) as lab:
        await lab.has(await lab.start("job"), 3)
    assert lab.currents() == OFF


async def test_a_bug_in_a_procedure_switches_off_and_the_queue_goes_on(tmp_path, monkeypatch):
    async def broken(self, acquisition):
        await acquisition.start(acquisition.steps[0])
        raise ZeroDivisionError

    async with running(stations.document("hart-1590"), tmp_path) as lab:
        with monkeypatch.context() as patched:
            patched.setattr(ResistorProcedure, "acquire", broken)
            assert "ZeroDivisionError" in (await lab.measure()).run.reason
        assert lab.resistors["RX"].highest_current > 0
        assert lab.currents() == OFF
        assert (await lab.measure()).result


@pytest.mark.parametrize("meter", METERS)
async def test_an_instrument_that_stops_answering_is_still_told_to_stop(tmp_path, meter):
    async with running(stations.document(meter, ENDLESS), tmp_path) as lab:
        run = await lab.start("job")
        await lab.has(run, 3)
        mend = tamper(source_of(lab, meter), lambda _: None)
        finished = await lab.finished(run)
        assert "no reply in" in finished.run.reason
        assert "THE CURRENT MAY STILL BE ON" in finished.run.reason
        assert lab.currents() == OFF

        later = lab.clock.monotonic() + 300
        await until(lambda: lab.clock.monotonic() > later)
        mend()
        await until(lambda: lab.events("instrument-recovered"))
        assert len(await lab.events("instrument-fault")) == 1


async def test_a_dead_voltmeter_does_not_keep_the_source_on(tmp_path):
    async with running(stations.document("adc-front-end", ENDLESS), tmp_path) as lab:
        run = await lab.start("job")
        await lab.has(run, 3)
        mend = tamper(lab.emulator("dvm"), lambda _: None)
        await lab.finished(run)
        assert lab.currents() == OFF
        mend()


async def test_a_current_that_will_not_go_off_fails_the_daemons_exit(tmp_path):
    with pytest.raises(OhmdError, match="THE CURRENT MAY STILL BE ON in meter"):
        async with running(stations.document("mi-6010", ENDLESS), tmp_path) as lab:
            await lab.has(await lab.start("job"), 3)
            obey = lab.emulator().obey
            lab.emulator().obey = lambda line: line == "S" or obey(line)


@pytest.fixture
def left_on(monkeypatch):
    """Makes a station whose simulated bench is as a crashed daemon left it."""

    async def energise(meter, folder):
        station = stations.station(stations.document(meter), folder)
        async with open_bench(station) as bench:
            instrument = bench.instruments["meter"]
            (planned,) = station.plan(station.jobs["job"], instrument)
            await instrument.make_safe()
            await instrument.start(planned.setup)
            await instrument.read()
        assert bench.simulator.resistors["RX"].current > 0
        monkeypatch.setattr(simulated, "simulate", lambda *_: (bench.simulator, bench.clock))
        return station, bench.simulator.resistors["RX"]

    return energise


@pytest.mark.parametrize("meter", METERS)
async def test_start_up_switches_off_first_even_if_the_store_is_damaged(tmp_path, left_on, meter):
    station, resistor = await left_on(meter, tmp_path)
    station.data.mkdir()
    (station.data / "ohmd.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(OhmdError, match="store"):
        async with open_daemon(station):
            pass
    assert resistor.current == 0


def test_ohmd_safe_switches_off_though_the_file_has_mistakes(tmp_path, left_on, ohmd):
    _, resistor = asyncio.run(left_on("mi-6010", tmp_path))
    mistakes = {
        "jobs.job.chanel": "x",
        "instruments.meter.uncertainty.ratio.u": "0.24",
        "instruments.other.driver": "mi6010",
    }
    outcome = ohmd("safe", stations.write(stations.document("mi-6010", mistakes), tmp_path))
    assert (outcome.status, outcome.out) == (1, "meter: the current is off (SIMULATED)\n")
    assert "other: its table cannot be read" in outcome.err
    assert resistor.current == 0


@pytest.mark.parametrize("rescue", ["safe", "start"])
def test_a_crashed_daemons_bench_goes_off_though_its_file_has_changed(
    tmp_path, left_on, ohmd, rescue
):
    station, resistor = asyncio.run(left_on("mi-6010", tmp_path))
    station.data.mkdir()
    note_in_use(station.data, station.document)
    if rescue == "safe":
        (tmp_path / "station.toml").write_text('name = "unclosed')
        assert ohmd("safe", tmp_path / "station.toml").status == 0
    else:
        elsewhere = stations.document("mi-6010", {"instruments.meter.resource": "GPIB0::3::INSTR"})

        async def start():
            async with open_daemon(stations.station(elsewhere, tmp_path)):
                pass

        asyncio.run(start())
    assert resistor.current == 0


@pytest.mark.parametrize("typo", ['data = "kept"\nname = "unclosed', 'data = "kept"\nnmae = "a"'])
def test_a_start_with_a_typo_still_switches_a_crashed_bench_off(tmp_path, left_on, ohmd, typo):
    station, resistor = asyncio.run(left_on("hart-1590", tmp_path))
    (tmp_path / "kept").mkdir()
    note_in_use(tmp_path / "kept", station.document)
    (tmp_path / "station.toml").write_text(typo)
    assert ohmd("run", tmp_path / "station.toml").status == 2
    assert resistor.current == 0


@pytest.fixture
def deaf_after_a_crash(tmp_path, left_on):
    """A bridge that was left on and ignores `S`, and a file that no longer has it."""
    station, resistor = asyncio.run(left_on("mi-6010", tmp_path))
    station.data.mkdir()
    note_in_use(station.data, station.document)
    simulator, _ = simulated.simulate()
    bridge = simulator.emulators["GPIB0::15::INSTR"]
    obey = bridge.obey
    bridge.obey = lambda line: line == "S" or obey(line)
    simulator.add_meter("new", {"GPIB0::3::INSTR": "mi-6010"}, {}, Imperfections())
    elsewhere = stations.document("mi-6010", {"instruments.meter.resource": "GPIB0::3::INSTR"})

    async def alarms_so_far():
        async with running(elsewhere, tmp_path) as lab:
            return [event["text"] for event in await lab.events("earlier-bench-fault")]

    return SimpleNamespace(
        resistor=resistor,
        document=elsewhere,
        file=stations.write(elsewhere, tmp_path),
        start=lambda: asyncio.run(alarms_so_far()),
        mend=lambda: vars(bridge).pop("obey"),
    )


@pytest.mark.parametrize("rescue", ["safe", "start"])
def test_an_earlier_instrument_is_tried_again_until_it_is_off(deaf_after_a_crash, ohmd, rescue):
    bench = deaf_after_a_crash
    assert len(bench.start()) == 1
    if rescue == "safe":
        assert ohmd("safe", bench.file).status == 1
    else:
        assert len(bench.start()) == 2
    assert bench.resistor.current > 0
    bench.mend()
    if rescue == "safe":
        assert ohmd("safe", bench.file).status == 0
    else:
        assert len(bench.start()) == 2
    assert bench.resistor.current == 0
    assert not list(bench.file.parent.glob("data/left-on-*"))


@pytest.mark.parametrize("remedy", ["mend", "dismiss"])
def test_an_earlier_instrument_is_an_alarm_until_the_running_daemon_gets_it_off(
    deaf_after_a_crash, tmp_path, remedy
):
    bench = deaf_after_a_crash

    async def serve():
        async with running(bench.document, tmp_path) as lab:
            (alarm,) = lab.status().alarms
            (bench.mend if remedy == "mend" else Path(alarm.rpartition("delete ")[2]).unlink)()
            await until(lambda: lab.events("earlier-bench-recovered"))
            assert lab.status().alarms == []

    asyncio.run(serve())
    assert (bench.resistor.current == 0) == (remedy == "mend")


@pytest.mark.parametrize("damage", ["", "[]"])
def test_an_earlier_instrument_is_dismissed_by_deleting_the_file_named(deaf_after_a_crash, damage):
    (alarm,) = deaf_after_a_crash.start()
    note = Path(alarm.rpartition("delete ")[2])
    assert note.is_file()
    note.write_text(damage)
    assert "cannot be read" in deaf_after_a_crash.start()[1]
    note.unlink()
    assert len(deaf_after_a_crash.start()) == 2


async def test_a_simulator_behind_a_real_station_is_refused(tmp_path, monkeypatch):
    pretended = stations.station(stations.document("isotech-microk"), tmp_path)
    simulator, clock = simulated.simulate(pretended, pretended.simulation)
    monkeypatch.setattr(
        "ohmd.service.bench.ResourceManager", lambda _: simulator.resource_manager()
    )
    monkeypatch.setattr("ohmd.service.bench.SystemClock", lambda: clock)
    async with running(stations.document("isotech-microk", {"simulation": None}), tmp_path) as lab:
        finished = await lab.measure()
    assert "is a simulator" in finished.run.reason
    assert finished.readings == []
