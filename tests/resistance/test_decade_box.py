"""A decade box through an order, against the simulator's hidden values."""

import pytest

from ohmd.calibrations.history import history
from ohmd.errors import InputError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.revisions.recall import recall
from ohmd.terminal.brief import print_brief
from ohmd_sim.witness import Witness
from support import everyday_items as items
from support import orders, stations


@pytest.mark.soak
@pytest.mark.parametrize(("meter", "included"), [("isotech-microk", 0), ("mi-6010", items.ZERO)])
async def test_each_setting_has_its_method_and_the_zero_is_taken_off(tmp_path, meter, included):
    box = items.box(specification="300 ppm")
    [done] = await orders.calibrate(items.bench(meter), tmp_path, orders.order("O-1", box))
    [calibration] = done.calibrations
    for nominal, truth in items.SETTINGS.items():
        found = calibration.quantities[f"resistance at {nominal} ohm"]
        assert abs(found.value - truth - included) < 1.5 * found.U < 1e-4 * nominal
    currents = [calibration.details[f"current_A at {nominal} ohm"] for nominal in items.SETTINGS]
    assert currents == [2e-3, 2e-3, 0.3e-3]
    assert "contacts-unknown" not in calibration.flags
    assert ("zero" in calibration.quantities) == (not included)
    # The zero is 1000 ppm of the lowest setting, so it decides the verdict.
    assert calibration.details["verdict at 20 ohm"] == ("fail" if included else "pass")
    assert calibration.details["verdict at 1000 ohm"] == "pass"
    assert calibration.verdict == ("fail" if included else "pass")


async def test_each_setting_s_verdict_and_rule_are_named(tmp_path, capsys):
    bench = stations.changed(items.bench("mi-6010"), {"methods.m1k.guard_band": 2})
    text = orders.order("O-1", items.box(specification="300 ppm"))
    [calibration] = (await orders.calibrate(bench, tmp_path, text))[0].calibrations
    print_brief(calibration, [])
    shown = " ".join(capsys.readouterr().out.split())
    assert "verdict at 20 ohm: fail, against ± 300 ppm" in shown
    assert "decision rule: at 20 Ω, 100 Ω, pass if the value ± U is" in shown
    assert "; at 1 kΩ, pass if the value ± 2 U is" in shown


@pytest.mark.parametrize("terms", [None, {"contacts": {"half_width": "0.5 mohm"}}])
async def test_one_repeat_without_a_term_for_the_contacts_is_a_warning(tmp_path, terms):
    bench = stations.changed(items.bench(), {"methods.m100.repeats": 1})
    text = orders.order("O-1", items.box(settings=["100 ohm"], uncertainty=terms))
    [calibration] = (await orders.calibrate(bench, tmp_path, text))[0].calibrations
    assert ("contacts-unknown" in calibration.warnings) == (not terms)


@pytest.mark.soak
@pytest.mark.parametrize("meter", ["isotech-microk", "mi-6010"])
async def test_a_dial_that_was_not_turned_is_caught_below_every_limit(tmp_path, meter):
    station = stations.station(items.bench(meter), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        simulator, operator = rehearsal.bench.simulator, rehearsal.bench.operator
        witness, arrange, seen = Witness(simulator), operator.arrange, set()

        def careless(snapshot, planned, run):
            arrange(snapshot, planned, run)
            box = simulator.resistors["BOX"]
            if run not in seen:
                seen.add(run)
                box.dial(1000.0)
            witness.limits["BOX"] = 0.5e-3 if box.setting == 1000 else 5e-3

        operator.arrange = careless
        done = await rehearsal.calibrate(orders.order("O-1", items.box()), "order.toml")
    assert not witness.violations
    assert done.prompts.count("set BOX to 100 Ω") == 2 * 2  # twice in each repeat
    [calibration] = done.calibrations
    assert not calibration.left_out
    assert calibration.quantities["resistance at 100 ohm"].value == pytest.approx(100, abs=0.05)


@pytest.mark.soak
async def test_a_recall_moves_only_the_settings_that_rest_on_it(tmp_path):
    changes = {"standards.RS-1k.value": "1000.01 ohm", "methods.m100.cmc": "50 ppm"}
    changed = stations.station(stations.changed(items.bench(), changes), tmp_path)
    async with open_rehearsal(stations.station(items.bench(), tmp_path), kept=False) as rehearsal:
        for number in ("O-1", "O-2"):
            done = await rehearsal.calibrate(orders.order(number, items.box()), "order.toml")
        for name in ("RS-1k", "m100"):
            await recall(changed, rehearsal.journal, name, "new data")
        entries = await rehearsal.journal.store.read(lambda reader: history(reader, "BOX"))
    assert [entry.en is not None for entry in entries] == [False] * 3 + [True] * 3
    before, after = done.calibrations[0].quantities, entries[-1].result.quantities
    low, high = "resistance at 100 ohm", "resistance at 1000 ohm"
    assert after[low].value == before[low].value
    assert after[high].value / before[high].value - 1 == pytest.approx(1e-5, rel=1e-3)
    assert pytest.approx(5e-3, rel=1e-3) == after[low].U
    assert pytest.approx(before[high].U, rel=1e-3) == after[high].U


@pytest.mark.soak
@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"settings": ["1 Mohm"]}, "BOX: no method fits the setting 1 MΩ"),
        ({"max_current": "0.1 mA", "settings": ["100 ohm"]}, "2 mA is above its max_current"),
        ({"settings": ["100 ohm", "101 ohm"]}, "no check could tell the setting 100 Ω from 101 Ω"),
        ({"settings": ["100 ohm", "0.1 kohm"]}, "100 Ω twice"),
        ({"settings": ["0 ohm"]}, "above 0 ohm"),
        ({"settings": ["100"]}, "settings"),
        ({"settings": [{"nominal": "100 ohm", "max_current": "9 mA"}]}, "only have a lower"),
        ({"settings": [{"nominal": "100 ohm", "method": "m10"}]}, "m10"),
        ({"settings": [{"nominal": "1 kohm", "method": "m100", "max_current": "1 mA"}]}, "2 mA"),
        ({"settings": None}, "it needs settings"),
    ],
)
async def test_a_box_that_cannot_be_measured_is_refused(tmp_path, keys, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        await orders.calibrate(items.bench(), tmp_path, orders.order("O-1", items.box(**keys)))
    assert "1 problem" in str(refusal.value)


@pytest.mark.parametrize(("limit", "is_refused"), [("20 mA", False), ("5 mA", True)])
def test_without_a_check_no_setting_may_be_able_to_overload_the_standard(limit, is_refused):
    box = {"max_current": "5 mA", "settings": ["100 ohm", "1 kohm"]}
    job = {"procedure": "resistor-setting", "channel": "ch", "setting": "100 ohm"}
    changes = {"resistors": None, "decade_boxes.RX": box, "standards.RS.max_current": limit}
    changes["jobs.job"] = job | {"current": "1 mA", "low_current_check": False}
    problems = stations.problems(stations.document("mi-6010", changes))
    assert ["could pass a limit" in problem for problem in problems] == [True] * is_refused
