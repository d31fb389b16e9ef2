"""Whatever somebody left on a front panel, an instrument gives the truth or no reading."""

from random import Random

import pytest

from links.emulated import MODELS, emulated
from ohmd_drivers import Context, InstrumentError, Scanner, Thermometer
from ohmd_drivers.links import Buses
from ohmd_drivers.registry import driver_names, load_driver
from ohmd_sim.bench import Bench
from ohmd_sim.circuit import Imperfections
from ohmd_sim.emulators.emulator import Emulator
from ohmd_sim.registry import emulator_class, emulator_names
from ohmd_sim.resistor import SimulatedResistor
from ohmd_sim.timebase import FastTime

SEEDS = range(8)
GPIB, SERIAL = "GPIB0::9::INSTR", "ASRL/dev/ttyUSB0::INSTR"


def drivers_of(role):
    return [name for name in driver_names() if issubclass(load_driver(name), role)]


def driver_on(bench, model, resource):
    kind, buses = load_driver(model), Buses(bench.resource_manager, bench.time)
    return kind(model, kind.settings_type(resource=resource), Context(bench.time, buses, None))


def test_every_emulator_with_a_front_panel_can_be_scrambled():
    plain = Emulator.scramble_panel
    without = {name for name in emulator_names() if emulator_class(name).scramble_panel is plain}
    assert without == {"ti-ads1262", "linux-iio"}


@pytest.mark.soak
@pytest.mark.parametrize("model", MODELS)
async def test_a_meter_measures_the_truth_or_waits_for_the_operator(model):
    """`measure` compares every reading that it accepts with the truth."""
    for seed in SEEDS:
        async with emulated(model) as bench:
            declared = {key: getattr(bench.emulator, key, None) for key in ("panel_current",)}
            bench.emulator.scramble_panel(Random(seed))
            if not (attempt := await bench.measure(2)).values:
                assert model in ("hart-1590", "fluke-1594a", "guildline-6622a", "hp-3458a"), attempt
                bench.emulator.set_panel(declared, [])
                attempt = await bench.measure(2)
            assert (len(attempt.values), attempt.error) == (2, ""), seed
            assert bench.unknown.highest_current <= bench.planned.plan.current * (1 + 1e-9)


@pytest.mark.parametrize("model", drivers_of(Thermometer))
async def test_a_thermometer_is_set_up_again_for_each_run(model):
    """The temperature steps between the runs, so that a filter which was left on would show."""
    bench, celsius, sound = Bench(FastTime(), seed=1), 0.0, 0
    bench.add_thermometer("it", SERIAL, model, lambda _: celsius)
    thermometer, emulator = driver_on(bench, model, SERIAL), bench.emulators[SERIAL]
    for seed in SEEDS:
        emulator.scramble_panel(Random(seed))
        await thermometer.identify()
        for celsius in (20.0 + seed, 40.0 + seed):
            await bench.time.sleep(10)
            sample = await thermometer.read()
            if sample.flags:
                assert (model, sample.flags) == ("fluke-1529", ("wrong-unit",))
            else:
                assert sample.value == pytest.approx(celsius, abs=2e-3), seed
                sound += 1
    assert sound >= 12


@pytest.mark.parametrize("model", drivers_of(Scanner))
async def test_a_scanner_connects_only_the_pair_that_it_is_asked_for(model):
    for seed in SEEDS:
        bench = Bench(FastTime(), seed=1)
        bench.resistors |= {name: SimulatedResistor(100.0) for name in "abcd"}
        bench.add_meter("m", {}, {}, Imperfections())
        bench.add_scanner(GPIB, model, "m", dict(enumerate("abcd", 1)))
        bench.emulators[GPIB].scramble_panel(Random(seed))
        await driver_on(bench, model, GPIB).connect(4, 2)
        wiring = bench.circuits["m"].wiring
        assert wiring["unknown"] is bench.resistors["d"]
        assert wiring["standard"] is bench.resistors["b"]
        assert not bench.emulators[GPIB].rejected


@pytest.mark.parametrize("lost", [r"ROUT:CHAN:FWIR ON.*", "INST:DMM OFF", r"ROUT:CLOS \(@2.*"])
async def test_34970a_notices_a_command_that_was_not_obeyed(lost):
    bench = Bench(FastTime(), seed=1)
    bench.add_meter("m", {}, {}, Imperfections())
    bench.add_scanner(GPIB, "keysight-34970a", "m", {})
    bench.emulators[GPIB].ignore(lost)
    with pytest.raises(InstrumentError, match=r"did not connect.*commands\.connected"):
        await driver_on(bench, "keysight-34970a", GPIB).connect(4, 2)


@pytest.mark.parametrize(
    ("model", "setting", "value", "words"),
    [
        ("hart-1590", "unit", "O", "Check its front panel"),
        ("hart-1590", "probes", {1: 2, 2: 1}, None),
        ("fluke-1594a", "has_reference_assigned", False, "internal reference"),
    ],
)
async def test_what_only_the_operator_can_set(model, setting, value, words):
    async with emulated(model) as bench:
        setattr(bench.emulator, setting, value)
        attempt = await bench.measure()
    if words:
        assert words in attempt.error
    else:  # ohmd cannot see this one, which is why the manual puts it in bold
        assert bench.unknown.highest_current != bench.planned.plan.current
