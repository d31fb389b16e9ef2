"""`ohmd import` brings earlier values into the store, and they count as typed ones do."""

import asyncio
import csv
import io
import json
import math
import sqlite3
from datetime import date
from pathlib import Path

import pytest

from ohmd.calibrations.import_file import read_rows
from ohmd.service.description import describe
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import ImportValues
from ohmd.web.stored_history import history_page
from support import dcc_files, orders, stations, workshop
from support.lab import running
from support.years import CERTIFICATE, Years, chain

HEADER = "serial,date,value,U,k,number,due\n"
# With the station file's certificate, these lie on a line that rises by 0.2 ppm a year.
PAST = HEADER + "S-1,2017-01-01,100.00004 ohm,0.06 ppm,2,C-2017,\n"
PAST += "S-1,2019-01-01,100.00008 ohm,0.06 ppm,2,C-2019,\n"
TYPED = [
    {"date": f"{year}-01-01", "value": f"{value} ohm", "U": "0.06 ppm", "k": 2}
    for year, value in ((2017, 100.00004), (2019, 100.00008))
]
ITEMS = "customer,serial,date,value (ohm),U (ppm),k,number,temperature,current\n"
ITEM = "Example Ltd,A1,2020-03-01,100.00085,0.3,2,Old-7,23 degC,0.5 mA\n"
ORDER = orders.order("O-1", orders.item(method="gentle"))


@pytest.fixture
def lab(lab_of):
    own = {"methods.gentle.standard": "RS", "simulation.resistors.RS": {"value": "100.00012 ohm"}}
    return lab_of(chain(own))


@pytest.fixture
def bring(lab, ohmd):
    def run(text, *words, status=0, name="past.csv"):
        Path(name).write_text(text, "utf-8")
        done = ohmd("import", name, "--yes", *words)
        assert done.status == status, done.err
        return done.out + done.err

    return run


def stored(ohmd):
    done = ohmd("import", "--list", "--json")
    return done.json if done.status == 0 else []


def resistance(rehearsed):
    return rehearsed.result.quantities["resistance"]


def test_it_shows_first_asks_and_adds_nothing_when_repeated(lab, ohmd, bring, monkeypatch):
    shown = bring(PAST, "--dry-run")
    assert "100.00008 Ω" in shown
    assert "RS will have 3 certificates. Its value for today moves by +0.032" in shown
    for answer, status, count in (("", 1, 0), ("n\n", 1, 0), ("y\n", 0, 2), ("", 0, 2)):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert (ohmd("import", "past.csv").status, len(stored(ohmd))) == (status, count)
    seq = lab.read(lambda store: store.last_seq())
    other_spelling = "Name;Date;Nominal;Deviation (ppm);U (µΩ);K;Number\n"
    other_spelling += "RS;01.01.2017;100 Ω;0,4;6;2;C-2017\nRS;01.01.2021;100 Ω;1,2;6;2;C-2021\n"
    shown = bring(other_spelling, "--dates", "dmy", name="again.csv")
    assert "is already imported" in shown
    assert "is in the station file" in shown
    assert lab.read(lambda store: store.last_seq()) == seq
    assert stored(ohmd)[1]["origin"] == "past.csv, line 3"
    assert stored(ohmd)[1]["by"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("S-1,2018-01-01,100.00006,0.06 ppm,2,,", "value: "),
        ("S-1,2018-01-01,100.00006 ohm,0.06,2,,", "U: "),
        ("S-1,2018-01-01,100.00006 ohm,0.06 ppm,,,", "U and its k"),
        ("S-1,2018-01-01,100.00006 ohm,60 ohm,2,,", "over a tenth"),
        ("S-1,2018-01-01,1000.0006 ohm,0.06 ppm,2,,", "outside its tolerance"),
        ("S-1,2018-02-30,100.00006 ohm,0.06 ppm,2,,", "is not a date"),
        ("S-1,03/04/2018,100.00006 ohm,0.06 ppm,2,,", "--dates dmy or --dates mdy"),
        ("S-1,2028-01-01,100.00006 ohm,0.06 ppm,2,,", "in the future"),
        ("S-1,2018-01-01,100.00006 ohm,0.06 ppm,2,,2017-01-01", "due is before date"),
        ("S-7,2018-01-01,100.00006 ohm,0.06 ppm,2,,", "nothing with serial S-7"),
        ("M-1,2018-01-01,100.00006 ohm,0.06 ppm,2,,", "has no resistance"),
        ("S-1,2019-01-01,100.00009 ohm,0.06 ppm,2,C-2019,", "line 3 has the same item"),
        ("S-1,2021-01-01,100.00013 ohm,0.06 ppm,2,,", "value differs from the station file"),
        ("S-1,2021-01-08,100.00012 ohm,0.06 ppm,2,C-2021,", "date differs from the station file"),
    ],
)
def test_a_bad_row_is_refused_by_its_line_and_nothing_is_stored(ohmd, bring, row, cause):
    said = bring(f"{PAST}{row}\n", status=2)
    assert "line 4" in said
    assert cause in said
    assert stored(ohmd) == []


def test_imported_certificates_count_as_typed_ones_under_any_name(lab, ohmd, bring, tmp_path):
    typed = Years(lab.whole, tmp_path / "typed")
    typed.change({"standards.RS.certificates": [*TYPED, CERTIFICATE]})
    bring(PAST)
    own, expected = (resistance(each.rename(RS="Primary").measure("job")) for each in (lab, typed))
    assert (own.value, own.U) == (expected.value, expected.U)
    assert "Primary fitted drift" in [line.name for line in own.budget]
    lines = ohmd("history", "Primary", "--json").json
    assert [line["imported"] for line in lines] == [True, True, False]
    assert ohmd("history", "S-1").out.count("imported") == 2
    assert "Primary has 2 imported values, of 2017-01-01 to 2019-01-01" in ohmd("check").out
    assert "Nothing is new" in bring(PAST)
    lab.change({"standards.Primary.serial": "S-9"})
    assert len(ohmd("history", "Primary", "--json").json) == 1


@pytest.mark.soak
def test_a_wrong_value_is_corrected_or_withdrawn_and_a_recall_follows(lab, ohmd, bring):
    def recall():
        assert ohmd("affected", "RS", "--revise", "--reason", "a test").status == 0
        return lab.newest(1).quantities["resistance"].value

    plain = resistance(lab.measure("job")).value
    wrong = PAST.replace("100.00008", "100.00080")
    assert "see 'ohmd affected RS'" in bring(wrong)
    assert abs(recall() / plain - 1) > 1e-6
    assert "give --correct" in bring(PAST, status=2)
    assert "REPLACES value 2" in bring(PAST, "--correct", "--reason", "a slip")
    assert recall() / plain - 1 == pytest.approx(0.2e-6 * 59 / 365.25, rel=0.01)
    assert "was withdrawn" in bring(wrong)
    assert ohmd("import", "--withdraw", "1", "9", "--reason", "no such").status == 2
    assert ohmd("import", "--withdraw", "1", "3", "--reason", "another resistor").status == 0
    assert recall() == plain
    assert "BRINGS BACK" in bring(PAST, "--correct", "--reason", "a trial", "--dry-run")
    assert [row["withdrawn"] for row in stored(ohmd)] == [
        "another resistor",
        "a slip",
        "another resistor",
    ]
    assert ohmd("replay", "1").status == 0
    with sqlite3.connect("data/ohmd.sqlite") as database, pytest.raises(sqlite3.IntegrityError):
        database.execute("DELETE FROM imported")
    database.close()


def test_a_replaced_certificate_still_holds_for_its_runs(lab, ohmd, bring):
    bring(PAST)
    lab.measure("job")
    later = CERTIFICATE | {"number": "C-2023", "date": "2023-01-01", "value": "100.00016 ohm"}
    lab.on("2023-02-01").change({"standards.RS.certificates": [later]})
    assert ohmd("affected", "RS", "--revise", "--reason", "a test").status == 0
    numbers = [entry["number"] for entry in lab.newest(1).calibration["RS"]["certificates"]]
    assert numbers == ["C-2017", "C-2019", "C-2021", "C-2023"]


def test_a_newer_certificate_comes_into_force_aloud(lab, ohmd, bring, issue):
    lab.change({"standards.RS.certificates": [CERTIFICATE | {"due": "2021-02-01"}]})
    row = "serial,date,value,U,k,number,issuer,due\nS-1,2021-02-10,100.00012 ohm,6 uohm,2,N-9,NMI,"
    assert "with no due date" in bring(row, status=2)
    assert "in force for RS becomes" in bring(row + "2021-03-20")
    (due,) = ohmd("due", "--json").json
    assert (due["due"], due["overdue"], due["imported"]) == ("2021-03-20", False, True)
    assert "N-9 (imported)" in ohmd("due").out
    lab.calibrate(ORDER)
    assert "certificate N-9, 2021-02-10, due 2021-03-20, imported" in issue("O-1")[0]


def test_the_station_file_prevails_and_says_so(lab, ohmd, bring):
    bring(PAST)
    lab.change({"standards.RS.certificates": [TYPED[1] | {"value": "100.00009 ohm"}, CERTIFICATE]})
    for said in (ohmd("check").out, ohmd("due").err):
        assert "WARNING: RS has the imported value 2, of 2019-01-01, which is not used" in said
    used = lab.measure("job").result.calibration["RS"]["certificates"]
    assert [entry["value"] for entry in used] == [f"100.000{n} ohm" for n in ("04", "09", "12")]


@pytest.mark.soak
@pytest.mark.parametrize(
    ("changes", "column", "cause"),
    [
        ({"standards.RS.drift": {"value": "1 ppm/year", "u": "0.1 ppm/year"}}, "", "its drift"),
        ({}, "20 degC", "holds at 20 °C"),
    ],
)
def test_a_value_that_cannot_count_is_only_listed(lab, ohmd, bring, changes, column, cause):
    lab.change(changes)
    sheet = f"name,date,value,u,temperature\nRS,2019-01-01,100.00008 ohm,3 uohm,{column}\n"
    assert cause in bring(sheet)
    assert cause in ohmd("check").out
    assert "imported value 1" in ohmd("history", "RS").out
    assert len(lab.measure("job").result.calibration["RS"]["certificates"]) == 1


def test_a_restore_says_that_an_import_is_gone(lab, ohmd, bring):
    bring(HEADER + PAST.splitlines()[1])
    assert ohmd("backup", "copy").status == 0
    bring(PAST)
    assert "imported, corrected or withdrawn after this backup" in ohmd("restore", "copy").out
    lab.measure("job")
    assert "Stored 1 imported value" in bring(PAST)


def test_an_items_imported_value_is_its_previous_one(lab, ohmd, bring, issue):
    other = ITEM.replace("Example Ltd", "Other Ltd").replace("100.00085", "1000.01")
    bring(ITEMS + ITEM + other.replace("Old-7", "Old-8"))
    (calibration,) = lab.calibrate(ORDER).calibrations
    text, _ = issue("O-1")
    assert "Previous value (2020-03-01, certificate Old-7, imported)" in text
    assert "Old-8" not in text
    old, new = ohmd("history", "A1", "--owner", "Example Ltd", "--json").json
    assert (old["imported"], new["imported"], new["previous"]["imported"]) == (True, False, True)
    now = calibration.quantities["resistance"]
    en = (now.value - 100.00085) / (2 * math.hypot(now.u, 1.5e-5))
    assert new["en"] == pytest.approx(en, rel=0.1)
    page = lab.read(lambda store: history_page(store, {"item": "A1"}, None))
    flags = [entry["flags"] for series in page["series"] for entry in series["entries"]]
    assert sorted(flags) == [[], ["imported"], ["imported"]]
    rows = csv.DictReader(io.StringIO(ohmd("export", "--format", "csv", "--table", "imported").out))
    assert [row["number"] for row in rows] == ["Old-7", "Old-8"]
    assert "was issued by this station" in bring(text, name="own.xml")


@pytest.mark.soak
@pytest.mark.parametrize("change", [("23 degC", "20 degC"), ("0.5 mA", ""), ("23 degC", "")])
def test_a_value_under_other_or_unknown_conditions_is_not_compared(lab, ohmd, bring, change):
    bring(ITEMS + ITEM.replace(*change))
    lab.calibrate(ORDER)
    assert [line["previous"] for line in ohmd("history", "A1", "--json").json] == [None, None]


@pytest.mark.soak
def test_a_certificate_with_a_wrong_previous_value_is_found(lab, ohmd, bring, issue):
    bring(ITEMS + ITEM)
    lab.calibrate(ORDER)
    assert "which the method fixes" not in issue("O-1")[0]
    assert "would read differently" not in issue("O-1")[1]
    named = "The certificate O-1-1 prints the imported value 1"
    assert named in bring(ITEMS + ITEM.replace("00085", "00058"), "--correct", "--reason", "typo")
    assert named in ohmd("import", "--list").out
    assert "O-1-1 would read differently today (Previous value" in issue("O-1")[1]
    assert "one number cannot state two things" in ohmd("report", "--order", "O-1").err
    assert ohmd("report", "--order", "O-1", "--format", "dcc", "--replace").status == 0
    assert "The certificate" not in ohmd("import", "--list").out
    withdrawal = ohmd("import", "--withdraw", "2", "--reason", "It was another item")
    assert "The certificate O-1-1-R1 prints the imported value 2" in withdrawal.out


def test_a_thermometer_is_not_the_resistor_that_has_its_serial(lab, ohmd, bring):
    bring(ITEMS.replace("\n", ",quantity\n") + ITEM.replace("\n", ",r0\n"))
    lab.calibrate(ORDER)
    assert "Item 2: order O-1" in ohmd("identify", "A1").out


def test_the_laboratory_is_asked_about_another_customers_name(lab, ohmd, bring, issue):
    bring(ITEMS + ITEM.replace("Example Ltd", ""), "--customer", "Example Limited")
    lab.calibrate(ORDER)
    assert "ohmd identify A1 --same import:1 O-1" in ohmd("identify", "A1").out
    assert ohmd("identify", "A1", "--same", "import:1", "O-1").status == 0
    assert "Old-7" in issue("O-1")[0]


def test_a_dcc_and_a_workbook_are_imported(lab, ohmd, bring):
    openpyxl = pytest.importorskip("openpyxl")
    assert "new certificate" in bring(dcc_files.dcc(days=["2018-01-01"] * 2), name="c.xml")
    book = openpyxl.Workbook()
    book.active.append(["Nothing here"])
    sheet = book.create_sheet("Past")
    sheet.append(["Serial", "Date", "Value", "Unit", "U", "k"])
    sheet.append(["S-1", date(2019, 3, 4), 0.10000008, "kohm", 6e-9, 2])
    book.save("past.xlsx")
    assert ohmd("import", "past.xlsx", "--sheet", "Past", "--yes").status == 0
    found = [(row["name"], row["date"], row["value"], row["U"]) for row in stored(ohmd)]
    assert found == [("RS", "2018-01-01", 100.00013, 7e-6), ("RS", "2019-03-04", 100.00008, 6e-6)]


def test_the_layout_of_a_sheet_can_be_given(lab, ohmd):
    text = "name|date|value (Ω)|u (µΩ)\nRS|2019-01-01|100,000|3\n".replace("|", ";")
    Path("past.txt").write_bytes(text.encode("cp1253").replace(b"\xb5", b"u"))
    words = ["import", "past.txt", "--yes", "--encoding", "cp1253", "--delimiter", "semicolon"]
    assert ohmd(*words).status == 2
    assert ohmd(*words, "--decimal", "comma", "--station", "station.toml").status == 0
    assert ohmd("import", "--list", "--data", "data").out.count("100.0 Ω") == 1


async def test_a_running_daemon_takes_the_values_up_at_once(tmp_path):
    whole, path = chain(), tmp_path / "past.csv"
    path.write_text(PAST + "S-1,2022-01-01,100.00014 ohm,0.06 ppm,2,C-2022,2023-01-01\n", "utf-8")
    async with running(whole, tmp_path) as lab:
        station = lab.daemon.station
        command = ImportValues(rows=read_rows(path, station, None, {}, None))
        answers = await asyncio.gather(*(change_store(station.data, command) for _ in range(2)))
        assert sorted(answers)[0] == "Stored 3 imported values."
        assert "already" in sorted(answers)[1]
        await lab.daemon.reload(lambda: stations.station(whole, tmp_path))
        assert "2023-01-01, by an imported certificate" in lab.status().notices[0]
        described = describe(lab.daemon.station, lab.daemon.journal.stamp()).standards["RS"]
        assert [entry.imported for entry in described] == [True, True, True, False]
        assert "standard-overdue" in (await lab.measure()).result.flags


@pytest.mark.soak
def test_a_thermometer_is_compared_at_its_current_and_its_dcc_is_read_back(lab_of, ohmd, issue):
    lab = lab_of(json.loads(json.dumps(workshop.document(), default=str))).on("2026-09-01")
    rows = "customer,serial,quantity,date,value,U,k,current,number\n"
    rows += "Example Ltd,T-1001,R0,2024-03-01,100.012 ohm,4 mohm,2,0 mA,Old-1\n"
    rows += "Example Ltd,T-1001,R0,2025-03-01,100.019 ohm,4 mohm,2,1 mA,Old-2\n"
    # The method declares the self-heating, so its curve holds at zero power.
    Path("past.csv").write_text(rows, "utf-8")
    assert ohmd("import", "past.csv", "--yes").status == 0
    (calibration,) = lab.calibrate(orders.order("O-1", workshop.PT100)).calibrations
    assert ohmd("history", "T-1001", "--json").json[-1]["previous"]["value"] == 100.012
    text, _ = issue("O-1")
    assert "previously (2024-03-01, certificate Old-1, imported)" in text

    Path("own.xml").write_text(text.replace("ohmd_flagged", ""), "utf-8")
    sensor = {"serial": "T-1001", "nominal": "100 ohm", "max_current": "2 mA"}
    sensor["certificates"] = [{"file": "own.xml", "cvd": {"uncertainty": {"u": "10 mK"}}}]
    station = stations.station(stations.document(changes={"sensors.PT": sensor}), lab.folder)
    curve, fitted = station.artefacts["PT"].newest_curve, calibration.quantities
    expected = [fitted[name].value for name in ("r0", "A", "B")]
    assert [curve.r0, curve.A, curve.B] == pytest.approx(expected, rel=1e-6, abs=0)
    assert curve.span == (-20, 150)
