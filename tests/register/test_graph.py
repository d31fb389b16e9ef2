"""Doubts, recalls and the warnings at issue all follow what a result rests on."""

import pytest

from support import orders, stations

ORDER = orders.order("O-1", orders.item(method="gentle"))
CHART = {"jobs.job.check_standard": {"value": "100.00031 ohm", "standard_deviation": "0.09 ppm"}}
MARK = "CHECK STANDARD OUT OF CONTROL"
RENAMED = {"job": "daily", "meter": "bridge", "RX": "check", "RS": "reference"}


@pytest.mark.soak
@pytest.mark.parametrize(
    ("term", "is_marked"), [({"u": "0.01 ppm"}, True), ({"u": "5 ppm"}, False)]
)
def test_a_doubt_passes_to_what_rests_on_it_if_it_matters_there(lab, ohmd, issue, term, is_marked):
    lab.change(CHART | {"methods.gentle.uncertainty.own": term})
    lab.change({"simulation.instruments.meter.ratio_error": 0.6e-6}).measure("transfer", "job")
    lab.change({"simulation.instruments.meter.ratio_error": 0.0}).measure("job", "job", "job")
    lab.calibrate(ORDER)
    told = issue("O-1")[1]
    assert (MARK in told, "It rests on run 1" in told) == (is_marked, is_marked)
    assert bool(ohmd("history", "A1", "--json").json[0]["doubts"]) == is_marked


@pytest.mark.soak
def test_the_laboratory_is_told_when_an_issued_file_lacks_a_mark_or_need_not_have_it(
    lab, ohmd, issue
):
    lab.change(CHART).measure("transfer", "job")
    lab.calibrate(ORDER)
    issue("O-1")
    lab.change({"simulation.instruments.meter.ratio_error": 0.6e-6}).measure("job")
    assert "O-1-1 would read differently today (Marks)" in issue("O-1")[1]
    assert ohmd("report", "--order", "O-1", "--format", "dcc", "--replace").status == 0
    assert "would read differently" not in issue("O-1")[1]
    assert "--replace" in ohmd("chart", "--close", "4", "--reason", "a loose lead").out
    assert "O-1-1-R1 would read differently today (Marks)" in issue("O-1")[1]


@pytest.mark.soak
def test_a_chart_and_its_doubt_go_on_under_other_names(lab, ohmd, issue):
    lab.change(CHART).measure("transfer", "job")
    lab.calibrate(ORDER)
    lab.rename(**RENAMED).change({"simulation.instruments.bridge.ratio_error": 0.6e-6})
    lab.measure("daily")
    assert MARK in issue("O-1")[1]
    assert [line["run"] for line in ohmd("chart", "daily", "--json").json] == [2, 4]


@pytest.mark.soak
def test_a_baseline_goes_on_under_other_names_but_not_for_another_resistor(lab):
    lab.change({"jobs.job.check_standard": {"baseline": 10}}).measure(*["job"] * 10)
    assert lab.rename(**RENAMED).measure("daily").result.check.state == "in-control"
    assert (
        lab.change({"resistors.check.serial": "R-2"}).measure("daily").result.check.state
        == "baseline"
    )


@pytest.mark.soak
def test_a_doubt_stays_with_its_meter_when_another_takes_the_name(lab, issue):
    lab.change(CHART).measure("transfer", "job", "job")
    lab.change({"simulation.instruments.meter.ratio_error": 0.6e-6}).measure("job")
    lab.change({"simulation.instruments.meter.ratio_error": 0.0, "instruments.meter.serial": "M-2"})
    lab.calibrate(ORDER)
    assert MARK not in issue("O-1")[1]


@pytest.mark.soak
def test_a_methods_own_term_is_warned_of_at_issue_and_can_be_recalled(lab, ohmd, issue):
    before = lab.calibrate(ORDER).calibrations[0].quantities["resistance"]
    lab.change(
        {"methods.gentle.uncertainty.leads": {"u": "0.3 ppm"}, "methods.gentle.readings": 20}
    )
    assert "today's station file would change A1" in issue("O-1")[1]
    assert ohmd("affected", "WS", "--json").json[-1]["matters"] is False
    assert ohmd("affected", "gentle", "--revise", "--reason", "leads").status == 0
    (after,) = lab.read(lambda store: store.calibrations.of_order("O-1"))
    assert after.quantities["resistance"].u ** 2 - before.u**2 == pytest.approx(30e-6**2, rel=1e-3)
    assert "would change" not in issue("O-1")[1]


CELL = {"cell": {"u": "0.1 mK"}, "depth": {"value": "180 mm", "u": "5 mm"}}
GALLIUM = CELL | {
    "cell": {"u": "0.2 mK"},
    "serial": "G-1",
    "number": "Ga-20",
    "date": "2020-01-01",
    "due": "2021-01-01",
}
OLDER = {"number": "Ga-18", "date": "2018-01-01", "cell": {"value": "9 mK", "u": "0.2 mK"}}
SPRT = {"procedure": "sprt-calibration", "standard": "RS", "standard_input": 2, "current": "1 mA"}
SPRT |= {"readings": 10, "discard": 15, "type_a": "independent", "subranges": [11]}


@pytest.mark.soak
def test_a_cell_with_several_certificates_has_the_offset_of_its_day(lab_of):
    gallium = CELL | {"certificates": [OLDER, {"number": "Ga-22", "date": "2022-01-01"}]}
    own = {"positions.slot-1": {"instrument": "meter", "input": 3}}
    own["methods.sprt"] = SPRT | {"cells": {"H2O": CELL, "Ga": gallium}}
    lab = lab_of(stations.document("isotech-microk", own))
    item = orders.item(method="sprt", nominal="25.5 ohm")
    earlier, later = (
        lab.on(day).calibrate(orders.order(day, item)).calibrations[0].quantities["W(Ga)"]
        for day in ("2021-03-01", "2022-03-01")
    )
    assert later.value - earlier.value == pytest.approx(9e-3 * 3.952e-3, abs=later.U)


@pytest.mark.soak
def test_a_cell_is_a_thing_with_dates_and_can_be_recalled(lab_of, ohmd, issue):
    own = {"positions.slot-1": {"instrument": "meter", "input": 3}, "certificates": orders.DETAILS}
    own["methods.sprt"] = SPRT | {"cells": {"H2O": CELL, "Ga": GALLIUM}}
    lab = lab_of(stations.document("isotech-microk", own))
    done = lab.calibrate(orders.order("O-1", orders.item(method="sprt", nominal="25.5 ohm")))
    assert done.state.warnings[0].startswith("Ga is overdue")
    assert "certificate Ga-20" in issue("O-1")[0]
    assert "cell-overdue" in lab.newest(2).warnings

    offset = {"methods.sprt.cells.Ga.cell.value": "3 mK"}
    lab.change(
        offset | {"methods.sprt.cells.Ga.date": "2022-01-01", "methods.sprt.cells.Ga.due": None}
    )
    assert "would change" not in issue("O-1")[1]  # that offset is of a later certificate
    lab.change({"methods.sprt.cells.Ga": GALLIUM | {"cell_name": "ours"}} | offset)
    assert "W(Ga) moves by" in issue("O-1")[1]
    assert ohmd("affected", "ours", "--revise", "--reason", "its offset").status == 0
    (after,) = lab.read(lambda store: store.calibrations.of_order("O-1"))
    moved = after.quantities["W(Ga)"].value - done.calibrations[0].quantities["W(Ga)"].value
    assert moved == pytest.approx(-3e-3 * 3.952e-3, rel=1e-3)  # dWr/dT at the gallium point
