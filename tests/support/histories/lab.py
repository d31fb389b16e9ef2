"""What is true of a made-up laboratory, and what it has written down. It knows nothing of ohmd.

Everything has a role, such as WS for the working standard. Its label in the station file may
change, and another thing may take over its role.
"""

import itertools
import random
from dataclasses import dataclass, field
from datetime import date, timedelta

FIRST_DAY = date(2015, 1, 12)
PPM = 1e-6
# Only labels of one group can be swapped.
GROUPS = {
    "artefacts": ("RS", "WS", "RC", "CB", "RT", "CR", "REF", "WT"),
    "meters": ("BRIDGE", "READOUT", "SCANNER"),
    "baths": ("BATH1", "BATH2"),
    "cells": ("WATER", "INDIUM"),
    "channels": ("CH-WS", "CH-CB", "CH-CR", "CH-REF", "CH-WT"),
    "positions": ("SLOT1", "SLOT2", "INPUT1", "INPUT2"),
    "jobs": ("TRANSFER", "CHECK-B", "CHECK-R", "CURVE", "AT-WATER"),
    "methods": ("DIRECT", "CHAINED", "GENTLE", "HOT1", "MILD1", "HOT2", "MILD2", "SPRT"),
}
# A station has one meter, and all that goes with it. These are the roles of the one with a bridge.
OF_THE_BRIDGE = {
    *("BRIDGE", "SCANNER", "RS", "WS", "RC", "CB", "CH-WS", "CH-CB", "SLOT1", "SLOT2"),
    *("TRANSFER", "CHECK-B", "DIRECT", "CHAINED", "GENTLE"),
}
# The meter and the references of each job and method.
USES = {
    "TRANSFER": ("BRIDGE", "RS"),
    "CURVE": ("READOUT", "RT", "REF"),
    "AT-WATER": ("READOUT", "RT", "WATER"),
    "DIRECT": ("BRIDGE", "RS"),
    "CHAINED": ("BRIDGE", "WS"),
    "GENTLE": ("BRIDGE", "WS"),
    **dict.fromkeys(("HOT1", "MILD1"), ("READOUT", "RT", "REF")),
    **dict.fromkeys(("HOT2", "MILD2"), ("READOUT", "RT", "WT")),
    "SPRT": ("READOUT", "RT", "WATER", "INDIUM"),
}
BATH_OF = {"HOT1": "BATH1", "MILD1": "BATH1", "HOT2": "BATH2", "MILD2": "BATH2", "CURVE": "BATH2"}
CHECK_OF = {"BRIDGE": "CHECK-B", "READOUT": "CHECK-R"}
CALIBRATED_BY = {"WS": "TRANSFER", "WT": "CURVE"}
# The standard uncertainty of an institute's certificate. It is in ohms, or in kelvin for a cell.
CERTIFIED_TO = {"RS": 3e-6, "RT": 1e-5, "REF": 5e-4, "INDIUM": 3e-4, "BRIDGE": 0, "READOUT": 0}
WATER_POINT_TO = 2e-5  # ohms
AT_WATER = 1.000039083  # R(0.01 °C) / R(0 °C) by IEC 60751
# What the station file declares of the working references' drift in a year.
WS_DRIFT, WT_DRIFT = 0.5 * PPM, 0.05


@dataclass
class Entry:
    """A certificate or a water-point value, with the mistakes that were made in typing it."""

    number: str
    date: date
    due: date
    value: float
    typo: float = 0.0
    days_late: int = 0


@dataclass
class Thing:
    serial: str
    value: float  # on the first day; a meter's is its ratio error, and a cell's its offset
    rate: float = 0.0  # the change of that value in a year
    certificates: list[Entry] = field(default_factory=list)
    water_points: list[Entry] = field(default_factory=list)
    due: date | None = None  # if the laboratory calibrates it itself

    def on(self, day):
        return self.value + self.rate * (day - FIRST_DAY).days / 365.25

    @property
    def next_due(self):
        return self.certificates[-1].due if self.certificates else self.due


@dataclass(frozen=True)
class Item:
    kind: str  # resistor, probe or sprt
    customer: str
    serial: str
    manufacturer: str
    value: float
    max_current: float  # in amperes
    max_temperature: float


@dataclass(frozen=True)
class Spell:
    began: date
    shift: float  # relative
    scatter: float  # of one check, relative


@dataclass(frozen=True)
class Measurement:
    """What truly lay beneath one result."""

    way: str  # the role of its job or method
    day: date
    certificates: frozenset[str]  # the numbers of those that were in force
    is_overdue: bool
    postdated: frozenset[str]  # the numbers of those that were typed with a date in the future
    may_fall_back: bool  # an earlier certificate, which is not overdue, can serve for each of them
    mistake: str | None  # the role whose data were mistyped at that time
    spell: Spell | None
    sources: tuple["Measurement", ...]
    check_days: int  # on how many days its meter had been checked

    @property
    def chain(self):
        return [self, *(below for source in self.sources for below in source.chain)]

    def rests_on(self, role):
        return any(role in (link.way, *USES[link.way]) for link in self.chain)


@dataclass
class Records:
    """What the store should know. A restore takes this back, and nothing else."""

    orders: dict[str, tuple[Item, Measurement]] = field(default_factory=dict)
    latest: dict[str, Measurement] = field(default_factory=dict)  # by the role of the job
    check_days: dict[str, list[date]] = field(default_factory=dict)  # by the serial of the meter
    imported: dict[str, Item | str] = field(default_factory=dict)  # an item, or a role, by number
    seen: set[Spell] = field(default_factory=set)
    to_recall: set[str] = field(default_factory=set)  # roles whose new data may move old results


class Lab:
    """The `plain` twin of a laboratory renames nothing, reuses no name and mistypes nothing."""

    def __init__(self, seed, meter, *, plain):
        self.random, self.is_plain = random.Random(seed), plain
        self.meter, self.day, self._numbers = meter, FIRST_DAY, itertools.count(1)
        self.labels = {role: role for roles in GROUPS.values() for role in roles}
        self.free_labels = []
        self.records, self.backup = Records(), None
        self.spell = None
        self.mistake = None  # the role whose data are mistyped, or have not been recalled since
        self.mistyped_method, self.last_correction = None, FIRST_DAY
        self.hottest = {"BATH1": 200, "BATH2": 180}  # °C
        self.sale = None  # an item that has gone to another customer, and the day
        self.clock_error = timedelta()
        chance = self.random.random
        self.keeps_old_entries, self.measures_water = chance() < 0.6, chance() < 0.3
        self.charts_learn, self.states_long_term = chance() < 0.3, chance() < 0.2
        self.check_reference = "RS" if chance() < 0.3 else "RC"
        self.things = {role: self.new_thing(role) for role in GROUPS["artefacts"]}
        self.things |= {role: self.new_thing(role) for role in (*CHECK_OF, *GROUPS["cells"])}
        self.things["RS"].serial = self.things["REF"].serial = "001"  # as some items have
        for role in CERTIFIED_TO:
            self.certify(role)
        self.items = self._new_items()

    def own(self, roles):
        """Return those of the roles that this station has."""
        return [role for role in roles if (role in OF_THE_BRIDGE) == (self.meter == "BRIDGE")]

    def pick(self, *roles):
        return self.random.choice(self.own(roles))

    def owner_of(self, item, day):
        is_sold = self.sale and self.sale[0] == item and self.sale[1] <= day
        return "Gamma Oy" if is_sold else item.customer

    def number(self, prefix):
        return f"{prefix}-{next(self._numbers):03}"

    def new_thing(self, role):
        gauss, within = self.random.gauss, lambda half: self.random.uniform(-half, half)
        resistor = 100 * (1 + gauss(0, 3 * PPM))
        value, rate = {
            "RS": (resistor, 100 * within(0.03 * PPM)),
            "WS": (resistor, 100 * (WS_DRIFT + within(0.02 * PPM))),
            "REF": (100 + gauss(0, 0.01), within(7e-4)),
            "WT": (100 + gauss(0, 0.01), 0.0),
            "BRIDGE": (gauss(0, 0.025 * PPM), 0.0),
            "READOUT": (gauss(0, 0.2 * PPM), 0.0),
            "WATER": (gauss(0, 5e-5), 0.0),
            "INDIUM": (gauss(0, 1e-3), 0.0),
        }.get(role, (resistor, 0.0))
        return Thing(self.number("SN"), value, rate)

    def certify(self, role):
        thing = self.things[role]
        value = self.random.gauss(thing.on(self.day), CERTIFIED_TO[role])
        due = self.day + timedelta(days=self.random.choice((365, 730, 730)))
        thing.certificates.append(Entry(self.number("NMI"), self.day, due, value))
        return thing.certificates[-1]

    @property
    def ratio_error(self):
        return self.things[self.meter].value + (self.spell.shift if self.spell else 0.0)

    @property
    def check_days(self):
        return self.records.check_days.setdefault(self.things[self.meter].serial, [])

    @property
    def check_scatter(self):
        """Return the relative scatter of one check. New certificates of RS add to it."""
        if self.meter == "READOUT":
            return 0.5 * PPM
        return (0.07 if self.check_reference == "RS" else 0.015) * PPM

    def measurement(self, way):
        """Return what a result of this job or method would rest on today."""
        things = [self.things[role] for role in USES[way]]
        entries = [thing.certificates[-1] for thing in things if thing.certificates]
        postdated = [role for role in USES[way] if self._is_postdated(role)]
        return Measurement(
            way,
            self.day,
            frozenset(entry.number for entry in entries),
            any(thing.next_due and thing.next_due < self.day for thing in things),
            frozenset(self.things[role].certificates[-1].number for role in postdated),
            all(map(self._may_fall_back, postdated)),
            self.mistake,
            self.spell,
            tuple(self.records.latest[job] for job in self.jobs_beneath(way)),
            len(set(self.check_days)),
        )

    def _is_postdated(self, role):
        newest = self.things[role].certificates[-1:]
        typed = (entry.date + timedelta(entry.days_late) for entry in newest if entry.days_late)
        return not self.is_plain and any((day - self.day).days > 1 for day in typed)

    def _may_fall_back(self, role):
        """A sensor or a cell goes on with its earlier certificate. A standard uses them all."""
        earlier = self.things[role].certificates[-2:-1] if self.keeps_old_entries else []
        return role in ("REF", "INDIUM") and any(entry.due >= self.day for entry in earlier)

    def jobs_beneath(self, way):
        jobs = CALIBRATED_BY | ({"REF": "AT-WATER"} if self.measures_water else {})
        return [jobs[role] for role in USES[way] if role in jobs]

    def _new_items(self):
        """Return a few items, so that they come back, with few serials between them."""
        choice = self.random.choice
        plates = itertools.product(("Alpha Ltd", "Beta AG"), ("001", "002"), ("Acme", "Borel"))
        kinds = ("resistor",) * 5 if self.meter == "BRIDGE" else ("probe",) * 3 + ("sprt",) * 2
        items = []
        for kind, plate in zip(kinds, self.random.sample(list(plates), len(kinds)), strict=True):
            value, currents, hottest = {
                "resistor": (100 + self.random.gauss(0, 5e-4), (5e-4, 1e-2, 1e-2), 450),
                "probe": (100 + self.random.gauss(0, 0.02), (1.2e-3, 2e-3), choice((65, 65, 200))),
                "sprt": (25.5 + self.random.gauss(0, 0.01), (2e-3,), 450),
            }[kind]
            items.append(Item(kind, *plate, value, choice(currents), hottest))
        return items
