"""What a certificate says must make sense to someone who has never seen the station file."""

import json
import re
from pathlib import Path

import pytest
from pypdf import PdfReader

from ohmd.notation import scientific
from ohmd.register.identity import Identity
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import read_details
from ohmd.reports.instruments import nameplates
from ohmd.reports.notes import notes_of
from ohmd.reports.pages import document, language_of
from ohmd.reports.text import column_numbers
from ohmd.runs.description import Column
from ohmd.store.reader import read_store
from ohmd.thermometry.sprt_calibration import SprtCalibration
from support import stations, workshop
from support.lab import unpublished

AS_FOUND = 'items.T-1001 = { as_found = "F", adjustment = "Trimmed." }'


def test_a_probes_certificate_has_what_its_owner_needs_and_no_internal_name(issue_probe):
    done = issue_probe("--annex", details=AS_FOUND)
    text = " ".join(workshop.pages(done.out.strip()))
    assert not re.search(r"bath-reference|RS-readout|\de[-−+]\d|[A-Z],\w+,|ver\.| -\d", text)
    for expected in (
        "Documented method CP-7, issue 3",
        "Connection of the item 4 wires",
        "Immersion depth of the item 165 mm",
        "Ambient temperature 21.3 °C Relative",
        "Standard resistor Tinsley, serial 4711",
        "certificate NMI-26-2",
        "Isothermal Technology microK 70, serial SIMULATED, firmware 1",
        "Reference thermometer: calibration",
        "As found: U does not include hysteresis",
        "r with R₀",
    ):
        assert expected in text
    assert re.search(r"R₀ 99\.99\d\d Ω \d\.\d mΩ", text)  # it is rounded to its U
    assert re.search(r"for a readout Value R₀ 99\.99\d \d{3} \d\d Ω A 3\.9", text)
    assert "The instrument readout had not been commissioned" in done.err
    assert "commission" not in text and "lacks them" not in done.err


@pytest.mark.soak
def test_a_probes_replacement_gives_every_old_row_beside_the_new_one(issue_probe, ohmd, tmp_path):
    first = " ".join(workshop.pages(issue_probe().out.strip()))
    moved = workshop.document({"sensors.bath-reference.cvd.r0": "100.0142 ohm"})
    station = stations.write(json.loads(json.dumps(moved, default=str)), tmp_path)
    recall = ohmd("affected", "bath-reference", "--revise", "--reason", "x", "--station", station)
    assert recall.status == 0, recall.err
    second, changes = " ".join(workshop.pages(issue_probe().out.strip())).split("Changes since")
    for text in (first, second):
        rows = re.findall(r"(−?\d+) (\d{2,3}\.\d+) 0\.3\d\d", text.split("Calibration table")[1])
        assert len(rows) >= 9
        assert all(f"{t}; {resistance};" in changes for t, resistance in rows)
    assert re.search(r"R₀ 99\.99\d\d Ω ± \d\.\d mΩ 100\.0\d{3} Ω ±", changes)
    # A long cell once left the labels so little room that each word had a line of its own.
    lines = PdfReader(tmp_path / "out" / "L-1-R1.pdf").pages[-1].extract_text().splitlines()
    assert "at" not in map(str.strip, lines) and "Error at 20 °C" in changes


def test_a_fail_as_found_is_as_prominent_as_a_pass_as_left(probe, tmp_path):
    (path := tmp_path / "details.toml").write_text(AS_FOUND)
    with read_store(probe) as store:
        (calibration,) = store.calibrations.of_order("L")
        parts = [Certificate.of_calibration(store, calibration, read_details([path]))]
    blocks = document(parts, language_of(parts))["blocks"]
    strong = [block["text"] for block in blocks if block.get("style") == "strong"]
    assert [text[-5:] for text in strong] == ["FAIL.", "PASS."]


@pytest.mark.soak
def test_no_procedure_prints_a_name_from_the_station_file(of_every_procedure):
    for procedure, whole in of_every_procedure.items():
        if len(whole.items) == 1:  # Several items without serials have only their names.
            blocks = repr(document([whole], language_of([whole]))["blocks"])
            assert not re.findall(r"\b(?:RS|RX|REF|[Pp]robe|job)\b", blocks), procedure


async def test_the_laboratory_is_told_only_what_it_has_left_undone(tmp_path):
    async def notes(changes):
        async with unpublished(stations.document("hart-1590", changes), tmp_path) as lab:
            await lab.attend("job")
            settings = lab.daemon.station.instruments["meter"].settings
        with read_store(tmp_path / "data") as store:
            return notes_of([Certificate.of(store, None, read_details([]))]), settings

    (first, second), settings = await notes({})
    assert "meter had not been commissioned" in first
    assert second.endswith("the serial of RS, the method's document.")
    done = {
        "instruments.meter.commissioned": settings.commissioning_mark("hart-1590", simulated=True)
    }
    assert (await notes(done | {"standards.RS.serial": "7", "jobs.job.document": "CP-1"}))[0] == []


@pytest.mark.soak
def test_an_sprt_names_its_cells_and_a_gap_shows_the_shape_of_the_curve(issue_probe, tmp_path):
    warm = {"methods.pt100.points": ["80 degC", "100 degC", "120 degC", "150 degC"]}
    workshop.calibrate(tmp_path, "M", workshop.SPRT, workshop.PT100, changes=warm)
    paths = issue_probe("--annex", order="M").out.split()
    sprt, probe = (" ".join(workshop.pages(Path(path))) for path in paths)
    assert "Zn cell serial C5 Institute, certificate K-5, 2026-01-05" in sprt
    assert "Immersion depth 180 mm" in sprt and "Documented method CP-1" in sprt
    assert "r with b7" in sprt
    assert "Shape of the curve" in probe


@pytest.mark.parametrize(
    ("reply", "driver", "expected"),
    [
        ("HART,1502A,A52113,1.30", "fluke-1502a", "Hart 1502A, serial A52113, firmware 1.30"),
        ("HEWLETT-PACKARD,34420A,0,9.0-5.0", "x", "Hewlett-Packard 34420A, firmware 9.0-5.0"),
        ("ver.7341,1.05", "hart-bath", "Hart 7341, firmware 1.05"),
        ("V2.14", "lauda", "Lauda, firmware V2.14"),
        ("HP3458A", "hp-3458a", "HP3458A"),
        ("ACME,R1,17", "acme", "Acme R1, serial 17"),
        ("MI 6010C (model as declared: it has no identity query)", "mi-6010", "MI 6010C"),
        ("a bath that is set by hand", "manual-bath", "A bath that is set by hand"),
        (
            "KEITHLEY INSTRUMENTS INC.,MODEL 6221,12,D03 + IIO,ad7124,0,0",
            "adc-front-end",
            "Keithley Instruments Inc. 6221, serial 12, firmware D03; IIO ad7124",
        ),
    ],
)
def test_an_instruments_reply_is_put_into_words(reply, driver, expected):
    assert "; ".join(map(str, nameplates(reply, driver))) == expected


def test_a_declared_serial_completes_a_reply_but_never_hides_another():
    def plates(reply):
        return [str(plate) for plate in nameplates(reply, "x", Identity(serial="88"))]

    assert str(nameplates("MI 6010C", "mi-6010", Identity(model="6010C"))[0]) == "MI 6010C"
    assert plates("MI 6010C") == ["MI 6010C, serial 88"]
    assert plates("FLUKE,1594A,88,1") == ["Fluke 1594A, serial 88, firmware 1"]
    assert plates("FLUKE,1594A,99,1") == ["serial 88", "Fluke 1594A, serial 99, firmware 1"]


def test_a_table_has_the_digits_that_its_uncertainty_warrants():
    rows = [{"R": 32650.123456, "U": 152.0}, {"R": 3601.98765, "U": 1.5}, {"R": -0.001, "U": 0.99}]
    column = Column("R", "ohm", ".5f", uncertainty="U")
    assert column_numbers(rows, "R", column) == ["32650", "3601.99", "0.00"]
    # ohmd 0.2.0 stored such a U for the water point.
    from_w = SprtCalibration.columns["U_from_W_K"]
    assert column_numbers([{"U": 8.1e-8}, {"U": 9e-4}], "U", from_w) == ["0.0000025", "0.00090"]


def test_a_declared_coefficient_keeps_every_digit():
    values = (-5.775e-07, 3.908312345678e-3, 4635.4, -6236600.0, 0.0)
    assert list(map(scientific, values)) == [
        *("−5.775 × 10⁻⁷", "3.908312345678 × 10⁻³", "4635.4", "−6.2366 × 10⁶", "0")
    ]
