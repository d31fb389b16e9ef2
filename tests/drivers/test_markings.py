"""Values as they are marked on an item, or printed in a standard or on a certificate."""

import pytest
from pydantic import TypeAdapter
from pytest import approx

from ohmd.methods.thermometry import fixed_point, tolerance_class
from ohmd.metrology import MetrologyError
from ohmd.thermometry.sensor import Sensor
from ohmd_drivers.units import Resistance, parse_quantity

MARKED = {"10k": 1e4, "10K": 1e4, "10 k": 1e4, "1R": 1, "100R": 100, "0R1": 0.1, "0.01R": 0.01}
MARKED |= {"4k7": 4700, "4K70 Ω": 4700, "2M2": 2.2e6, "1M": 1e6, "1G": 1e9, "12k906": 12_906}


@pytest.mark.parametrize(("text", "ohms"), MARKED.items())
def test_a_resistance_in_the_letter_code(text, ohms):
    assert TypeAdapter(Resistance).validate_python(text) == ohms


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1m", "milliohms or megohms"),
        ("2m5", "milliohms or megohms"),
        ("R100", "below 1 ohm or the name"),
        ("Pt100", "kind of sensor"),
        ("10 K", "another kind"),
        ("0.005K", "another kind"),
        ("4.7k7", "not a known unit"),
        ("10KF", "not a known unit"),
    ],
)
def test_a_marking_that_could_mean_two_things_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, "ohm")


def test_a_marking_is_not_read_where_another_quantity_would_do():
    with pytest.raises(ValueError, match="not a known unit"):
        parse_quantity("5k", "ohm", "1")


@pytest.mark.parametrize(("name", "ohms"), [("Pt100", 100), ("PT-1000", 1000), ("Pt 25.5", 25.5)])
def test_a_sensor_by_its_name_and_class(name, ohms):
    keys = {"nominal": name, "max_current": "1 mA", "tolerance_class": "Class A"}
    sensor = Sensor.model_validate(keys)
    assert (sensor.nominal, sensor.tolerance_class) == (ohms, "A")


def test_a_sensor_by_its_name_on_the_command_line(ohmd):
    (row,) = ohmd("calc", "cvd", "--r0", "Pt1000", "--resistance", "1k385055", "--json").json
    assert row["quantities"]["t90"]["value"] == approx(100, abs=1e-9)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("F 0.15", "F0.15"),
        ("w 0,10", "W0.1"),
        ("Class F 0.3", "F0.3"),
        ("Kl. B", "B"),
        ("IEC 60751 class AA", "AA"),
        ("Class C", "C"),
    ],
)
def test_a_class_as_it_is_marked(written, name):
    assert tolerance_class(written).name == name


@pytest.mark.parametrize("written", ["1/3 DIN", "1/10 B", "Grade A", "0.15", "F 0.015", "A/B"])
def test_what_is_not_one_class_of_iec_60751_is_refused(written):
    with pytest.raises(MetrologyError, match="no tolerance class"):
        tolerance_class(written)


@pytest.mark.parametrize(
    ("symbol", "names"),
    [
        ("H2O", ["WTP", "Water", "Triple point of water", "H₂O (TP)", "TP H2O", "T.P.W."]),
        ("Sn", ["Tin", "Sn FP", "FP-Sn", "Freezing point of tin", "tin point"]),
        ("In", ["Indium", "in", "In freeze"]),
        ("Ga", ["Gallium melting point", "GaMP"]),
        ("Al", ["Aluminum", "ALUMINIUM"]),
        ("H2", ["e-H2", "e-H2 TP"]),
    ],
)
def test_fixed_points_as_certificates_name_them(symbol, names):
    assert {fixed_point(name).name for name in names} == {symbol}


@pytest.mark.parametrize("name", ["Ga TP", "Hg FP", "Ice point", "freezing point of water", "Cu"])
def test_a_point_that_only_lies_near_a_fixed_point_is_refused(name):
    with pytest.raises(MetrologyError, match="no fixed point"):
        fixed_point(name)
