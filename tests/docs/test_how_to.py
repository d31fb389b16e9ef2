"""Each how-to page, followed from an empty folder: its files are written and its commands typed."""

import os
import pwd
import re
import shlex
from datetime import date
from pathlib import Path

import pytest
from pypdf import PdfReader

DOCS = Path(__file__).parents[2] / "docs"
STATION = Path("station.toml")
START = date(2026, 12, 1)
# The calendar is fixed, and the waits that only cost time are shortened.
QUICKER = {
    "[simulation]\n": f"[simulation]\nstart = {START}\n",
    "[methods.pt100]\n": '[methods.pt100]\nstable_for = "1 min"\n',
    "bath = { ": 'bath = { heating_rate = 60, cooling_rate = 60, time_constant = "9 s", ',
    "repeats = 3\n": "repeats = 2\n",
    "[methods.sprt]\n": "[methods.sprt]\nreadings = 10\n",
}


def edit_station(text):
    for old, new in QUICKER.items():
        text = text if new in text else text.replace(old, new)
    STATION.write_text(text, "utf-8")


def apply_toml(instruction, block):
    if name := re.search(r"Save this as `(.*?)`", instruction):
        Path(name[1]).write_text(block, "utf-8")
        return
    assert "`station.toml`" in instruction
    text = STATION.read_text("utf-8")
    if "Replace this table" in instruction:
        text, found = re.subn(re.escape(block.splitlines()[0]) + r"\n(.+\n)*", "", text)
        assert found == 1
    edit_station(f"{text}\n{block}")


@pytest.fixture
def follow(ohmd, tmp_path, monkeypatch):
    """Gives what each command printed, as lists by the command's name."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        page, printed = (DOCS / f"howto-{name}.md").read_text("utf-8"), {}
        page, code = page.replace("your-user-name", pwd.getpwuid(os.geteuid()).pw_name), ""
        for instruction, kind, block in re.findall(r"((?:.+\n)*)\n```(\w+)\n([^`]*)```", page):
            if kind in ("toml", "csv"):
                apply_toml(" ".join(instruction.split()), block)
                continue
            for line in re.split(" && |\n", block.strip()):
                program, *words = shlex.split(line.replace("CODE", code))
                if program == "cd":
                    os.chdir(*words)
                    edit_station(STATION.read_text("utf-8"))
                    continue
                outcome = ohmd(*words)
                assert (program, outcome.status) == ("ohmd", 0), (line, outcome.err)
                code = "".join(re.findall(r"--approve (\w+)", outcome.err))
                printed.setdefault(words[0], []).append(outcome.out)
        assert all(Path(file).exists() for file in re.findall(r"`(\S+\.pdf)`", page))
        return printed

    return run


def quantity(name, text):
    return [float(one) for one in re.search(rf"{name} = (\S+) ± (\S+)", text).groups()]


def certificate(number):
    return "".join(
        "".join(page.extract_text().split()) for page in PdfReader(f"{number}.pdf").pages
    )


def test_a_resistor(follow):
    printed = follow("resistor")
    value, expanded = quantity("resistance", printed["orders"][0])
    assert abs(value - 100.00087) < expanded  # the simulator's truth
    assert f"{value:.7f}" in printed["history"][0]
    assert f"{value:.7f}" in certificate("2026-0501-1")


@pytest.mark.soak
def test_a_rack_of_probes(follow):
    assert "verdict: pass" in follow("probes")["orders"][0]  # its hidden curve is in class A
    assert "T-1001" in certificate("2026-0502-1")


@pytest.mark.soak
def test_a_delivery_from_a_sheet(follow):
    printed = follow("delivery")
    assert "take R-1 out of slot-1; take R-2 out of slot-2; put R-3 in" in printed["rehearse"][0]
    assert printed["orders"][0].count(" calibrated ") == 5  # the heading, and the four items
    assert "atthestatedpointsonly" in certificate("2026-0504-4")


@pytest.mark.soak
def test_an_sprt(follow):
    printed = follow("sprt")
    assert re.findall(r"put S-1742 in the (\w+) cell", printed["rehearse"][0]) == [
        "H2O",
        "Zn",
        "Sn",
    ]
    value, expanded = quantity("a8", printed["orders"][0])
    assert abs(value + 1.2e-4) < expanded  # the simulator's truth
    assert "water_drift" in printed["orders"][0]
    assert "S-1742" in certificate("2026-0503-1")


def test_a_bench_that_goes_out_of_control(follow):
    printed = follow("control")
    *charts, closing = printed["chart"]
    assert ["OUT OF CONTROL" in chart for chart in charts] == [False, True]
    assert "is closed" in closing
    assert re.findall(r"IN DOUBT, run (\d+)", printed["history"][0]) == ["3", "4"]


@pytest.mark.soak
def test_an_approval(follow):
    assert "Approved by" in follow("approve")["certificates"][0]
    assert "ApprovedbyDrAnnaExample" in certificate("2026-0412-1")


def test_a_standard_that_has_moved(follow):
    listed = follow("moved-standard")["affected"][0]
    old, new = re.search(r"A274411 +(\S+) +(\S+)", listed).groups()
    share = (START - date(2026, 9, 1)) / (date(2026, 12, 15) - date(2026, 9, 1))
    assert float(new) - float(old) == pytest.approx(40e-6 * share, abs=0.3e-6)
    assert old in certificate("2026-0412-1")
    assert new in certificate("2026-0412-1-R1")
    assert "N-702" not in certificate("2026-0412-1-R1")
