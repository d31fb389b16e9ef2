import dataclasses
import itertools
import re
import sys
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

from ohmd import plugins
from ohmd.errors import OhmdError
from ohmd.flags import FLAGS, flag_called, for_customer
from ohmd.methods.thermometry import Sprt
from ohmd.reports import wording
from ohmd.reports.annex import sources
from ohmd.reports.certificate import Certificate
from ohmd.reports.dcc.document import as_dcc
from ohmd.reports.dcc.elements import d_si
from ohmd.reports.details import read_details
from ohmd.reports.plots import on_unit_square, readings_used
from ohmd.reports.text import PrintedQuantity
from ohmd.resistance.resistor import ResistorProcedure
from ohmd.results import Quantity, figure
from ohmd.runs.labels import Label
from ohmd.store.reader import read_store
from ohmd.thinning import drawn
from support import stations
from support.lab import unpublished

EXAMPLE = Path(__file__).parents[2] / "docs/examples/certificate.toml"
KINDS = ["job", "zero", "tin", "sprt", "pass", "compare", "ring", "swap", "linearity", "sweep"]
NUMBERS = itertools.count()  # the tests share one store, in which a number is used once
YEAR = datetime.now(UTC).year + 1


@pytest.fixture
def details(tmp_path):
    """The manual's example, and a second file that completes it."""

    def write(more=""):
        path = tmp_path / "order.toml"
        number = "" if "number =" in more else f'number = "R-0001-{next(NUMBERS)}"\n'
        keys = f'{number}issued = {YEAR}-01-05\nitems.RX.serial = "SN-77"\n{more}\n'
        path.write_text(keys, "utf-8")
        return "--details", EXAMPLE, "--details", path

    return write


def stated(dcc, name, what):
    (text,) = dcc(f"//dcc:result//dcc:quantity[dcc:name/*='{name}']//si:{what}/text()")
    return text


def marks(dcc):
    return dcc("//dcc:statement[starts-with(@refType, 'ohmd_')]/dcc:name/*/text()")


def numbers_in(text):
    """With their prefixes and powers of ten applied."""
    text = re.sub(r"(\.\d{3}(?: \d{3})*)(?: (\d{1,2})\b(?![.]))?", joined, text.replace("−", "-"))
    digits = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
    prefixes = {"": 0, "k": 3, "m": -3, "µ": -6, "μ": -6, "n": -9}
    pattern = r"(-?\d+(?:\.\d+)?)(?: × 10([⁻⁰¹²³⁴-⁹]+)| ([kmµμn])[ΩΩKV])?"
    return {
        Decimal(number).scaleb(int(power.translate(digits) or prefixes[prefix]))
        for number, power, prefix in re.findall(pattern, text)
    }


def joined(match):
    return match[0].replace(" ", "")


def squeezed(text):
    return re.sub(r"\s", "", text)


@pytest.mark.parametrize("job", [*KINDS, "watch"])
def test_both_forms_state_the_stored_numbers_and_mark_every_page(report, lab, job):
    pages, dcc = report(job, "pdf", "--annex"), report(job, "xml")
    for number, page in enumerate(pages, 1):
        assert "SIMULATED · DRAFT" in page
        assert f"Page {number} of {len(pages)}" in page
    assert "End of the certificate" in pages[-1]
    assert "To be signed by" in pages[0] and "Results" in pages[0]
    assert marks(dcc)[:2] == ["SIMULATED", "DRAFT"]
    whole = " ".join(pages) + dcc("string(//dcc:measuringEquipments)")
    assert not re.search(r"as declared|not recorded|Declare | there|[a-z]_[a-z]", whole)
    printed = numbers_in(" ".join(pages).partition("Annex")[0])
    for name, quantity in lab[1][job].results[-1].quantities.items():
        if name.endswith("_paper"):
            continue
        value = Decimal(stated(dcc, name, "value"))
        assert value in printed
        assert stated(dcc, name, "unit") == d_si(quantity.unit)
        scatter = name in ("rms_error", "standard_deviation", "alpha_beta_covariance")
        within = quantity.U / 19 or abs(quantity.value) * (5e-3 if scatter else 5e-9)
        assert abs(float(value) - quantity.value) <= within
        if quantity.U:
            U = Decimal(stated(dcc, name, "valueExpandedMU"))
            assert U in printed
            assert float(U) == pytest.approx(quantity.U, rel=0.05, abs=0)
            assert float(stated(dcc, name, "coverageFactor")) == round(quantity.k, 2)


def test_a_complete_certificate_has_what_an_assessor_looks_for(report, lab, details):
    options = details('replaces = "R-0000"\nreceived = 2020-05-06\nremarks = "Lid dented."')
    text, dcc = " ".join(report("job", "pdf", *options)), report("job", "xml", *options)
    day = str(lab[1]["job"].readings[0].time.date())
    for expected in [
        *("R-0001", "Example Laboratory", "1 Example Street", "Example Customer", "SN-77", day),
        *(f"{YEAR}-01-05", "2020-05-06", "R-0000", "Lid dented.", "Name, function"),
        *("100.00012 Ω", "Institute of Tests, 2020-02-03", "To the SI", "no decision rule"),
        *(ResistorProcedure.method_text, wording.SCOPE, wording.UNCERTAINTY),
    ]:
        assert squeezed(expected) in squeezed(text)
        assert expected in dcc("string(/)")
    for expected in ("22.8 °C to 23.3 °C", "40 % to 46 %", "To be signed by", "Deviation from"):
        assert expected in text
    assert "Page 1 of 1" in text
    assert dcc("//dcc:quantity[@refType='gp_current']/si:real/*/text()") == ["0.001", r"\ampere"]
    assert dcc("//*[@refType='basic_temperatureMax']//si:value/text()") == ["23.3"]
    assert "DRAFT" not in text + dcc("string(/)")
    assert "not given" not in text + dcc("string(/)")
    assert "1234" not in dcc("string(//dcc:items)")  # the serial number of the example's item


def test_only_a_real_complete_and_clean_run_has_no_mark(lab, details):
    with read_store(lab[0]) as store:
        whole = Certificate.of(store, lab[1]["job"].run.run, read_details(details()[1::2]))
    real = whole.record.result.model_copy(update={"simulated": False, "warnings": []})
    assert real.flags  # notes mark nothing
    record = dataclasses.replace(whole.record, result=real)
    assert dataclasses.replace(whole, record=record).marks == []
    record = dataclasses.replace(record, run=dataclasses.replace(record.run, state="interrupted"))
    assert [one.word for one in dataclasses.replace(whole, record=record).marks] == [
        "RUN INTERRUPTED"
    ]


@pytest.mark.parametrize(
    ("job", "word", "why"),
    [
        ("flagged", "FLAGGED", "Under 10 readings"),
        ("watch", "RUN CANCELLED", "not completed"),
        ("revised", "REVISION 1", "evaluated again"),
        ("sprt", "OUTDATED SOURCE", "revised since"),
    ],
)
def test_a_doubt_is_on_every_page_and_in_the_xml(report, job, word, why):
    pages, dcc = report(job, "pdf"), report(job, "xml")
    assert all(word in page for page in pages)
    assert why in pages[0]
    assert why in dcc(f"string(//dcc:statement[dcc:name/*='{word}'])")
    assert word in dcc("string(//dcc:measurementResult/dcc:name)")


def test_the_newest_revision_is_certified_with_its_own_standard(report, lab, hostile):
    dcc = report("revised", "xml")
    old, new = (one.quantities["resistance"] for one in lab[1]["revised"].results)
    value = float(stated(dcc, "resistance", "value"))
    assert abs(value - new.value) < new.U / 19 < abs(value - old.value)
    assert "100.00022 Ω" in dcc("string(//dcc:measuringEquipments)")
    assert hostile in dcc("string(//*[@refType='ohmd_revision'])")


@pytest.mark.parametrize("verdict", ["pass", "fail", "undecided"])
def test_a_verdict_comes_with_its_rule_and_undecided_takes_no_side(report, verdict):
    dcc = report(verdict, "xml")
    assert dcc("//dcc:conformity/text()") == [verdict] * (verdict != "undecided")
    assert f"{verdict.upper()}. Decision rule: pass if" in " ".join(report(verdict, "pdf"))


def test_an_sprts_printed_coefficients_give_its_printed_table(report):
    dcc = report("sprt", "xml")
    sprt = Sprt.from_certificate({name: float(stated(dcc, name, "value")) for name in ("a8", "b8")})
    t90, w = ([*map(float, stated(dcc, name, "valueXMLList").split())] for name in ("t₉₀", "W"))
    assert t90 == [0, 100, 200, 300, 400]
    assert [float(sprt.ratio(one)) for one in t90] == pytest.approx(w, abs=6e-9)
    assert {"RS", "H2O cell", "Sn cell", "Zn cell"} <= {*dcc("//dcc:measuringEquipment/*/*/text()")}


@pytest.mark.parametrize(("job", "item"), [("compare", "PT"), ("ring", "meter"), ("tin", "SPRT")])
def test_the_item_is_what_was_tested_and_never_a_reference(report, job, item):
    named = "//dcc:item//dcc:identification[dcc:issuer='calibrationLaboratory']/dcc:value/text()"
    assert report(job, "xml")(named) == [item]


def test_a_standard_of_unknown_origin_makes_a_draft_until_the_details_name_it(report, details):
    serial = 'items.PT.serial = "1"\n'
    draft = report("compare", "xml", *details(serial))
    assert "Not given: standards.RS2, standards.REF." in draft("string(//dcc:statements)")
    whole = report(
        "compare", "xml", "--force", *details(serial + 'standards = {RS2 = "NMI", REF = "NMI"}')
    )
    assert "DRAFT" not in marks(whole)
    assert whole("string(//dcc:measuringEquipments)").count("NMI") == 2


def test_the_ambient_temperature_is_what_a_thermometer_logged_during_the_run(report, lab, details):
    options = details('ambient.thermometer = "probe"')
    read = [one.value for one in lab[1]["sweep"].readings if one.channel == "probe"]
    ends = "//*[@refType='basic_temperature']//si:value/text()"
    logged = [*map(float, report("sweep", "xml", *options)(ends))]
    assert logged == pytest.approx([min(read), max(read)], abs=0.006)
    assert report("job", "xml", *options)(ends) == ["22.8", "23.3"]  # it was not read then


def test_plain_report_passes_over_a_monitor_and_a_cancelled_run(ohmd, lab, tmp_path):
    assert ohmd("report", "--data", lab[0], "--output", tmp_path / "c.xml").status == 0
    assert f"run {lab[1]['revised'].run.run}," in (tmp_path / "c.xml").read_text("utf-8")


def test_a_budget_by_source_keeps_the_variance_and_names_no_step(lab):
    result = lab[1]["compare"].result
    quantity = next(one for name, one in result.quantities.items() if name.endswith("error"))
    found = sources(quantity, list(result.statistics), {})
    assert len(found) < len(quantity.budget)
    assert sum(one.share for one in found) == pytest.approx(1)
    assert all(one.share >= 0.01 and "there" not in one.name for one in found[:-1])


def test_a_users_text_stays_text(report, details, hostile):
    options = details(f"customer.name = '{hostile}'\n" + r'remarks = "a\u0000b\u202e1"')
    text, dcc = " ".join(report("job", "pdf", *options)), report("job", "xml", *options)
    assert squeezed(text).count(squeezed(hostile)) == 2  # the customer, and the item
    assert dcc("//dcc:customer/dcc:name/*/text()") == [hostile]
    assert r"a\x00b\u202e1" in text
    assert r"a\x00b\u202e1" in dcc("string(/)")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('custmer.name = "x"', "did you mean 'customer'"),
        ('number = " "', "number: is empty"),
        ("number = 17", "number: should be a valid string"),
        ('received = "3/4/2020"', "received: should be a valid date"),
        (f"received = {YEAR}-02-01", "after the measurement"),
        ('ambient.temperature = ["24 degC", "22 degC"]', "the lowest, then the highest"),
        ("ambient.temperature = [22, 24]", "ambient.temperature.1"),
        ('laboratory.country = "Germany"', "two letters"),
        (r'remarks = "\U00013000\U00016B00\U0001E800"', "install a font"),
    ],
)
def test_bad_details_are_refused_and_nothing_is_written(ohmd, lab, details, tmp_path, line, cause):
    path = tmp_path / "c.pdf"
    outcome = ohmd("report", 2, "--data", lab[0], "--output", path, *details(line))
    assert (outcome.status, path.exists()) == (2, False)
    assert cause in outcome.err


def test_a_date_of_issue_left_from_an_older_certificate_is_refused(ohmd, lab, tmp_path):
    (path := tmp_path / "old.toml").write_text("issued = 2020-01-01")
    outcome = ohmd("report", 2, "--data", lab[0], "--details", path, "--output", tmp_path / "c.xml")
    assert outcome.status == 2
    assert "before the result" in outcome.err


def test_a_run_without_a_result_is_refused(ohmd, lab):
    outcome = ohmd("report", lab[1]["stopped"].run.run, "--data", lab[0])
    assert outcome.status == 2
    assert "is cancelled" in outcome.err


def test_no_option_gives_a_draft_which_is_never_overwritten(ohmd, lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words, path = ("report", 2, "--data", lab[0]), tmp_path / "test-run-2.pdf"
    assert "customer.address, ambient.temperature, items.RX.serial" in ohmd(*words).err
    first = path.read_bytes()
    path.write_text("signed")
    assert (ohmd(*words).status, path.read_text()) == (2, "signed")
    assert (ohmd(*words, "--force").status, path.read_bytes()) == (0, first)
    assert ohmd(*words, "--format", "dcc", "--output", "c.pdf").status == 2
    assert list(tmp_path.iterdir()) == [path]


def test_without_typst_the_command_is_named_and_a_dcc_works(ohmd, lab, report, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    assert "pip install 'ohmd[pdf]'" in ohmd("report", 2, "--data", lab[0]).err
    assert stated(report("job", "xml"), "resistance", "unit") == r"\ohm"


@pytest.mark.parametrize(
    ("value", "U", "unit", "expected"),
    [
        (100.00031049, 8.16e-6, "ohm", ("100.000 310 5 Ω", "8.2 µΩ")),
        (1000012.3, 284, "ohm", ("1.000 01 MΩ", "0.28 kΩ")),
        (0.00100002, 2e-9, "ohm", ("1.000 020 0 mΩ", "2.0 nΩ")),
        (-8.24e-8, 1.5e-8, "1", ("−82 × 10⁻⁹", "15 × 10⁻⁹")),
        (1.23e-4, 2.84e-4, "K", ("0.12 mK", "0.28 mK")),
        (-5.012e-7, 9.96e-9, "1/K^2", ("−501 × 10⁻⁹ /K²", "10 × 10⁻⁹ /K²")),
        (-1e-6, 2e-3, "degC", ("0.0000 °C", "2.0 mK")),
    ],
)
def test_rounding(value, U, unit, expected):
    quantity = Quantity(value=value, unit=unit, u=U / 2, dof=None, k=2, U=U)
    printed = PrintedQuantity.of("x", Label("x"), quantity).printed()
    assert tuple(one.replace("\u202f", " ") for one in printed) == expected


def test_units_which_the_schema_does_not_check():
    assert [d_si(one) for one in ("degC", "1", "1/K", "1/V^2")] == [
        *(r"\degreecelsius", r"\one", r"\kelvin\tothe{-1}", r"\volt\tothe{-2}")
    ]
    with pytest.raises(OhmdError, match="furlong"):
        d_si("1/furlong")


def test_a_plot_puts_the_readings_used_where_its_axis_says(lab):
    finished = lab[1]["job"]
    with read_store(lab[0]) as store:
        record = Certificate.of(store, finished.run.run, read_details([])).record
    plot = on_unit_square(readings_used([record]))
    (at, first), *_, (to, last) = ((y, float(n.replace("−", "-"))) for y, n in plot["ticks"][1])
    low, high = (first + (end - at) * (last - first) / (to - at) for end in (0, 1))
    mean = finished.result.statistics["readings"].mean
    expected = [(value - mean) * 1e6 for value in finished.values]
    assert [low + y * (high - low) for _, y in plot["points"]] == pytest.approx(expected)


def test_thinning_keeps_an_outlier():
    shown = drawn([9 if n == 54_321 else 0 for n in range(100_000)])
    assert 54_321 in shown
    assert len(shown) <= 1200


def test_no_warning_gives_a_customer_advice_or_names_a_key():
    names = {name for _, one in plugins.each(plugins.PROCEDURES) for name in one.flags}
    of_files = {"mixed-channels"}  # no stored run has it
    for name in {*names, *FLAGS} - of_files:
        if not flag_called(name).is_note:
            assert not re.search(r"[_?]|--|[Dd]eclare|(Add|Measure|Check) ", for_customer(name))


def test_every_procedure_has_its_method_in_words():
    assert all(procedure.method_text for _, procedure in plugins.each(plugins.PROCEDURES))


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("t90_limit_error", 0.00644525164, "6.5 × 10⁻³"),
        ("t90_limit_error", 0.1 + 0.2, "0.30"),
        ("en_expanded", 0.412345678, "0.412"),
        ("alpha_beta_covariance", -8.77061171e-16, "−877 × 10⁻¹⁸"),
        ("low", 99.9412345, "99.941\u202f234\u202f5"),
    ],
)
def test_a_figure_has_only_the_digits_that_mean_something(name, value, expected):
    assert PrintedQuantity.of(name, Label(name), figure(value)).printed() == (expected, "")


def test_a_monitor_s_round_has_its_time_and_an_extrapolated_ratio_says_so(report, lab):
    finished = lab[1]["watch"]
    (last,) = (one for one in finished.readings if one.seq == finished.results[-1].last_seq)
    assert f"to {last.time:%Y-%m-%d %H:%M:%S} (UTC)" in " ".join(report("watch", "pdf"))
    assert "Ratio to the standard at zero power" in report("zero", "pdf")[0]


async def test_a_bridge_on_a_voltage_supply_claims_no_standard(tmp_path, dcc_schema):
    bridge = {"sensor": "pt100", "layout": "quarter", "supply": "voltage", "r10": "100 ohm"}
    bridge |= {"initial_error": "0.06 %", "increment_error": "0.2 %", "max_current": "5 mA"}
    job = {"procedure": "bridge-zero", "channel": "ch", "offset": {"half_width": "0.2 uV"}}
    changes = {
        "resistors": None,
        "four_arm_bridges.RX": bridge,
        "channels.ch.standard": "RX",
        "simulation.baths.oven.temperature": "0 degC",
        "simulation.resistors.RX": {"bath": "oven"},
        "jobs.job": job | {"rest_temperature": {"half_width": "2 mK"}},
    }
    async with unpublished(stations.document("adc-front-end", changes), tmp_path) as lab:
        await lab.attend("job")
    with read_store(tmp_path / "data") as store:
        certificate = Certificate.of(store, None, read_details([]))
    assert "no standard resistor" in certificate.equipment.references[0].text
    assert [one.label for one in certificate.results] == ["Output over supply"]
    dcc_schema.assertValid(etree.fromstring(as_dcc(certificate)))
