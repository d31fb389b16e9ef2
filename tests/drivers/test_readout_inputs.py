"""Each input of a readout has its own reference, and on a 1594A its own current."""

import re

import pytest

from support import stations
from support.lab import unpublished

METER = "instruments.meter"
TRUE_SECOND = 25_003.1
SECOND = {
    "standards.RS2": {"value": "10 kohm", "U": "1 ppm", "k": 2, "max_current": "0.1 mA"},
    "resistors.RY": {"nominal": "25 kohm", "max_current": "0.02 mA"},
    "channels.second": {"instrument": "meter", "unknown": "RY", "standard": "RS2", "input": 2}
    | {"current": "10 uA"},
    "jobs.second": {"procedure": "resistor", "channel": "second", "readings": 5, "discard": 1},
    "jobs.job.readings": 5,
    "simulation.resistors.RY.value": f"{TRUE_SECOND} ohm",
    "simulation.resistors.RS2.value": "10 kohm",
    f"{METER}.reference_input": 1,
    f"{METER}.inputs.2.reference_input": 2,
}
FLUKE = {f"{METER}.driver": "fluke-1594a", f"{METER}.panel_current": "1 mA"}
FLUKE[f"{METER}.inputs.2.panel_current"] = "10 uA"
THERMISTOR = """
[[items]]
serial = "NTC-11"
nominal = "10 kohm"
max_current = "0.1 mA"
min_temperature = "-40 degC"
max_temperature = "150 degC"
position = "probe-3"
method = "thermistor"
"""


def document(changes):
    return stations.changed(stations.document("hart-1590", SECOND), changes)


@pytest.mark.parametrize(
    "changes",
    [{}, FLUKE, FLUKE | {f"{METER}.inputs.2.reference_input": "internal"}],
    ids=["1590", "1594A", "internal"],
)
async def test_each_input_is_read_at_its_current_against_its_reference(tmp_path, changes):
    """The first run begins before the readout has ever read that input."""
    async with unpublished(document(changes), tmp_path) as lab:
        first, second = await lab.measure("job"), await lab.measure("second")
        highest = {name: one.highest_current for name, one in lab.resistors.items()}
    assert first["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=5e-6)
    assert second["resistance"].value == pytest.approx(TRUE_SECOND, rel=2e-5)
    assert highest == pytest.approx({"RX": 1e-3, "RS": 1e-3, "RY": 1e-5, "RS2": 1e-5})


async def test_1594a_is_waited_for_until_it_has_read_the_input_once(tmp_path):
    """It announces a reading of any input, and does not answer for an input that has none."""
    async with unpublished(document(FLUKE), tmp_path) as lab:
        emulator = lab.emulator()
        emulator.disabled_inputs = [1]

        def fetch(line):
            emulator.obey(line)
            emulator.disabled_inputs = []

        emulator.vary(r"FETC\? 1", fetch)
        finished = await lab.measure("job")
        assert "FETC? 1" in emulator.rejected
    assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=5e-6)


async def test_1594a_with_the_input_disabled_blames_the_front_panel(tmp_path):
    async with unpublished(document(FLUKE), tmp_path) as lab:
        lab.emulator().disabled_inputs = [1]
        assert "is that channel enabled" in (await lab.measure("job")).run.reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{METER}.inputs.2.panel_current": None}, 'write inputs.2.panel_current = "0.01 mA"'),
        ({"resistors.RY.max_current": "5 uA"}, "0.01 mA in RY is above its max_current"),
        ({f"{METER}.inputs.2.reference_input": None}, "cannot switch its current off"),
        ({"channels.second.standard_input": 1}, "input 2 is measured against reference input 2"),
        ({"channels.second.standard_input": 3}, "reference inputs, 1 or 2"),
        (
            {f"{METER}.inputs.3.reference_input": "internal"}
            | {"positions.p3": {"instrument": "meter", "input": 3}}
            | {"methods.m": {"procedure": "resistor", "standard": "RS", "current": "1 mA"}},
            "RS would be on reference input 1 for input 1 and the internal reference of input 3",
        ),
        ({f"{METER}.inputs.25.panel_current": "1 mA"}, "its inputs are 1 to 24"),
        ({f"{METER}.inputs.2.current": "1 mA"}, "did you mean 'panel_current'?"),
        (
            {f"{METER}.panel_current": None, f"{METER}.commands.setup": ["C {current_mA}"]},
            "remove inputs.2.panel_current",
        ),
    ],
)
def test_a_mistake_is_named(changes, words):
    assert words in "\n".join(stations.problems(stations.changed(document(FLUKE), changes)))


def test_check_offers_each_method_the_positions_whose_input_suits_it(ohmd, tmp_path):
    method = {"procedure": "resistor", "nominal": "100 ohm"}
    changes = {
        "positions": {f"p{n}": {"instrument": "meter", "input": n} for n in (3, 4, 5, 6)},
        f"{METER}.inputs.4": {"panel_current": "10 uA", "reference_input": 2},
        f"{METER}.inputs.5": {"panel_current": "10 uA"},
        f"{METER}.inputs.6": {"reference_input": "internal"},
        "standards.RS3": SECOND["standards.RS2"] | {"value": "100 ohm", "max_current": "2 mA"},
        "methods.inner": method | {"standard": "RS3", "standard_input": 0, "current": "1 mA"},
        "methods.strong": method | {"standard": "RS", "standard_input": 1, "current": "1 mA"},
        "methods.gentle": method | {"standard": "RS", "standard_input": 1, "current": "10 uA"},
        "methods.high": method | {"standard": "RS2", "standard_input": 2, "current": "10 uA"},
    }
    outcome = ohmd("check", stations.write(document(FLUKE | changes), tmp_path))
    rows = [line.split() for line in outcome.out.splitlines() if line.strip()]
    offered = {row[0]: row[5:] for row in rows if row[0] in ("strong", "gentle", "high", "inner")}
    assert offered == {"strong": ["p3"], "gentle": ["p5"], "high": ["p4"], "inner": ["p6"]}, (
        outcome.err
    )


@pytest.mark.soak
def test_an_ordinary_lab_rehearses_a_pt100_and_a_thermistor_with_no_failed_run(
    ohmd, shared, tmp_path
):
    folder = shared("cases/benches/own-lab")
    station = (folder / "station.toml").read_text("utf-8")
    method = re.search(r"^# \[methods.thermistor\]\n(# .*\n)+", station, re.M)[0]
    station += re.sub("^# ", "", method, flags=re.M) + "readings = 3\n"
    station += '[instruments.superthermometer.inputs.4]\npanel_current = "10 uA"\n'
    order = (folder / "order.toml").read_text("utf-8") + THERMISTOR
    (tmp_path / "station.toml").write_text(station + "reference_input = 2\n", "utf-8")
    (tmp_path / "order.toml").write_text(order, "utf-8")
    words = tmp_path / "station.toml", "--order", tmp_path / "order.toml", "--json"
    outcome = ohmd("rehearse", *words)
    assert outcome.status == 0, outcome.err
    assert [(one["runs"], one["left_out"]) for one in outcome.json] == [([1], []), ([2], [])]
