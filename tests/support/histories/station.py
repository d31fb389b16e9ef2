"""One laboratory at work. It gives the commands, and notes each answer beside the truth."""

import copy
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from support.histories import files
from support.histories.commands import Commands
from support.histories.lab import BATH_OF, CALIBRATED_BY, CHECK_OF
from support.histories.technician import Technician

# A check has seen a spell if it was out of control, or if no chart should have missed it.
_BEYOND_DOUBT = 10  # standard deviations


@dataclass(frozen=True)
class Note:
    day: date
    kind: str
    about: str
    said: Any  # by ohmd
    truth: Any
    is_settled: bool  # no mistake is in the station file, or waits for its recall


class Station:
    def __init__(self, lab, folder):
        self.lab, self.commands, self.technician = lab, Commands(folder), Technician(lab)
        self.notes = []
        self.is_just_restored = False

    def note(self, kind, about, said=None, truth=None):
        lab = self.lab
        self.notes.append(Note(lab.day, kind, about, said, truth, lab.mistake is None))

    def ohmd(self, item=None):
        """Return the commands, with the station file as it is today."""
        self.commands.write_station(files.station(self.lab, item))
        return self.commands

    def check(self, times=1):
        lab, days = self.lab, self.lab.check_days
        for result in self._rehearse([CHECK_OF[lab.meter]] * times):
            has_limits = not lab.charts_learn or len(days) >= files.BASELINE
            days.append(lab.day)
            if spell := lab.spell:
                is_plain_to_see = has_limits and abs(spell.shift) > _BEYOND_DOUBT * spell.scatter
                if is_plain_to_see or result["check"]["state"] in ("jump", "shift"):
                    lab.records.seen.add(spell)

    def measure(self, job):
        lab = self.lab
        self._provide_for(job)
        lab.records.latest[job] = lab.measurement(job)
        self._rehearse([job])
        for role, its_job in CALIBRATED_BY.items():
            if its_job == job:
                lab.things[role].due = lab.day + timedelta(days=700)

    def calibrate(self, item, method, position):
        """Return the number of the order, and the item's calibration."""
        lab, number = self.lab, self.lab.number("ORDER")
        self._provide_for(method)
        earlier = {order: made for order, (its, made) in lab.records.orders.items() if its == item}
        lab.records.orders[number] = item, lab.measurement(method)
        self.technician.bring(item, position, BATH_OF.get(method))
        (result,) = self._rehearse([], item, files.order(lab, number, item, method, position))
        owners = {lab.owner_of(item, made.day): order for order, made in earlier.items()}
        if owners and lab.owner_of(item, lab.day) not in owners:
            self.commands.identify(item.serial, owners[item.customer], number)
        return number, result

    def report(self, kind, number, result):
        records = self.lab.records
        paper = self.ohmd().report(number, draft=kind != "issued")
        self.note(kind, number, (paper, result), copy.deepcopy(records))

    def start_up(self):
        """A restored store counts as a backup until a daemon has run on it."""
        if self.is_just_restored:
            self.check()

    def recall(self, role):
        """Revise what rests on it, and replace those certificates."""
        lab = self.lab
        self.start_up()
        rows = self.ohmd().recall(lab.labels[role])
        self.note("recall", role, rows, role in lab.records.to_recall)
        if role in lab.records.to_recall:
            lab.records.to_recall.remove(role)
            for number, (_, measurement) in lab.records.orders.items():
                if measurement.rests_on(role):
                    self.commands.report(number)

    def look_back(self):
        """Read every history, and print each certificate as it would be now."""
        lab, commands = self.lab, self.ohmd()
        orders = lab.records.orders
        for item in dict.fromkeys(item for item, _ in orders.values()):
            own = [number for number, (its, _) in orders.items() if its == item]
            owner = lab.owner_of(item, orders[own[0]][1].day)
            lines = commands.history(item.serial, manufacturer=item.manufacturer, owner=owner)
            self.note("history", f"{item.customer}'s {item.manufacturer} {item.serial}", lines, own)
            for line in lines:
                if line.get("order") in own:
                    self.report("final", line["order"], line)
        for role in lab.own(("RS", "WS", "CB", "REF", "WT")):
            self.note("history", role, commands.history(lab.labels[role]))
        self.note("chart", "all", commands.chart())
        commands.verify()

    def _provide_for(self, way):
        lab = self.lab
        if lab.charts_learn and not lab.check_days:
            lab.spell = None  # a baseline is taken on a meter that is known to be good
            self.check(files.BASELINE)
        for job in lab.jobs_beneath(way):
            if job not in lab.records.latest:
                self.measure(job)

    def _rehearse(self, jobs, item=None, order=None):
        lab, about = self.lab, order["number"] if order else jobs[0]
        names, seed = [lab.labels[job] for job in jobs], lab.random.randrange(10**9)
        results = self.ohmd(item).rehearse(names, order, seed, self.technician)
        self.note("prompts", about, self.technician.prompts, self.technician.finish())
        self.note("results", about, results, bool(lab.clock_error))
        lab.day, self.is_just_restored = lab.day + timedelta(days=1), False
        return results
