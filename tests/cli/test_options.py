"""Options that no test of a larger feature passes. See test_every_option.py."""

import asyncio
import json
import math
import socket
import subprocess
from datetime import datetime, timedelta
from importlib.metadata import version

import pytest
from pytest import approx

from support import orders, processes, stations
from support.orders import item, order


def quantity(outcome, name):
    assert outcome.status == 0, outcome.err
    return outcome.json[0]["quantities"][name]


def test_the_version(ohmd):
    assert ohmd("--version").out == f"ohmd {version('ohmd')}\n"


@pytest.mark.parametrize(("option", "sign"), [("--u-r0", 1.385055), ("--u-resistance", 1)])
def test_an_uncertainty_of_a_pt100_in_kelvin(ohmd, option, sign):
    outcome = ohmd("calc", "cvd", "--r0", 100, "--temperature", 100, option, "2 mohm", "--json")
    assert quantity(outcome, "t90")["u"] == approx(2e-3 * sign / 0.37928)


def test_a_column_of_temperatures_gives_resistances(ohmd, tmp_path):
    (tmp_path / "log.csv").write_text("t\n100\n")
    words = ["--file", tmp_path / "log.csv", "--column", "t", "--holds", "temperature", "--json"]
    outcome = ohmd("calc", "cvd", "--r0", 100, *words)
    assert quantity(outcome, "resistance")["value"] == approx(138.5055)


def test_a_change_of_an_sprt_at_the_water_point(ohmd):
    words = ["calc", "its90", "--rtpw", 25.5, "--coefficient", "a10=0", "--resistance", 25.5001]
    outcome = ohmd(*words, "--u-rtpw", "0.1 mohm", "--json")
    assert quantity(outcome, "t90")["u"] == approx(1e-4 / 25.5 / 3.9885e-3, rel=1e-3)


def test_the_tolerance_decides_whether_a_certificate_fits_its_points(ohmd):
    # At indium, a change of 1e-5 in a is 1.6 mK.
    words = [
        "calc",
        "sprt-fit",
        "--subrange",
        10,
        "--w",
        "In=1.60980185",
        "--coefficient",
        "a=1e-5",
    ]
    flags = [ohmd(*words, "--tolerance", k, "--json").json[0]["flags"] for k in ("1.5mK", "1.7mK")]
    assert ["inconsistent-certificate" in each for each in flags] == [True, False]


@pytest.mark.parametrize("words", ["exchange 1 1", "r-group 1 1 1"])
def test_the_degrees_of_freedom_of_typed_ratios_add_up(ohmd, words):
    outcome = ohmd("calc", *words.split(), "--u", 1e-8, "--dof", 4, "--json")
    assert quantity(outcome, "ratio_error")["dof"] == approx(4 * words.count("1"))


def test_a_term_of_each_resistor_in_an_exchange(ohmd):
    outcome = ohmd("calc", "exchange", 1, 1, "--resistor-term", "stability=2e-8", "--json")
    assert quantity(outcome, "ratio_error")["u"] == approx(2e-8 / math.sqrt(2))


@pytest.mark.parametrize(
    ("words", "time"),
    [
        ("--time-unit min", lambda n: 1440 * n),
        ("--dates dmy", lambda n: f"{n // 3 + 1:02}/01/2026 {8 * (n % 3):02}:00"),
    ],
)
def test_a_sweep_with_named_columns_and_unclear_times(ohmd, tmp_path, words, time):
    rows = ["time,temperature,Rx"]
    for n in range(36):
        t = 21 + 2 * math.sin(n / 4)
        rows.append(f"{time(n)},{t},{100 * (1 + 2e-6 * (t - 20)) + 1e-8 * math.sin(n * n)}")
    (tmp_path / "sweep.csv").write_text("\n".join(rows))
    command = ["calc", "temperature-coefficient", tmp_path / "sweep.csv", "--resistance", "Rx"]
    assert words.split()[0] in ohmd(*command).err
    outcome = ohmd(*command, *words.split(), "--reference", 20, "--json")
    assert quantity(outcome, "resistance")["value"] == approx(100, abs=1e-7)


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """The file of a station whose store has two items with one serial, and three checks."""
    folder = tmp_path_factory.mktemp("station")
    check = {"procedure": "resistor", "channel": "ch", "readings": 4, "discard": 0}
    whole = orders.document({"jobs.check": check | {"check_standard": {"baseline": 10}}})
    texts = [
        order(f"O-{n}", item(method="gentle", manufacturer=maker, model=f"M{n}"))
        for n, maker in enumerate(("Tinsley", "Fluke"), 1)
    ]

    async def checks(rehearsal):
        async for _ in rehearsal.run("check"):
            pass

    asyncio.run(orders.calibrate(whole, folder, *texts, between=checks))
    return stations.write(whole, folder)


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        ("check", "is sound"),
        ("show 1", "O-1"),
        ("orders", "O-2"),
        ("history A1 --manufacturer Fluke", "order O-2"),
        ("history A1 --model M1", "order O-1"),
        ("replay 1", "bit for bit"),
        ("export", '"O-1"'),
        ("chart", "check on meter"),
        ("affected RS", "order O-1"),
        ("report 1 --format dcc", ".xml"),
    ],
)
def test_the_station_file_leads_to_its_store(ohmd, station, tmp_path, monkeypatch, words, printed):
    monkeypatch.chdir(tmp_path)
    outcome = ohmd(*words.split(), "--station", station)
    assert outcome.status == 0, outcome.err
    assert printed in outcome.out


@pytest.mark.parametrize("words", ["orders O-1", "replay 1"])
def test_the_whole_budget_is_printed_on_request(ohmd, station, words):
    brief, whole = (
        ohmd(*words.split(), "--station", station, *more) for more in ([], ["--budget"])
    )
    assert "sens. c" in whole.out
    assert "sens. c" not in brief.out


def test_a_chart_of_the_newest_checks(ohmd, station):
    every = ohmd("chart", "--station", station, "--json").json
    assert len(every) == 2
    assert ohmd("chart", "--station", station, "--json", "--last", 1).json == every[1:]


def test_the_newest_runs(ohmd, station):
    every = ohmd("runs", "--station", station, "--json").json
    assert ohmd("runs", "--station", station, "--json", "--last", 2).json == every[-2:] != every


def test_what_rests_on_a_standard_since_a_day(ohmd, station):
    words = ["affected", "RS", "--station", station, "--json"]
    every = ohmd(*words).json
    days = sorted(datetime.fromisoformat(row["time"]).date() for row in every)
    assert ohmd(*words, "--since", days[0] - timedelta(1)).json == every
    assert ohmd(*words, "--since", days[-1] + timedelta(2)).json == []


def test_a_backup_is_made_and_restored_by_the_station_file(ohmd, station, tmp_path):
    assert ohmd("backup", tmp_path / "copy", "--station", station).status == 0
    (other := tmp_path / "station.toml").write_text(station.read_text())
    assert ohmd("restore", tmp_path / "copy", "--station", other).status == 0
    assert len(ohmd("orders", "--data", tmp_path / "data", "--json").json) == 2


def test_commissioning_on_a_chosen_channel(ohmd, tmp_path):
    whole = stations.document(
        "mi-6010", {"resistors.RY": {"nominal": "1 kohm", "max_current": "5 mA"}}
    )
    whole["channels"]["other"] = whole["channels"]["ch"] | {"unknown": "RY", "current": "0.1 mA"}
    words = ["commission", "meter", "--station", stations.write(whole, tmp_path), "--json"]
    words += ["--output", tmp_path, "--data", tmp_path / "elsewhere"]
    usual, chosen = (ohmd(*words, *more) for more in ([], ["--channel", "other"]))
    assert (usual.status, chosen.status) == (0, 0)
    assert ["RY" in each.out + each.err for each in (usual, chosen)] == [False, True]
    assert not (tmp_path / "data").exists()


@pytest.mark.soak
def test_the_daemon_keeps_its_store_where_it_is_told_to(ohmd, tmp_path):
    path, data = stations.write(stations.document(), tmp_path), tmp_path / "elsewhere"
    with processes.started(processes.OHMD, "run", "--station", path, "--data", data):
        processes.wait_for(lambda: (data / "ohmd.sqlite").exists())
        assert ohmd("safe", path, "--data", data).err.count("another ohmd is running") == 1
    assert not (tmp_path / "data").exists()


@pytest.mark.soak
def test_served_addresses_are_left_in_the_data_folder(tmp_path):
    whole = stations.document("scpi-bridge", {"simulation.served": True, "simulation.time": "real"})
    words = ["sim", stations.write(whole, tmp_path), "--json", "--data", tmp_path / "elsewhere"]
    with processes.started(processes.OHMD, *words, stdout=subprocess.PIPE) as sim:
        address = json.loads(sim.stdout.readline())["resource"]
        assert address in (tmp_path / "elsewhere" / "simulator.json").read_text()
        sim.terminate()
        assert sim.wait(30) == 0


def test_a_probe_loads_the_visa_library_that_it_is_given(ohmd):
    outcome = ohmd("probe", "GPIB0::6::INSTR", "--driver", "hart-1590", "--visa-backend", "@absent")
    assert outcome.status and "absent" in outcome.err


@pytest.mark.soak
@pytest.mark.parametrize(("rate", "is_spoiled"), [(0, False), (1, True)])
def test_a_served_instrument_has_its_port_and_its_faults(tmp_path, rate, is_spoiled):
    path, port = stations.write(stations.document("scpi-bridge"), tmp_path), processes.free_port()
    words = ["sim", path, "--json", "--port", port, "--fault", "echo", "--fault-rate", rate]
    with processes.started(processes.OHMD, *words, stdout=subprocess.PIPE) as sim:
        assert f"::{port}::" in json.loads(sim.stdout.readline())["resource"]
        with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
            link.sendall(b"*IDN?\n")
            assert link.makefile("rb").readline().startswith(b"*IDN?") == is_spoiled
        sim.terminate()
        assert sim.wait(30) == 0
