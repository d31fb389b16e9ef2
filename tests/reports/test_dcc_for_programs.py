"""A program that reads PTB's example DCCs must be able to read ours."""

from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from ohmd.reports.dcc.document import as_dcc
from ohmd.store.reader import read_store
from support import workshop
from support.full_stations import FULL

SPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
AS_FOUND = 'items.T-1001 = { as_found = "F", adjustment = "Trimmed." }'


def find(node, path):
    return node.xpath(path, namespaces=SPACES)


def read_pt100(path):
    """Take a thermometer's data from a DCC by refType and label alone."""
    dcc = etree.parse(path)
    (result, *_) = find(dcc, "//dcc:measurementResult")
    fit = ".//dcc:result[@refType='gp_coefficients']//dcc:list[@refType='gp_table2']//si:real"
    table = ".//dcc:result[@refType='gp_measuringResult1']//dcc:list[@refType='gp_table1']"

    def column(kind, within):
        (text,) = find(result, f"{table}/dcc:quantity[@refType='{kind}']/{within}/text()")
        return np.array(text.split(), float)

    kelvins = r"si:hybrid/si:realListXMLList[si:unitXMLList='\kelvin']/si:valueXMLList"
    ends = "//*[@refType='basic_validityRange']//*[@refType='basic_validityRange{}']//si:value"
    return {
        "coefficients": {
            find(real, "string(si:label)"): float(find(real, "string(si:value)"))
            for real in find(result, fit)
        },
        "t90": column("basic_referenceValue", kelvins) - 273.15,
        "R": column("basic_measuredValue", "*/si:valueXMLList"),
        "U": column("basic_measuredValue", "*/si:expandedUncXMLList/si:uncertaintyXMLList"),
        "range": [float(find(dcc, ends.format(end))[0].text) for end in ("Min", "Max")],
        "depth": float(find(result, "string(.//*[@refType='gp_immersionDepth']//si:value)")),
    }


def read_standards(path):
    """Return the serial and the certificate's number of each standard of the first result."""
    used = "(//dcc:measuringEquipments)[1]/dcc:measuringEquipment[@refType='basic_normalUsed']"
    serial = "string(.//dcc:identification[dcc:issuer='manufacturer']/dcc:value)"
    return {
        find(entry, serial): find(entry, "string(dcc:certificate/dcc:referralID)")
        for entry in find(etree.parse(path), used)
    }


def misses(found):
    """Return how far each point lies from the curve of IEC 60751, in units of its U."""
    t, fit = found["t90"], {"C": 0} | found["coefficients"]
    w = 1 + fit["A"] * t + fit["B"] * t**2 + fit["C"] * (t - 100) * t**3 * (t < 0)
    return abs(fit["R0"] * w - found["R"]) / found["U"]


def test_the_reader_works_on_ptbs_own_examples(shared):
    found = read_pt100(shared("reference/dcc/dcc_gp_temperatur_resistance_v12.xml"))
    assert found["coefficients"] == {"R0": 100.0225, "A": 0.0039155, "B": -6.469e-7}
    assert (len(found["R"]), found["range"], found["depth"]) == (9, [273, 333], 0.1)
    assert max(misses(found)) < 1
    standards = read_standards(shared("reference/dcc/dcc_gp_temperature_typical_v12.xml"))
    assert list(standards) == ["string-manufacturer-measuringEquipment-1"]


def test_the_same_reader_takes_the_curve_the_points_and_the_standards_from_ours(issue_probe, probe):
    path = issue_probe("--format", "dcc", details=AS_FOUND).out.strip()
    found = read_pt100(path)
    with read_store(probe) as store:
        stored = store.calibrations.of_order("L")[0].quantities
    fitted = {label: stored[name].value for label, name in (("R0", "r0"), "AA", "BB")}
    assert found["coefficients"] == pytest.approx(fitted | {"C": -4.183e-12}, rel=1e-9, abs=0)
    assert found["t90"] == pytest.approx([-20, 0, 20, 150])
    points = [stored[f"resistance at {t} degC"] for t in (-20, 0, 20, 150)]
    assert found["R"] == pytest.approx([point.value for point in points], abs=5e-5)
    assert found["U"] == pytest.approx([point.U for point in points], abs=5e-5)
    assert max(misses(found)) < 1
    assert (found["range"], found["depth"]) == ([253.15, 423.15], 0.165)
    assert read_standards(path) == {"0815": "NMI-26-2", "4711": "NMI-26-1"}
    dcc = etree.parse(path)
    assert find(dcc, "(//dcc:measuringEquipmentQuantity)[1]//si:value/text()") == ["99.99985"]
    assert find(dcc, "(//dcc:usedMethod)[1]/dcc:norm/text()") == ["CP-7, issue 3"]
    assert find(dcc, "//dcc:countryCodeISO3166_1/text()") == ["GB"]


@pytest.mark.soak
def test_the_correlations_give_back_the_stored_covariances(issue_probe, probe):
    dcc = etree.parse(issue_probe("--format", "dcc").out.strip())
    with read_store(probe) as store:
        stored = store.calibrations.of_order("L")[0].covariances
    u = np.array(find(dcc, "//*[@refType='ohmd_standardUncertainty']//si:value/text()"), float)
    rows = find(dcc, "//*[@refType='ohmd_correlation']//si:valueXMLList/text()")
    matrix = np.array([row.split() for row in rows], float) * np.outer(u, u)
    assert matrix[np.triu_indices(3)] == pytest.approx([*stored.values()], rel=1e-3, abs=0)


def test_the_names_of_the_last_release_are_still_there(issue_probe):
    dcc = etree.parse(issue_probe("--format", "dcc").out.strip())
    for kind, names in {
        "quantity": {"r0", "A", "B", "alpha", "resistance at -20 degC", "error at 0 degC", "U(t)"},
        "result": {"Resistance at 0 °C, R₀", "Covariance of the coefficients", "Table"},
        "measuringEquipment": {"bath-reference", "RS-readout", "Instruments"},
        "influenceCondition": {"Current in bath-reference", "Current in the item"},
    }.items():
        found = find(dcc, f"//dcc:{kind}/dcc:name/*/text()")
        assert [found.count(name) for name in names] == [1] * len(names)


def test_a_country_that_does_not_exist_is_refused(issue_probe):
    refused = issue_probe("--format", "dcc", details='laboratory.country = "DR"')
    assert refused.status == 2 and "DR, which is no code of ISO 3166-1" in refused.err


@pytest.fixture(scope="module", params=["dcclib", "shared"])
def objections(request, dcc_schema):
    """Give the errors and warnings of PTB's schema and rules, from dcclib or in a newer edition."""
    from dcclib.validation import SchematronValidator

    schema, rules = dcc_schema, SchematronValidator.for_dcc()
    if request.param == "shared":
        shared = request.getfixturevalue("shared")
        schema = etree.XMLSchema(etree.parse(shared("reference/dcc/xsd/dcc/v3.3.0.xsd")))
        rules = SchematronValidator.from_file(str(shared("reference/dcc/dcc.sch")))

    def judge(dcc):
        schema.assertValid(etree.fromstring(dcc))
        report = etree.fromstring(rules.xslt_processor.transform_str(dcc.decode()).encode())
        found = report.xpath("*[local-name()='failed-assert' or @role='error' or @role='warning']")
        return [" ".join("".join(entry.itertext()).split()) for entry in found]

    return judge


@pytest.mark.soak
def test_the_dcc_of_every_procedure_passes_the_schema_and_the_rules(objections, of_every_procedure):
    found = {name: objections(as_dcc(whole)) for name, whole in of_every_procedure.items()}
    assert found == {name: [] for name in FULL}
    broken = as_dcc(of_every_procedure["resistor"])
    broken = broken.replace(b">AQ<", b">ZZ<").replace(b">v0", b">0")
    assert len(objections(broken)) == 3  # the country, and the release in two places


@pytest.mark.soak
def test_the_dccs_of_orders_pass_them_too(objections, issue_probe, tmp_path):
    workshop.calibrate(tmp_path, "M", workshop.SPRT, workshop.THERMISTOR)
    for done in (
        issue_probe("--format", "dcc", details=AS_FOUND),
        issue_probe("--format", "dcc", "--replace", details='customer.address = "2 New Road"'),
        issue_probe("--format", "dcc", "--combined", order="M"),
    ):
        assert done.status == 0, done.err
        assert objections(Path(done.out.strip()).read_bytes()) == []
    both = etree.parse(done.out.strip())
    assert find(both, "//dcc:measurementResult/@refId") == find(both, "//dcc:item/@id")
    labels = find(both, "//*[@refType='gp_table2']//si:label/text()")
    assert labels == ["Rtpw", "a4", "b4", "a7", "b7", "c7", "b0", "b1", "b2", "b3"]
    assert {f"C{n}": f"K-{n}" for n in range(1, 7)}.items() < read_standards(
        both.docinfo.URL
    ).items()
