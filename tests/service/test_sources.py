"""Results of an older version as the sources of new runs."""

import pytest

from ohmd.errors import OhmdError
from ohmd.rehearsal.session import open_rehearsal
from ohmd.resistance import verification
from ohmd.revisions import sources
from ohmd.revisions.revise import revise
from support import stations

ADOPTED = {
    "instruments.probe": {"driver": "scpi-thermometer", "resource": "GPIB0::8::INSTR"},
    "instruments.meter.corrections": [{"result": "swap"}],
    "resistors.RX.alpha": {"value": "20 ppm", "u": "0.02 ppm"},
    "resistors.RX.temperature": {"thermometer": "probe", "half_width": "1 mK"},
    "simulation.resistors.RX": {"value": "100.00031 ohm", "bath": "air", "alpha": 20e-6},
    "simulation.baths.air": {"temperature": "22.9 degC", "thermometers": ["probe"]}
    | {"ramps": [{"to": "23.2 degC", "takes": "1 h"}]},
    "jobs.swap": {"procedure": "exchange", "instrument": "meter", "resistors": ["RS", "RX"]}
    | {"uncertainty": {"linearity": {"u": "0.01 ppm"}}, "readings": 10, "discard": 0},
}


async def test_a_result_that_an_older_version_got_wrong_must_be_revised_first(
    tmp_path, monkeypatch
):
    station = stations.station(stations.document("mi-6010", ADOPTED), tmp_path)
    async with open_rehearsal(station, kept=False) as rehearsal:
        with monkeypatch.context() as older:  # it ignored the resistors' temperatures
            older.setattr(verification, "_conditions", lambda measured, x: 1.0)
            (swap,) = [one.result async for one in rehearsal.run("swap")]
        monkeypatch.setattr(sources, "SOFTWARE", "ohmd 99")
        with pytest.raises(OhmdError, match="another value or a larger U for its ratio_error"):
            [one async for one in rehearsal.run("job")]
        await revise(station, rehearsal.journal, swap.run, "upgraded")
        (found,) = [one.result async for one in rehearsal.run("job")]
    assert found.rests_on == {swap.run: 1}
