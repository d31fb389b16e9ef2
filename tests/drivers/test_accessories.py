"""Thermometers and scanners, and what a four-arm bridge needs of the front end."""

import pytest

from ohmd_drivers import Context, InstrumentError, RatioSetup, SettingError
from ohmd_drivers.links import Buses
from ohmd_drivers.registry import load_driver
from ohmd_sim.bench import Bench
from ohmd_sim.circuit import Imperfections
from ohmd_sim.resistor import SimulatedResistor
from ohmd_sim.timebase import FastTime

AT, SOURCE, DVM = (f"GPIB0::{address}::INSTR" for address in (24, 12, 22))
SCANNERS = ["data-proof-160", "scpi-scanner", "keysight-34970a"]


@pytest.fixture
def bench():
    bench = Bench(FastTime(), seed=1)
    bench.resistors |= {
        "a": SimulatedResistor(100.0),
        "b": SimulatedResistor(350.0),
        "c": SimulatedResistor(10.0),
    }
    models = {SOURCE: "keithley-6221", DVM: "keysight-34420a"}
    bench.add_meter("m", models, {"unknown": "a", "standard": "b"}, Imperfections())
    return bench


def driver(bench, model, **keys):
    def build(model, **keys):
        kind = load_driver(model)
        return kind(model, kind.settings_type(**keys), context)

    parts = {"keithley-6221": SOURCE, "keysight-34420a": DVM}
    buses = Buses(bench.resource_manager, bench.time)
    context = Context(bench.time, buses, lambda part: build(part, resource=parts[part]))
    return build(model, **keys)


async def test_a_thermometer_follows_the_bath_and_notices_a_change_of_unit(bench):
    bench.add_thermometer("t", AT, "scpi-thermometer", lambda seconds: 23 + seconds / 1000)
    thermometer = driver(bench, "scpi-thermometer", resource=AT)
    await bench.time.sleep(2000)
    assert (await thermometer.read()).value == pytest.approx(25, abs=2e-3)
    bench.emulators[AT].unit = "F"
    with pytest.raises(InstrumentError, match="was answered 'F'"):
        await thermometer.read()


@pytest.mark.parametrize(
    ("reply", "value", "flag"),
    [
        ("23.5 C", 23.5, None),
        ("-38.8,CEL", -38.8, None),
        ("74.3 F", None, "wrong-unit"),
        ("23,5", None, "malformed"),
        ("2.35E", None, "malformed"),
        ("9.9E37", None, "overload"),
        ("-999", None, "out-of-range"),
    ],
)
async def test_a_thermometers_reply(bench, reply, value, flag):
    bench.add_thermometer("t", AT, "scpi-thermometer", lambda _: 0.0)
    emulator, obey = bench.emulators[AT], bench.emulators[AT].obey
    emulator.obey = lambda line: emulator.say(reply) if line == "MEAS:TEMP?" else obey(line)
    sample = await driver(bench, "scpi-thermometer", resource=AT).read()
    assert (sample.value, sample.flags) == (value, (flag,) if flag else ())


async def test_1502a_never_gives_one_conversion_twice_and_notices_another_unit(bench):
    bench.add_thermometer("t", AT, "fluke-1502a", lambda seconds: 20 + seconds / 10)
    thermometer = driver(bench, "fluke-1502a", resource=AT)
    values = [(await thermometer.read()).value for _ in range(3)]
    assert values == pytest.approx([20.0, 20.1, 20.2], abs=2e-3)
    bench.emulators[AT].unit = "K"
    assert (await thermometer.read()).flags == ("wrong-unit",)


async def test_1529_waits_for_a_new_value_and_survives_a_restart(bench):
    bench.add_thermometer("t", AT, "fluke-1529", lambda seconds: 20 + seconds / 10)
    thermometer, emulator = driver(bench, "fluke-1529", resource=AT, input=3), bench.emulators[AT]
    emulator.period = 5.0
    values = [(await thermometer.read()).value for _ in range(2)]
    assert values == pytest.approx([20.0, 20.5], abs=2e-3)
    emulator.restart()
    assert [(await thermometer.read()).flags for _ in range(2)] == [("malformed",), ()]
    emulator.period = 1e6
    assert [(await thermometer.read()).flags for _ in range(2)][-1] == ("stale",)


@pytest.mark.parametrize("model", SCANNERS)
async def test_a_scanner_rewires_the_meter_but_not_when_made_safe(bench, model):
    bench.add_scanner(AT, model, "m", {1: "a", 2: "b", 10: "c"})
    scanner, circuit, emulator = (
        driver(bench, model, resource=AT),
        bench.circuits["m"],
        bench.emulators[AT],
    )
    await scanner.connect(10, 1)
    assert circuit.wiring == {"unknown": bench.resistors["c"], "standard": bench.resistors["a"]}
    bench.resistors["c"].carry(1e-3, 0.0)
    await scanner.make_safe()
    assert (emulator.closed, emulator.switched_under_current) == ([10, 1], 0)
    await scanner.open_all()
    assert circuit.wiring == {}
    assert emulator.switched_under_current == 2
    assert not emulator.rejected


@pytest.mark.parametrize("model", SCANNERS)
@pytest.mark.parametrize("channels", [(0, 1), (1, 33), (2, 2)])
def test_a_scanner_refuses_channels_that_it_cannot_connect(bench, model, channels):
    with pytest.raises(SettingError, match="channel"):
        driver(bench, model, resource=AT).plan(*channels)


def test_6010_refuses_a_ratio_above_13(bench):
    bridge = driver(bench, "mi-6010", resource=AT)
    assert bridge.plan(RatioSetup(1e-4, 1e-4, 130, 131, 9.99999, reversal_time=6)).comparator
    with pytest.raises(SettingError, match="ratio 14 is above"):
        bridge.plan(RatioSetup(1e-4, 1e-4, 140, 141, 10, reversal_time=6))


@pytest.mark.parametrize(("span", "flags"), [((300, 400), ()), (None, ("wrong-current",))])
async def test_one_way_reads_a_negative_output_against_a_span(bench, span, flags):
    output = bench.resistors["a"]
    output.resistance, output.load = -2.0, lambda now: 0.0
    parts = {"source": "keithley-6221", "voltmeter": "keysight-34420a"}
    meter = driver(bench, "adc-front-end", order="one-way", **parts)
    setup = RatioSetup(1e-3, 1e-3, 0, 10, 320, load=400, standard_span=span)
    assert not meter.plan(setup).reverses
    await meter.make_safe()
    await meter.start(setup)
    reading = await meter.read()
    assert reading.flags == flags
    assert [sample.polarity for sample in reading.samples] == [1] * 4
    assert reading.value == pytest.approx(-2 / 350, rel=2e-3)  # EMF and offset stay in
