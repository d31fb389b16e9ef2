"""For each procedure, a station that uses every key that it can."""

from support import stations


def _limit(size, **more):
    return {"half_width": size, "distribution": "rectangular"} | more


def _resistor(channel, thermometer):
    origin = {"thermometer": thermometer} if thermometer else {"value": "23.4 degC"}
    return {
        "description": "Ours",
        "max_current": "9 mA",
        "scanner_channel": channel,
        "tolerance": "1 %",
        "uncertainty": {
            "leakage": {"U": "0.1 ppm + 2 uohm above 1 ohm to 1 Mohm", "k": 3, "dof": 3}
        },
        "alpha": _limit("0.5 ppm", value="2 ppm"),
        "beta": {"value": "-0.5 ppm", "u": "0.1 ppm"},
        "per_watt": {"value": "300 ppm", "u": "50 ppm"},
        "per_kilopascal": {"value": "0.02 ppm", "u": "0.005 ppm"},
        "reference_temperature": "22 degC",
        "reference_current": "2 mA",
        "reference_pressure": "100 kPa",
        "temperature": origin | {"u": "0.1 K", "within": "9 K"},
        "pressure": {"value": "98 kPa", "u": "2 kPa"},
    }


_CERTIFICATE = {"value": "100.00012 ohm", "U": "0.1 ppm", "k": 3, "dof": 3, "issuer": "Institute"}
_CERTIFICATE |= {"date": "2020-01-01", "due": "2090-01-01", "number": "C-1"}
_PLATE = {"serial": "001", "manufacturer": "Maker", "model": "Type", "owner": "Us"}
_DATED = {"certificates": [{"number": "C-2", "issuer": "Institute", "due": "2090-01-01"}]}
_DRIFT = {"value": "0.02 ppm/year", "u": "0.01 ppm/year"}
_SENSOR = {
    "description": "Ours",
    "immersion_depth": "150 mm",
    "max_current": "9 mA",
    "uncertainty": {"insulation": {"u": "0.3 ppm"}},
    "self_heating": {"value": "2 mK", "u": "0.5 mK"},
}
_PT100 = _SENSOR | {"nominal": "100 ohm", "min_resistance": "50 ohm", "max_resistance": "300 ohm"}
_PT100["cvd"] = {"r0": "100.01 ohm", "A": 3.909e-3, "B": -5.8e-7, "C": -4e-12}
_PT100["cvd"]["uncertainty"] = {"u": "5 mK"}
_SPRT = _SENSOR | {"nominal": "25.5 ohm"}
_SPRT["its90"] = {"rtpw": "25.5 ohm", "coefficients": {"a4": -1.2e-4, "b4": -1e-5}}
_SPRT["its90"]["points"] = {point: {"u": "0.3 mK"} for point in ("H2O", "Hg", "Ar")}
_SENSOR_AGE = {"number": "C-3", "issuer": "Institute", "date": "2020-01-01", "due": "2090-01-01"}
_SENSOR_AGE |= {"drift": {"value": "2 mK", "u": "1 mK"}, "self_heating_current": "0.9 mA"}
_SENSOR_AGE["hysteresis"] = _limit("3 mK")
_WATER_VALUE = {"value": "25.5002 ohm", "u": "20 uohm", "date": "2021-01-01"}
_THERMISTOR = {"nominal": "100 ohm", "max_current": "9 mA", "curve": "steinhart_hart"}
_THERMISTOR["steinhart_hart"] = {"A": 2.1e-3, "B": 2.7e-4, "C": 1e-7, "uncertainty": {"u": "9 mK"}}
_THERMISTOR["steinhart_hart"] |= {"min_temperature": "10 degC", "max_temperature": "40 degC"}
_READOUT_FORM = {"b0": -9.29, "b1": 4635.4, "b2": -1.2531e5, "b3": -6.2366e6}
_READOUT_FORM |= {"min_temperature": "10 degC", "max_temperature": "40 degC"}
_EXPONENTIAL = {"nominal": "100 ohm", "max_current": "9 mA", "scanner_channel": 4}
_EXPONENTIAL["exponential"] = _READOUT_FORM | {"uncertainty": {"u": "9 mK"}}
_JOB = {"at_startup": False, "every": "1 h", "daily_at": "02:30", "type_a": "independent"}
_JOB |= {"low_current_check": False, "document": "CP-7"}
_JOB |= {"uncertainty": {"own": _limit("0.2 ppm")}, "k": 2.5}
_COUNTS = {"readings": 10, "discard": 1}
_ONE_STEP = _COUNTS | {"channel": "ch", "current": "1.2 mA"}
_PROBE = {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR"}
_BASE = {
    "instruments.probe": _PROBE,
    "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
    "instruments.meter.scanner": "scanner",
    "instruments.meter.uncertainty.ratio": _limit("0.1 ppm"),
    **{f"instruments.meter.{key}": text for key, text in (_PLATE | _DATED).items()},
    "instruments.meter.serial": "002",
    "instruments.meter.model": None,  # some drivers allow only their own
    "standards.RS": _PLATE | _CERTIFICATE | _resistor(1, None) | {"drift": _DRIFT, "wires": 4},
    "resistors.RX": {"nominal": "100 ohm", "wires": 4} | _resistor(2, "probe"),
    "simulation.baths.air": {"temperature": "22.5 degC", "thermometers": ["probe"]}
    | {"ramps": [{"to": "25 degC", "takes": "4 min"}, {"to": "20 degC", "takes": "4 min"}]},
    "simulation.baths.cold.temperature": "-50 degC",
    "simulation.resistors.RX": {"value": "100.0003 ohm", "bath": "air", "alpha": 2e-6},
}


def _station(procedure, job, changes=None, meter="mi-6010"):
    whole = {"jobs.job": {"procedure": procedure} | _JOB | job}
    return stations.document(meter, _BASE | whole | (changes or {}))


def _with_sensor(sensor, truth):
    tables = {"resistors": None, "sensors.RX": sensor | {"scanner_channel": 2}}
    return tables | {"simulation.resistors.RX": truth}


def _point(point):
    keys = _COUNTS | {"channel": "ch", "point": point, "cell": {"value": "0.1 mK", "u": "0.2 mK"}}
    keys |= {"depth": _limit("9 mm", value="180 mm"), "cell_name": f"our-{point}"}
    keys |= _PLATE | _DATED | {"serial": point}
    return keys | ({} if point == "H2O" else {"water": "water"})


_IN_CELLS = _with_sensor(_SPRT, {"value": "25.5 ohm"}) | {
    f"jobs.{name}": {"procedure": "fixed-point"} | _point(point)
    for name, point in (("water", "H2O"), ("gallium", "Ga"))
}
_COLD_PT100 = _with_sensor(_PT100, {"value": "100 ohm", "bath": "cold"})
_ZERO_POWER = {"design": "paper", "currents": ["1 mA", "2 mA"], "pooled_noise": True}
_RING = _COUNTS | {"instrument": "meter", "current": "1.2 mA", "reversal_time": "6 s"}
_RING |= {"uncertainty": {"linearity": _limit("0.1 ppm")}, "resistors": ["RS", "RX"]}
_RING_JOBS = {"jobs.before": _RING | {"procedure": "exchange"}, "channels": None}
_RING = _RING | {"compare_with": "before"}
_ARMS = {"sensor": "strain-gauge", "layout": "quarter", "supply": "current", "r10": "120 ohm"}
_ARMS |= {"m": 1.5, "n": 1.2, "load": "100 kohm", "initial_error": "0.1 %", "correlation": 0.5}
_ARMS |= {"increment_error": "0.2 %", "gauge_factor": {"value": 2.1, "u": 0.01}}
_ARMS |= {"absolute_increment_error": "3 ppm"}
_ARMS |= {"description": "Ours", "max_current": "9 mA", "uncertainty": {}}
_NO_SCANNER = {"instruments.scanner": None, "instruments.meter.scanner": None, "resistors": None}
_FOUR_ARM = _NO_SCANNER | {"four_arm_bridges.RX": _ARMS | {"scanner_channel": 2}}
_ON_A_BRIDGE = _ONE_STEP | {"offset": _limit("0.2 uV")}
_ZERO = _ON_A_BRIDGE | {"rest_strain": {"u": "2 ppm"}}
_CALIBRATOR = {"base": ["81.82 ohm", "48.18 ohm", "36.51 ohm", "31.24 ohm"], "tolerance": "1 %"}
_CALIBRATOR |= {key: _resistor(2, None)[key] for key in ("description", "max_current")}
_CALIBRATOR |= {"scanner_channel": 2, "uncertainty": {"junction": {"u": "0.1 ppm"}}}
_BOX = _resistor(2, "probe") | {"settings": ["100 ohm", "0 ohm"], "max_zero": "0.1 ohm", "wires": 4}
_COMBINATIONS = ["R1", "R2", "R3", "R4", "R1+R2", "R3|R4", "1/(R1+R2)"]
_IN_A_BATH = {"min_temperature": "-10 degC", "max_temperature": "90 degC"}
_PLAIN_PT100 = {"nominal": "100 ohm", "max_current": "9 mA"} | _IN_A_BATH
_RACK = _NO_SCANNER | {
    "standards.RS": {"value": "100 ohm", "U": "1 ppm", "k": 2, "max_current": "9 mA"},
    "sensors.RX": _PLAIN_PT100
    | {"self_heating": {"value": "9 mK", "u": "2 mK"}}
    | {"wires": 3, "leads": {"value": "0.2 ohm", "u": "5 mohm"}}
    | {"lead_imbalance": _limit("1 %"), "leads_in_bath": "20 %"}
    | {"tolerance_class": "A", "element": "wire"},
    "sensors.REF": _PLAIN_PT100
    | {"cvd": {"r0": "100 ohm", "D": 2e-11, "uncertainty": {"u": "5 mK"}}},
    "channels.reference": {"instrument": "meter", "unknown": "REF", "standard": "RS"}
    | {"current": "1 mA", "input": 3, "standard_input": 2},
    "instruments.bath": {"driver": "hart-bath", "resource": "ASRL7::INSTR"}
    | {"idle_temperature": "23 degC"}
    | _IN_A_BATH,
    "simulation.resistors.RX": None,
    "simulation.baths.bath": {"heating_rate": 600.0, "cooling_rate": 600.0, "overshoot": "0 K"},
}

FULL = {
    "resistor": _station("resistor", _ONE_STEP | {"pooled_noise": True}),
    "resistor-setting": _station(
        "resistor-setting",
        _ONE_STEP
        | {"pooled_noise": True, "low_current_check": True, "setting": "100 ohm"}
        | {"standard": "RS", "reversal_time": "8 s"},
        {"resistors": None, "decade_boxes.RX": _BOX, "simulation.resistors.RX": {"bath": "air"}},
    ),
    "zero-power": _station(
        "zero-power", _ZERO_POWER | {"channel": "ch", "readings": 14, "discard": 0}
    ),
    "monitor": _station(
        "monitor",
        _COUNTS | {"channels": ["ch", "ntc", "ntc2"], "keep_rounds": 3},
        _COLD_PT100
        | {
            "sensors.NTC": _THERMISTOR | {"scanner_channel": 3},
            "simulation.resistors.NTC": {"bath": "air"},
            "sensors.NTC2": _EXPONENTIAL,
            "simulation.resistors.NTC2": {"bath": "air"},
            "channels.ntc2": {"instrument": "meter", "unknown": "NTC2", "standard": "RS"}
            | {"current": "1 mA", "reversal_time": "6 s"},
            "channels.ntc": {"instrument": "meter", "unknown": "NTC", "standard": "RS"}
            | {"current": "1 mA", "reversal_time": "6 s"},
        },
    ),
    "fixed-point": _station(
        "fixed-point",
        _point("Ga")
        | _ZERO_POWER
        | {"readings": 12, "prompt": False}
        | {"pressure": {"value": "98 kPa", "u": "2 kPa"}},
        _IN_CELLS,
    ),
    "sprt-calibration": _station(
        "sprt-calibration",
        {"channel": "ch", "subranges": [11], "runs": ["water", "gallium"], "table_step": "20 K"}
        | {"water_value": "before", "uncertainty": {}}
        | {"non_uniqueness": {"u": "0.1 mK"}, "subrange_inconsistency": _limit("0.2 mK")},
        _IN_CELLS,
    ),
    "comparison": _station(
        "comparison",
        _COUNTS
        | {"reference": "reference", "channels": ["ch"], "uniformity": _limit("2 mK")}
        | {"stability": "2 mK", "stable_for": "1 s", "longest_wait": "1 h"},
        _COLD_PT100
        | {
            "sensors.REF": _SPRT
            | _SENSOR_AGE
            | {"scanner_channel": 3, "water_point": _WATER_VALUE},
            "simulation.resistors.REF": {"value": "25.5 ohm", "bath": "cold"},
            "channels.reference": {"instrument": "meter", "unknown": "REF", "standard": "RS"}
            | {"current": "1 mA", "reversal_time": "6 s"},
        },
    ),
    "thermometer-calibration": _station(
        "thermometer-calibration",
        {"reference": "reference", "channels": ["ch"], "readings": 2, "discard": 0, "bath": "bath"}
        | {"points": ["0 degC", "20 degC", "40 degC"], "table_step": "50 K"}
        | {key: _limit("2 mK") for key in ("uniformity", "immersion", "hysteresis")}
        | {"stability": "5 mK", "stable_for": "1 s", "longest_wait": "1 h"}
        | {"set_point_tolerance": "1 K"},
        _RACK,
        "isotech-microk",
    ),
    "rtd-acceptance": _station(
        "rtd-acceptance",
        _ONE_STEP
        | {"low": "80.2 ohm", "high": "80.4 ohm", "bath": {"value": "5 mK", "u": "9 mK"}}
        | {"guard": 0.8, "three_wire": {"awg": 26, "length": "900 in", "ca": False}},
        _COLD_PT100,
    ),
    "exchange": _station("exchange", _RING, _RING_JOBS),
    "r-group": _station(
        "r-group",
        _RING | {"resistors": ["RS", "RX", "R3"]},
        _RING_JOBS
        | {"resistors.R3": {"nominal": "100 ohm", "max_current": "9 mA"}}
        | {"resistors.R3.scanner_channel": 3},
    ),
    "linearity": _station(
        "linearity",
        {"channel": "ch", "combinations": _COMBINATIONS, "readings": 3, "discard": 0},
        {"resistors": None, "calibrators.RX": _CALIBRATOR, "simulation.resistors.RX": None},
    ),
    "temperature-coefficient": _station("temperature-coefficient", _ONE_STEP | {"readings": 19}),
    "bridge-zero": _station(
        "bridge-zero", _ZERO, _FOUR_ARM | {"simulation.resistors.RX": None}, "adc-front-end"
    ),
    "sensor-bridge": _station(
        "sensor-bridge",
        _ON_A_BRIDGE | {"keep_rounds": 3},
        _FOUR_ARM | {"simulation.resistors.RX": {"strain": 1e-3}},
        "adc-front-end",
    ),
}
# Keys of a job that its station above cannot have beside the others.
ELSEWHERE = {
    # tests/baths varies these, with a bath that the job drives.
    "temperature-coefficient": {"bath", "points", "ramp_time", "set_point_tolerance"}
    | {"stability", "stable_for", "longest_wait"},
    # An order gives method and less_zero. See test_decade_box.
    "resistor-setting": {"standard_input", "method", "less_zero", "stop_early"},
    "resistor": {"stop_early"},  # it ends the readings; see test_stopping_early
    "exchange": {"input", "standard_input"},
    "r-group": {"input", "standard_input"},
    "bridge-zero": {"rest_temperature"},
    "sensor-bridge": {"zero"},
}
