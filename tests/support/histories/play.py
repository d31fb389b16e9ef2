"""Plays one history twice: as it was drawn, and in a twin that renames and mistypes nothing."""

from datetime import timedelta

from support.histories import events
from support.histories.commands import RefusedError
from support.histories.judge import judge
from support.histories.lab import CALIBRATED_BY, Lab
from support.histories.station import Station

_DAYS = 4 * 365  # on average
_EVENTS = {"BRIDGE": 24, "READOUT": 12}


def meter_of(seed):
    """Every third history is of thermometers, which take much longer to evaluate."""
    return "READOUT" if seed % 3 == 2 else "BRIDGE"


def play(seed, folder, story=None, meter=None):
    """Return the verdict. A `story` is a function of the station, and chooses the events itself."""
    twins = []
    for name in ("eventful", "plain"):
        lab = Lab(seed, meter or meter_of(seed), plain=name == "plain")
        station = Station(lab, folder / name)
        try:
            (story or drawn_events)(station)
            if station.lab.mistake:
                events.correction(station)
            station.look_back()
        except RefusedError as refusal:
            station.note("refused", name, str(refusal))
        twins.append(station.notes)
    return judge(*twins)


def tell_story(story, meter, folder):
    """Play it in a laboratory with the plainest habits."""

    def told(station):
        lab = station.lab
        lab.keeps_old_entries, lab.check_reference = True, "RC"
        lab.measures_water = lab.charts_learn = lab.states_long_term = False
        story(station)

    return play(0, folder, told, meter)


def drawn_events(station, count=None):
    lab = station.lab
    count = count or _EVENTS[lab.meter]
    station.measure(lab.pick(*CALIBRATED_BY.values()))
    weights = {
        event: weight
        for event, (weight, role) in events.EVENTS.items()
        if lab.own([role or lab.meter])
    }
    for event in lab.random.choices(list(weights), list(weights.values()), k=count):
        lab.day += timedelta(days=lab.random.randint(1, 2 * _DAYS // count))
        events.upkeep(station)
        station.note("event", event.__name__)
        event(station)
