"""`ohmd commission` against emulators with a difference planted in them."""

import io
import json
import os
import signal
import tomllib

import pytest

from links.emulated import MODELS, document
from links.wired import ADS_WIRING
from ohmd.cli import commission as command
from ohmd.simulation import bench as simulation
from support import stations

_CHIP = {"driver": "ti-ads1262", "resource": "/dev/spidev0.0", "uncertainty": {"r": {"u": "2 ppm"}}}
ADS = {"instruments": {"meter": _CHIP | ADS_WIRING}, "channels.ch.current": "1 mA"}
SCANNER = {
    "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
    "instruments.meter.scanner": "scanner",
    "resistors.RX.scanner_channel": 3,
    "standards.RS.scanner_channel": 14,
}
KEYSIGHT = {"instruments.scanner.driver": "keysight-34970a", "standards.RS.scanner_channel": 9}


def thermometer(model):
    return {"instruments.probe": {"driver": model, "resource": "ASRL2::INSTR"}}


@pytest.fixture
def commission(ohmd, tmp_path, monkeypatch):
    """Gives the outcome, with the report and the simulated benches. It also replays the trace."""
    simulate = simulation.simulate

    def run(whole, name="meter", plant=lambda emulator: None, *words):
        benches = []

        def planted(station, truth):
            bench, clock = simulate(station, truth)
            if resource := station.instruments[name].resource:
                plant(bench.emulators[resource])
            benches.append(bench)
            return bench, clock

        monkeypatch.setattr(simulation, "simulate", planted)
        where = "--station", stations.write(whole, tmp_path), "--output", tmp_path
        outcome = ohmd("commission", name, *where, "--json", *words)
        outcome.resistors = [bench.resistors["RX"] for bench in benches]
        if outcome.out:
            (outcome.report,) = outcome.json
            outcome.differing = {
                one["check"]: one["detail"]
                for one in outcome.report["findings"]
                if one["verdict"] == "DIFFERS"
            }
            replay = ohmd("commission", "--replay", outcome.report["trace"])
            assert replay.status == 0, replay.err
        return outcome

    return run


def with_lines(whole, outcome):
    tables = tomllib.loads(outcome.report["lines"])["instruments"]
    added = {f"instruments.{n}.{key}": one for n in tables for key, one in tables[n].items()}
    return stations.changed(whole, added)


@pytest.mark.parametrize(
    ("whole", "name"),
    [
        *(pytest.param(document(model), MODELS[model][1], id=model) for model in MODELS),
        pytest.param(document("keithley-6221", ADS), "meter", id="ti-ads1262"),
        pytest.param(document("mi-6010", SCANNER), "meter", id="through a scanner"),
        pytest.param(document("mi-6010", SCANNER), "scanner", id="data-proof-160"),
        *(
            pytest.param(document("mi-6010", thermometer(model)), "probe", id=model)
            for model in ("scpi-thermometer", "fluke-1502a", "fluke-1529", "fluke-1620a")
        ),
        pytest.param(document("mi-6010", SCANNER | KEYSIGHT), "scanner", id="keysight-34970a"),
    ],
)
def test_an_instrument_that_is_as_guessed_is_commissioned(commission, whole, name):
    outcome = commission(whole, name)
    assert (outcome.status, outcome.differing, outcome.report["mended"]) == (0, {}, [])
    name = outcome.report["instrument"]
    assert not stations.station(whole).is_commissioned(name)
    assert stations.station(with_lines(whole, outcome)).is_commissioned(name)


def in_amperes(emulator):
    emulator.vary(r"pcu\(1\)=.*", lambda line: emulator.obey(f"pcu(1)={float(line[7:]) * 1000}"))
    emulator.reword(r"pcu\(1\)", lambda _: "pcu(1): 0.001")


def only_says_stop(emulator):
    def pretend(_):
        emulator._running = False

    emulator.vary("sact=stop", pretend)


def rewording(query, change):
    return lambda emulator: emulator.reword(query, change)


@pytest.mark.parametrize(
    ("model", "plant", "check", "words"),
    [
        ("hart-1590", in_amperes, "current", "saw 1 mA; ohmd has 0.001 mA"),
        ("hart-1590", lambda one: one.ignore(r"pcu\(1\)(=.*)?"), "current", "saw 1 mA"),
        ("hart-1590", only_says_stop, "off is off", "STILL FLOWS"),
        ("hart-1590", lambda one: setattr(one, "unit", "O"), "its commands work", "ratio_unit"),
        (
            "isotech-microk",
            lambda one: one.ignore(r"CURRENT( 0|\?)"),
            "off is off",
            "commands.stop",
        ),
        ("mi-6010", lambda one: one.refuse("s"), "its commands work", "commands.unknown"),
        ("mi-6010", lambda one: one.ignore("S"), "it switches off", "MAY STILL BE ON"),
        ("fluke-1594a", lambda one: setattr(one, "panel_current", 1e-3), "current", "saw 1 mA"),
        (
            "fluke-8508a",
            lambda one: setattr(one, "currents", one.currents | {200: 0.01}),
            "current",
            "saw 10 mA",
        ),
        ("scpi-bridge", rewording(r"FETC\?", lambda t: str(1 / float(t))), "readings", "cannot be"),
        ("scpi-bridge", rewording(r"FETC\?", lambda t: str(1.02 * float(t))), "display", "0.2551"),
        ("keithley-6221", lambda one: one.refuse("SOUR:CURR:COMP.*"), "its commands work", "-113"),
    ],
)
def test_a_planted_difference_is_found(commission, model, plant, check, words):
    outcome = commission(document(model), MODELS[model][1], plant)
    assert words in outcome.differing[check]
    assert outcome.status == 1
    assert "commissioned" not in outcome.report["lines"]


@pytest.mark.parametrize(
    ("model", "plant", "step"),
    [
        ("isotech-microk", lambda one: one.ignore(r"CURRENT\?"), "stopped"),
        ("isotech-microk", lambda one: one.refuse(r"\*IDN\?"), "identity"),
        ("isotech-microk", rewording(r"\*IDN\?", lambda _: "Metrosol,uK 70,7,1"), "identity"),
        ("isotech-microk", rewording(r"CURRENT\?", lambda text: f"I = {text}"), "current"),
        ("isotech-microk", rewording("MEAS.*", lambda text: f"CH1 {text} R"), "fetch"),
        ("hart-1590", rewording("sact", lambda text: text.replace(": ", " IS ")), "stopped"),
        ("scpi-bridge", rewording(r"MEAS\?", lambda _: "0"), "stopped"),
        ("guildline-6622a", lambda one: one.ignore(r"\*STB\?"), "ready"),
        ("hp-3458a", rewording("TRIG SGL", lambda text: f"{float(text):.7E}"), "fetch"),
    ],
)
def test_a_difference_of_form_is_mended_by_the_lines_that_it_writes(commission, model, plant, step):
    whole, name = document(model), MODELS[model][1]
    outcome = commission(whole, name, plant)
    assert outcome.status == 0, outcome.differing
    assert step in tomllib.loads(outcome.report["lines"])["instruments"][name]["commands"]
    mended = with_lines(whole, outcome)
    assert stations.station(mended).is_commissioned("meter")
    again = commission(mended, name, plant)
    assert (again.status, again.report["mended"]) == (0, [])
    assert [one.current for one in outcome.resistors] == [0] * len(outcome.resistors)


def test_a_new_pattern_that_gives_a_wrong_number_is_not_offered(commission):
    in_ohms = rewording("MEAS.*", lambda text: f"{float(text) * 100:.6f} OHM")
    outcome = commission(document("isotech-microk"), "meter", in_ohms)
    assert (outcome.status, outcome.report["lines"]) == (1, "")


def test_a_scanner_with_other_letters_and_a_slow_bridge_are_found(commission):
    deaf = commission(document("mi-6010", SCANNER), "scanner", lambda one: one.ignore("B.."))
    assert deaf.differing == {"it connects": "correct commands.connect"}
    slow = commission(document("scpi-bridge"), "meter", lambda one: one.ignore("CONF:REV.*"))
    assert "but ohmd plans 12.00 s" in slow.out


def test_it_uses_the_lowest_current_and_keeps_the_limits(commission):
    outcome = commission(document("hart-1590"))
    assert max(one.highest_current for one in outcome.resistors) == 1e-6
    refused = commission(document("hart-1590"), "meter", lambda _: None, "--current", "6 mA")
    assert (refused.status, "above its max_current" in refused.err) == (2, True)


def test_check_lists_what_is_not_commissioned_with_the_commands_in_force(
    commission, ohmd, tmp_path
):
    def check(whole):
        return "Not yet commissioned" in ohmd("check", stations.write(whole, tmp_path)).out

    whole = document("hart-1590")
    done = with_lines(whole, commission(whole))
    assert (check(whole), check(done)) == (True, False)
    assert check(stations.changed(done, {"instruments.meter.commands.start": ["sact=go"]}))
    assert check(stations.changed(done, {"simulation": None}))  # only the simulator was tried


@pytest.fixture
def typing(monkeypatch):
    """Lets a person answer, though the bench is simulated."""

    async def ask(self, question):
        bench, self._bench = self._bench, None
        try:
            return await asked(self, question)
        finally:
            self._bench = bench

    asked = command._Session._ask
    monkeypatch.setattr(command._Session, "_ask", ask)
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


@pytest.mark.parametrize(
    ("typed", "status", "words"),
    [
        ("maybe\nyes\n0\n1\n-1.02 uA\n25.0 ohm\n0.0 mA\n", 0, "'1' cannot be read"),
        ("yes\n0\n\n0.25\n0\n", 1, "not commissioned"),
        ("no\n", 1, "before any command"),
        ("yes\n0\n", 2, "the input ended"),
    ],
)
def test_what_an_operator_types(commission, typing, typed, status, words):
    typing(typed)
    outcome = commission(document("hart-1590"))
    assert (outcome.status, words in outcome.err) == (status, True)
    assert not any(one.current for one in outcome.resistors)


def test_a_signal_switches_the_current_off(commission):
    def signal_at_the_first_reading(emulator):
        emulator.vary(
            "tem", lambda line: (os.kill(os.getpid(), signal.SIGTERM), emulator.obey(line))
        )

    outcome = commission(document("hart-1590"), "meter", signal_at_the_first_reading)
    assert (outcome.status, "interrupted" in outcome.err) == (1, True)
    assert (outcome.resistors[-1].highest_current, outcome.resistors[-1].current) == (1e-6, 0)


def test_a_replay_can_fail(commission, ohmd, tmp_path):
    trace = tmp_path / commission(document("hart-1590")).report["trace"]
    lines = trace.read_text().splitlines()
    trace.write_text("\n".join(lines).replace("pcu(1): 0.001", "pcu(1): 0.002"))
    assert "DIFFERS" in ohmd("commission", "--replay", trace).err
    trace.write_text("\n".join(one for one in lines if "plan" not in json.loads(one)["event"]))
    assert ohmd("commission", "--replay", trace).status == 2
