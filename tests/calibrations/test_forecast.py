"""What `affected` finds from stored budgets is what it finds by evaluating every run again."""

import asyncio
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from ohmd.results import Quantity
from ohmd.service import forecast, recall
from ohmd.service.rehearsal import open_rehearsal
from ohmd.service.software import SOFTWARE
from ohmd.store.reader import read_store
from support import orders, stations
from support.orders import item, order

CASES = 9
ONCE = orders.METHOD | {"repeats": 1}
NEAR_RX = {"tolerance": "8.78 ppm", "decision_rule": "guard-band"}
METHODS = {
    "same-day": orders.METHOD | {"repeats": 3, "spacing": "1 s"},
    "two-days": orders.METHOD | {"spacing": "1000 h"},
    "fixed-k": ONCE | {"k": 3, "cmc": "0.13 ppm"},
    "wide": ONCE | {"coverage": 0.99, "uncertainty": {"leakage": {"half_width": "0.2 ppm"}}},
    "cmc": ONCE | {"cmc": "0.1 ppm"},
    "judged": ONCE | NEAR_RX,
    "zero": ONCE | {"procedure": "zero-power", "current": "1 mA"},
    "by-rw": ONCE | {"standard": "RW"},
}
CHANNEL = orders.document()["channels"]["ch"]
JOB = {"procedure": "resistor", "readings": 5, "discard": 1}
LAB = {
    **{f"methods.{name}": one for name, one in METHODS.items()},
    **{f"simulation.resistors.{name}.value": "100.00087 ohm" for name in (*METHODS, "RW")},
    "simulation.start": datetime.now(UTC).date(),  # in the morning, so no repeats span midnight
    "simulation.resistors.PT.value": "109 ohm",
    "standards.RW": {"calibrated_by": "transfer", "nominal": "100 ohm", "max_current": "5 mA"}
    | {"scanner_channel": 6},
    "sensors.PT": {"nominal": "100 ohm", "max_current": "2 mA", "scanner_channel": 7}
    | {"cvd": {"r0": "100 ohm", "uncertainty": {"u": "0.01 mK"}}},
    # Neither factor has an estimate, so the budget has their product as a line.
    "resistors.RX.alpha": {"value": "0 ppm", "half_width": "1 ppm"},
    "resistors.RX.temperature": {"value": "23 degC", "half_width": "0.5 K"},
    "channels.rw": CHANNEL | {"unknown": "RW"},
    "channels.pt": CHANNEL | {"unknown": "PT"},
    "jobs.transfer": JOB | {"channel": "rw"},
    "jobs.thermometer": JOB | {"channel": "pt"},
    "jobs.job": JOB | {"channel": "ch"},
}


def certificate(years_ago, ppm=0.0, U=0.06, **keys):
    day = datetime.now(UTC).date() - timedelta(days=round(365 * years_ago))
    value = stations.TRUE_STANDARD * (1 + ppm * 1e-6)
    return {"value": f"{value!r} ohm", "U": f"{U} ppm", "k": 2, "date": str(day)} | keys


def lab(folder, certificates, **keys):
    standard = {"certificates": certificates, "max_current": "5 mA", "scanner_channel": 1}
    return stations.station(orders.document(LAB | {"standards.RS": standard | keys}), folder)


HISTORIES = {"one": [(1,)], "three": [(3, -0.1), (2, -0.02), (1,)]}


@pytest.fixture(scope="module", params=HISTORIES)
def measured(request, tmp_path_factory):
    folder, history = tmp_path_factory.mktemp("lab"), HISTORIES[request.param]

    async def measure():
        station = lab(folder, [certificate(*one) for one in history])
        async with open_rehearsal(station, kept=False) as rehearsal:
            for job in ("transfer", "thermometer", "job"):
                assert [one async for one in rehearsal.run(job)]
            for name in METHODS:
                await rehearsal.calibrate(order(name, item(name, method=name)), "order.toml")

    asyncio.run(measure())
    return folder, history


def both_ways(station, monkeypatch):
    """Asserts that they agree, and gives the items that had a forecast."""
    made, real = {}, forecast.Forecaster.forecasts

    def noted(self, uses):
        made.update(real(self, uses))
        return made

    with read_store(station.data) as store, monkeypatch.context() as patch:
        patch.setattr(forecast.Forecaster, "forecasts", noted)
        full = recall.affected(store, station, "RS", in_full=True)
        assert not made
        quick = recall.affected(store, station, "RS")
    assert len(full) == len(METHODS) + 3
    for one, wanted in zip(quick, full, strict=True):
        assert replace(one, new=wanted.new, new_U=wanted.new_U) == wanted
        assert one.new == pytest.approx(wanted.new, rel=0, abs=1e-3 * wanted.stored.U)
        assert one.new_U == pytest.approx(wanted.new_U, rel=1e-3)
    return {one.stored.item for one in quick if (one.stored.run, one.stored.item_name) in made}


@pytest.mark.soak
def test_a_forecast_is_what_the_full_evaluation_gives(measured, monkeypatch):
    folder, history = measured
    draw, seen = random.Random(len(history)), set()
    for case in range(CASES):
        certificates, keys = [certificate(*one) for one in history], {}
        ppm = draw.choice([-1, 1]) * (0.004, 0.03, 0.6)[case // 3 % 3] * draw.uniform(0.7, 1.4)
        if case % 3 == 0:  # they were all wrong
            certificates = [certificate(one[0], sum(one[1:]) + ppm) for one in history]
        elif case % 3 == 1:  # the last has been issued again
            certificates[-1] = certificate(
                1, ppm, draw.uniform(0.055, 0.12), dof=draw.randint(3, 30)
            )
        else:
            certificates.append(certificate(draw.choice([-0.5, 0.2]), ppm))
            keys = draw.choice([{}, {"stability": {"half_width": "0.05 ppm"}}])
        seen |= both_ways(lab(folder, certificates, **keys), monkeypatch)
    assert seen >= {"same-day", "fixed-k", "wide", "cmc", "judged", "zero", "RX"}
    assert not seen & {"RW", "by-rw", "PT"}


@pytest.mark.parametrize("measured", ["one"], indirect=True)
def test_a_verdict_or_a_product_that_could_change_is_evaluated_in_full(measured, monkeypatch):
    seen = both_ways(lab(measured[0], [certificate(1, 0.001, U=0.062)]), monkeypatch)
    assert "same-day" in seen
    assert not seen & {"judged", "RX"}


@pytest.mark.parametrize(("dof", "may_jump"), [(5.00001, True), (4.99999, True), (5.2, False)])
def test_degrees_of_freedom_close_to_a_whole_number_get_no_forecast(dof, may_jump):
    quantity = Quantity(value=100, unit="ohm", u=1e-6, dof=dof, k=2.57, U=2.57e-6)
    move = forecast._Move(100, 100.0001, [], [], keeps_uncertainty=True, neglected=1e-6)
    assert forecast._k_may_jump(quantity, move) == may_jump


@pytest.mark.parametrize("measured", ["one"], indirect=True)
def test_another_key_or_another_version_is_evaluated_in_full(measured, monkeypatch):
    folder, moved = measured[0], [certificate(1, 0.5)]
    assert not both_ways(lab(folder, moved, uncertainty={"leads": {"u": "0.1 ppm"}}), monkeypatch)
    monkeypatch.setattr(forecast, "SOFTWARE", f"{SOFTWARE}.1")
    assert not both_ways(lab(folder, moved), monkeypatch)
