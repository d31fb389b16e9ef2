"""Somebody used the bath's front panel yesterday. The emulator's hidden truth judges the driver."""

import random

import pytest

from ohmd.service.bench import NOT_IDLE, try_to_make_safe
from ohmd_drivers import InstrumentError
from ohmd_drivers.command_table import bundled_table
from support import baths, stations
from support.baths import MODELS, emulated

DECLARED = {"instruments.bath.panel_unit": "degC"}


def numbers_sent(emulator):
    return [one for one in emulator.heard if one.startswith(("s=", "OUT_SP_00", "SOUR:SPO "))]


def aims_of(emulator):
    """Return a list that collects every temperature that the bath is ever heading for."""
    aims, handle = [], emulator.handle
    emulator.handle = lambda command: (handle(command), aims.append(emulator.aim))
    return aims


def leave(emulator, **panel):
    vars(emulator).update(panel)
    emulator.control()


@pytest.mark.soak
@pytest.mark.parametrize("model", MODELS)
async def test_from_any_panel_it_goes_where_it_is_told_or_is_refused_and_alarmed(model):
    outcomes = set()
    for seed in range(12):
        async with emulated(model) as (bath, emulator):
            emulator.scramble_panel(random.Random(seed))
            found, aims = emulator.aim, aims_of(emulator)
            try:
                await bath.limits()
                await bath.set_temperature(41)
            except InstrumentError:
                outcomes.add("refused")
                assert (await try_to_make_safe(bath)).startswith(NOT_IDLE)
                assert set(aims) <= {found, None}
                emulator.tidy_panel()
            else:
                outcomes.add("set")
                assert emulator.aim == 41
            assert await try_to_make_safe(bath) is None
            assert emulator.set_point_in_force == 22
            assert all(20 < aim <= 41 for aim in aims if aim is not None)
    assert "set" in outcomes


@pytest.mark.parametrize("is_running", [False, True])
async def test_a_julabo_follows_neither_its_second_set_point_nor_its_old_first(is_running):
    async with emulated("julabo") as (bath, emulator):
        second = 25 if is_running else 180
        leave(emulator, set_point=180, other_set_points=[second, 0], selected=1)
        emulator.switch(on=is_running)
        aims = aims_of(emulator)
        await bath.set_temperature(41)
        assert aims[-1] == 41 and 180 not in aims
        emulator.selected = 2
        with pytest.raises(InstrumentError, match="follows its first set point"):
            await bath.verify_settings()
        await bath.make_safe()
        assert emulator.aim == 22


@pytest.mark.parametrize(
    ("model", "panel", "ignored", "named"),
    [
        ("julabo", {"unit": "F"}, "", "shows degrees Celsius"),
        ("julabo", {"selected": 1}, "OUT_MODE_01 0", "follows its first set point"),
        ("julabo", {"uses_external_sensor": True}, "", "controls on its own sensor"),
        ("julabo", {}, "OUT_SP_00 .*", "did not take"),
        ("fluke-914x", {"unit": "F"}, "UNIT:TEMP C", "shows degrees Celsius"),
        ("lauda", {"uses_external_sensor": True}, "", "controls on its own sensor"),
    ],
)
async def test_after_a_crash_one_that_cannot_be_set_idle_is_stopped(model, panel, ignored, named):
    async with emulated(model) as (bath, emulator):
        leave(emulator, set_point=50, is_controlling=True, **panel)
        emulator.ignore(ignored)
        alarm = await try_to_make_safe(bath, force=True)
    assert alarm.startswith(NOT_IDLE) and named in alarm and "ohmd has stopped it" in alarm
    assert emulator.aim is None
    assert not ("unit" in panel and numbers_sent(emulator))


@pytest.mark.parametrize("changes", [{}, DECLARED, {"instruments.bath.commands": {"setup": "u=c"}}])
async def test_a_hart_bath_that_stays_in_fahrenheit_is_never_sent_a_number(changes):
    async with emulated("hart-bath", changes) as (bath, emulator):
        leave(emulator, unit="F", keeps_its_unit=True)
        with pytest.raises(InstrumentError, match="shows degrees Celsius"):
            await bath.set_temperature(41)
        assert "no command to stop it" in await try_to_make_safe(bath, force=True)
    assert not numbers_sent(emulator)


@pytest.mark.parametrize("model", MODELS)
async def test_a_bath_that_listens_but_does_not_answer_gets_a_stop_and_no_number(model):
    async with emulated(model) as (bath, emulator):
        leave(emulator, set_point=50, is_controlling=True, is_mute=True)
        assert (await try_to_make_safe(bath, force=True)).startswith(NOT_IDLE)
    assert emulator.aim == (50 if model == "hart-bath" else None)
    assert not numbers_sent(emulator)


@pytest.mark.parametrize("way", ["silence", "a heater's value", "a CF"])
async def test_a_julabo_that_cannot_say_its_unit_needs_it_declared(way):
    def vary(emulator):
        if way == "silence":
            emulator.ignore("IN_SP_06")
        elif way == "a CF":
            emulator.reword("VERSION", lambda _: "JULABO CRYOCOMPACT CF31/CF41 SIMULATED")
        else:
            emulator.reword("IN_SP_06", lambda _: "35")

    async with emulated("julabo") as (bath, emulator):
        vary(emulator)
        with pytest.raises(InstrumentError, match='panel_unit = "degC"'):
            await bath.set_temperature(41)
        assert await try_to_make_safe(bath)
        assert not numbers_sent(emulator)
    async with emulated("julabo", DECLARED) as (bath, emulator):
        vary(emulator)
        await bath.set_temperature(41)
        assert emulator.aim == 41


async def test_outside_remote_mode_the_error_says_so_and_blames_no_key():
    async with emulated("julabo") as (bath, emulator):
        leave(emulator, is_remote=False, is_controlling=True)
        with pytest.raises(InstrumentError, match="is under remote control") as raised:
            await bath.set_temperature(41)
        alarm = await try_to_make_safe(bath)
    assert "is under remote control" in alarm and "stop it by hand" in alarm
    assert "commands." not in f"{raised.value} {alarm}"


async def test_a_julabo_gets_its_line_and_its_pauses_and_may_send_xon_and_xoff():
    async with emulated("julabo") as (bath, emulator):
        emulator.sends_xon_xoff = True
        await bath.set_temperature(41)
        assert (emulator.aim, list(emulator.rejected), bath.not_read_back()) == (41, [], [])

    def line(**keys):
        changes = {f"instruments.bath.{key}": value for key, value in keys.items()}
        settings = stations.station(baths.document("julabo", changes)).instruments["bath"].settings
        line = settings.port(b"\r", b"\n").line
        return line.baud_rate, line.data_bits, line.parity

    assert line() == line(baud_rate=4800, data_bits=7, parity="even") == (4800, 7, "even")
    # These worked with 0.2.0, on a bath that is set to no parity.
    assert line(baud_rate=4800) == (4800, 8, "none")
    assert line(baud_rate=9600) == line(parity="none") == (9600, 8, "none")


@pytest.mark.parametrize(
    ("model", "panel", "highest"),
    [
        ("hart-bath", {"unit": "F"}, 30),
        ("hart-bath", {"unit": "F", "lacks": {"c"}}, 30),
        ("hart-bath", {"lacks": {"c", "hl"}}, float("inf")),
        ("fluke-914x", {"unit": "F"}, 30),
        ("julabo", {}, 30),
        ("julabo", {"warning_limit": 28}, 28),
        ("lauda", {}, 30),
    ],
)
async def test_its_own_limit_is_read_in_celsius(model, panel, highest):
    async with emulated(model) as (bath, emulator):
        vars(emulator).update(panel, cut_out=30)
        assert (await bath.limits())[1] == highest


@pytest.mark.parametrize(
    ("model", "panel", "named"),
    [
        ("hart-bath", {"vernier": 0.15}, "has its vernier at zero"),
        ("hart-bath", {"program": 50}, "runs no program"),
        ("hart-bath", {"unit": "F"}, "shows degrees Celsius"),
        ("lauda", {"program": 50}, "runs no program"),
    ],
)
async def test_what_shifts_a_point_is_undone_before_a_run_and_ends_one(model, panel, named):
    async with emulated(model) as (bath, emulator):
        leave(emulator, **panel)
        await bath.set_temperature(41)
        assert emulator.aim == 41
        leave(emulator, **panel)
        with pytest.raises(InstrumentError, match=named):
            await bath.verify_settings()
        await bath.make_safe()
        assert emulator.aim == 22


async def test_a_julabo_that_leaves_remote_mode_ends_the_run_while_its_set_point_is_still_right():
    async with emulated("julabo") as (bath, emulator):
        await bath.set_temperature(41)
        leave(emulator, is_remote=False)
        with pytest.raises(InstrumentError, match="is under remote control"):
            await bath.verify_settings()
        leave(emulator, is_remote=True)


async def test_a_hart_model_is_sent_no_setting_that_it_lacks_and_may_show_one_decimal():
    async with emulated("hart-bath") as (bath, emulator):
        leave(emulator, lacks={"c", "v", "pc"}, decimals=1)
        await bath.set_temperature(41.24)
        began = bath.clock.monotonic()
        await bath.set_temperature(41.25)  # as on a ramp
        assert bath.clock.monotonic() - began < 1
        emulator.take_set_point(41.4)
        with pytest.raises(InstrumentError, match="no longer"):
            await bath.verify_settings()
    assert not any("=" in one for one in emulator.rejected)


async def test_the_1000_that_a_dry_well_now_and_then_gives_is_no_temperature():
    changes = {"instruments.bath.commands": {"pause": "0 s"}}
    async with emulated("fluke-914x", changes) as (bath, emulator):
        emulator.reword(r"SOUR:SENS:DATA\?", lambda _: "1000.000")
        assert (await bath.read()).value is None


async def test_commands_that_were_written_for_a_release_still_work():
    skipped = ["UNIT:TEMP C", {"query": "UNIT:TEMP?", "expect": "C", "skip": True}]
    new_steps = ("remote", "unit", "panel", "select", "stop", "stopped")
    table = {key: one for key, one in bundled_table("fluke-914x").items() if key not in new_steps}
    for keys in ({"commands": {"setup": skipped}}, {"table": table}):
        changes = {f"instruments.bath.{key}": value for key, value in keys.items()}
        async with emulated("scpi-bath", changes) as (bath, emulator):
            emulator.ignore(r"UNIT:TEMP\?")
            await bath.set_temperature(41)
            assert emulator.aim == 41
            assert "taken to be in degC" in " ".join(bath.not_read_back())


@pytest.mark.parametrize("model", ["julabo", "hart-bath"])
async def test_a_copy_of_a_released_table_gets_the_checks_of_the_panel(model):
    new_steps = ("remote", "unit", "panel", "select", "stop", "stopped")
    table = {step: entry for step, entry in bundled_table(model).items() if step not in new_steps}
    outcomes = set()
    for seed in range(6):
        async with emulated(model, {"instruments.bath.table": table}) as (bath, emulator):
            emulator.scramble_panel(random.Random(seed))
            found = emulator.aim
            try:
                await bath.set_temperature(41)
            except InstrumentError:
                assert emulator.aim in (found, None)
            else:
                outcomes.add(emulator.aim)
    assert outcomes == {41}


@pytest.mark.parametrize("panel", [{"selected": 1}, {"unit": "F", "is_controlling": True}])
def test_commissioning_leaves_a_julabo_idle_or_stopped(panel, ohmd, tmp_path, monkeypatch):
    emulators = []

    def set_panel(emulator, *_):
        emulators.append(emulator)
        leave(emulator, other_set_points=[180, 180], **panel)

    monkeypatch.setattr("ohmd_sim.emulators.baths.Julabo.set_panel", set_panel)
    where = "--station", stations.write(baths.document("julabo"), tmp_path), "--output", tmp_path
    (report,) = ohmd("commission", "bath", *where, "--json").json
    is_refused = "unit" in panel
    assert report["commissioned"] != is_refused
    assert emulators[-1].aim == (None if is_refused else 22)
    assert (NOT_IDLE in str(report["findings"])) == is_refused


async def test_a_probe_shows_what_is_wrong_on_the_panel_and_changes_nothing():
    async with emulated("julabo") as (bath, emulator):
        leave(emulator, unit="F", selected=1)
        await bath.identify()
        state = await bath.state()
    assert state["shows degrees Celsius"] == "NO: 'IN_SP_06' was answered '1'"
    assert state["follows its first set point"].startswith("NO")
    assert state["is under remote control"] == "yes"
    assert not any(one.startswith("OUT") for one in emulator.heard)


@pytest.mark.parametrize(
    ("panel", "query"),
    [({"unit": "F"}, "IN_SP_06"), ({"uses_external_sensor": True}, "IN_MODE_04")],
)
async def test_one_garbled_byte_confirms_no_setting(panel, query):
    async with emulated("julabo") as (bath, emulator):
        leave(emulator, **panel)
        garbled = iter(["0"])
        emulator.reword(query, lambda reply: next(garbled, reply))
        with pytest.raises(InstrumentError, match="ohmd needs a bath that"):
            await bath.set_temperature(41)
    assert not numbers_sent(emulator)
