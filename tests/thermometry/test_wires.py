"""Probes with two or three wires, against the simulator's hidden leads."""

import pytest

from ohmd.calibrations.history import history
from ohmd.errors import InputError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.revisions.recall import recall
from support import deliveries, orders, stations

R0 = 100.021
LEAD = {"leads.value": "0.4 ohm", "leads.u": "2 mohm"}


def document(leads, **changes):
    truth = {"value": f"{R0} ohm", "industrial": True, "leads": [f"{ohms} ohm" for ohms in leads]}
    return deliveries.document({"simulation.resistors.P": truth} | changes)


def order(**keys):
    return orders.order("O-1", deliveries.probe("P", 0, 100, position="p1", method="pt100", **keys))


def lines(quantity):
    return {line.name: line.contribution for line in quantity.budget}


@pytest.mark.soak
@pytest.mark.parametrize(
    ("leads", "keys", "included"),
    [
        ((0.403, 0.401, 0.399), {"wires": 3}, 0),
        ((0.403, 0.401, 0.399), {"wires": 3} | LEAD, 0),
        ((0.402, 0.399), {"wires": 2} | LEAD, 0),
        ((0.402, 0.399), {"wires": 2}, 0.801),
    ],
)
async def test_the_leads_are_taken_off_or_stay_in(tmp_path, leads, keys, included):
    [done] = await orders.calibrate(document(leads), tmp_path, order(**keys))
    [calibration] = done.calibrations
    for name, truth in (("0", R0), ("100", R0 * 1.385055)):
        found = calibration.quantities[f"resistance at {name} degC"]
        assert abs(found.value - truth - included) < (found.U if not included else 0.02)
        assert found.U < 0.04
        if not included:
            assert lines(found)["P lead imbalance"] == pytest.approx(0.4 * 0.02 / 3**0.5, rel=0.02)
    is_measured = keys == {"wires": 3}
    assert sum("leads" in prompt for prompt in done.prompts) == 2 * is_measured
    assert calibration.details.get("lead_ohm") == (
        pytest.approx(0.4, abs=3e-3) if is_measured else None
    )


async def test_a_forgotten_rewiring_is_asked_for_again(tmp_path):
    station = stations.station(document([0.4]), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        operator, forgotten = rehearsal.bench.operator, set()
        arrange = operator.arrange

        def forgetful(snapshot, planned, run):
            if planned.step.task and planned.step.name not in forgotten:
                forgotten.add(planned.step.name)
            else:
                arrange(snapshot, planned, run)

        operator.arrange = forgetful
        done = await rehearsal.calibrate(order(wires=3), "order.toml")
    assert sum("leads" in prompt for prompt in done.prompts) == 4
    found = done.calibrations[0].quantities["resistance at 0 degC"]
    assert abs(found.value - R0) < found.U


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"wires": 5}, "wires"),
        (LEAD, "no effect on four wires"),
        ({"wires": 2, "leads.value": "40 ohm", "leads.u": "1 ohm"}, "one lead"),
    ],
)
async def test_unsound_leads_are_refused(tmp_path, keys, reason):
    with pytest.raises(InputError, match=reason):
        await orders.calibrate(document([0.4]), tmp_path, order(**keys))


def test_a_job_that_cannot_measure_leads_needs_them_declared(tmp_path):
    with pytest.raises(InputError, match="cannot measure the leads of REF"):
        job = {"procedure": "resistor", "channel": "ref"}
        stations.station(document([0.4], **{"sensors.REF.wires": 3, "jobs.job": job}), tmp_path)


@pytest.mark.soak
async def test_its_leads_are_measured_in_each_repeat_and_outlast_a_recall(tmp_path):
    whole = document([0.4], **{"methods.pt100.repeats": 2})
    changed = stations.station(
        stations.changed(whole, {"sensors.REF.cvd.r0": "100.01 ohm"}), tmp_path
    )
    async with open_rehearsal(stations.station(whole, tmp_path), kept=False) as rehearsal:
        done = await rehearsal.calibrate(order(wires=3, specification="0.3 K"), "order.toml")
        await recall(changed, rehearsal.journal, "REF", "a new certificate")
        [entry] = await rehearsal.journal.store.read(lambda reader: history(reader, "P"))
    [before], after = done.calibrations, entry.result
    assert sum("leads" in prompt for prompt in done.prompts) == 4
    assert (after.revision, after.verdict) == (1, "pass")
    assert after.details["lead_ohm"] == before.details["lead_ohm"] == pytest.approx(0.4, abs=0.01)
    was, now = (own.quantities["resistance at 0 degC"].value for own in (before, after))
    assert now - was == pytest.approx(0.01, rel=0.02)
