"""`demo`, and the commands that read the store that it leaves."""

import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from support.processes import OHMD, free_port


def run_demo(data):
    done = subprocess.run([OHMD, "demo", "--json", "--data", data], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture(scope="module")
def demo(printed_once):
    """Its data folder, and the lines that it printed."""
    data, printed = printed_once("demo", run_demo)
    return data, printed.splitlines()


def quantities(results):
    return [result["quantities"] for result in results]


def test_the_demo_finds_the_hidden_truth(demo):
    bridge, sprt, adc, *_ = quantities(map(json.loads, demo[1]))
    truths = (100.00031, 25.544261, 50.00018 / 100.00040)
    found = (bridge["resistance"], sprt["resistance"], adc["ratio"])
    for quantity, truth in zip(found, truths, strict=True):
        assert abs(quantity["value"] - truth) < quantity["U"] < 2e-6 * truth
    assert json.loads(demo[1][-1])["item"]["serial"] == "A274412"


@pytest.mark.soak
def test_the_demo_prints_each_result_beside_the_truth_and_repeats_with_its_seed(
    demo, ohmd, tmp_path
):
    text = ohmd("demo", "--seed", 1, "--data", tmp_path).out
    for truth in ("100.00031 ", "25.544261 ", "0.4999998", "SIMULATED"):
        assert truth in text
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    assert readme.split("```text\n")[1].split("```")[0] in text
    assert max(map(len, text.splitlines())) <= 80
    first = [json.loads(line) for line in demo[1]]
    again = [ohmd("show", one["run"], "--data", tmp_path, "--json").json[-1] for one in first]
    assert quantities(again) == quantities(first)


def test_the_demo_says_when_its_broker_is_away(ohmd):
    outcome = ohmd("demo", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (outcome.status, outcome.out) == (1, "")
    assert "cannot connect to the broker" in outcome.err


def test_show_replay_and_export_give_the_published_bytes(demo, ohmd):
    data, published = demo
    exported = ohmd("export", "--data", data, "--format", "jsonl").out.splitlines()
    assert [json.loads(line)["seq"] for line in exported] == list(range(1, len(exported) + 1))
    for line in published:
        run = json.loads(line)["run"]
        assert line in exported
        for command in ("show", "replay"):
            outcome = ohmd(command, run, "--data", data, "--json")
            # A calibration follows the result of its last run.
            printed = outcome.out.splitlines()[1 if "order" in json.loads(line) else 0 :]
            assert (outcome.status, printed) == (0, [line])


@pytest.mark.parametrize("command", ["runs", "show", "replay"])
def test_a_simulated_run_is_always_marked(demo, ohmd, command):
    assert "SIMULATED" in ohmd(command, "--data", demo[0]).out


def test_runs_can_be_filtered(demo, ohmd):
    (run,) = ohmd("runs", "--data", demo[0], "--job", "quick", "--json").json
    assert (run["run"], run["state"], run["simulated"]) == (1, "completed", True)


def test_replay_notices_a_reading_that_was_altered(demo, ohmd, tmp_path):
    data = shutil.copytree(demo[0], tmp_path / "data")
    with closing(sqlite3.connect(data / "ohmd.sqlite")) as database, database:
        database.execute("DROP TRIGGER no_update_readings")
        database.execute(
            "UPDATE readings SET value = '1.0000019' "
            "WHERE seq = (SELECT max(seq) FROM readings WHERE run = 2)"
        )
    outcome = ohmd("replay", 2, "--data", data)
    assert outcome.status == 1
    assert "DIFFER" in outcome.err


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["show", "99"], "there is no run 99"),
        (["export", "--run", "9" * 18], "there is no run"),
        (["runs", "--last", "9" * 19], "is too large"),
        (["replay", "first"], "is not a whole number"),
    ],
)
def test_a_wrong_run_is_bad_input(demo, ohmd, words, expected):
    outcome = ohmd(*words, "--data", demo[0])
    assert (outcome.status, outcome.out) == (2, "")
    assert expected in outcome.err


def test_a_folder_without_a_store_is_bad_input_and_stays_empty(ohmd, tmp_path):
    assert ohmd("runs", "--data", tmp_path).status == 2
    assert list(tmp_path.iterdir()) == []
