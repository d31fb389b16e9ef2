"""A room monitor gives a certificate its ambient temperature and humidity."""

import asyncio
import re

import pytest
from lxml import etree
from pypdf import PdfReader

from ohmd.revisions.revise import revise
from support import orders, stations
from support.lab import unpublished

ADDRESS = "TCPIP0::dewk::10001::SOCKET"
ROOM = {
    "instruments.room": {"driver": "fluke-1620a", "resource": ADDRESS, "input": 2},
    "certificates.ambient": {"thermometer": "room", "humidity": ["10 %", "90 %"]},
    # The room warms by 1 K an hour. The emulator's humidity rises from 44 % by about 1 % an hour.
    "simulation.baths.air": {"temperature": "20.5 degC", "thermometers": ["room"]},
    "simulation.baths.air.ramps": [{"to": "30.5 degC", "takes": "10 h"}],
}
ONE_ITEM = orders.order("O-1", orders.item())


def report(ohmd, folder, form):
    words = "--order", "O-1", "--format", form, "--data", folder / "data", "--output", folder
    done = ohmd("report", *words)
    assert done.status == 0, done.err
    return folder / done.out.strip()


@pytest.mark.soak
def test_the_certificate_states_what_was_measured_over_all_repeats(ohmd, tmp_path):
    (done,) = asyncio.run(orders.calibrate(orders.document(ROOM), tmp_path, ONE_ITEM))
    hours = done.seconds / 3600
    assert hours > 1  # the two repeats are an hour apart
    dcc = etree.parse(report(ohmd, tmp_path, "dcc"))

    def stated(kind):
        ends = (f'//*[@refType="{kind}{end}"]//*[local-name()="value"]' for end in ("Min", "Max"))
        return [float(dcc.xpath(end)[0].text) for end in ends]

    temperature, humidity = stated("basic_temperature"), stated("basic_humidityRelative")
    assert temperature == pytest.approx([20.5, 20.5 + hours], abs=0.05)
    assert humidity == pytest.approx([0.44, 0.44 + 0.0103 * hours], abs=0.001)
    pages = PdfReader(report(ohmd, tmp_path, "pdf")).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    printed = re.search(r"Relative humidity ([\d.]+) % to ([\d.]+) %", text)
    assert [float(percent) / 100 for percent in printed.groups()] == pytest.approx(humidity)
    assert f"{temperature[1]:g} °C" in text and "1620A" in text
    assert ohmd("replay", "--all", "--data", tmp_path / "data").status == 0


async def test_a_display_in_fahrenheit_is_converted_and_a_revision_keeps_the_record(tmp_path):
    async with unpublished(orders.document(ROOM), tmp_path) as lab:
        lab.emulator("room").unit = "F"
        finished = await lab.measure()
        room = finished.result.room
        assert room.temperature == pytest.approx([20.55, 20.55], abs=0.05)
        assert room.readings > 2
        assert {reading.kind for reading in finished.readings} == {"ratio"}
        changed = orders.document(ROOM | {"standards.RS.value": "100.0002 ohm"})
        await revise(
            stations.station(changed, tmp_path), lab.daemon.journal, 1, "a new certificate"
        )
        newest = await lab.daemon.journal.store.read(lambda reader: reader.newest_result(1))
    assert (newest.revision, newest.room) == (1, room)


@pytest.mark.soak
@pytest.mark.parametrize(
    "spoil",
    [
        lambda emulator: setattr(emulator, "is_mute", True),
        lambda emulator: setattr(emulator, "humidity", lambda _: 0.0),
        lambda emulator: setattr(emulator, "temperature", lambda _: 150.0),
        lambda emulator: emulator.reword(
            "MEAS.*", lambda text: text * (emulator.time.elapsed() < 200)
        ),
    ],
    ids=["silent", "no sensor", "not in the room", "lost on the way"],
)
async def test_a_faulty_monitor_costs_the_record_but_not_the_result(tmp_path, spoil):
    async with unpublished(orders.document(ROOM | {"jobs.job.readings": 40}), tmp_path) as lab:
        spoil(lab.emulator("room"))
        finished = await lab.measure()
        (warning,) = await lab.events("room-unknown")
    assert finished["resistance"].value == pytest.approx(stations.TRUE_UNKNOWN, rel=1e-7)
    assert finished.result.room is None
    assert "room" in warning["text"].partition("typed ones")[2]


async def test_an_overload_is_switched_off_without_a_look_at_the_room(tmp_path):
    async with unpublished(orders.document(ROOM), tmp_path) as lab:
        lab.resistors["RX"].resistance = 1000.0
        assert "above its max_current" in (await lab.measure()).run.reason
        assert not lab.emulator("room").heard


def test_check_names_a_room_thermometer_that_does_not_exist(ohmd, tmp_path):
    whole = orders.document(ROOM | {"certificates.ambient.thermometer": "rom"})
    assert "did you mean 'room'?" in ohmd("check", stations.write(whole, tmp_path)).out
