"""A probe's calibration against a reference, from readings whose truth is known exactly."""

from ohmd.runs.description import RunRecord
from ohmd_sim.physics.platinum import pt100_ratio
from support import stations
from support.synthetic_runs import about, record_of, snapshot_of

PT100 = {"nominal": "100 ohm", "max_current": "2 mA"}
PT100 |= {"min_temperature": "-200 degC", "max_temperature": "660 degC"}
IEC = {"r0": "100 ohm", "uncertainty": {"u": "10 mK"}}
R0, A = 100.02, 3.909e-3
TOO_WARM = 0.3  # the bath, at every point


def probe(t90):
    return R0 * pt100_ratio(t90, A)


def document(job, sensor=None, changes=None):
    whole = {"resistors": None, "channels.ch": None, "simulation": None, "jobs.job": job}
    whole |= {"sensors.REF": PT100 | {"cvd": IEC}, "sensors.P1": PT100 | (sensor or {})}
    whole |= {"standards.RS.value": "100 ohm"}
    for number, (channel, name) in enumerate((("ref", "REF"), ("one", "P1")), 10):
        pair = {"instrument": "meter", "unknown": name, "standard": "RS", "current": "1 mA"}
        whole[f"channels.{channel}"] = pair | {"input": number, "standard_input": 2}
    return stations.document("isotech-microk", whole | (changes or {}))


def job_at(*points, **keys):
    job = {"procedure": "thermometer-calibration", "reference": "ref", "channels": ["one"]}
    job |= {"uniformity": {"u": "1 mK"}, "immersion": {"u": "2 mK"}, "stability": "6 mK"}
    job["points"] = [one if isinstance(one, dict) else f"{one} degC" for one in points]
    return job | {"readings": 4, "table_step": "25 K"} | keys


def calibrated(job, sensor=None, off=None, drift=0.0, law=probe, changes=None):
    """The probe's record, and the rack's. `off` says by how much it reads high at a point."""
    snapshot = snapshot_of(document(job, sensor, changes))

    def ratios(step):
        number, t90 = int(step.name.split()[1]), step.set_point.celsius + TOO_WARM
        t90 += drift / 2 * (1 if step.name.endswith("back") else -1)
        if step.channel == "ref":
            return about(pt100_ratio(t90))
        return about(law(t90 + (off or {}).get(number, 0)) / 100)

    rack = record_of(snapshot, ratios)
    own = snapshot.job.item_result("one", [rack])
    return RunRecord(rack.result.model_copy(update=dict(own)), rack.snapshot, rack.readings), rack
