"""A name is only a label. Renaming changes no value, mark or history, and reuse inherits none."""

import pytest

from support import orders, stations
from support.years import CERTIFICATE, Years, chain

QUIET = {"simulation.instruments.meter": stations.NO_NOISE}
# The two standards swap their names, and so do two of the jobs.
NAMES = {"RS": "WS", "WS": "RS", "RX": "ours", "meter": "bridge", "gentle": "soft", "ws": "a"}
NAMES |= {"transfer": "use", "use": "transfer", "job": "daily", "against": "b"}


def figures(result):
    found = result.quantities["resistance"]
    return (
        pytest.approx((found.value, found.U), rel=1e-3, abs=0),
        round(found.value, 7),
        result.warnings,
    )


def story(lab, ohmd, names):
    """Return all that a laboratory sees in a year, in the middle of which it renames things."""

    def order(number, method):
        return orders.order(number, orders.item(method=method))

    def say(*words):
        done = ohmd(*words, "--station", lab.path, "--json")
        assert done.status == 0, done.err
        return done.json

    lab.measure("transfer", "use", "job")
    lab.calibrate(order("A", "gentle"))
    lab.rename(**names).on("2021-09-01")
    new = {name: names.get(name, name) for name in NAMES}
    seen = [figures(lab.measure(new["use"]).result)]
    seen.append(figures(lab.calibrate(order("B", new["gentle"])).calibrations[0]))
    corrected = CERTIFICATE | {"value": "100.00015 ohm"}
    lab.change({f"standards.{new['RS']}.certificates": [corrected]})
    rows = say("affected", new["RS"], "--revise", "--reason", "a typing error")
    seen.append([(row["run"], round(row["new"], 7), row["problem"]) for row in rows])
    lab.change({f"methods.{new['gentle']}.uncertainty.leads": {"u": "0.1 ppm"}})
    seen.append([(row["run"], row["matters"]) for row in say("affected", new["gentle"])])
    for word in (new["RX"], "A1"):
        lines = say("history", word)
        seen.append([(line["run"], line["en"] is None, line["revision"]) for line in lines])
    return seen


@pytest.mark.soak
def test_renaming_changes_nothing(tmp_path, ohmd):
    plain = story(Years(chain(QUIET), tmp_path / "a").on("2021-03-01"), ohmd, {})
    assert [run for run, _, _ in plain[2]] == [1, 2, 3, 4, 5, 6]
    assert plain[3] == [(4, True), (6, True)]
    assert plain[4] == [(2, True, 1), (3, False, 1), (5, False, 1)]
    renamed = story(Years(chain(QUIET), tmp_path / "b").on("2021-03-01"), ohmd, NAMES)
    assert [(old[0].expected, *old[1:]) for old in plain[:2]] == renamed[:2]
    assert renamed[2:] == plain[2:]


def test_an_error_that_two_values_share_still_cancels_after_a_renaming(lab, ohmd):
    """The resistor has moved by a sixth of its U, which shows only if the standard cancels."""
    lab.change({"standards.RS.certificates": [CERTIFICATE | {"U": "6 ppm"}]}).measure("job")
    lab.change({"simulation.resistors.RX.value": "100.00041 ohm"}).rename(RS="reference", meter="b")
    lab.measure("job")
    assert ohmd("history", "R-1", "--json").json[1]["en"] > 5


def test_a_new_standard_under_an_old_name_inherits_nothing(lab, ohmd):
    lab.measure("transfer", "job")
    new = {"standards.RS.serial": "S-9", "standards.WS.serial": "S-8"}
    lab.change(new | {"standards.RS.certificates": [CERTIFICATE | {"value": "100.0009 ohm"}]})
    assert ohmd("affected", "RS", "--json").json == []
    assert "WARNING" not in ohmd("report", 2, "--format", "dcc").err
    with pytest.raises(Exception, match="WS needs the result of transfer, which has none yet"):
        lab.measure("use")


def test_a_thing_that_gains_a_serial_keeps_its_past(lab_of, ohmd):
    lab = lab_of(chain({"resistors.RX.serial": None}))
    assert "only their names identify them: RX." in ohmd("check").out
    lab.measure("job")
    lab.change({"resistors.RX.serial": "R-1"}).measure("transfer")
    lab.rename(RX="ours").measure("job")
    assert [line["run"] for line in ohmd("history", "ours", "--json").json] == [1, 3]


def test_a_customers_item_may_have_the_serial_or_the_name_of_a_standard(lab, ohmd):
    lab.measure("job")
    items = orders.item("R-1"), orders.item("RX", "slot-2")
    assert len(lab.calibrate(orders.order("A", *items)).calibrations) == 2
    assert [line["previous"] for line in ohmd("history", "R-1", "--json").json] == [None, None]
    assert ohmd("affected", "RX", "--json").json[0]["run"] == 1


@pytest.mark.soak
def test_an_item_that_stays_becomes_a_standard_under_any_name(lab, ohmd):
    (done,) = lab.calibrate(orders.order("A", orders.item())).calibrations
    lab.change({"standards.WS.serial": "A1", "standards.WS.calibrated_by": done.run})
    result = lab.change({"simulation.resistors.WS.value": "100.00087 ohm"}).measure("use").result
    found = result.quantities["resistance"]
    assert set(result.rests_on) == set(done.runs)
    assert found.value == pytest.approx(stations.TRUE_UNKNOWN, abs=found.U)
    assert [line["order"] for line in ohmd("history", "WS", "--json").json] == ["A"]


@pytest.mark.soak
def test_noise_is_still_pooled_after_a_renaming(lab):
    lab.change({"jobs.job.type_a": None, "jobs.job.pooled_noise": True, "jobs.job.readings": 40})
    assert "noise pooled with runs" in lab.measure(*["job"] * 6).result.details
    lab.rename(**NAMES)
    assert "noise pooled with runs" in lab.measure("daily").result.details
