"""A certificate in the station file may be read from a DCC, if that can mean only one thing."""

import hashlib
from datetime import date

import pytest

from ohmd.errors import InputError
from ohmd.register.d_si import converted, scale_of
from support import orders, stations
from support.dcc_files import VALUE, condition, dcc, item, quantity, real
from support.lab import running
from support.years import chain

FROM_FILE = {"standards.RS.certificates": [{"file": "c.xml"}], "standards.RS.model": "5685A"}
OHM, CELSIUS = r"\ohm", r"\degreecelsius"
ALPHA = {
    "standards.RS.alpha": {"value": "2 ppm/K", "u": "0.1 ppm/K"},
    "standards.RS.temperature": {"value": "23 degC", "u": "5 mK"},
}
PROBE = {"serial": "S-1", "nominal": "100 ohm", "max_current": "2 mA", "file": "c.xml"}
PROBE["cvd"] = {"uncertainty": {"U": "15 mK", "k": 2}}


def load(folder, text, changes=None):
    (folder / "c.xml").write_text(text, "utf-8")
    return stations.station(chain(FROM_FILE | (changes or {})), folder)


@pytest.mark.parametrize(
    ("text", "written", "unit", "value"),
    [
        ("1.0000021", r"\kilo\ohm", "ohm", 1000.0021),
        ("99.99871", r"\milli\ohm", "ohm", 0.09999871),
        ("1.000003E+00", r"\mega\ohm", "ohm", 1000003.0),
        ("2", r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", "ohm", 2.0),
        ("2", r"\milli\volt\per\micro\ampere", "ohm", 2000.0),
        ("296.15", r"\kelvin", "degC", 23.0),
        ("-5", r"\milli\kelvin\tothe{-2}", "1/K^2", -5e6),
    ],
)
def test_a_unit_is_converted_without_rounding(text, written, unit, value):
    assert converted(text, written, unit) == value


@pytest.mark.parametrize("written", ["", "ohm", r"\ohm\metre", r"\ohm\tothe{-1}", r"\kilo", "|ohm"])
def test_another_unit_is_not_taken_for_the_ohm(written):
    assert scale_of(written, "ohm") is None


def test_a_dcc_gives_the_keys_of_a_certificate(tmp_path):
    nominal = quantity(real(100, OHM), "basic_nominalValue")
    at = condition("Oil", real(296.152, r"\kelvin")) + condition("Ambient", real(21, CELSIUS))
    text = dcc(nominal + VALUE, conditions=at)
    typed = {"standards.RS.certificates": [{"file": "c.xml", "due": "2023-01-01"}]}
    (entry,) = load(tmp_path, text, typed | ALPHA).artefacts["RS"].certificates
    assert (entry.value, entry.U, entry.k, entry.dof) == (100.00013, 7e-6, 2, None)
    assert (entry.number, entry.issuer) == ("N 2.1-2021", "Institut für Maße")
    assert (entry.date, entry.due) == (date(2021, 1, 15), date(2023, 1, 1))
    assert entry.sha256 == hashlib.sha256(text.encode()).hexdigest()


def test_a_large_k_gives_the_degrees_of_freedom(tmp_path):
    station = load(tmp_path, dcc(quantity(real(100.0001, OHM, 1e-5, k=2.57))))
    assert station.artefacts["RS"].certificates[0].dof == 5  # JCGM 100, table G.2


BOMB = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>'
LISTED = (
    "<si:realListXMLList><si:valueXMLList>100.1 100.2</si:valueXMLList>"
    r"<si:unitXMLList>\ohm</si:unitXMLList></si:realListXMLList>"
)
REFUSED = {
    "it has 2 items": (dcc(items=item() + item("S-2")), {}),
    "for the serial S-9, and not for S-1": (dcc(items=item("S-9")), {}),
    "for the model 742A, and not": (dcc(items=item(model="742A")), {}),
    "no serial is declared": (dcc(), {"standards.RS.serial": None}),
    "no serial numbers": (dcc(items=item("")), {}),
    "2 resistances (100.00013, 100.0002 ohm)": (dcc(VALUE + quantity(real(100.0002, OHM))), {}),
    "2 resistances (100.1, 100.2 ohm)": (dcc(quantity(LISTED)), {}),
    r"no result in ohms, but only in \volt": (dcc(quantity(real(100, r"\volt", 1e-5))), {}),
    "has no uncertainty": (dcc(quantity(real(100, OHM))), {}),
    "'NaN' in the place of a number": (dcc(quantity(real("NaN", OHM, 1e-5))), {}),
    "outside the tolerance": (dcc(), {"standards.RS.nominal": "1 kohm"}),
    "at 25 °C, while the standard's reference_temperature is 23 °C": (
        dcc(conditions=condition("Temperature", real(25, CELSIUS))),
        {},
    ),
    "at 23.05 °C": (dcc(conditions=condition("Temperature", real(23.05, CELSIUS))), ALPHA),
    "reference_current is 1 mA": (
        dcc(conditions=condition("Current", real(3, r"\milli\ampere"))),
        {"standards.RS.reference_current": "1 mA"},
    ),
    "which of 20 degC and 23 degC": (
        dcc(conditions=condition("Temperature", real(23, CELSIUS), real(20, CELSIUS))),
        {},
    ),
    "c.xml states k": (dcc(), {"standards.RS.certificates": [{"file": "c.xml", "k": 3}]}),
    "No such file": (dcc(), {"standards.RS.certificates": [{"file": "d.xml"}]}),
    "only 'ohmd import'": (dcc(), {"standards.RS.certificates": [{"imported": True}]}),
    "it has a DOCTYPE": (BOMB, {}),
    "not sound XML": (dcc()[:900], {}),
    "not a Digital Calibration Certificate": ("<a>" * 50_000 + "</a>" * 50_000, {}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_could_mean_two_things_is_refused(tmp_path, cause):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, *REFUSED[cause])
    assert cause in str(refusal.value)
    assert "standards.RS" in str(refusal.value)


def test_a_meter_takes_the_number_and_the_date(tmp_path):
    changes = {"instruments.meter.certificates": [{"file": "m.xml"}]}
    (tmp_path / "m.xml").write_text(dcc(quantity(real(1, r"\one")), items=item("M-1")), "utf-8")
    (entry,) = load(tmp_path, dcc(), changes).things["meter"].certificates
    assert (entry.number, entry.date) == ("N 2.1-2021", date(2021, 1, 15))


@pytest.mark.soak
def test_a_replay_needs_no_file_and_a_recall_sees_a_corrected_one(lab, ohmd):
    path = lab.folder / "c.xml"
    path.write_text(dcc(), "utf-8")
    lab.change(FROM_FILE).measure("job")
    path.write_text(dcc().replace("0.10000013", "0.10000023"), "utf-8")
    (row,) = ohmd("affected", "RS", "--json").json
    assert row["new"] - row["old"] == pytest.approx(1e-4, rel=1e-3)
    path.unlink()
    assert ohmd("replay", "1").status == 0


async def test_a_reload_names_what_a_changed_file_has_changed(tmp_path):
    whole = load(tmp_path, dcc()) and chain(FROM_FILE)
    async with running(whole, tmp_path) as lab:
        (tmp_path / "c.xml").write_text(dcc().replace("0.10000013", "0.10000023"), "utf-8")
        outcome = await lab.daemon.reload(lambda: stations.station(whole, tmp_path))
    assert "certificates.1.value from 100.00013 ohm to 100.00023 ohm" in outcome.text


@pytest.mark.soak
def test_ohmds_own_dcc_is_read_but_none_with_a_mark(lab, issue):
    warm = {"temperature": ALPHA["standards.RS.temperature"] | {"value": "25 degC"}}
    own = {"methods.m100.item": warm | {"alpha": ALPHA["standards.RS.alpha"]}}
    own |= {"methods.m100.readings": 10, "methods.m100.type_a": "independent"}
    lab.change(own | ALPHA | {"standards.RS.reference_temperature": "20 degC"})
    (calibration,) = lab.calibrate(orders.order("O-1", orders.item())).calibrations
    text, _ = issue("O-1")
    changes = {"standards.RS.serial": "A1"}
    (entry,) = load(lab.folder, text, changes).artefacts["RS"].certificates
    stated = calibration.quantities["resistance_at_reference"]
    assert entry.value == pytest.approx(stated.value, abs=stated.U / 10)
    assert abs(entry.value - calibration.quantities["resistance"].value) > 3e-4
    with pytest.raises(InputError, match="marked SIMULATED"):
        load(lab.folder, text, changes | {"simulation": None})
    with pytest.raises(InputError, match="it is marked"):
        load(lab.folder, text.replace("ohmd_simulated", "ohmd_check"), changes)


def coefficients(b_unit=r"\kelvin\tothe{-2}"):
    own = ("R0", 100.02, OHM), ("A", 3.91e-3, r"\kelvin\tothe{-1}"), ("B", -5.8e-7, b_unit)
    reals = (real(value, unit, label=label) for label, value, unit in own)
    at = condition("Current", real(0.001, r"\ampere"))
    return dcc("".join(map(quantity, reals)), kind="gp_coefficients", conditions=at)


def probe(folder, text, **keys):
    (folder / "c.xml").write_text(text, "utf-8")
    whole = stations.document(changes={"sensors.PT": PROBE | keys})
    return stations.station(whole, folder).artefacts["PT"]


def test_a_thermometer_takes_its_coefficients(tmp_path):
    curve = probe(tmp_path, coefficients()).cvd
    assert (curve.r0, curve.A, curve.B) == (100.02, 3.91e-3, -5.8e-7)
    with pytest.raises(InputError, match="its B is in"):
        probe(tmp_path, coefficients(r"\one"))
    with pytest.raises(InputError, match=r"cvd\.uncertainty: is missing"):
        probe(tmp_path, coefficients(), cvd={})
    with pytest.raises(InputError, match="take off twice"):
        probe(tmp_path, coefficients(), self_heating={"value": "5 mK", "u": "1 mK"})


def test_ptbs_example_of_a_pt100(tmp_path, shared):
    text = shared("reference/dcc/dcc_gp_temperatur_resistance_v12.xml").read_text("utf-8")
    sensor = probe(tmp_path, text, serial="string-manufacturer-item")
    assert (sensor.date, sensor.due) == (date(1957, 8, 13), date(1959, 10, 22))
    assert sensor.cvd.span == (-0.15, 59.85)
    # This is a point of the certificate's own table, where U is 4.5 mΩ.
    assert sensor.cvd.equation.resistance(39.999) == pytest.approx(115.5841, abs=1e-3)
    as_standard = {"standards.RS.serial": "string-manufacturer-item", "standards.RS.model": None}
    with pytest.raises(InputError, match="resistances"):
        load(tmp_path, text, as_standard)
    other = shared("reference/dcc/dcc_gp_temperature_typical_v12.xml").read_text("utf-8")
    with pytest.raises(InputError, match="no result in ohms"):
        load(tmp_path, other, as_standard)
