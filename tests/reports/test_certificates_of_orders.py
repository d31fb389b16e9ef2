"""What an order's certificate must say about its measurements, and when it must not be issued."""

import asyncio
import re
from datetime import date

import pytest
from pypdf import PdfReader

from ohmd.errors import InputError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.reports.order_certificates import Request, enter, print_order
from ohmd.revisions.revise import leave_out, revise
from ohmd.store.reader import read_store
from support import orders, stations
from support.orders import item, order

MARK = "CHECK STANDARD OUT OF CONTROL"


def rehearse(folder, changes, story):
    async def whole():
        station = stations.station(orders.document(changes), folder)
        async with open_rehearsal(station, kept=False) as rehearsal:
            await story(rehearsal)

    asyncio.run(whole())


def printed(ohmd, folder, number, form, *more):
    words = "--order", number, "--format", form, "--data", folder / "data", "--output", folder
    done = ohmd("report", *words, *more)
    assert done.status == 0, done.err
    if form == "pdf":
        return " ".join(PdfReader(done.out.strip()).pages[0].extract_text().split())
    return (folder / done.out.strip()).read_text("utf-8")


@pytest.mark.soak
def test_only_the_certificate_between_a_good_check_and_a_bad_one_is_marked(ohmd, tmp_path):
    known = {"value": f"{stations.TRUE_UNKNOWN} ohm", "standard_deviation": "0.1 ppm"}
    check = {"procedure": "resistor", "channel": "ch", "readings": 3, "check_standard": known}

    async def story(rehearsal):
        await rehearsal.calibrate(order("before", item("A1", method="gentle")), "")
        await anext(rehearsal.run("check"))
        rehearsal.bench.simulator.resistors["RS"].factor = 1 + 3e-6
        await rehearsal.calibrate(order("during", item("A2", "slot-2", "gentle")), "")
        await anext(rehearsal.run("check"))

    rehearse(tmp_path, {"jobs.check": check}, story)
    for form in ("pdf", "dcc"):
        assert MARK in printed(ohmd, tmp_path, "during", form)
        assert MARK not in printed(ohmd, tmp_path, "before", form)


def test_a_certificate_is_not_issued_if_its_calibration_was_revised_meanwhile(tmp_path):
    rehearse(tmp_path, {}, lambda rehearsal: rehearsal.calibrate(order("O-1", item()), ""))
    with read_store(tmp_path / "data") as store:
        prepared = print_order(store, Request("O-1", "dcc"))
    assert [certificate.state for certificate in prepared] == ["new"]
    rehearse(tmp_path, {}, lambda rehearsal: leave_out(rehearsal.journal, 1, "the door was open"))
    with pytest.raises(InputError, match="A1 has just changed"):
        enter(tmp_path / "data", "dcc", prepared)
    with read_store(tmp_path / "data") as store:
        assert store.calibrations.certificates() == []


def test_a_stalled_issuer_cannot_leave_out_a_doubt_that_was_raised_meanwhile(ohmd, tmp_path):
    known = {"value": f"{stations.TRUE_UNKNOWN} ohm", "standard_deviation": "0.1 ppm"}
    check = {"procedure": "resistor", "channel": "ch", "readings": 3, "check_standard": known}

    async def bad_check(rehearsal):
        rehearsal.bench.simulator.resistors["RS"].factor = 1 + 3e-6
        await anext(rehearsal.run("check"))

    text = order("O-1", item(method="gentle"))
    rehearse(tmp_path, {"jobs.check": check}, lambda rehearsal: rehearsal.calibrate(text, ""))
    with read_store(tmp_path / "data") as store:
        prepared = print_order(store, Request("O-1", "dcc"))
    rehearse(tmp_path, {"jobs.check": check}, bad_check)
    with pytest.raises(InputError, match=f"A1 has just gained the mark {MARK}"):
        enter(tmp_path / "data", "dcc", prepared)
    assert MARK in printed(ohmd, tmp_path, "O-1", "dcc")


@pytest.mark.soak
def test_a_stalled_issuer_cannot_leave_out_that_a_source_was_revised_meanwhile(ohmd, tmp_path):
    working = {"nominal": "100 ohm", "calibrated_by": "job", "max_current": "5 mA"}
    chain = {"standards.WS": working | {"scanner_channel": 5}, "channels.ch.unknown": "WS"}
    chain |= {"methods.gentle.standard": "WS", "simulation.resistors.WS.value": "100.0002 ohm"}

    async def story(rehearsal):
        await anext(rehearsal.run("job"))
        await rehearsal.calibrate(order("O-1", item(method="gentle")), "")

    rehearse(tmp_path, chain, story)
    with read_store(tmp_path / "data") as store:
        prepared = print_order(store, Request("O-1", "dcc"))
    chain["standards.RS.value"] = "100.0005 ohm"
    station = stations.station(orders.document(chain), tmp_path)
    rehearse(tmp_path, chain, lambda rehearsal: revise(station, rehearsal.journal, 1, "mistyped"))
    with pytest.raises(InputError, match="A1 has just gained the mark OUTDATED SOURCE"):
        enter(tmp_path / "data", "dcc", prepared)
    assert "OUTDATED SOURCE" in printed(ohmd, tmp_path, "O-1", "dcc")


@pytest.mark.soak
def test_a_combined_certificate_spans_the_days_of_all_its_items(ohmd, tmp_path):
    text = order("O-1", item("A1", method="gentle"), item("A2", "slot-2", "slow"))
    slow = orders.METHOD | {"spacing": "72 h"}
    changes = {"methods.slow": slow, "simulation.start": date(2024, 2, 27)}
    rehearse(tmp_path, changes, lambda rehearsal: rehearsal.calibrate(text, ""))
    dcc = printed(ohmd, tmp_path, "O-1", "dcc", "--combined")
    assert re.findall(r"PerformanceDate>(\d.*?)<", dcc) == ["2024-02-27", "2024-03-01"]
    assert "2024-02-27 to 2024-03-01" in printed(ohmd, tmp_path, "O-1", "pdf", "--combined")
