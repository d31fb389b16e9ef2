"""A channel's earlier runs inform type A and the stopping, as long as today's noise agrees."""

import asyncio
import copy
import json
from datetime import timedelta

import numpy as np
import pytest
from pypdf import PdfReader

from ohmd.metrology import pooling, type_a
from ohmd.revisions.revise import revise
from ohmd.runs.pooled_noise import EarlierNoise, NoiseHistory, StepMean, details, pooled
from ohmd.runs.snapshot import Snapshot
from ohmd.service.run.noise_history import noise_history
from ohmd.store.reader import read_store
from support import stations
from support.drawn_runs import DrawnChannel, noise
from support.lab import unpublished


def series(draw, n, seed):
    return sum(draw(np.random.default_rng(seed)))[:n]


def step(values, history=None):
    history = history or NoiseHistory(conditions="", steps={})
    return pooled(history, {"step": StepMean(values, type_a(values))})["step"]


def statistics(draw, n, runs=20):
    return {run: {"step": step(series(draw, n, run)).statistics([])} for run in range(1, runs + 1)}


@pytest.fixture(scope="module")
def white():
    return NoiseHistory.of("", statistics(noise(), 60))


def test_the_octaves_share_out_the_variance():
    slow = np.cos(np.pi * 5 * (np.arange(40) + 0.5) / 40)  # the fifth cosine, one of 4 to 7
    assert pooling.spectrum(slow) == pytest.approx([0, 0, 39 / 4, 0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("white_part", "wander", "rho", "then", "n"),
    [(3, 0, 0, 60, 20), (0, 1, 0.7, 200, 30), (1, 1, 0.9, 100, 200), (1, 1, 0.9, 900, 400)],
)
def test_u_is_that_of_a_mean_of_todays_length(white_part, wander, rho, then, n):
    draw = noise(white_part, wander, rho)
    earlier = [one["step"] for one in statistics(draw, then).values()]
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    true = np.sqrt(white_part**2 / n + wander**2 * np.mean(rho**lags))
    found = [pooling.pool(series(draw, n, seed), earlier) for seed in range(100, 110)]
    assert np.mean([one.u for one in found]) == pytest.approx(true, rel=0.15)
    assert min(one.dof for one in found) > 8


@pytest.mark.parametrize("today", [noise(2), noise(0, 1, 0.8)])
def test_a_worse_noise_leaves_todays_readings_alone_and_is_noted(white, today):
    values = series(today, 60, 99)
    found, own = step(values, white), type_a(values)
    assert (found.mean.u, found.mean.dof, found.pooled_with) == (own.u, own.dof, [])
    assert "noise-changed" in found.mean.flags
    assert details({"step": found}) == {"noise not pooled": "today's may be larger or slower"}


def test_a_changed_noise_never_gets_the_narrower_interval(white):
    wandering = NoiseHistory.of("", statistics(noise(1, 1, 0.9), 15))
    for history, today in (
        (white, series(noise(0.5), 60, 99)),
        (wandering, series(noise(3), 25, 99)),
    ):
        found = step(today, history).mean
        assert "noise-changed" in found.flags
        assert found.u > type_a(today).u


def test_a_slight_doubt_gives_the_wider_interval_without_a_note(white):
    found = [step(series(noise(0, 1, 0.25), 60, seed), white) for seed in range(100, 120)]
    doubted = [one for one in found if one.is_familiar and not one.pooled_with]
    assert len(doubted) > 8
    assert all(one.mean.u == type_a(one.values).u for one in doubted)
    assert not any("noise-changed" in one.mean.flags for one in doubted)


@pytest.mark.parametrize(("n", "is_pooled"), [(9, False), (10, True), (240, True), (241, False)])
def test_too_few_readings_and_too_short_a_history_are_not_pooled(white, n, is_pooled):
    assert bool(step(series(noise(), n, 101), white).pooled_with) == is_pooled


def test_only_a_series_own_evidence_goes_back_into_the_pool(white):
    values = series(noise(), 60, 101)
    with_pool, alone = (step(values, one).statistics([]) for one in (white, None))
    assert with_pool.u != alone.u
    histories = [{run: {"step": one} for run in range(5)} for one in (with_pool, alone)]
    assert NoiseHistory.of("", histories[0]) == NoiseHistory.of("", histories[1])
    assert NoiseHistory.of("", histories[0]).steps


@pytest.mark.parametrize(
    ("flag", "count", "left"), [("drift", 2, 18), ("noise-changed", 3, 0), ("slow-noise", 9, 20)]
)
def test_flagged_series_are_left_out_and_many_end_the_pool(flag, count, left):
    one = step(series(noise(), 20, 1)).statistics([])
    runs = {n: {"step": one.model_copy(update={"flags": [flag] * (n < count)})} for n in range(20)}
    history = NoiseHistory.of("", runs)
    assert len(history.steps["step"]) == left
    assert ("too many flags" in step(series(noise(), 20, 1), history).why_alone) == (not left)


def test_readings_that_only_alternate_are_not_pooled():
    flat = [EarlierNoise(run=n, n=16, s=1.0, spectrum=[0.0] * 4) for n in range(5)]
    assert pooling.pool(series(noise(), 16, 1), flat) is None


def test_a_known_noise_ends_a_run_near_its_target_and_a_doubled_one_does_not():
    channel = DrawnChannel({"procedure": "resistor", "target": "0.2 ppm", "longest": "1 h"})
    first = [channel.measure(noise(), keep=True)[1] for _ in range(5)]
    later = [channel.measure(noise()) for _ in range(3)]
    # (1.98 / 0.2)² readings are needed, and four times as many for twice the noise.
    assert np.median([count for _, count in later]) == pytest.approx(98, rel=0.2)
    assert np.mean(first) > 135
    doubled, count = channel.measure(noise(2))
    assert count > 392
    assert doubled.flags.count("noise-changed") > doubled.warnings.count("noise-changed")
    assert all(one.quantities["ratio"].U <= 0.2e-6 for one, _ in [*later, (doubled, count)])


DOCUMENT = stations.document(
    "isotech-microk", {"jobs.job.readings": 16, "jobs.job.pooled_noise": True}
)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Run 3 is at another current, and run 7 is revised."""
    folder = tmp_path_factory.mktemp("pooled")
    document = stations.changed(DOCUMENT, {"jobs.other": DOCUMENT["jobs"]["job"]})
    document["jobs"]["other"]["current"] = "2 mA"

    async def work():
        async with unpublished(document, folder) as lab:
            for run in range(1, 9):
                await lab.measure("other" if run == 3 else "job")
            await revise(lab.daemon.station, lab.daemon.journal, 7, "a test")

    asyncio.run(work())
    return folder / "data"


def test_the_snapshot_keeps_what_was_used_and_the_result_names_it(data, ohmd, tmp_path):
    with read_store(data) as store:
        before, (first, revised) = store.newest_result(6), store.results(7)
        stored = json.loads(store.snapshot(7))
        readings = store.readings_behind(first)
    assert before.statistics["readings"].method == "autocorrelated"
    assert first.statistics["readings"].pooled_with == [1, 2, 4, 5, 6]
    assert (revised.statistics, revised.quantities) == (first.statistics, first.quantities)
    assert ohmd("replay", 7, "--data", data).status == 0
    assert "noise pooled with runs: 1–2, 4–6" in ohmd("show", 7, "--data", data).out
    path = tmp_path / "7.pdf"
    assert ohmd("report", 7, "--data", data, "--output", path, "--annex").status == 0
    text = " ".join(" ".join(page.extract_text().split()) for page in PdfReader(path).pages)
    assert "pooled with that of runs 1–2, 4–6" in text

    del stored["noise"]
    alone = Snapshot.model_validate(stored).evaluate(readings).statistics["readings"]
    own = type_a([one.value for one in readings if not one.flags])
    assert (alone.u, alone.dof, alone.spectrum, alone.pooled_with) == (own.u, own.dof, [], [])


CHECK = {"check_standard": {"baseline": 10}, "procedure": "resistor", "channel": "ch"}


@pytest.mark.parametrize(
    ("changes", "days", "runs"),
    [
        ({"jobs.job.readings": 30, "jobs.job.k": 2, "standards.RS.U": "1 ppm"}, 89, 7),
        ({}, 92, 0),
        ({"channels.ch.current": "0.5 mA"}, 0, 0),
        ({"channels.ch.input": 3}, 0, 0),
        ({"instruments.meter.resource": "ASRL2::INSTR"}, 0, 0),
        ({"resistors.RY": DOCUMENT["resistors"]["RX"], "channels.ch.unknown": "RY"}, 0, 0),
        ({"standards.R2": DOCUMENT["standards"]["RS"], "channels.ch.standard": "R2"}, 0, 0),
        ({"jobs.job.pooled_noise": False, "jobs.job.readings": 100}, 0, None),
        ({"jobs.job.pooled_noise": None, "jobs.job.readings": 100}, 0, 7),
        ({"jobs.job.pooled_noise": None, "jobs.job.readings": 99}, 0, None),
        ({"jobs.job.type_a": "independent"}, 0, None),
        ({"jobs.job": CHECK | {"pooled_noise": True}}, 0, None),
        ({"jobs.check": CHECK, "jobs.job.long_term_scatter": "check"}, 0, None),
    ],
)
def test_only_recent_runs_under_the_same_conditions_count(data, changes, days, runs):
    document = stations.changed(DOCUMENT, changes | {"simulation.resistors": None})
    station = stations.station(document)
    job = station.jobs["job"]
    with read_store(data) as store:
        then = Snapshot.from_json(store.snapshot(8))
        instruments = copy.deepcopy(then.instruments)
        instruments["meter"].settings["resource"] = document["instruments"]["meter"]["resource"]
        today = {"job": job, "connections": station.connections_of(job), "instruments": instruments}
        today["date"] = then.date + timedelta(days)
        history = noise_history(store, then.model_copy(update=today))
    assert (history and len(history.steps.get("readings", []))) == runs
