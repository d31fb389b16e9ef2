"""Issuing, history and recall, through the command line."""

import asyncio
import hashlib
import lzma
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from pypdf import PdfReader

from ohmd.rehearsal.session import open_rehearsal
from ohmd.reports.download import certificate_file
from ohmd.revisions.revise import leave_out, revise
from ohmd.store.reader import read_store
from support import orders, stations
from support.orders import TRUE, item, order
from support.own_copy import own_copy

MOVED = stations.TRUE_STANDARD * (1 + 0.5e-6)
OTHER = {"value": "100 ohm", "U": "0.06 ppm", "k": 2, "max_current": "5 mA", "scanner_channel": 5}
# RS has moved by 0.5 ppm. The working standard RW takes its value from RS, and RT is independent.
LAB = {
    "simulation.resistors.RS.value": f"{MOVED!r} ohm",
    "simulation.resistors.RT.value": "100 ohm",
    "simulation.resistors.RW.value": "100.002 ohm",
    "simulation.resistors.A3.value": "100.001 ohm",
    "standards.RT": OTHER,
    "standards.RW": {"calibrated_by": "transfer", "nominal": "100 ohm", "max_current": "5 mA"}
    | {"scanner_channel": 6},
    "channels.rw": orders.document()["channels"]["ch"] | {"unknown": "RW"},
    "jobs.transfer": {"procedure": "resistor", "channel": "rw", "readings": 5, "discard": 1},
    "methods.by-rt": orders.METHOD | {"standard": "RT", "repeats": 1},
    "methods.by-rw": orders.METHOD | {"standard": "RW", "repeats": 1},
}
KNOWN_MOVED = LAB | {"standards.RS.value": f"{MOVED!r} ohm"}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Run 1 is the transfer. Order O-2 comes a year after O-1."""
    folder = tmp_path_factory.mktemp("lab")
    texts = (
        order(
            "O-1",
            item("A1"),
            item("A2", "slot-2", "by-rt"),
        ),
        order("O-2", item("A1"), item("A3", "slot-2", "by-rw")),
    )

    async def a_year_later(rehearsal):
        await rehearsal.bench.clock.sleep(365.25 * 86400)
        rehearsal.bench.simulator.resistors["A1"].factor = 1 + 1e-6

    async def measure():
        station = stations.station(orders.document(LAB), folder)
        async with open_rehearsal(station, kept=False) as rehearsal:
            assert [one async for one in rehearsal.run("transfer")]
            await rehearsal.calibrate(texts[0], "")
            await a_year_later(rehearsal)
            await rehearsal.calibrate(texts[1], "")

    asyncio.run(measure())
    return folder


@pytest.fixture
def lab(measured, tmp_path, monkeypatch):
    own_copy(measured / "data", tmp_path / "data")
    stations.write(orders.document(LAB), tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def issue(ohmd, number, *more):
    done = ohmd("report", "--order", number, "--format", "dcc", *more)
    assert done.status == 0, done.err
    return done.out.split()


def on_the_daemon(lab, work, changes=LAB):
    async def whole():
        station = stations.station(orders.document(changes), lab)
        async with open_rehearsal(station, kept=False) as rehearsal:
            await work(station, rehearsal.journal)

    asyncio.run(whole())


def test_the_templates_order_gives_issued_certificates_with_two_commands(ohmd, tmp_path):
    assert ohmd("init", tmp_path, "--simulated").status == 0
    file, data = tmp_path / "orders" / "resistors.toml", tmp_path / "data"
    assert len(file.read_text().splitlines()) <= 15
    done = ohmd("rehearse", tmp_path / "station.toml", "--order", file, "--data", data, "--json")
    assert [(one["order"], one["item"]["serial"]) for one in done.json] == [
        ("2026-0412", "A274411"),
        ("2026-0412", "A274412"),
    ]
    issued = ohmd("report", "--order", "2026-0412", "--data", data, "--output", tmp_path / "out")
    assert issued.err.count("is issued") == 2
    text = " ".join(PdfReader(tmp_path / "out" / "2026-0412-2.pdf").pages[0].extract_text().split())
    assert "A274412" in text and "A274411" not in text and "DRAFT" not in text
    assert "Example Ltd" in text and f"store {done.json[1]['store']}" in text


def test_a_year_later_the_history_shows_the_previous_value_and_the_drift(lab, ohmd):
    first, second = ohmd("history", "A1", "--json").json
    assert (first["order"], first["en"], second["order"]) == ("O-1", None, "O-2")
    assert second["previous"]["value"] == first["quantities"]["resistance"]["value"]
    assert second["en"] > 1
    drift = ohmd("history", "A1").out.split("Drift of resistance: ")[1]
    assert drift.startswith(("(100.", "(99.", "(101.", "0.0001", "0.00009")), drift
    assert [one["run"] for one in ohmd("history", "RW", "--json").json] == [1]
    assert "did you mean 'A1'" in ohmd("history", "A11").err
    assert ohmd("runs", "--json").json[1]["item"] == "A1"


def test_a_certificate_is_issued_once_and_printed_again_as_it_was(lab, ohmd):
    assert issue(ohmd, "O-1", "--draft") == ["draft-O-1-1.xml", "draft-O-1-2.xml"]
    assert issue(ohmd, "O-1") == ["O-1-1.xml", "O-1-2.xml"]
    first = Path("O-1-1.xml").read_bytes()
    assert issue(ohmd, "O-1", "--output", "again")[0] == "again/O-1-1.xml"
    assert Path("again/O-1-1.xml").read_bytes() == first

    Path("new.toml").write_text('customer.address = "2 New Road"')
    assert "other details" in ohmd("report", "--order", "O-1", "--details", "new.toml").err
    assert issue(ohmd, "O-1", "--details", "new.toml", "--replace", "--combined") == ["O-1.xml"]
    both = Path("O-1.xml").read_text()
    assert "O-1-1, O-1-2" in both and "2 New Road" in both
    assert both.count("</dcc:measurementResult>") == 2
    old = ohmd("report", "--certificate", "O-1-1", "--format", "dcc", "--output", "old")
    assert "replaced" in old.err and Path("old/O-1-1.xml").read_bytes() == first

    Path("number.toml").write_text('number = "O-1"')
    refused = ohmd(
        "report", "--order", "O-2", "--format", "dcc", "--details", "number.toml", "--output", "x"
    )
    assert refused.status == 2 and "never used twice" in refused.err
    assert not Path("x").exists()

    issued = [one for one in ohmd("export").json if "sha256" in one]
    assert [one["number"] for one in issued] == ["O-1-1", "O-1-2", "O-1"]
    assert issued[0]["sha256"] == hashlib.sha256(first).hexdigest()
    with closing(sqlite3.connect("data/ohmd.sqlite")) as database:
        for table in ("certificates", "certificate_files", "orders"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                database.execute(f"DELETE FROM {table}")


def pages_of(ohmd, *words):
    done = ohmd("report", *words)
    assert done.status == 0, done.err
    return [" ".join(one.extract_text().split()) for one in PdfReader(done.out.split()[0]).pages]


def test_a_resistor_has_one_page_with_its_deviation_and_its_last_certified_value(lab, ohmd):
    assert "Previous" not in Path(issue(ohmd, "O-2", "--draft")[0]).read_text()
    issue(ohmd, "O-1")
    (page,) = pages_of(ohmd, "--order", "O-2", "--item", "A1")
    # A1 is 8.7 ppm high and has risen by 1 ppm, and RS has moved by 0.5 ppm unnoticed.
    deviation = float(page.split("Deviation from nominal ")[1].split()[0])
    assert deviation == pytest.approx(8.7 + 1 - 0.5, abs=0.15)
    assert "certificate O-1-1) 100.000 8" in page and "Order O-2" in page
    assert "as declared" not in page and "m100" not in page


def test_an_adjusted_item_is_stated_as_found_and_as_left(lab, ohmd):
    path, words = Path("more.toml"), ("--order", "O-2", "--item", "A1", "--details", "more.toml")
    for keys, cause in (
        ('as_found = "O-1"', "needs adjustment"),
        ('as_found = "O-2"\nadjustment = "Trimmed."', "no earlier calibration of A1"),
    ):
        path.write_text(f"[items.A1]\n{keys}")
        assert cause in ohmd("report", *words).err
    path.write_text('[items.A1]\nas_found = "O-1"\nadjustment = "Trimmed."')
    found, left = pages_of(ohmd, *words)[0].split("Results as left")
    assert "Results as found" in found and "100.000 8" in found
    assert "100.000 9" in left and "Trimmed." in left
    dcc = Path(issue(ohmd, "O-2", "--item", "A1")[0]).read_text()
    assert dcc.index("resistor, as left") < dcc.index("resistor, as found")


def test_plain_report_and_a_download_take_what_is_there_and_issue_nothing(lab, ohmd):
    assert ohmd("report", "--format", "dcc").out == "draft-O-2-1.xml\n"
    issued = Path(issue(ohmd, "O-1")[0]).read_bytes()
    with read_store(Path("data")) as store:
        assert len(store.calibrations.certificates()) == 2
        assert certificate_file(store, "dcc", order="O-1", serial="A1").content == issued
        assert certificate_file(store, "dcc", number="O-1-1").is_issued
        for chosen in ({"order": "O-2", "serial": "A1"}, {"run": 1}):
            draft = certificate_file(store, "dcc", **chosen)
            assert b"DRAFT" in draft.content and not draft.is_issued


def test_a_laboratory_has_its_own_words_logo_and_template_but_keeps_the_marks(lab, ohmd):
    words = ("--order", "O-1", "--item", "A1", "--draft", "--details", "own/details.toml")
    assert ohmd("report", *words[:4], "--write-template", "own").status == 0
    wording, details = Path("own/wording.toml"), Path("own/details.toml")
    text = wording.read_text("utf-8").replace('mark = "."', 'mark = ","')
    wording.write_text(text.replace('= "{1} repeats"', '= "{1} Messungen"'), "utf-8")
    Path("own/a.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    details.write_text('wording = "wording.toml"\nlogo = "a.svg"\naccreditation = "No. 1.5"')
    (page,) = pages_of(ohmd, *words)
    assert "2 Messungen" in page and "100,000 8" in page and "No. 1.5" in page
    wording.write_text(text.replace('= "{1} repeats"', '= "Messungen"'), "utf-8")
    assert "same numbers in braces" in ohmd("report", *words).err

    details.write_text('template = "certificate.typ"')
    Path("own/certificate.typ").write_text(
        Path("own/certificate.typ").read_text("utf-8") + "Mine", "utf-8"
    )
    assert {"DRAFT", "Mine", "SIMULATED"} <= set(pages_of(ohmd, *words)[0].split())
    Path("own/certificate.typ").write_text("#nothing")
    refused = ohmd("report", *words)
    assert refused.status == 2 and "certificate.typ" in refused.err


def test_a_workbook_has_the_calibrations_with_serials_dates_and_filters(lab, ohmd):
    assert ohmd("export", "--output", "all.xlsx").status == 0
    workbook = openpyxl.load_workbook("all.xlsx")
    assert workbook["imported"].max_row == 1
    for sheet in (sheet for sheet in workbook if sheet.title != "imported"):
        header, *rows = sheet.values
        assert {row[header.index("serial")] for row in rows} - {None} == {"A1", "A2", "A3"}
        assert all(isinstance(row[header.index("time")], datetime) for row in rows)
        assert sheet.auto_filter.ref == sheet.dimensions


def test_an_item_that_takes_another_s_place_does_not_get_its_number(lab, ohmd):
    Path("number.toml").write_text('number = "O-1-2"')
    assert issue(ohmd, "O-1", "--item", "A1", "--details", "number.toml") == ["O-1-2.xml"]
    assert issue(ohmd, "O-1", "--replace") == ["O-1-2-R1.xml", "O-1-3.xml"]


def test_without_its_details_a_certificate_is_a_draft_and_uses_no_number(tmp_path, ohmd):
    text = order("O-1", item(method="gentle"))
    asyncio.run(orders.calibrate(orders.document({"certificates": None}), tmp_path, text))
    data = tmp_path / "data"
    done = ohmd("report", "--order", "O-1", "--format", "dcc", "--data", data, "--output", tmp_path)
    assert "signatory" in done.err and done.out.strip().endswith("draft-O-1-1.xml")
    with read_store(data) as store:
        assert store.calibrations.certificates() == []


def test_a_recall_names_exactly_what_rests_on_the_standard_and_finds_the_truth(lab, ohmd):
    for number in ("O-1", "O-2"):
        issue(ohmd, number)
    assert not any(one["shift"] for one in ohmd("affected", "RS", "--json").json)
    # The other changes are not asked for, and must not get into the revisions.
    other = {"instruments.meter.uncertainty.ratio.u": "2 ppm", "standards.RT.value": "100.001 ohm"}
    stations.write(orders.document(KNOWN_MOVED | other), lab)
    assert (
        "WARNING: today's station file would change A1"
        in ohmd("report", "--order", "O-1", "--format", "dcc").err
    )

    rows = ohmd("affected", "RS", "--json").json
    assert [(one["item"]["serial"], one["certificates"]) for one in rows] == [
        ("RW", []),
        ("A1", ["O-1-1"]),
        ("A3", ["O-2-2"]),
        ("A1", ["O-2-1"]),
    ]
    truths = [100.002, TRUE["A1"], 100.001, TRUE["A1"] * (1 + 1e-6)]
    for row, truth in zip(rows, truths, strict=True):
        assert row["new"] / row["old"] - 1 == pytest.approx(0.5e-6, rel=1e-3)
        assert abs(row["new"] - truth) < row["new_U"] < abs(row["old"] - truth)
        assert row["new_U"] == pytest.approx(row["old_U"], rel=1e-3)

    revised = ohmd("affected", "RS", "--revise", "--reason", "RS had moved", "--json")
    assert revised.status == 0
    assert [row["new"] for row in revised.json] == [row["new"] for row in rows]
    after = ohmd("affected", "RS", "--json").json
    assert [(one["old"], one["revision"], one["shift"]) for one in after] == [
        (one["new"], 1, 0) for one in rows
    ]
    assert ohmd("history", "A2", "--json").json[0]["revision"] == 0
    assert ohmd("replay", "--order", "O-2").out.count("bit for bit") == 2
    assert "O-1-1 still states an earlier revision" in ohmd("affected", "RS").out
    assert ohmd("orders", "O-1").out.count("STATES AN EARLIER REVISION") == 1
    assert issue(ohmd, "O-1") == ["O-1-1-R1.xml", "O-1-2.xml"]
    assert "O-1-1 still" not in ohmd("affected", "RS").out
    assert "replacedUniqueIdentifier>O-1-1<" in Path("O-1-1-R1.xml").read_text()


def test_a_recall_finishes_what_a_single_revision_began(lab, ohmd):
    on_the_daemon(lab, lambda station, journal: revise(station, journal, 1, "why"), KNOWN_MOVED)
    stations.write(orders.document(KNOWN_MOVED), lab)
    moved = [one["item"]["serial"] for one in ohmd("affected", "RS", "--json").json if one["shift"]]
    assert moved == ["A1", "A3", "A1"]


def test_a_revision_takes_no_correction_unless_the_meter_is_named(lab, ohmd):
    terms = {"linearity": {"u": "0.01 ppm"}}
    ring = {"procedure": "exchange", "instrument": "meter", "resistors": ["RS", "RX"]}
    changes = LAB | {"jobs.verify": ring | {"readings": 5, "discard": 1, "uncertainty": terms}}
    changes["instruments.meter.corrections"] = [{"result": "verify"}]

    async def work():
        station = stations.station(orders.document(changes), lab)
        async with open_rehearsal(station, kept=False) as rehearsal:
            assert [one async for one in rehearsal.run("verify")]
            await revise(station, rehearsal.journal, 2, "plain")
            await revise(station, rehearsal.journal, 2, "named", ["meter"])

    asyncio.run(work())
    assert ["correction" in one.get("details", {}) for one in ohmd("show", 2, "--json").json] == [
        False,
        False,
        True,
    ]
    assert ohmd("history", "A1", "--json").json[0]["revision"] == 2


def test_a_run_is_left_out_only_with_a_stored_reason(lab, ohmd):
    on_the_daemon(lab, lambda _, journal: leave_out(journal, 4, "the door was open"))
    revised = ohmd("history", "A1", "--json").json[0]
    assert revised["runs"] == [2]
    assert revised["left_out"] == [{"run": 4, "reason": "the door was open"}]
    text = Path(issue(ohmd, "O-1")[0]).read_text()
    assert "Runs left out" in text and "the door was open" in text
    assert ohmd("replay", "--order", "O-1").status == 0


def test_the_runs_of_format_1_appear_in_the_history(tmp_path, ohmd):
    released = Path(__file__).parents[1] / "store" / "released" / "format-1-demo.sqlite.xz"
    (tmp_path / "ohmd.sqlite").write_bytes(lzma.decompress(released.read_bytes()))
    (entry,) = ohmd("history", "R-100", "--data", tmp_path, "--json").json
    assert (entry["job"], entry["software"]) == ("calibrate-r100", "ohmd 0.1.0")
    listed = {one["run"]: one for one in ohmd("runs", "--data", tmp_path, "--json").json}
    assert listed[entry["run"]]["value"] == entry["quantities"]["resistance"]["value"]
    rows = ohmd("affected", "RS-100", "--data", tmp_path, "--json").json
    assert [one["job"] for one in rows] == ["calibrate-r100"]  # a ring needs no certificate
