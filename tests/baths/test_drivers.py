"""The bath drivers against their emulators, with all that is unconfirmed tried in each way."""

import asyncio
import math
import re

import pytest

from ohmd.service.bench import try_to_make_safe
from ohmd_drivers import InstrumentError
from ohmd_drivers.command_table import CommandTable, bundled_table
from ohmd_drivers.commands import Query
from support import baths, stations
from support.baths import MODELS, emulated

# Each query that nobody has seen answered, as the bath hears it, and its steps.
QUERIES = [
    ("hart-bath", "c", "highest checks"),
    ("hart-bath", "hl", "highest"),
    ("hart-bath", "u", "unit"),
    ("hart-bath", "pc", "panel"),
    ("hart-bath", "v", "panel"),
    ("julabo", "STATUS", "remote"),
    ("julabo", "IN_SP_06", "unit"),
    ("julabo", "IN_MODE_04", "panel"),
    ("julabo", "IN_MODE_01", "select"),
    ("julabo", "IN_PV_04", "highest"),
    ("julabo", "IN_SP_03", "highest"),
    ("julabo", "IN_SP_04", "lowest"),
    ("fluke-914x", r"\*IDN\?", "identity"),
    ("fluke-914x", r"UNIT:TEMP\?", "unit"),
    ("fluke-914x", r"OUTP:STAT\?", "checks stopped"),
    ("fluke-914x", r"SOUR:PROT:TRIP\?", "checks"),
    ("lauda", "IN_SP_04", "highest"),
    ("lauda", "IN_SP_05", "lowest"),
    ("lauda", "IN_MODE_01", "panel"),
    ("lauda", "IN_MODE_04", "panel"),
    ("lauda", "RMP_IN_05", "panel"),
    ("lauda", "IN_MODE_02", "checks stopped"),
    ("lauda", "STATUS", "checks"),
]
WAYS = {
    "another form": lambda emulator, query: emulator.reword(query, lambda text: f"<{text[::-1]}>"),
    "an error as the reply": lambda emulator, query: emulator.reword(query, lambda _: "ERROR 113"),
    "silence": lambda emulator, query: emulator.ignore(query),
}


async def use(bath, emulator):
    """As a run does."""
    await bath.limits()
    await bath.set_temperature(41.237)
    assert emulator.bath.set_point == pytest.approx(41.24)
    await bath.clock.sleep(600)
    await bath.verify_settings()
    assert (await bath.read()).value == pytest.approx(41.24)
    await bath.make_safe()
    assert emulator.bath.set_point == pytest.approx(22)


@pytest.mark.parametrize(
    ("model", "sent"),
    [
        ("hart-bath", ["sa=0", "du=h", "u=c", "s=41.24", "s=22.00"]),
        ("julabo", ["OUT_SP_00 41.24", "OUT_MODE_01 0", "OUT_MODE_05 1", "OUT_SP_00 22.00"]),
        ("lauda", ["OUT_SP_00_41.24", "START", "OUT_SP_00_22.00"]),
        ("fluke-914x", ["UNIT:TEMP C", "SOUR:SPO 41.24", "OUTP:STAT 1", "SOUR:SPO 22.00"]),
    ],
)
async def test_as_guessed_it_confirms_everything(model, sent):
    async with emulated(model) as (bath, emulator):
        await use(bath, emulator)
    settings = (line for line in emulator.heard if re.search("[= ]|^OUT_|START", line))
    assert list(dict.fromkeys(settings)) == sent
    assert (bath.not_read_back(), list(emulator.rejected)) == ([], [])


def test_every_optional_query_is_in_the_matrix():
    optional = {
        (model, step)
        for model in MODELS
        for step, entries in CommandTable.parse(bundled_table(model)).steps.items()
        if step != "state" and any(isinstance(one, Query) and one.optional for one in entries)
    }
    assert optional == {(model, step) for model, _, steps in QUERIES for step in steps.split()}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("model", "query", "steps"), QUERIES)
async def test_an_unconfirmed_query_is_not_needed(model, query, steps, way):
    changes = {"instruments.bath.panel_unit": "degC"} if steps == "unit" else {}
    async with emulated(model, changes) as (bath, emulator):
        WAYS[way](emulator, query)
        if (steps, way) == ("identity", "another form"):  # it may be another instrument
            with pytest.raises(InstrumentError, match=r"commands\.identity"):
                await bath.set_temperature(41)
            assert emulator.bath.set_point is None
            return
        await use(bath, emulator)
    assert query.replace("\\", "") in " ".join(bath.not_read_back())


@pytest.mark.parametrize(
    ("model", "command", "named"),
    [
        ("hart-bath", "s=.*", r"did not take after 's=41.24' of commands.set"),
        ("julabo", "OUT_SP_00 .*", r"did not take after 'OUT_SP_00 41.24' of commands.set"),
        ("julabo", "OUT_MODE_05 1", "not controlling"),
        ("fluke-914x", "SOUR:SPO .*", r"did not take after 'SOUR:SPO 41.24' of commands.set"),
        ("fluke-914x", "OUTP:STAT 1", "not controlling"),
    ],
)
async def test_a_command_without_effect_is_noticed(model, command, named):
    async with emulated(model) as (bath, emulator):
        emulator.ignore(command)
        with pytest.raises(InstrumentError, match=named):
            await use(bath, emulator)


@pytest.mark.parametrize("model", ["hart-bath", "fluke-914x"])
async def test_a_bath_left_in_fahrenheit_gets_celsius_or_no_set_point(model):
    async with emulated(model) as (bath, emulator):
        emulator.unit = "F"
        await use(bath, emulator)
        emulator.unit = "F"
        emulator.ignore("u=c|UNIT:TEMP C")
        with pytest.raises(InstrumentError, match="shows degrees Celsius"):
            await bath.set_temperature(41)
        assert emulator.set_point == pytest.approx(22)


@pytest.mark.parametrize("model", MODELS)
async def test_a_changed_set_point_and_a_tripped_cut_out_are_noticed(model):
    async with emulated(model) as (bath, emulator):
        await bath.set_temperature(41)
        emulator.garble_next_reply()
        await bath.verify_settings()
        emulator.take_set_point(45)
        with pytest.raises(InstrumentError, match="no longer 41 degC"):
            await bath.verify_settings()
        emulator.take_set_point(41)
        emulator.has_tripped = True
        with pytest.raises(InstrumentError, match="not controlling"):
            await bath.verify_settings()


@pytest.mark.parametrize("model", MODELS)
async def test_only_a_bath_that_was_set_or_crashed_on_goes_idle(model):
    async with emulated(model) as (bath, emulator):
        emulator.take_set_point(50)
        assert await try_to_make_safe(bath) is None
        assert not emulator.heard
        assert await try_to_make_safe(bath, force=True) is None
        assert emulator.set_point == 22


@pytest.mark.parametrize("celsius", [4.99, 60.01, math.nan, math.inf])
async def test_the_driver_itself_keeps_the_range_of_the_fluid(celsius):
    async with emulated("julabo") as (bath, emulator):
        with pytest.raises(InstrumentError, match="outside its range, 5 to 60 degC"):
            await bath.set_temperature(celsius)
    assert not emulator.heard


@pytest.mark.parametrize(
    ("step", "entry"),
    [
        *(("setup", one) for one in ("r=100.1", "AL = 0.0038", "de=1.5", "be=0.1", "c=500", "c=r")),
        *(("setup", one) for one in ("cutout=500", "hl=200", "*c0=1", "u=f", "v=1.5", "*RST")),
        ("greeting", "OUT_SP_03 200"),
        ("start", "SOUR:PROT:SCUT:LEV 700"),
        ("start", "SOUR:PROT:CLEA"),
        ("start", "OUTP:STAT 1;SOUR:SENS:CAL:PAR1 2"),
        ("start", "s=200"),
        ("start", "STOP"),
        ("stop", "s=200"),
        ("stop", "START"),
        ("select", "OUT_MODE_01 1"),
        ("panel", "pc=g"),
        ("start", "s={set_point}"),
        ("set", "c={set_point:.2f}"),
        ("set", "s=1{set_point:.2f}"),
        ("set", "s={set_point:.2f}e1"),
        ("set", "s={set_point:.0f}"),
        ("set", ["s={set_point:.2f}", "s=200"]),
        ("set", "u=c"),
        ("checks", {"query": "r=100", "expect": ".*"}),
        ("checks", {"query": "SOUR:PROT:CLEA;*OPC?", "expect": "1"}),
        ("state", {"query": "c=500"}),
        ("state", {"query": "u=c"}),
        ("set_point", {"query": "s", "expect": ".*"}),
        ("set_point", {"query": "s", "expect": "{value}", "optional": True}),
        ("set_point", {"query": "s", "expect": "{value}", "skip": True}),
        ("set_point", []),
    ],
)
def test_no_table_can_touch_a_calibration_or_get_round_a_limit(step, entry):
    own = bundled_table("hart-bath")
    for key, written in (("commands", {step: entry}), ("table", own | {step: entry})):
        found = stations.problems(baths.document("hart-bath", {f"instruments.bath.{key}": written}))
        assert len(found) == 1 and found[0].startswith("instruments.bath") and step in found[0]


def test_a_lab_can_write_the_table_of_another_make():
    lauda = {
        "identity": {"query": "TYPE", "expect": "RP"},
        "set": {"query": "OUT_SP_00_{set_point:.2f}", "expect": "OK"},
        "set_point": {"query": "IN_SP_00", "expect": "{value}"},
        "start": {"query": "START", "expect": "OK"},
        "fetch": "IN_PV_00",
    }
    assert stations.problems(baths.document("scpi-bath", {"instruments.bath.table": lauda})) == []


@pytest.mark.parametrize("model", MODELS)
def test_commissioning_sets_only_the_idle_temperature(model, ohmd, tmp_path):
    where = "--station", stations.write(baths.document(model), tmp_path), "--output", tmp_path
    outcome = ohmd("commission", "bath", *where, "--json")
    (report,) = outcome.json
    assert report["commissioned"]
    assert {one["verdict"] for one in report["findings"]} == {"confirmed"}
    [sent] = [one["command"] for one in report["commands"] if one["step"] == "set"]
    assert sent.endswith("22.00")
    assert ohmd("commission", "--replay", report["trace"]).status == 0


@pytest.mark.parametrize("model", ["julabo", "hart-bath"])
async def test_the_run_of_another_meter_may_identify_a_bath_that_is_being_set(model):
    async with emulated(model) as (bath, emulator):
        emulator.ignore("IN_MODE_04|pc")  # each silence makes the driver open its link anew

        async def identify_again_and_again():
            for _ in range(20):
                await bath.clock.sleep(0.37)
                await bath.identify()

        await asyncio.gather(
            *map(bath.clock.spawn, [use(bath, emulator), identify_again_and_again()])
        )
