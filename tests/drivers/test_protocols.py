"""What goes over the wire, against the documented sequences, and what comes back wrong."""

import math
import re
import tomllib

import pytest

from ohmd_drivers.command_table import TEMPLATE
from support import stations
from support.lab import measure, tamper, unpublished


async def heard(folder, meter, instrument="meter", changes=None):
    async with unpublished(stations.document(meter, changes), folder) as lab:
        assert (await lab.measure()).result
        return list(lab.emulator(instrument).heard)


async def test_6010d_starts_as_intis_program_does(tmp_path):
    commands = [one for one in await heard(tmp_path, "mi-6010") if one not in "RQ"]
    # Two to discard, twelve to keep and five to spare. `O` answers the bridge's prompt.
    assert commands == ["A100.000120", "s", "I1.000", "T6", "M19", "J19", "O", "S"]


async def test_6010b_is_told_the_unknown(tmp_path):
    assert "B100.000000" in await heard(tmp_path, "mi-6010b")


@pytest.mark.parametrize("model", ["6010C", "6010T"])
async def test_6010c_and_t_take_the_letters_of_the_b(tmp_path, model):
    assert "B100.000000" in await heard(
        tmp_path, "mi-6010", changes={"instruments.meter.model": model}
    )


async def test_6010_error_is_explained_and_ends_the_run(tmp_path):
    finished = await measure(
        tmp_path, prepare=lambda lab: lab.emulator().circuit.wiring.pop("unknown")
    )
    assert finished.run.state == "failed"
    assert "check the connections" in finished.run.reason


async def test_6010_refusing_a_setting_is_never_started(tmp_path):
    big = {"standards.RS.value": "1 Mohm", "simulation.resistors.RS.value": "1 Mohm"}
    async with unpublished(stations.document("mi-6010", big), tmp_path) as lab:
        finished = await lab.measure()
        assert "(bad value) after 'A1000000" in finished.run.reason
        assert lab.resistors["RX"].highest_current == 0


async def test_microk_measures_with_the_logged_query_on_one_range(tmp_path):
    job = {"jobs.job": {"procedure": "zero-power", "channel": "ch", "readings": 4}}
    commands = await heard(tmp_path, "isotech-microk", changes=job)
    measuring = {one for one in commands if one.startswith("MEAS")}
    assert all(re.fullmatch(r"MEAS:RAT1:REF2\? [\d.]+,[\d.]+", one) for one in measuring)
    low, high = (math.prod(map(float, one.split()[1].split(","))) for one in measuring)
    assert low == pytest.approx(high, rel=1e-5)


async def test_microk_is_asked_for_no_range_above_its_highest(tmp_path):
    """At the tenth of the current that checks a thermistor, the same voltage is 1.3 Mohm."""
    thermistor = {"nominal": "10 kohm", "max_current": "1 mA", "max_resistance": "130 kohm"}
    changes = {"resistors": None, "sensors.RX": thermistor, "channels.ch.current": "10 uA"}
    changes |= {"standards.RS.value": "10 kohm", "simulation.resistors.RS.value": "10 kohm"}
    changes |= {"simulation.resistors.RX.value": "10 kohm", "jobs.job.low_current_check": True}
    commands = await heard(tmp_path, "isotech-microk", changes=changes)
    ranges = {float(line.split()[1].split(",")[0]) for line in commands if line.startswith("MEAS")}
    assert ranges == {500e3, 130e3}


async def test_microk_reads_the_inputs_of_a_microskanner(tmp_path):
    inputs = {"channels.ch.input": 19, "channels.ch.standard_input": 10}
    finished = await measure(tmp_path, "isotech-microk", inputs)
    assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=2e-6)


async def test_6221_output_comes_on_at_zero_current_and_a_fixed_range(tmp_path):
    commands = await heard(tmp_path, "adc-front-end", "source")
    before = commands[: commands.index("OUTP ON")]
    assert "SOUR:CURR:RANG 0.002" in before
    assert {one for one in before if one.startswith("SOUR:CURR ")} == {"SOUR:CURR 0"}


@pytest.mark.parametrize(
    ("meter", "instrument", "ignored"),
    [
        ("scpi-bridge", "meter", "CONF:CURR 2"),
        ("hart-1590", "meter", "pcu(1)=2.000"),
        ("adc-front-end", "source", "SOUR:CURR -2.000000e-03"),
    ],
)
async def test_a_current_setting_that_is_ignored_fails_the_run(
    tmp_path, meter, instrument, ignored
):
    def ignore(lab):
        emulator, obey = lab.emulator(instrument), lab.emulator(instrument).obey
        emulator.obey = lambda line: line == ignored or obey(line)

    finished = await measure(tmp_path, meter, {"channels.ch.current": "2 mA"}, ignore)
    assert "a setting did not take" in finished.run.reason
    assert finished.readings == []


async def test_1590_showing_ohms_gives_no_result(tmp_path):
    finished = await measure(
        tmp_path, "hart-1590", prepare=lambda lab: setattr(lab.emulator(), "unit", "O")
    )
    assert finished.run.state == "failed"
    assert all("wrong-unit" in reading.flags for reading in finished.readings)


async def test_1590_that_stops_converting_gives_stale_readings(tmp_path):
    def freeze(lab):
        tamper(lab.emulator(), lambda line: b"t: 1.00000190 R\n" if line[:2] == b"t:" else line)

    finished = await measure(tmp_path, "hart-1590", {"jobs.job.discard": 0}, freeze)
    assert [reading.flags for reading in finished.readings] == [["stale"]] * 2
    assert "none of its readings can be used" in finished.run.reason
    assert finished.results == []


async def test_a_source_in_compliance_gives_no_result(tmp_path):
    finished = await measure(
        tmp_path, "adc-front-end", {"simulation.resistors.RX.value": "10 kohm"}
    )
    assert all("compliance" in reading.flags for reading in finished.readings)
    assert finished.run.state == "failed"


async def test_a_lab_corrects_the_command_table(tmp_path):
    """A bridge that takes amperes under another keyword needs no code."""
    table = TEMPLATE.read_text().replace("CONF:CURR {current_mA}", "SOURCE:IX {current_A}")
    (tmp_path / "ours.toml").write_text(table)

    def other_dialect(lab):
        emulator, obey = lab.emulator(), lab.emulator().obey

        def translated(line):
            assert not line.startswith("CONF:CURR ")
            word, _, amperes = line.partition(" ")
            obey(f"CONF:CURR {float(amperes) * 1000}" if word == "SOURCE:IX" else line)

        emulator.obey = translated

    changes = {"instruments.meter.table": "ours.toml", "channels.ch.current": "0.3 mA"}
    async with unpublished(
        stations.document("scpi-bridge", changes), tmp_path, other_dialect
    ) as lab:
        assert (await lab.measure()).result
        assert lab.resistors["RX"].highest_current == pytest.approx(0.3e-3)


async def test_a_table_with_the_wrong_unit_of_current_is_caught_before_the_start(tmp_path):
    table = tomllib.loads(TEMPLATE.read_text().replace("CURR {current_mA}", "CURR {current_A}"))
    document = stations.document("scpi-bridge", {"instruments.meter.table": table})
    async with unpublished(document, tmp_path) as lab:
        assert "a setting did not take" in (await lab.measure()).run.reason
        assert lab.resistors["RX"].highest_current == 0


@pytest.mark.parametrize("meter", ["scpi-bridge", "hart-1590", "isotech-microk"])
async def test_another_instrument_at_the_address_gets_no_current(tmp_path, meter):
    def swap(lab):
        tamper(
            lab.emulator(), lambda line: b"ACME,PSU 3000,1,1\r\n" if b"SIMULATED" in line else line
        )

    async with unpublished(stations.document(meter), tmp_path) as lab:
        swap(lab)
        assert "another instrument" in (await lab.measure()).run.reason
        assert lab.resistors["RX"].highest_current == 0
        vars(lab.emulator()).pop("next_message")
