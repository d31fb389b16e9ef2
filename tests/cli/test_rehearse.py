"""`ohmd rehearse`, and `ohmd replay` on the runs of an older version."""

import lzma
from pathlib import Path

import pytest

from support import orders, stations

REAL = {"simulation": None, "instruments.meter.trace": "wire.log"}
VERIFY = {"procedure": "exchange", "instrument": "meter", "resistors": ["RS", "RX"], "readings": 4}
VERIFY["uncertainty"] = {"linearity": {"half_width": "0.01 ppm"}}


def write(folder, changes, meter="mi-6010"):
    return stations.write(stations.document(meter, changes), folder)


def test_a_real_station_is_rehearsed_as_it_is_and_nothing_of_it_is_touched(ohmd, tmp_path):
    path = write(tmp_path, REAL | {"mqtt.broker": "mqtt://127.0.0.1:1"})
    outcome = ohmd("rehearse", path, "job", "--json")
    (result,) = outcome.json
    assert (outcome.status, result["simulated"], result["job"]) == (0, True, "job")
    assert result["quantities"]["resistance"]["value"] == pytest.approx(100, rel=1e-4)
    assert "On a real bench this takes 0:0" in outcome.err
    assert list(tmp_path.iterdir()) == [path]
    refused = ohmd("rehearse", path, "--data", tmp_path / "data")
    assert (refused.status, "real data" in refused.err) == (2, True)
    assert list(tmp_path.iterdir()) == [path]


def test_a_seed_gives_one_bench_also_after_a_monitor_and_the_runs_can_be_kept(ohmd, tmp_path):
    watch = {"procedure": "monitor", "channels": ["ch"], "readings": 3, "discard": 0}
    path = write(tmp_path, REAL | {"jobs.watch": watch}, "hart-1590")

    def quantities(*words):
        results = ohmd("rehearse", path, "watch", "job", "--json", *words).json
        return [one["quantities"] for one in results]

    first = quantities("--seed", 3, "--data", tmp_path / "kept")
    assert len(first) == 2
    assert first == quantities("--seed", 3) != quantities("--seed", 4)
    assert "bit for bit" in ohmd("replay", 2, "--data", tmp_path / "kept").out


def test_a_result_is_brief_unless_its_budget_is_asked_for(ohmd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "there is no station.toml here" in ohmd("run").err
    write(tmp_path, {"jobs.job.readings": 12})
    assert ohmd("check").out.startswith("station.toml ")
    assert ohmd("rehearse", "job", "--station", "station.toml", "--data", "kept").status == 0
    brief, whole = (ohmd("show", "--data", "kept", *more).out for more in ([], ["--budget"]))
    (result,) = ohmd("show", "--data", "kept", "--json").json
    largest = max(result["quantities"]["resistance"]["budget"], key=lambda line: line["share"])
    assert f"largest terms: {largest['name']} {largest['share'] * 100:.0f} %" in brief
    assert len(brief[brief.index("resistance =") :].splitlines()) <= 6
    assert all(text in whole and text not in brief for text in ("sens. c", "ratio =", "s/√n ="))
    assert "did you mean 'job'?" in ohmd("runs", "--data", "kept", "--job", "jbo").err
    assert "did you mean 'rehearse'?" in ohmd("reherse").err


def test_a_rehearsal_follows_no_schedule(ohmd, tmp_path):
    path = stations.write(orders.document({"jobs.job.every": "20 min"}), tmp_path)
    (tmp_path / "order.toml").write_text(orders.order("O-1", orders.item()))
    data = ("--data", tmp_path / "kept")
    assert ohmd("rehearse", path, "--order", tmp_path / "order.toml", *data).status == 0
    assert {one["job"] for one in ohmd("runs", "--json", *data).json} == {"O-1-A1"}


@pytest.mark.parametrize("source", ["verify", 4])
def test_what_a_job_builds_on_runs_first_even_if_it_is_named_by_number(ohmd, tmp_path, source):
    changes = REAL | {"jobs.verify": VERIFY, "instruments.meter.corrections": [{"result": source}]}
    outcome = ohmd("rehearse", write(tmp_path, changes), "job", "--budget")
    assert (outcome.status, outcome.err) == (0, "job builds on verify, so that ran first.\n")
    assert "Rests on run 1 (verify" in outcome.out
    assert "The operator is asked: on meter, connect RX" in outcome.out


@pytest.mark.parametrize(
    ("changes", "job", "status", "cause"),
    [
        ({}, "jbo", 2, "no job is called 'jbo'"),
        ({"channels.ch.current": "9 mA"}, "job", 2, "above its max_current"),
        (REAL | {"instruments.meter.corrections": [{"result": 17}]}, "job", 2, "rests on run 17"),
        ({"simulation.resistors.RX.value": "130 ohm"}, "job", 1, "job failed: too many doubtful"),
    ],
)
def test_a_rehearsal_that_cannot_work_says_why(ohmd, tmp_path, changes, job, status, cause):
    outcome = ohmd("rehearse", write(tmp_path, changes), job, "--json")
    assert (outcome.status, outcome.out) == (status, "")
    assert cause in outcome.err


def test_replay_says_how_the_runs_of_an_older_version_differ(ohmd, tmp_path):
    released = Path(__file__).parents[1] / "store/released/format-1-procedures.sqlite.xz"
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(released.read_bytes()))
    same, comparison = (ohmd("replay", run, "--data", tmp_path) for run in (2, 12))
    assert (same.status, "in every value and U, by ohmd 0.1.0" in same.out) == (0, True)
    assert comparison.status == 1
    # Its uniformity dominates, for which k is 1.65 and not 1.96.
    assert "t90 moves by +0.00 U, and its U is 0.842 times the old" in comparison.err
    assert "stored by ohmd 0.1.0" in comparison.err
    listed = ohmd("replay", "--all", "--data", tmp_path, "--json")
    assert [one["procedure"] for one in listed.json] == [
        "sprt-calibration",
        "comparison",
        "linearity",
    ]
    assert "3 of 16 runs should be revised" in listed.err
    whole = ohmd("replay", "--all", "--data", tmp_path, "--budget").out
    assert ohmd("replay", 12, "--data", tmp_path, "--budget").out in whole


SWITCH = {"stop": ["OFF"], "stopped": {"query": "ON?", "expect": "0"}}
SET = {"setup": ["AMPS {current_A}"], "current": {"query": "AMPS?", "expect": "{current_A}"}}
ZERO_POWER = {"jobs.job.procedure": "zero-power"}
ON_LINE_B = {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR", "unknown_line": "B"}
SCANNED = {"instruments.meter.scanner": "scanner", "standards.RS.scanner_channel": 1}
SCANNED |= {"resistors.RX.scanner_channel": 12, "instruments.scanner": ON_LINE_B}
SWITCH_BOX = {"driver": "scpi-scanner", "resource": "GPIB0::9::INSTR", "channels": 200}
SWITCH_BOX["commands"] = {"connect": ["X{unknown},{standard}"], "connected": []}
PROBED = {"thermometer": "probe", "u": "1 mK"}
PROBE = {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR", "query": "T?", "checks": []}


@pytest.mark.parametrize(
    ("like", "own", "changes"),
    [
        (
            "hart-1590",
            {"driver": "fluke-1594a", "commands": SET | SWITCH | {"start": ["ON"]}},
            ZERO_POWER | {"channels.ch.current": "2 mA"},
        ),
        ("mi-6010", {"driver": "guildline-6622a", "commands": SET}, ZERO_POWER),
        ("isotech-microk", {"driver": "isotech-millik", "commands": SWITCH}, {}),
        ("hart-1590", {"ratio_unit": "W", "commands": {"start": ["go"]}}, {}),
        (
            "scpi-bridge",
            {"commands": {"setup": [], "current": []}, "panel_current": "2 mA"},
            {"channels.ch.current": "2 mA"},
        ),
        (
            "scpi-bridge",
            {"commands": SET | {"limits": {"shortest_reversal_s": 1}}},
            SCANNED | {"channels.ch.reversal_time": "1 s"},
        ),
        (
            "scpi-bridge",
            {},
            SCANNED | {"instruments.scanner": SWITCH_BOX, "resistors.RX.scanner_channel": 120},
        ),
        (
            "hart-1590",
            {},
            {
                "instruments.probe": PROBE,
                "resistors.RX.temperature": PROBED,
            },
        ),
    ],
)
def test_a_station_with_its_own_commands_is_rehearsed(ohmd, tmp_path, like, own, changes):
    keys = {f"instruments.meter.{key}": value for key, value in own.items()}
    few = {"resistors.RX.nominal": "25 ohm", "jobs.job.readings": 4}
    outcome = ohmd("rehearse", write(tmp_path, REAL | keys | few | changes, like), "--json")
    assert outcome.status == 0, outcome.err
    assert outcome.json[0]["quantities"]["resistance"]["value"] == pytest.approx(25, rel=1e-3)
    assert "were not tried; 'ohmd commission' tries them" in outcome.err


def test_a_meter_that_cannot_be_confirmed_off_is_no_better_in_a_rehearsal(ohmd, tmp_path):
    changes = REAL | SCANNED | {"instruments.meter.commands": {"stop": ["OFF"], "stopped": []}}
    path = write(tmp_path, changes, "scpi-bridge")
    checked, rehearsed = ohmd("check", path), ohmd("rehearse", path)
    assert (rehearsed.status, rehearsed.err) == (2, checked.err)
