"""The 8508A's range decides its current, so only a range with a declared current is ever used."""

import pytest

from links.emulated import document, emulated
from ohmd_drivers import InstrumentError
from support import stations

MODEL, CURRENTS = "fluke-8508a", "instruments.meter.range_currents"
BOTH = {CURRENTS: {"200 ohm": "4 mA", "2 kohm": "0.7 mA"}, "channels.ch.current": "0.7 mA"}


@pytest.mark.parametrize("low_current", [False, True])
async def test_the_current_of_the_channel_chooses_the_range(low_current):
    async with emulated(MODEL, BOTH | {"instruments.meter.low_current": low_current}) as bench:
        attempt = await bench.measure()
    option = "LOI_ON" if low_current else "LOI_OFF"
    assert any(f"TRUE_OHMS 1900,RESL7,FAST_OFF,{option}" in line for line in bench.emulator.heard)
    assert (len(attempt.values), attempt.unsafe) == (4, "")
    assert (bench.unknown.highest_current, bench.unknown.current) == (0.7e-3, 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({CURRENTS: None}, 'declare it like range_currents."200 ohm"'),
        ({"channels.ch.current": "1 mA"}, "only 2 mA on 200 ohm"),
        ({CURRENTS: {"20 ohm": "2 mA"}}, "cannot give 2 mA in 100 ohm"),
        ({CURRENTS: {"100 ohm": "2 mA"}}, "name each range once"),
        ({CURRENTS: {"2 kohm": "2 mA", "2000 ohm": "1 mA"}}, "name each range once"),
        ({CURRENTS: {"200": "2 mA"}}, "no unit"),
        ({"resistors.RX.nominal": "20 kohm"}, "above its highest range"),
        ({"standards.RS.max_current": "1.9 mA"}, "2 mA in RS is above its max_current"),
        (
            BOTH | {"jobs.job.procedure": "zero-power", "jobs.job.currents": ["0.7 mA", "4 mA"]},
            "cannot use two currents",
        ),
        ({"instruments.meter.commands.setup": ["TRUE_OHMS AUTO"]}, "must hold {range_ohm}"),
    ],
)
def test_what_could_break_a_limit_is_refused(changes, words):
    assert words in "\n".join(stations.problems(document(MODEL, changes)))


@pytest.mark.parametrize("way", ["lost", "refused"])
async def test_it_is_not_connected_unless_it_took_the_range(way):
    async with emulated(MODEL) as bench:
        emulator, handle = bench.emulator, bench.emulator.handle
        if way == "refused":
            emulator.refuse("TRUE_OHMS.*")
        else:
            emulator.handle = lambda line: "TRUE_OHMS" in line or handle(line)
        assert "did not take its range" in (await bench.measure()).error
    assert bench.unknown.highest_current == 0


@pytest.mark.parametrize("reply", ["+200.0000E+33", "-200.000000E+33", "+200E+33"])
async def test_its_overload_value_is_no_number(reply):
    async with emulated(MODEL) as bench:
        bench.emulator.reword(r"X\?", lambda _: reply)
        await bench.start()
        reading = await bench.meter.read()
    assert (reading.value, reading.flags) == (None, ("overload",))


async def test_a_model_with_no_rear_input_and_a_restart_are_named():
    async with emulated(MODEL) as bench:
        await bench.start()
        bench.emulator.restart()
        with pytest.raises(InstrumentError, match="it has restarted"):
            await bench.meter.verify_settings()
        bench.emulator.has_rear_input = False
        assert "8508A/01" in (await bench.measure()).error


async def test_a_lost_off_command_is_not_taken_for_off():
    async with emulated(MODEL) as bench:
        await bench.start()
        handle = bench.emulator.handle
        bench.emulator.handle = lambda line: "*RST" in line or handle(line)
        assert "it is not off" in (await bench.measure()).unsafe
        assert bench.unknown.current == 2e-3
