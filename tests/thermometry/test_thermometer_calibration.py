"""A rack of thermometers on the simulator, judged by their hidden curves."""

import asyncio
import math
import tomllib
from datetime import date
from importlib.resources import files
from statistics import fmean
from unittest.mock import AsyncMock

import pytest

from ohmd.calibrations.combination import combine
from ohmd.errors import OhmdError
from ohmd.messages import Event
from ohmd.rehearsal.session import open_rehearsal
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import read_details
from ohmd.runs.snapshot import Snapshot
from ohmd.service.run.resuming import readings_to_carry
from ohmd.store.reader import read_store
from ohmd_sim.physics.platinum import pt100_ratio
from ohmd_sim.resistor import SimulatedResistor
from support import stations
from support.random_benches.thermometers import Probe, iec_60751, temperature_of
from support.random_benches.truth import record_of

LIMITS = {"min_temperature": "-50 degC", "max_temperature": "200 degC"}
PT100 = {"nominal": "100 ohm", "max_current": "2 mA"} | LIMITS
POINTS = [0.0, 40.0, 90.0, 130.0]
QUICK_BATH = {"heating_rate": 600.0, "cooling_rate": 600.0, "time_constant": "2 s"}


def rack(probes=("P1",), changes=None):
    document = stations.document("isotech-microk", {"resistors": None, "channels.ch": None})
    document["simulation"]["resistors"] = {"RS": {"value": f"{stations.TRUE_STANDARD} ohm"}}
    document["sensors"] = {name: PT100 | {"tolerance_class": "A"} for name in probes}
    certificate = {"r0": "100 ohm", "uncertainty": {"u": "10 mK"}}
    document["sensors"]["REF"] = PT100 | {"cvd": certificate}
    for number, name in enumerate(document["sensors"], 10):
        pair = {"instrument": "meter", "unknown": name, "standard": "RS", "current": "1 mA"}
        document["channels"][name] = pair | {"input": number, "standard_input": 2}
    bath = {"driver": "hart-bath", "resource": "ASRL7::INSTR", "idle_temperature": "23 degC"}
    document["instruments"]["bath"] = bath | LIMITS
    document["simulation"]["baths"] = {"bath": QUICK_BATH}
    document["jobs"]["job"] = {
        "procedure": "thermometer-calibration",
        "reference": "REF",
        "channels": list(probes),
        "bath": "bath",
        "points": [f"{one} degC" for one in POINTS],
        "uniformity": {"half_width": "1 mK"},
        "immersion": {"half_width": "0.5 mK"},
        "stability": "2 mK",
        "stable_for": "15 s",
        "table_step": "65 K",
        "readings": 3,
        "discard": 0,
        "low_current_check": False,
    }
    return stations.changed(document, changes or {})


async def calibrate(rehearsal):
    result = [one async for one in rehearsal.run("job")][-1].result
    return await rehearsal.journal.store.read(lambda reader: record_of(reader, result))


def result_of(record, probe):
    return record.snapshot.job.item_result(probe, [record])


def opened(document, folder):
    return open_rehearsal(stations.station(document, folder), kept=False)


def before_step(rehearsal, name, action):
    arrange = rehearsal.bench.operator.arrange

    def arrange_and_act(snapshot, planned, run):
        arrange(snapshot, planned, run)
        if planned.step.name == name:
            action(run)

    rehearsal.bench.operator.arrange = arrange_and_act


def worst_error(result, rehearsal, probe):
    """Return the largest distance of a table's row or a point from the truth, in units of U."""
    law = rehearsal.bench.simulator.resistors[probe].law
    errors = [
        (temperature_of(law, row["R_ohm"], row["t90_degC"]) - row["t90_degC"]) / row["U_K"]
        for row in result.table
    ]
    truths = {"r0": law(0.0)}
    for t90 in POINTS:
        truths[f"resistance at {t90:g} degC"] = law(t90)
        truths[f"error at {t90:g} degC"] = Probe(law, {}, iec_60751).error(t90)
    found = result.quantities
    errors += [(found[name].value - truth) / found[name].U for name, truth in truths.items()]
    return max(map(abs, errors))


async def test_each_probe_has_its_curve_and_verdict_and_an_open_one_fails_alone(tmp_path):
    changes = {"simulation.resistors.P2.value": "100.08 ohm", "jobs.job.k": 3}
    async with opened(rack(("P1", "P2", "P3"), changes), tmp_path) as rehearsal:
        broken = rehearsal.bench.simulator.resistors["P3"]
        before_step(rehearsal, "point 2 P3 back", lambda _: setattr(broken, "added", 1e6))
        record = await calibrate(rehearsal)
        whole = await rehearsal.journal.store.read(
            lambda one: Certificate.of(one, 1, read_details([]))
        )
    certificates = whole.for_each_item()
    good, bad = (certificates[name].record.result for name in ("P1", "P2"))
    assert list(certificates["P2"].items) == ["P2"]
    assert (good.details["verdict"], bad.details["verdict"]) == ("pass", "fail")
    assert max(worst_error(good, rehearsal, "P1"), worst_error(bad, rehearsal, "P2")) < 0.2
    assert "doubtful-readings" not in good.flags
    assert "P3 could not be read at 40 degC" in str(certificates["P3"])
    assert "thermometer-failed" in record.result.flags
    assert not any(one.step.startswith("point 3 P3") for one in record.readings)
    # The reference's 10 mK is one error at all four points, so the fit must not shrink it.
    assert [row["t90_degC"] for row in good.table] == [0, 65, 130]
    assert all(0.030 < row["U_K"] < 0.031 for row in good.table)
    assert math.sqrt(good.details["covariance(r0, r0)"]) == pytest.approx(0.01 * 0.39083, rel=0.03)
    middles = [
        fmean(one.elapsed for one in record.ratios if one.step.startswith(f"point 1 {name} "))
        for name in ("REF", "P1", "P2", "P3")
    ]
    assert max(middles) - min(middles) < 1


async def test_hysteresis_and_a_check_point_that_is_off_enter_the_budget(tmp_path):
    check = {"temperature": "65 degC", "check": True}
    changes = {
        "jobs.job.points": ["0 degC", "40 degC", check, "130 degC", "40 degC"],
        "jobs.job.cmc": "0.5 K",
        "simulation.resistors.P1.hysteresis": "12 mK",
    }
    async with opened(rack(changes=changes), tmp_path) as rehearsal:
        probe = rehearsal.bench.simulator.resistors["P1"]
        before_step(rehearsal, "point 3 P1 there", lambda _: setattr(probe, "warmer", 0.2))
        before_step(rehearsal, "point 4 P1 there", lambda _: setattr(probe, "warmer", 0.0))
        record = await calibrate(rehearsal)
    result = result_of(record, "P1")
    found = result.quantities
    assert found["hysteresis"].value == pytest.approx(0.012, abs=0.001)
    assert found["residual at 65 degC"].value == pytest.approx(0.2, abs=0.01)
    assert found["r0"].value == pytest.approx(probe.law(0.0), abs=0.003)
    assert "check-point-off" in result.warnings
    assert found["r0"].u == pytest.approx(0.2 * 0.39, rel=0.1)
    lines = {line.name: line.contribution for line in found["error at 0 degC"].budget}
    assert lines["hysteresis at point 1"] == pytest.approx(0.012 / math.sqrt(3), rel=0.1)
    assert min(row["U_K"] for row in result.table) == 0.5
    assert pytest.approx(0.5 * 0.39083, rel=0.01) == found["resistance at 0 degC"].U
    assert result.details["verdict"] == "undecided"
    # A second run with the same readings adds nothing to what the errors that they share allow.
    twice = [record.result.model_copy(update=dict(result) | {"run": run}) for run in (1, 2)]
    mean = combine(record.snapshot.job, twice)
    assert (mean.details["verdict"], len(mean.table)) == ("undecided", 3)
    for key in ("covariance(r0, r0)", "covariance(A, B)"):
        assert mean.details[key] == pytest.approx(result.details[key], rel=0.01, abs=0)


async def test_the_result_makes_the_probe_a_reference(tmp_path):
    compare = {"procedure": "resistor", "channel": "P1", "readings": 4, "discard": 0}
    changes = {"sensors.P1.calibrated_by": "job", "jobs.use": compare}
    changes["simulation.resistors.P1"] = {"value": "100.3 ohm"}
    async with opened(rack(changes=changes), tmp_path) as rehearsal:
        probe = rehearsal.bench.simulator.resistors["P1"]
        before_step(rehearsal, "readings", lambda _: probe.move_to(lambda _: 71.0, 0.0))
        t90 = [one async for one in rehearsal.run("use")][-1].result.quantities["t90"]
    assert t90.value == pytest.approx(71, abs=0.002)
    assert 0.010 < t90.u < 0.0105


async def test_the_class_is_judged_to_the_ends_of_its_range(tmp_path):
    changes = {
        "jobs.job.points": [f"{one} degC" for one in (-45, 0, 60, 130)],
        "sensors.REF.cvd.uncertainty": {"u": "1 mK"},
        "jobs.job.table_step": "40 K",
    }
    async with opened(rack(changes=changes), tmp_path) as rehearsal:
        # Class A begins at -30 degC, between two rows, and allows 0.21 K there.
        probe = rehearsal.bench.simulator.resistors["P1"]
        probe.law = lambda t: 100 * pt100_ratio(t + 0.09 - 0.0048 * t + 3e-5 * t * t)
        result = result_of(await calibrate(rehearsal), "P1")
    assert result.details["verdict"] == "fail"
    assert "-30 °C to 130 °C" in result.details["verdict on"]
    assert [row["t90_degC"] for row in result.table] == [-45, -40, 0, 40, 80, 120, 130]


@pytest.mark.parametrize("is_declared_at_first", [True, False])
async def test_a_reference_is_used_with_the_self_heating_of_its_calibration(
    tmp_path, is_declared_at_first
):
    use = {"procedure": "resistor", "channel": "P1", "readings": 3, "discard": 0}
    changes = {"sensors.P1.calibrated_by": "job", "jobs.use": use}
    changes["jobs.job.points"] = ["-45 degC", "0 degC", "90 degC"]
    heating = {"sensors.P1.self_heating": {"value": "30 mK", "half_width": "1 mK"}}
    first, then = (heating, {}) if is_declared_at_first else ({}, heating)
    async with opened(rack(changes=changes | first), tmp_path) as rehearsal:
        assert "standard-c" in (await calibrate(rehearsal)).result.flags
    async with opened(rack(changes=changes | then), tmp_path) as rehearsal:
        if is_declared_at_first:
            found = [one async for one in rehearsal.run("use")][-1]
            assert "self-heating-unknown" in found.result.flags
        else:
            with pytest.raises(OhmdError, match="taken off twice"):
                [one async for one in rehearsal.run("use")]


async def test_after_a_fault_it_goes_on_from_the_last_whole_point(tmp_path):
    async with opened(rack(), tmp_path) as rehearsal:
        meter = rehearsal.bench.simulator.emulators["ASRL1::INSTR"]
        before_step(rehearsal, "point 3 P1 back", lambda run: setattr(meter, "is_mute", run == 1))
        with pytest.raises(OhmdError):
            await calibrate(rehearsal)
        meter.is_mute = False
        (successor,) = rehearsal.dispatcher.supervisors["meter"].runs
        await successor.ended.wait()
        store = rehearsal.journal.store
        record = await store.read(lambda one: record_of(one, one.newest_result(successor.number)))
    assert {one.step.split()[1] for one in record.snapshot.carried} == {"1", "2"}
    assert {one.step.split()[1] for one in record.readings} == {"3", "4"}
    assert worst_error(result_of(record, "P1"), rehearsal, "P1") < 0.2
    again = Snapshot.from_json(record.snapshot.model_dump_json()).evaluate(record.readings)
    assert again.quantities == record.result.quantities


async def test_it_goes_on_after_a_fault_also_where_another_job_is_waiting(tmp_path):
    other = {"jobs.other": {"procedure": "resistor", "channel": "P1", "readings": 5}}
    async with opened(rack(changes=other), tmp_path) as rehearsal:
        meter = rehearsal.bench.simulator.emulators["ASRL1::INSTR"]
        before_step(rehearsal, "point 1 P1 back", lambda _: setattr(meter, "is_mute", True))
        supervisor = rehearsal.dispatcher.supervisors["meter"]
        await rehearsal.dispatcher.start("job")
        (first,) = supervisor.runs
        await rehearsal.dispatcher.start("other")
        await first.ended.wait()
        assert sorted(run.name for run in supervisor.runs) == ["job", "other"]


async def test_a_quantity_is_labelled_with_its_probe_and_each_point_keeps_a_budget(tmp_path):
    async with opened(rack(), tmp_path) as rehearsal:
        record = await calibrate(rehearsal)
    job, own = record.snapshot.job, result_of(record, "P1")
    assert job.label("P1.r0", record.snapshot.connections).text.startswith("P1: ")
    kept = own.quantities.keys() - job.repeated_budgets(own)
    assert {name for name in kept if " at " not in name} == {"r0"}
    assert sum(name.startswith("error at ") for name in kept) == len(POINTS)


async def test_after_a_stop_of_the_daemon_it_goes_on_from_the_last_whole_point(tmp_path):
    async with opened(rack(), tmp_path) as rehearsal:
        reached = asyncio.Event()
        before_step(rehearsal, "point 2 P1 there", lambda _: reached.set())
        await rehearsal.dispatcher.start("job")
        await reached.wait()
    async with opened(rack(), tmp_path) as rehearsal:
        steps = []
        for name in ("point 1 waiting", "point 2 waiting"):
            before_step(rehearsal, name, lambda _, name=name: (steps.append(name), reached.set()))
        reached.clear()
        await rehearsal.dispatcher.begin()
        await reached.wait()
    assert steps[0] == "point 2 waiting"


async def crash_in_the_first_point(document, folder, is_first):
    """Leaves the run in the store as a killed daemon would. Gives the events so far."""
    async with opened(document, folder) as rehearsal:
        dispatcher, reached = rehearsal.dispatcher, asyncio.Event()
        before_step(rehearsal, "point 1 P1 there", lambda _: reached.set())
        await (dispatcher.start("job") if is_first else dispatcher.begin())
        for run in dispatcher.supervisors["meter"].runs:
            while not reached.is_set():
                if run.prompts.pending:
                    run.prompts.confirm(run.prompts.id)
                await asyncio.sleep(0)
            run.cancelled, run.enter, run.leave_baths = True, AsyncMock(), AsyncMock()
    # Only now, since fast time would go on while the store was being read.
    with read_store(folder / "data") as store:
        return [Event.model_validate_json(one.payload) for one in store.messages(kind="event")]


async def test_a_crash_loop_ends_and_each_restart_recalls_a_bath_that_is_set_by_hand(tmp_path):
    by_hand = {"instruments.bath.driver": "manual-bath", "instruments.bath.resource": None}
    for crash in range(5):
        events = await crash_in_the_first_point(rack(changes=by_hand), tmp_path, crash == 0)
    texts = [(one.event, one.text) for one in events]
    assert [one.run for one in events if one.event == "run-running"] == [1, 2, 3, 4]
    assert texts.count(("bath-left", "job: set bath back to 23 degC, as ohmd cannot")) == 4
    assert any("does not start again" in text for _, text in texts)


async def test_after_days_the_operator_is_asked_before_the_bath_is_set_again(tmp_path):
    async with opened(rack(changes={"simulation.start": date(2030, 1, 1)}), tmp_path) as rehearsal:
        reached = asyncio.Event()
        before_step(rehearsal, "point 1 P1 there", lambda _: reached.set())
        await rehearsal.dispatcher.start("job")
        await reached.wait()
    async with opened(rack(changes={"simulation.start": date(2030, 1, 9)}), tmp_path) as rehearsal:
        await rehearsal.dispatcher.begin()
        (run,) = rehearsal.dispatcher.supervisors["meter"].runs
        while not (run.prompts.pending or run.ended.is_set()):
            await asyncio.sleep(0)
        assert "See that the same items stand in it" in run.prompts.pending
        assert not rehearsal.bench.instruments["bath"].energised


async def test_points_from_before_a_runaway_are_not_kept(tmp_path):
    async with opened(rack(), tmp_path) as rehearsal:
        reference = rehearsal.bench.simulator.resistors["REF"]
        before_step(rehearsal, "point 2 REF there", lambda _: setattr(reference, "warmer", 170.0))
        with pytest.raises(OhmdError, match="max_temperature"):
            await calibrate(rehearsal)
        carried, text = await rehearsal.journal.store.read(
            lambda one: readings_to_carry(
                one, "job", Snapshot.from_json(one.snapshot(1)), rehearsal.bench.clock.now()
            )
        )
    assert not carried
    assert "may have changed its items" in text


def cut_off(rehearsal):
    rehearsal.dispatcher.supervisors["readout"].interrupt("cut off")


@pytest.mark.soak
async def test_the_example_order_calibrates_five_and_one_outside_class_a_fails(tmp_path):
    templates = files("ohmd") / "templates"
    changes = {
        "simulation.time": "fast",
        "simulation.resistors.T-1005.value": "100.1 ohm",
        "simulation.baths.bath": QUICK_BATH,
        "methods.pt100.points": ["0 degC", "70 degC", "150 degC"],
        "methods.pt100.stable_for": "20 s",
        "methods.pt100.table_step": "200 K",
        "methods.pt100.readings": 2,
    }
    station = tomllib.loads((templates / "simulated.toml").read_text("utf-8"))
    order = (templates / "orders" / "thermometers.toml").read_text("utf-8")
    async with opened(stations.changed(station, changes), tmp_path) as rehearsal:
        before_step(rehearsal, "point 2 waiting", lambda run: run == 1 and cut_off(rehearsal))
        found = (await rehearsal.calibrate(order, "order")).calibrations
        certificate = await rehearsal.journal.store.read(
            lambda store: Certificate.of_calibration(store, found[-1], read_details([]))
        )
    assert [one.verdict for one in found] == [*["pass"] * 4, "fail"]
    assert found[-1].quantities["r0"].value == pytest.approx(100.1, abs=0.003)
    assert "fit-unchecked" in found[-1].warnings
    assert (found[-1].runs, found[-1].left_out) == ([2], [])  # it kept the first run's point
    assert "FAIL" in certificate.decision
    conditions = certificate.conditions(lambda _, name: name)
    assert "T-1001" not in repr([conditions, certificate.measurements[0].result.statistics])


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"jobs.job.points": ["0 degC", "50 degC", "0 degC"]}, "cannot give the curve of P1"),
        ({"jobs.job.points": ["0 degC", "50 degC", "250 degC"]}, "250"),
        ({"jobs.job.points": ["0 degC", {"temperature": "9 degC", "check": True}]}, "outside"),
        ({"jobs.job.points": [0, 50, 100]}, "degC"),
        ({"jobs.job.table_step": "1 mK"}, "over 1000 rows"),
        ({"sensors.REF.cvd": None}, "has no calibration"),
        ({"channels.P1.unknown": "REF"}, "same sensor"),
    ],
)
def test_a_job_that_could_give_no_curve_is_refused(changes, problem):
    assert problem in " ".join(stations.problems(rack(changes=changes)))


def test_a_simulated_probe_shows_more_after_cooling():
    probe = SimulatedResistor(0.0, law=lambda celsius: celsius, hysteresis=0.01)
    shown = []
    for celsius in (0.0, 50.0, 100.0, 50.0):
        probe.move_to(lambda _, celsius=celsius: celsius, 0.0)
        shown.append(probe.resistance)
    assert shown[3] - shown[1] == pytest.approx(0.01)
