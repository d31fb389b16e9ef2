"""A thermometer with its own display, whose values the operator types."""

import itertools

import pytest

from ohmd.calibrations.assembly import replayed
from ohmd.calibrations.history import history
from ohmd.errors import InputError, OhmdError
from ohmd.messages import Person, Reading
from ohmd.rehearsal.session import open_rehearsal
from ohmd.revisions.recall import recall
from ohmd.runs.typed import Typed
from support import deliveries, orders, stations
from support.everyday_items import indicator

ANNA = Person(name="Anna", verified=False)


def bench(**changes):
    truth = {"display_offset": "0.04 K", "display_gain": 5e-4}
    own = {"simulation.resistors.DT": truth, "simulation.from_declarations": True}
    return deliveries.document(own | changes)


def true_error(celsius):
    return 0.04 + 5e-4 * celsius


async def typing(folder, text, answers):
    """Rehearse the order. Each of the `answers` is given the display, and returns what is typed."""
    answers = iter(answers)
    async with open_rehearsal(stations.station(bench(), folder), kept=False) as rehearsal:

        async def answer(run):
            prompts, shown = run.prompts, run.prompts.simulated_answer
            if shown:
                for refused in ((None, shown), (prompts.id, None), (prompts.id, "5o.1")):
                    with pytest.raises(InputError):
                        prompts.confirm(refused[0], ANNA, refused[1])
            prompts.confirm(prompts.id, ANNA, shown and next(answers, str)(shown))

        rehearsal._answer = answer
        done = await rehearsal.calibrate(text, "order.toml")
        stored = await rehearsal.journal.store.read(
            lambda reader: list(reader.messages(kind="reading"))
        )
    readings = (Reading.model_validate_json(message.payload) for message in stored)
    return done, [reading for reading in readings if reading.channel == "DT"]


@pytest.mark.soak
async def test_it_shares_the_visits_of_a_full_rack_and_takes_no_position(tmp_path):
    probes = [deliveries.probe(f"P{n}", 0, 100) for n in range(3)]
    text = orders.order("O-1", indicator(0, 100, specification="0.07 K"), *probes)
    [done] = await orders.calibrate(bench(**{"methods.pt100.repeats": 2}), tmp_path, text)
    assert len(done.calibrations) == 4
    assert len({tuple(calibration.runs) for calibration in done.calibrations}) == 1
    assert "put DT in bath;" in done.prompts[0]
    calibration = done.calibrations[0]
    for celsius in (0, 100):
        error = calibration.quantities[f"error at {celsius} degC"]
        assert abs(error.value - true_error(celsius)) < error.U < 0.04
        [line] = [line for line in error.budget if "resolution" in line.name]
        assert line.contribution == pytest.approx(0.01 / 12**0.5)
    assert calibration.verdict != "pass"  # its true error at 100 °C is 0.09 K


async def test_a_typing_error_is_questioned_and_stays_out_of_the_result(tmp_path):
    slips = [lambda shown: shown + "7", str, lambda shown: f"{float(shown) + 0.9:.2f}"]
    done, typed = await typing(tmp_path, orders.order("O-1", indicator(0, 50)), slips)
    assert [reading.flags for reading in typed] == [["questioned"], [], ["questioned"], []]
    assert {(own.by, own.kind, own.current) for own in typed} == {("Anna", "temperature", 0)}
    assert sum("may be a typing error" in prompt for prompt in done.prompts) == 2
    [calibration] = done.calibrations
    assert "doubtful-readings" not in calibration.flags
    for celsius in (0, 50):
        error = calibration.quantities[f"error at {celsius} degC"]
        assert abs(error.value - true_error(celsius)) < error.U


async def test_a_value_that_is_typed_twice_is_believed(tmp_path):
    done, typed = await typing(tmp_path, orders.order("O-1", indicator(50)), [lambda _: "52,5"] * 2)
    assert [reading.raw for reading in typed] == ["52,5"] * 2
    assert done.calibrations[0].quantities["indication at 50 degC"].value == 52.5


async def test_a_resumed_run_expects_the_error_of_its_last_point(tmp_path):
    station = stations.station(bench(**{"simulation.resistors.DT.display_offset": "2 K"}), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        operator = rehearsal.bench.operator
        read_display, count = operator.read_display, itertools.count(1)

        def fail_at_the_second_point(name):
            if next(count) == 3:  # the first point is questioned, and so is read twice
                raise OhmdError("the bath has tripped")
            return read_display(name)

        operator.read_display = fail_at_the_second_point
        done = await rehearsal.calibrate(orders.order("O-1", indicator(30, 40)), "order.toml")
    assert done.calibrations[0].runs == [2]
    assert sum("near 30 degC" in prompt for prompt in done.prompts) == 1
    [questioned] = [prompt for prompt in done.prompts if "typing error" in prompt]
    assert questioned.startswith("32.0")


async def test_the_laboratory_s_own_indicator_is_calibrated_by_a_job(tmp_path):
    job = {key: deliveries.METHOD[key] for key in ("procedure", "reference", "bath", "stability")}
    job |= {key: deliveries.METHOD[key] for key in ("stable_for", "uniformity", "immersion")}
    own = {
        "indicators.DT": {"resolution": "0.01 K"} | deliveries.LIMITS,
        "channels.display": bench()["channels"]["ref"] | {"unknown": "DT", "input": 5},
        "jobs.job": job | {"channels": ["display"], "points": ["30 degC", "60 degC"]},
    }
    async with open_rehearsal(stations.station(bench(**own), tmp_path), kept=False) as rehearsal:
        [done] = [finished async for finished in rehearsal.run("job")]
    error = done.result.quantities["display.error at 60 degC"]
    assert abs(error.value - true_error(60)) < error.U < 0.04


@pytest.mark.soak
async def test_a_dead_display_fails_alone(tmp_path):
    text = orders.order("O-1", indicator(0, 50), deliveries.probe("P", 0, 50))
    done, typed = await typing(tmp_path, text, [lambda _: "none"])
    assert [reading.flags for reading in typed] == [["unreadable"]]
    assert [item.state for item in done.state.items] == ["failed", "calibrated"]
    assert "its display showed no temperature" in done.state.items[0].reason


@pytest.mark.soak
async def test_it_is_replayed_recalled_and_compared_point_by_point(tmp_path):
    changed = stations.station(bench(**{"sensors.REF.cvd.r0": "100.01 ohm"}), tmp_path)
    async with open_rehearsal(stations.station(bench(), tmp_path), kept=False) as rehearsal:
        for number, points in (("O-1", (0, 50)), ("O-2", (0, 30))):
            done = await rehearsal.calibrate(orders.order(number, indicator(*points)), "order.toml")
        [before], read = done.calibrations, rehearsal.journal.store.read
        assert await read(lambda reader: replayed(reader, before)) == before
        await recall(changed, rehearsal.journal, "REF", "a new certificate")
        entries = await read(lambda reader: history(reader, "DT"))
    assert {entry.name for entry in entries if entry.en is not None} == {"error at 0 degC"}
    was, now = (own.quantities["error at 0 degC"].value for own in (before, entries[-1].result))
    assert now - was == pytest.approx(0.01 / 0.39083, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"resolution": "0 K"}, "resolution"),
        ({"max_temperature": "40 degC"}, "above the max_temperature of DT"),
        ({"specification": "10 ppm"}, "must be in kelvins"),
        ({"kind": "thermocouple"}, "kind"),
        ({"kind": None, "resolution": None}, 'give kind = "indicator" and its resolution'),
    ],
)
async def test_an_indicator_that_cannot_be_calibrated_is_refused(tmp_path, keys, reason):
    item = {key: value for key, value in (indicator(50) | keys).items() if value}
    with pytest.raises(InputError, match=reason):
        await orders.calibrate(bench(), tmp_path, orders.order("O-1", item))


@pytest.mark.parametrize(
    ("text", "celsius"), [("−20,15", -20.15), (" 50.1 °C", 50.1), ("+7", 7.0), ("None", None)]
)
def test_a_value_is_understood_as_people_type_it(text, celsius):
    assert Typed.parse(text, ANNA).value == celsius


@pytest.mark.parametrize("text", ["", "nan", "1e3", "50..1", "122 F", "5 0", "٥٠"])
def test_anything_else_is_refused(text):
    with pytest.raises(InputError, match="is no temperature"):
        Typed.parse(text, ANNA)
