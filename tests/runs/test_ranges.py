"""Terms and CMCs that are sums, or that depend on a range. Expected sizes are worked by hand."""

import pytest

from ohmd.calibrations.combination import combine
from ohmd.runs.sizes import OF_RESISTANCE, OF_TEMPERATURE, OUTSIDE, Place, Size
from ohmd.runs.snapshot import Snapshot
from support import stations
from support.rehearsed import rehearse
from support.synthetic_runs import about, effects, result_of, snapshot_of

PPM = 1e-6
SCOPE = [
    "0.5 ppm + 2 uohm from 1 ohm to 100 ohm",
    "12 µΩ/Ω+5.9 mΩ above 100 Ω to 10 kΩ",
    "0.1 ppm at 1 kohm",
]
METER = "instruments.meter.uncertainty.ratio"


def bench(ohms, changes):
    values = {"standards.RS.value": f"{ohms} ohm", "resistors.RX.nominal": f"{ohms} ohm"}
    return stations.document(changes=values | {"channels.ch.current": "0.1 mA"} | changes)


@pytest.mark.parametrize(
    ("ohms", "ppm", "is_covered"),
    [
        (10, 0.7, True),
        (100.004, 0.52, True),  # a 100 ohm resistor is never exactly at 100 ohm
        (200, 41.5, True),
        (999.9, 0.1, True),
        (10_003, 12.59, True),
        (100_000, 12.059, False),
        (0.1, 20.5, False),
    ],
)
def test_the_size_is_that_of_the_range_which_holds_the_resistance(ohms, ppm, is_covered):
    size = Size.parse(SCOPE, OF_RESISTANCE)
    assert size.at(Place(ohms), "1") == pytest.approx(ppm * PPM, rel=1e-4)
    assert size.covers(Place(ohms)) == is_covered
    assert Size.parse(size.written(), OF_RESISTANCE) == size


@pytest.mark.parametrize(("ohms", "ppm"), [(-1e-7, 1), (1.005, 1), (11, 3), (99, 3), (900, 3)])
def test_between_two_ranges_the_larger_size_holds(ohms, ppm):
    scope = [
        "1 ppm above 1 ohm to 10 ohm",
        "3 ppm at 100 ohm",
        "2 ppm at 1 kohm",
        "9 ppm at 1 Mohm",
    ]
    assert Size.parse(scope, OF_RESISTANCE).at(Place(ohms), "1") == pytest.approx(ppm * PPM)


def test_a_size_in_kelvins_can_grow_with_the_temperature_and_the_larger_holds_at_a_shared_end():
    written = ["5 mK + 0.1 mK/K from -80 degC to 0 degC", "8 mK + 2e-5 K/°C from 0 °C to +420 °C"]
    size = Size.parse(written, OF_TEMPERATURE)
    found = [size.at(Place(celsius=t), "K") for t in (-50, -0.1, 300)]
    assert found == pytest.approx([0.010, 0.008002, 0.014])
    assert Size.parse(size.written(), OF_TEMPERATURE) == size


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("1 ppm from 1 to 10 kohm", "has no unit"),
        ("1 ppm from 10 kohm to 1 ohm", "lower end first"),
        ("1 ppm from 1 ohm", "is not a range"),
        ("1 ppm from 1 ohm to 20 degC", "is not a range"),
        ("1 ppm + 2 mK", "another kind of quantity"),
        ("1 ppm + -2 mohm", "0 or more"),
        ([], "empty"),
        (["1 ppm at 100 ohm", "1 ppm at 23 degC"], "all be of resistance"),
        ("1 ppm from 20 degC to 25 degC", "no single temperature for RX"),
        ("1 ppm from 1 ohm to 10 ohm", "RX would be at 100 Ω, but meter.uncertainty.ratio is"),
    ],
)
def test_a_size_that_cannot_apply_is_refused_before_measuring(written, words):
    [problem] = stations.problems(bench(100, {METER: {"u": written}}))
    assert words in problem


@pytest.mark.parametrize(("ohms", "ppm"), [(10, 0.7), (10_000, 12.59)])
@pytest.mark.parametrize(
    ("key", "line"),
    [
        (METER, "meter.ratio"),
        ("standards.RS.uncertainty.leads", "RS.leads"),
        ("resistors.RX.uncertainty.leads", "RX.leads"),
        ("jobs.job.uncertainty.leads", "method.leads"),
    ],
)
def test_a_budget_takes_the_size_of_its_range_and_a_snapshot_keeps_the_ranges(key, line, ohms, ppm):
    stored = snapshot_of(bench(ohms, {key: {"U": SCOPE, "k": 2.5}})).model_dump_json()
    result = result_of(Snapshot.from_json(stored), about(1.000003))
    found = effects(result.quantities["resistance"])[line]
    assert abs(found) == pytest.approx(ohms * ppm * PPM / 2.5, rel=1e-5)
    assert OUTSIDE not in result.flags


def test_a_reading_outside_every_range_is_a_warning():
    changes = {METER: {"u": "1 ppm from 10 ohm to 100 ohm"}, "resistors.RX.tolerance": "20 %"}
    result = result_of(snapshot_of(bench(100, changes)), about(1.1))
    assert OUTSIDE in result.warnings


@pytest.mark.soak
@pytest.mark.parametrize("key", [METER, "resistors.RX.uncertainty.leads", "jobs.job.uncertainty.a"])
async def test_the_simulator_draws_the_error_of_the_range(key, tmp_path_factory):
    async def error(size):
        quiet = {METER: {"u": "0 ppm"}, "simulation.instruments.meter": stations.NO_NOISE}
        changes = quiet | {key: {"u": size}, "simulation.from_declarations": True}
        folder = tmp_path_factory.mktemp("bench")  # a later run in one store draws anew
        result = (await rehearse(stations.document(changes=changes), folder))["job"]
        return result.quantities["resistance"].value - stations.TRUE_UNKNOWN

    ranged = await error(["1 ppm from 1 ohm to 10 ohm", "2 ppm + 1 mohm above 10 ohm to 1 kohm"])
    assert abs(ranged) > 1e-5
    assert ranged == pytest.approx(await error("12 ppm"), rel=1e-4)


@pytest.mark.parametrize(("ohms", "least"), [(10, 7e-6), (1000, 1e-4), (10_000, 0.1259)])
def test_no_u_is_below_the_cmc_of_its_range_in_a_run_or_in_a_mean(ohms, least):
    stored = snapshot_of(bench(ohms, {"jobs.job.cmc": SCOPE})).model_dump_json()
    snapshot = Snapshot.from_json(stored)
    runs = [result_of(snapshot, about(1.000003), run) for run in (1, 2)]
    for result in (runs[0], combine(snapshot.job, runs)):
        assert pytest.approx(least, rel=1e-5) == result.quantities["resistance"].U
        assert pytest.approx(least / ohms, rel=1e-5) == result.quantities["ratio"].U
        assert OUTSIDE not in result.flags


def test_outside_its_scope_a_job_is_refused_and_a_result_is_marked():
    [problem] = stations.problems(bench(0.1, {"jobs.job.cmc": SCOPE}))
    assert "RX would be at 100 mΩ, but cmc is declared only from 1 Ω to 100 Ω" in problem
    wide = {"jobs.job.cmc": SCOPE, "resistors.RX.tolerance": "20 %"}
    assert OUTSIDE in result_of(snapshot_of(bench(10_000, wide)), about(1.1)).warnings
