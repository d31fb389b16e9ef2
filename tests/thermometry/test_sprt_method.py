"""An SPRT through the runs that its method lays out, against the simulator's cells."""

import math

import pytest
from pytest import approx

from ohmd.calibrations.combination import combine
from ohmd.errors import InputError, OhmdError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.runs.snapshot import Snapshot
from ohmd.thermometry.sprt_calibration import SprtCalibration
from ohmd_sim.physics.platinum import sprt_ratio
from support import orders, stations

A, B = -1.2e-4, -1e-5
CELL = {"cell": {"u": "0.2 mK"}, "depth": {"value": "180 mm", "u": "0 m"}}
METHOD = {"procedure": "sprt-calibration", "subranges": [8], "readings": 10, "discard": 4}
METHOD |= {"cells": dict.fromkeys(("H2O", "In", "Sn", "Zn"), CELL), "table_step": "116 K"}
BENCH = {
    "resistors": None,
    "jobs.job": None,
    "sensors.RX": {"nominal": "25.5 ohm", "max_current": "2 mA"},
    "instruments.meter.uncertainty.ratio": {"u": "0 ppm"},
    "simulation.resistors.RX": {"value": "25.5 ohm", "self_heating": 0.0, "a": A, "b": B},
    "simulation.instruments.meter.readout_noise": 2e-8,
}


def jobs_of(keys):
    stages = SprtCalibration.stages(METHOD | keys, ["ch"], lambda name: name or "job")
    return {stage.name or "job": stage.table for stage in stages}


async def calibrate(folder, keys, changes=None, prepare=None):
    """The result, and a function that evaluates its runs again with other keys."""
    jobs = jobs_of(keys)
    document = stations.document("isotech-microk", BENCH | (changes or {})) | {"jobs": jobs}
    async with open_rehearsal(stations.station(document, folder), kept=False) as rehearsal:
        for job in jobs:
            if prepare:
                prepare(job, rehearsal.bench.simulator.resistors["RX"])
            (result,) = [one.result async for one in rehearsal.run(job)]
        text = await rehearsal.journal.store.read(lambda store: store.snapshot(result.run))

    def again(**other):
        job = SprtCalibration.model_validate(jobs["job"] | other)
        return Snapshot.from_json(text).model_copy(update={"job": job}).evaluate([])

    return result, again


def line(quantity, name):
    return next(one.contribution for one in quantity.budget if one.name.split(" (run")[0] == name)


def test_the_hottest_point_comes_first_and_water_follows_each_plateau():
    jobs = jobs_of({"redundant": ["in"], "plateaus": 2, "k": 2})
    points = [job.get("point") for job in jobs.values()]
    assert points[0:-1:2] == ["H2O"] * 7 and points[1:-1:2] == ["Zn", "Zn", "Sn", "Sn", "In", "In"]
    assert (jobs["Sn-1"]["water"], jobs["Sn-1"]["readings"]) == ("H2O-3", 10)
    assert (jobs["job"]["runs"], jobs["job"]["k"]) == (list(jobs)[:-1], 2)
    station = stations.station(stations.document("isotech-microk", BENCH) | {"jobs": jobs})
    assert "put RX in the Zn cell" in station.connections_of(station.jobs["Zn-2"])["ch"].setting


def test_a_cell_s_own_terms_stand_beside_those_of_the_method():
    heat_flux, immersion = {"heat-flux": {"u": "0.3 mK"}}, {"immersion": {"u": "0.1 mK"}}
    cells = METHOD["cells"] | {"Zn": CELL | {"uncertainty": heat_flux}}
    jobs = jobs_of({"cells": cells, "uncertainty": immersion})
    assert jobs["Zn"]["uncertainty"] == immersion | heat_flux
    assert jobs["Sn"]["uncertainty"] == immersion


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"subranges": [7]}, "cells needs a table for Al"),
        ({"redundant": ["Sn"]}, "not redundant"),
        ({"redundant": ["Hg"]}, "outside the sub-ranges"),
        ({"depth": CELL["depth"]}, "under cells"),
    ],
)
def test_a_mistake_in_the_method_is_named(keys, expected):
    with pytest.raises((ValueError, InputError), match=expected):
        jobs_of(keys)


@pytest.mark.soak
async def test_an_indium_cell_that_is_20_mk_off_is_seen(tmp_path):
    warm = {"simulation.cells.In.offset": "20 mK"}
    result, again = await calibrate(tmp_path, {"redundant": ["In"]}, warm)
    residual = result.quantities["residual(In)"]
    assert residual.value == approx(0.02, abs=2e-4) and residual.U < 1e-3
    assert "redundant-point-off" in result.warnings
    assert result.quantities["a8"].value == approx(A, abs=3e-7)
    assert "redundant-point-off" not in again(non_uniqueness={"u": "20 mK"}).flags

    # Midway between water and tin it counts in full, and at tin not at all.
    declared = {"non_uniqueness": {"u": "3 mK"}, "subrange_inconsistency": {"u": "4 mK"}, "k": 3}
    _, midway, tin, _ = (row["U_from_W_K"] for row in again(**declared).table)
    assert midway == approx(3 * 0.005, abs=3e-4) and tin == approx(
        3 * result.table[2]["U_from_W_K"] / 1.96, rel=0.05
    )
    with_cmc = again(cmc="2 mK")
    assert {row["U_K"] for row in with_cmc.table} == {0.002} and "raised-to-cmc" in with_cmc.flags

    # Repeats of the whole calibration get their table from the mean.
    job = SprtCalibration.model_validate(jobs_of({})["job"])
    both = combine(job, [result, result.model_copy(update={"run": 99})])
    assert [row["W"] for row in both.table] == approx([row["W"] for row in result.table])
    assert both.table[2]["U_K"] == approx(result.table[2]["U_K"], rel=0.1)


async def test_w_takes_the_water_value_before_after_or_their_mean(tmp_path):
    def strained_in_tin(job, true):
        if job == "Sn":
            true.law = lambda t, law=true.law: law(t) * (1 + 4e-6)

    result, again = await calibrate(tmp_path, {}, prepare=strained_in_tin)
    true = sprt_ratio(231.928, A, B)
    for found, error, u in (
        (again(water_value="after"), 0, 4e-6 / math.sqrt(3)),
        (again(water_value="before"), 4e-6, 4e-6 / math.sqrt(3)),
        (result, 2e-6, 4e-6 / math.sqrt(12)),
    ):
        tin = found.quantities["W(Sn)"]
        assert tin.value / true - 1 == approx(error, abs=2e-7)
        assert line(tin, "instability at Sn") == approx(true * u, rel=0.05)
        assert found.quantities["rtpw"].value == approx(25.5 * (1 + 4e-6), rel=2e-7)
    # The water cell counts once, whichever of its runs are used.
    assert line(tin, "H2O cell") == approx(true * 0.2e-3 * 3.988e-3, rel=1e-3)
    with pytest.raises(OhmdError, match="needs a run at the water point after"):
        again(runs=["H2O-1", "Zn", "Sn"])


async def test_plateaus_are_averaged_and_their_cell_is_not(tmp_path):
    def second_plateau_is_high(job, true):
        if job == "In-2":
            true.law = lambda t, law=true.law: law(t + 0.004 * (t > 100))

    keys = {"subranges": [10], "plateaus": 2, "uncertainty": {"immersion": {"u": "0.1 mK"}}}
    result, again = await calibrate(tmp_path, keys, prepare=second_plateau_is_high)
    indium, slope = result.quantities["W(In)"], 3.801e-3
    assert indium.value == approx(sprt_ratio(156.5985 + 0.002, A, B), abs=1e-4 * slope)
    assert line(indium, "plateaus of In") == approx(0.002 * slope, rel=0.05)
    assert line(indium, "In cell") == approx(0.2e-3 * slope, rel=1e-3)
    assert line(indium, "method.immersion") > 0.05e-3 * slope
    assert "plateaus-disagree" in result.warnings
    assert "plateaus-disagree" not in again(runs=["H2O-1", "In-1", "In-1", "H2O-2"]).flags


async def test_an_order_takes_any_sprt_through_its_cells(tmp_path):
    method = METHOD | {"subranges": [10], "standard": "RS", "current": "1 mA", "standard_input": 2}
    changes = {"methods.sprt": method, "positions.slot-1": {"instrument": "meter", "input": 3}}
    changes["simulation.resistors.A1"] = {"value": "25.43 ohm", "a": -2e-4, "b": 0.0}
    station = stations.station(stations.document("isotech-microk", changes), tmp_path)
    order = orders.order("O-1", orders.item(method="sprt", nominal="25.5 ohm"))
    async with open_rehearsal(station, kept=False) as rehearsal:
        await rehearsal.calibrate(order, "order.toml")
        (found,) = await rehearsal.journal.store.read(
            lambda store: store.calibrations.of_item("A1")
        )
    for name, truth in (("rtpw", 25.43), ("a10", -2e-4)):
        assert abs(found.quantities[name].value - truth) < found.quantities[name].U
    assert [row["t90_degC"] for row in found.table] == [0, 116]
