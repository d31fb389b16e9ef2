"""What the acquisition does about a current that it did not ask for."""

import pytest

from ohmd.errors import OhmdError
from ohmd.rehearsal.session import open_rehearsal
from support import stations
from support.rehearsed import rehearse


async def test_a_current_that_the_operator_left_on_is_off_before_a_relay_moves(tmp_path):
    calibrator = {"base": ["81.82 ohm", "48.18 ohm", "36.51 ohm", "31.24 ohm"]}
    combinations = ["R1", "R2", "R3", "R4", "R1+R2", "R3|R4"]
    changes = {
        "instruments.scanner": {"driver": "data-proof-160", "resource": "GPIB0::24::INSTR"},
        "instruments.meter.scanner": "scanner",
        "standards.RS.scanner_channel": 1,
        "resistors": None,
        "calibrators.RX": calibrator | {"max_current": "5 mA", "scanner_channel": 2},
        "simulation.resistors.RX": None,
        "jobs.job": {"procedure": "linearity", "channel": "ch", "combinations": combinations}
        | {"readings": 2, "discard": 0},
    }
    station = stations.station(stations.document("adc-front-end", changes), tmp_path)
    on_while_switching = []
    async with open_rehearsal(station, kept=False) as rehearsal:
        emulators, confirm = rehearsal.bench.simulator.emulators, rehearsal.dispatcher.confirm
        source, scanner = emulators["GPIB0::12::INSTR"], emulators["GPIB0::24::INSTR"]
        obey = scanner.obey

        async def switch_on_and_confirm(*prompt):
            source.receive(b"OUTP ON\n")
            assert source.output
            return await confirm(*prompt)

        def watch(line):
            on_while_switching.append(source.output)
            obey(line)

        rehearsal.dispatcher.confirm, scanner.obey = switch_on_and_confirm, watch
        assert (await anext(rehearsal.run("job"))).prompts
    assert len(on_while_switching) >= len(combinations)
    assert not any(on_while_switching)


async def test_a_negative_ratio_overloads_the_standard_as_much_as_a_positive_one(tmp_path):
    def cross_the_leads_of_a_wrong_resistor(_, simulator):
        simulator.resistors["RX"].factor = -10

    with pytest.raises(OhmdError, match="in RS is above its max_current of 5 mA"):
        await rehearse(
            stations.document("scpi-bridge"), tmp_path, prepare=cross_the_leads_of_a_wrong_resistor
        )
