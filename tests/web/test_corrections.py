"""Leaving out a run, revising, recalling and closing a doubt, through the page's server."""

import asyncio

import pytest

from ohmd.store.reader import read_store
from ohmd.web.archive import Archive
from support import orders, stations
from support.lab import running
from support.own_copy import own_copy
from web.visitor import nowhere, visiting

STATION = {"station": "test", "simulated": True}
LAB = {"methods.m100.repeats": 3}
MOVED = {"standards.RS.value": f"{stations.TRUE_STANDARD * (1 + 1e-6)!r} ohm"}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corrections")
    asyncio.run(orders.calibrate(orders.document(LAB), folder, orders.order("O-1", orders.item())))
    return folder / "data"


@pytest.fixture
def data(measured, tmp_path):
    return own_copy(measured, tmp_path / "data")


def archive_of(data, document):
    return Archive(data, lambda _: stations.station(document, data.parent))


def calibration(data):
    with read_store(data) as store:
        return store.calibrations.of_order("O-1")[0]


async def look(visitor, query):
    response = await visitor.ask(f"private/stored?station=test&{query}")
    return await (response.json() if response.ok else response.text())


async def change(visitor, route, **keys):
    response = await visitor.ask(f"private/{route}", STATION | keys, visitor.origin)
    return response.ok, (await response.json())["text"] if response.ok else await response.text()


async def test_a_run_is_left_out_and_another_is_revised(data):
    document, before = orders.document(LAB | MOVED), calibration(data)
    async with (
        running(document, data.parent) as lab,
        visiting(lambda: lab.daemon.endpoint, archive=archive_of(data, document)) as visitor,
    ):
        await visitor.sees(lambda view: view["station"]["version"])
        run = (await look(visitor, "page=runs&run=2"))["run"]
        assert (run["can_revise"], run["can_leave_out"], run["revision"]) == (True, True, 0)
        leave_out = {"how": "leave-out", "run": 2, "revision": 0}
        is_done, why = await change(visitor, "revise", **leave_out, reason=" ")
        assert (is_done, "Give a reason" in why, calibration(data).revision) == (False, True, 0)
        assert (await change(visitor, "revise", **leave_out, reason="A lead was loose"))[0]
        assert (calibration(data).runs, calibration(data).reason) == ([1, 3], "A lead was loose")
        assert not (await look(visitor, "page=runs&run=2"))["run"]["can_leave_out"]
        rows = (await look(visitor, "page=orders&order=O-1"))["order"]["runs"]
        assert [row["run"] for row in rows if row["is_left_out"]] == [2]

        changes = (await look(visitor, "page=revision&run=1"))["changes"]
        assert {line.partition(":")[0] for line in changes} == {"Run 1", "A1"}
        revise = {"how": "revise", "run": 1, "revision": 0, "reason": "A new certificate"}
        assert (await change(visitor, "revise", **revise))[0]
        is_done, why = await change(visitor, "revise", **revise)
        assert (is_done, "revised meanwhile" in why) == (False, True)
    # One of its two runs has moved by 1 ppm.
    moved = calibration(data).quantities["resistance"].value / before.quantities["resistance"].value
    assert moved - 1 == pytest.approx(0.5e-6, abs=0.1e-6)


async def test_a_recall_revises_only_what_was_shown_and_needs_no_daemon(data):
    before = calibration(data).quantities["resistance"].value
    async with visiting(nowhere, archive=archive_of(data, orders.document(LAB | MOVED))) as visitor:
        assert {"RS", "meter", "m100"} <= {*(await look(visitor, "page=recall"))["names"]}
        assert "not a date" in await look(visitor, "page=recall&name=RS&since=soon")
        assert not (await look(visitor, "page=recall&name=RS&since=2999-01-01"))["rows"]
        shown = await look(visitor, "page=recall&name=RS")
        [row] = shown["rows"]
        assert (shown["changed"], row["order"], row["matters"]) == (1, "O-1", True)
        recall = {"name": "RS", "reason": "It has moved"}
        is_done, why = await change(visitor, "recall", **recall, seen="another list")
        assert (is_done, "the list has changed" in why, calibration(data).revision) == (
            False,
            True,
            0,
        )
        done = await change(visitor, "recall", **recall, seen=shown["seen"])
        assert done == (True, "The recall has revised 1 result.")
        after = await look(visitor, "page=recall&name=RS")
    assert (after["changed"], after["rows"][0]["old"]) == (0, row["new"])
    moved = calibration(data).quantities["resistance"].value / before
    assert moved - 1 == pytest.approx(1e-6, rel=1e-6)


async def test_without_the_station_file_a_recall_says_what_it_needs(data):
    async with visiting(nowhere, archive=Archive(data)) as visitor:
        assert "--station FILE" in await look(visitor, "page=recall")


async def test_a_doubt_is_closed_with_its_reason(tmp_path):
    limits = {"value": "100.003 ohm", "standard_deviation": "0.02 ppm"}
    document = stations.document(changes={"jobs.job.check_standard": limits})
    async with (
        running(document, tmp_path) as lab,
        visiting(lambda: lab.daemon.endpoint, archive=Archive(tmp_path / "data")) as visitor,
    ):
        await lab.measure()
        await visitor.sees(lambda view: view["station"]["version"])
        assert (await look(visitor, "page=checks"))["charts"][0]["open_doubts"] == [1]
        assert not (await change(visitor, "close-doubt", run=2, reason="None"))[0]
        assert (await change(visitor, "close-doubt", run=1, reason="Its value was mistyped"))[0]
        [chart] = (await look(visitor, "page=checks"))["charts"]
    assert "“Its value was mistyped”" in chart["doubts"][0]
