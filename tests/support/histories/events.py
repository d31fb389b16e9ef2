"""What may happen to a laboratory. Each event is drawn alike for both twins."""

import copy
import math
from datetime import timedelta

from support.histories.lab import (
    AT_WATER,
    CALIBRATED_BY,
    CERTIFIED_TO,
    CHECK_OF,
    FIRST_DAY,
    GROUPS,
    USES,
    WATER_POINT_TO,
    Entry,
    Spell,
)

EVENTS = {}  # each with its weight, and the role that it needs
# A typing mistake is so many times the certificate's standard uncertainty.
_TYPO = 30
# The smallest and the largest bad spell, from well within a result's U to many times that.
_SPELLS = {"BRIDGE": (0.03e-6, 3e-6), "READOUT": (1e-6, 200e-6)}


def event(weight, only=None):
    """An event may need a role that `only` some stations have."""

    def register(function):
        EVENTS[function] = weight, only
        return function

    return register


@event(12)
def order(station):
    lab, choice = station.lab, station.lab.random.choice
    item = choice(lab.items)
    resistors = ("GENTLE",) if item.max_current < 1e-3 else ("DIRECT", "CHAINED")
    probes = ("MILD1", "MILD2") if item.max_temperature < 150 else ("HOT1", "HOT2")
    method = choice({"resistor": resistors, "probe": probes, "sprt": ("SPRT",)}[item.kind])
    position = choice(("SLOT1", "SLOT2") if item.kind == "resistor" else ("INPUT1", "INPUT2"))
    number, result = station.calibrate(item, method, position)
    if lab.random.random() < 0.9:
        station.check()
    station.report("issued", number, result)


@event(1)
def chain(station):
    _recalibrate(station, station.lab.pick(*CALIBRATED_BY))


@event(2)
def recalibration(station):
    _recalibrate(station, station.lab.pick("RS", "REF", "INDIUM", "RT"))


@event(2, only="REF")
def water_point(station):
    """The reference has been knocked, so the laboratory finds its new value at the water point."""
    lab = station.lab
    if lab.mistake == "REF":
        correction(station)
    reference = lab.things["REF"]
    reference.value += lab.random.uniform(0, 4e-3)
    if lab.measures_water:
        station.measure("AT-WATER")
        return
    value = lab.random.gauss(reference.on(lab.day) * AT_WATER, WATER_POINT_TO)
    reference.water_points.append(entry := Entry("", lab.day, lab.day, value))
    if lab.mistake is None and lab.random.random() < 0.3:
        lab.mistake, entry.typo = "REF", _TYPO * CERTIFIED_TO["REF"]


@event(2)
def bad_spell(station):
    """It lasts until a later repair. Half of them begin with the step of a chain."""
    lab = station.lab
    if lab.spell:
        return
    station.check()
    size = math.exp(lab.random.uniform(*map(math.log, _SPELLS[lab.meter])))
    shift = lab.random.choice((size, -size))
    lab.spell = Spell(lab.day, shift, lab.check_scatter)
    if lab.random.random() < 0.5:
        station.measure(lab.pick(*CALIBRATED_BY.values()))
        station.check()


@event(0.7, only="DIRECT")
def mistyped_method(station):
    lab, method = station.lab, station.lab.random.choice(("DIRECT", "CHAINED", "GENTLE"))
    if lab.mistake is None:
        lab.mistake = lab.mistyped_method = method


@event(2)
def recall(station):
    roles = (*CERTIFIED_TO, *CALIBRATED_BY, *USES, "REF", "REF", "RS")
    role = station.lab.pick(*roles)
    if role == station.lab.mistake:
        correction(station)
    else:
        station.recall(role)


@event(4)
def renaming(station):
    """A label gives way to a new one, to one that was used before, or to its neighbour's."""
    lab = station.lab
    chance = lab.random
    labels, free = lab.labels, lab.free_labels
    groups = list(filter(None, map(lab.own, GROUPS.values())))
    for group in chance.sample(groups, chance.choice((1, 3, len(groups)))):
        new, how = lab.number("L"), chance.random()
        first, second = chance.choice(group), chance.choice(group)
        if lab.is_plain:
            continue
        if how < 0.5 and first != second:
            labels[first], labels[second] = labels[second], labels[first]
        else:
            free.append(labels[first])
            labels[first] = free.pop(0) if how < 0.75 and free[1:] else new
    changed = {role: label for role, label in labels.items() if role != label}
    station.note("labels", "all", truth=changed)


@event(0.7)
def replacement(station):
    """Another thing takes over a role. Only the plain twin gives it and its job new names."""
    lab = station.lab
    role = lab.pick("WS", "WT", *CHECK_OF)
    if lab.mistake == role:
        correction(station)
    lab.things[role], job = lab.new_thing(role), (CALIBRATED_BY | CHECK_OF)[role]
    for renewed in (role, job):
        label = lab.number("NEW")
        lab.labels[renewed] = label if lab.is_plain else lab.labels[renewed]
    for records in filter(None, (lab.records, lab.backup)):
        records.latest.pop(job, None)
    if role == lab.meter:
        lab.spell = None
        lab.certify(role)


@event(2)
def backup_or_restore(station):
    lab = station.lab
    if lab.backup is None or lab.random.random() < 0.3:
        station.ohmd().back_up()
        lab.backup = copy.deepcopy(lab.records)
        return
    if lab.mistake:
        correction(station)
    disk_is_lost = lab.random.random() < 0.3
    station.ohmd().restore(disk_is_lost=disk_is_lost)
    if disk_is_lost:  # the manual asks for a look at the wiring, as nothing can know it now
        station.technician.empty_positions()
    lab.records, lab.backup, station.is_just_restored = lab.backup, None, True
    for role in sorted(lab.records.to_recall):
        station.recall(role)


@event(0.5)
def sale(station):
    """An item goes to another customer. When it comes back, the laboratory says that it is one."""
    lab = station.lab
    item = lab.random.choice(lab.items)
    if lab.sale is None and item not in lab.records.imported.values():
        lab.sale = item, lab.day


@event(1, only="RS")
def import_of_the_past(station):
    """A value from before the first day is brought in, of the standard or of a customer's item."""
    lab = station.lab
    whose = lab.random.choice(("RS", lab.random.choice(lab.items)))
    if whose in lab.records.imported.values() or (lab.sale and whose == lab.sale[0]):
        return
    station.start_up()
    day, number = FIRST_DAY - timedelta(days=700), lab.number("OLD")
    if whose == "RS":
        true, row = lab.things["RS"].on(day), {"name": lab.labels["RS"]}
        _note_new_data(lab, "RS")
    else:
        true = whose.value
        row = {key: getattr(whose, key) for key in ("customer", "serial", "manufacturer")}
        row |= {"temperature": "23 degC", "current": "1 mA"}
    u = CERTIFIED_TO["RS"]
    row |= {"date": day, "value": f"{lab.random.gauss(true, u)} ohm", "u": f"{u} ohm"}
    station.ohmd().import_value(row | {"number": number, "issuer": "Institute"})
    lab.records.imported[number] = whose


@event(0.4)
def wrong_clock(station):
    """The computer starts ten years back, and makes its check before anybody sees the alarm."""
    lab = station.lab
    lab.clock_error = timedelta(days=-3652)
    station.check()
    lab.clock_error = timedelta()


@event(0.7)
def look_at_due_dates(station):
    lab = station.lab
    roles = {label: role for role, label in lab.labels.items()}
    said = {roles[line["name"]]: (line["due"], line["overdue"]) for line in station.ohmd().due()}
    dates = {role: lab.things[role].next_due for role in lab.own(lab.things)}
    soon = {role: day for role, day in dates.items() if day and (day - lab.day).days <= 60}
    station.note(
        "due", "all", said, {role: (str(day), day < lab.day) for role, day in soon.items()}
    )


def upkeep(station):
    """Do most of what has fallen due since the last event."""
    lab, chance = station.lab, station.lab.random.random
    for role in lab.own(lab.things):
        if (lab.things[role].next_due or lab.day) < lab.day and chance() < 0.75:
            _recalibrate(station, role)
    if lab.spell and chance() < 0.35:
        lab.spell = None
        station.check()
    if lab.mistake and chance() < 0.25:
        correction(station)


def correction(station):
    """Correct the mistake in the file, see whether issuing warns of it, and recall."""
    lab, role = station.lab, station.lab.mistake
    thing = lab.things.get(role)
    entries = [*thing.certificates, *thing.water_points] if thing else []
    is_of_a_value = not any(entry.days_late for entry in entries)
    for entry in entries:
        entry.typo, entry.days_late = 0.0, 0
    lab.mistyped_method = None
    spoilt = [
        number
        for number, (_, made) in lab.records.orders.items()
        if made.mistake and made.day >= lab.last_correction and role in (made.way, *USES[made.way])
    ]
    if spoilt and is_of_a_value and not lab.is_plain:
        paper = station.ohmd().report(spoilt[-1], draft=True, compare=True)
        station.note("corrected", spoilt[-1], paper, role)
    _note_new_data(lab, role)
    station.recall(role)
    lab.mistake, lab.last_correction = None, lab.day


def _recalibrate(station, role):
    lab = station.lab
    if role in CALIBRATED_BY:
        station.measure(CALIBRATED_BY[role])
        return
    if lab.mistake == role:
        correction(station)
    lab.day += timedelta(days=1)
    entry = lab.certify(role)
    if role in ("RS", "RT"):  # a later certificate of a standard shows its drift
        _note_new_data(lab, role)
    # A check is judged once, so a mistake in its standard would leave the twins unlike for good.
    may_be_mistyped = role in ("RS", "REF", "INDIUM") and role != lab.check_reference
    if lab.mistake is None and may_be_mistyped and lab.random.random() < 0.6:
        lab.mistake = role
        if lab.random.random() < 0.75:
            entry.typo = _TYPO * CERTIFIED_TO[role]
        else:
            entry.days_late = 300


def _note_new_data(lab, role):
    for records in filter(None, (lab.records, lab.backup)):
        records.to_recall.add(role)
