"""Each question about a thing is asked for the day of the measurement."""

from datetime import date

import pytest

from ohmd.thermometry.sensor import Sensor
from support import orders, stations
from support.lab import running
from support.years import CERTIFICATE, Years, chain

ORDER = orders.order("O-1", orders.item(method="gentle"))
OLDER = CERTIFICATE | {"number": "C-2019", "date": "2019-01-01", "value": "100.00011 ohm"}
LATER = CERTIFICATE | {"number": "C-2022", "date": "2022-01-01", "value": "100.00022 ohm"}


def resistance(result):
    return result.quantities["resistance"]


def recall(ohmd, name):
    done = ohmd("affected", name, "--revise", "--reason", "a test", "--json")
    assert done.status == 0, done.err
    return done.json


@pytest.mark.parametrize(
    ("old_due", "new_due", "flags"),
    [("2029-01-01", "2021-02-28", ["standard-overdue"]), ("2020-01-01", None, [])],
)
def test_only_the_certificate_in_force_can_be_overdue(lab, old_due, new_due, flags):
    newest = CERTIFICATE | ({"due": new_due} if new_due else {})
    lab.change({"standards.RS.certificates": [newest, OLDER | {"due": old_due}]})
    assert lab.measure("job").result.warnings == flags


@pytest.mark.soak
def test_all_say_what_is_due_before_anything_is_measured(lab, ohmd, issue):
    meters = {"number": "B-7", "issuer": "Maker", "date": "2020-02-01", "due": "2021-02-01"}
    lab.change({"instruments.meter.certificates": [meters], "standards.WS.due": "2021-03-11"})
    lab.change({"standards.RS.certificates": [OLDER, CERTIFICATE | {"due": "2022-01-01"}]})
    listed = [(row["name"], row["due"], row["overdue"]) for row in ohmd("due", "--json").json]
    assert listed == [("meter", "2021-02-01", True), ("WS", "2021-03-11", False)]
    assert "OVERDUE by 28 days" in ohmd("due", "--within", "0 d").out
    assert (
        ohmd("due", "--within", "400 d", "--station", lab.path, "--json").json[-1]["name"] == "RS"
    )
    assert ohmd("due", "--within", "90").status == 2  # that could be meant as days
    assert "meter is overdue" in ohmd("check").out

    done = lab.calibrate(ORDER)
    assert [text.split()[:3] for text in done.state.warnings] == [
        ["meter", "is", "overdue:"],
        ["WS", "is", "due"],
    ]
    assert "meter-overdue" in done.calibrations[0].warnings
    text, _ = issue("O-1")
    assert all(cited in text for cited in ("C-2021", "B-7", "serial S-1", "serial S-2"))
    assert "C-2019" not in text
    assert len(ohmd("due", "--data", "data", "--json").json) == 2


async def test_the_status_says_what_is_overdue(tmp_path):
    whole = stations.document(changes={"standards.RS.due": "2001-01-01"})
    async with running(whole, tmp_path) as lab:
        (notice,) = lab.daemon.commands.status(online=True).notices
    assert notice.startswith("RS is overdue")


@pytest.mark.parametrize("certificates", [[LATER], [CERTIFICATE, LATER]])
def test_a_certificate_from_the_future_is_marked(lab, ohmd, certificates):
    lab.change({"standards.RS.certificates": certificates})
    assert "a certificate dated 2022-01-01, which is in the future" in ohmd("check").out
    assert "certificate-postdated" in lab.measure("job").result.warnings


@pytest.mark.soak
def test_a_later_certificate_improves_an_earlier_day_but_is_not_cited_for_it(lab, ohmd, issue):
    before = resistance(lab.calibrate(ORDER).calibrations[0])
    lab.change({"standards.RS.certificates": [LATER]})  # it has taken the old one's place
    *_, row = recall(ohmd, "S-1")
    assert row["new"] - before.value == pytest.approx(100e-6 * 59 / 365, rel=1e-3)
    text, told = issue("O-1")
    assert ("C-2021" in text, "C-2022" in text, "FLAGGED" in told) == (True, False, False)
    lines = ohmd("history", "S-1", "--json").json
    assert [line["certificate"]["number"] for line in lines] == ["C-2021", "C-2022"]
    assert lines[1]["quantities"]["resistance"]["value"] == 100.00022


@pytest.mark.soak
def test_a_revision_is_what_the_corrected_data_would_have_given_on_its_day(lab, ohmd, tmp_path):
    drift = {"standards.WS.drift": {"value": "2 ppm/year", "u": "0.1 ppm/year"}}
    corrected = {"standards.RS.certificates": [CERTIFICATE | {"value": "100.00015 ohm"}]}
    twin = Years(stations.changed(lab.whole, corrected), tmp_path / "twin")
    for each in (lab, twin):
        each.change(drift).measure("transfer")
        each.on("2022-09-01").measure("use")
    last_seq = lab.read(lambda store: store.last_seq())
    for name in ("RS", "WS", "RX", "meter", "use", "gentle"):
        recall(ohmd, name)
    assert lab.read(lambda store: store.last_seq()) == last_seq

    lab.change(corrected)
    recall(ohmd, "RS")
    later = [each.on("2023-01-01").measure("use").result for each in (lab, twin)]
    for revised, direct in (later, (lab.newest(2), twin.newest(2))):
        assert resistance(revised).value == pytest.approx(resistance(direct).value, abs=1e-11)
        assert pytest.approx(resistance(direct).U, rel=1e-6) == resistance(revised).U
        assert revised.warnings == direct.warnings


@pytest.mark.soak
def test_a_recall_does_not_take_a_later_calibration_for_an_earlier_day(lab, ohmd):
    lab.change({"standards.WS.calibrated_by": 1}).measure("transfer", "use")
    lab.change({"simulation.resistors.WS.value": "100.0009 ohm"}).on("2022-03-01").measure(
        "transfer"
    )
    lab.change({"standards.WS.calibrated_by": 3})
    recall(ohmd, "WS")
    assert lab.newest(2).revision == 0


@pytest.mark.soak
def test_a_clock_that_is_behind_the_store_is_noticed_until_a_person_vouches_for_it(lab, ohmd):
    assert lab.on("2031-03-01").measure("job").result.warnings == []
    assert ohmd("clock").status == 0
    lab.on("2021-03-01")
    assert "behind the store" in ohmd("check").out
    assert ohmd("clock", "--data", "data").status == 1
    done = lab.calibrate(ORDER)
    assert "behind the store" in done.state.warnings[0]
    assert "clock-behind" in done.calibrations[0].warnings
    assert ohmd("clock", "--is-right", "--station", lab.path).status == 0
    assert lab.measure("job").result.warnings == []


def curve(r0):
    return {"r0": f"{r0} ohm", "uncertainty": {"u": "2 mK"}}


def water(ohms, day):
    return {"value": f"{ohms} ohm", "u": "20 uohm", "date": day}


PT100 = {"nominal": "100 ohm", "max_current": "5 mA", "drift": {"half_width": "2 mK"}}
HISTORY = PT100 | {
    "certificates": [
        {"number": "T-2", "date": "2022-01-01", "cvd": curve(100.02)},
        {"number": "T-1", "date": "2020-01-01", "due": "2021-06-01", "cvd": curve(100.0)},
    ],
    "water_points": [water(100.005, "2021-01-01"), water(100.026, "2023-01-01")],
}


@pytest.mark.parametrize(
    ("day", "number", "r0", "at_water", "flags"),
    [
        ("2019-06-01", "T-1", 100.0, None, ["certificate-postdated"]),
        ("2020-12-31", "T-1", 100.0, None, []),
        ("2021-12-31", "T-1", 100.0, 100.005, ["thermometer-overdue"]),
        ("2022-01-01", "T-2", 100.02, None, []),
        ("2023-01-01", "T-2", 100.02, 100.026, []),
    ],
)
def test_a_sensor_has_the_curve_and_the_water_point_of_the_day(day, number, r0, at_water, flags):
    day = date.fromisoformat(day)
    held = Sensor.model_validate(HISTORY).as_of(day)
    held = Sensor.model_validate(held.model_dump(mode="json"))  # as a snapshot is stored
    assert (held.number, held.declared_curve.reference_resistance) == (number, r0)
    assert (held.water_point and held.water_point.value) == at_water
    assert list(held.date_flags(day, day)) == flags


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (HISTORY | {"cvd": curve(100)}, "newest certificate once"),
        (PT100 | {"certificates": [{"date": "2020-01-01"}]}, "newest certificate once"),
        (HISTORY | {"due": "2030-01-01"}, "move due into"),
        (HISTORY | {"water_points": [water(100.3, "2021-01-01")]}, "differs from its calibration"),
        (HISTORY | {"certificates": HISTORY["certificates"][:1] * 2}, "a date of its own"),
        (
            PT100
            | {
                "cvd": curve(100),
                "certificates": [{"date": "2020-01-01", "cvd": curve(25)}, {"date": "2021-01-01"}],
            },
            "far from its nominal",
        ),
    ],
)
def test_a_history_that_cannot_be_right_is_refused(table, complaint):
    with pytest.raises(ValueError, match=complaint):
        Sensor.model_validate(table)


@pytest.mark.soak
@pytest.mark.parametrize(
    "later",
    [
        {"sensors.RX.water_point": water(100.013, "2023-01-01")},
        {"sensors.RX.water_point": None, "sensors.RX.water_points": HISTORY["water_points"]},
        {"sensors.RX.cvd": curve(100.02), "sensors.RX.date": "2022-01-01"}
        | {"sensors.RX.water_point": None},
        {"sensors.RX": HISTORY | {"scanner_channel": 2}},
    ],
)
def test_what_a_thermometer_showed_later_changes_no_earlier_result(lab_of, ohmd, later):
    own = {"cvd": curve(100.0), "date": "2020-01-01", "water_point": water(100.005, "2021-01-01")}
    sensor = {"resistors": None, "sensors.RX": PT100 | own | {"scanner_channel": 2}}
    lab = lab_of(chain(sensor | {"simulation.resistors.RX": {"value": "100 ohm"}}))
    first = lab.measure("job").result.quantities["t90"]
    lab.change(later | {"sensors.RX.drift": {"half_width": "50 mK"}})
    recall(ohmd, "RX")
    revised = lab.newest(1).quantities["t90"]
    assert revised.value == first.value
    grown = (50e-3**2 - 2e-3**2) / 3 * (59 / 365.25) ** 2  # since its water point of that time
    assert revised.u**2 - first.u**2 == pytest.approx(grown, rel=1e-3)


def test_two_things_with_one_identity_are_refused():
    (problem,) = stations.problems(chain({"standards.WS.serial": "S-1"}))
    assert "has the serial S-1 too" in problem
    makers = {"standards.WS.manufacturer": "A", "standards.RS.manufacturer": "B"}
    assert stations.station(chain({"standards.WS.serial": "S-1"} | makers))
