"""What is physically on the bench. The technician moves nothing that no prompt asks for."""

import re

from ohmd_sim.witness import Witness
from support.histories.files import BATH_ADDRESSES, OWN_MAX_CURRENT
from support.histories.lab import FIRST_DAY, GROUPS, WT_DRIFT


class Technician:
    def __init__(self, lab):
        self._lab = lab
        self._connected = {}  # the item in each position
        self._immersed = {}  # the bath of each item that stands in one
        self._arriving = None  # an item, and the position that it is booked for
        self._witness = None
        self.prompts = []

    def bring(self, item, position, bath):
        """The last item stays in that position, until a prompt says otherwise."""
        self._connected = {at: its for at, its in self._connected.items() if its != item}
        self._immersed.pop(item, None)
        if bath:
            self._immersed[item] = bath
        self._arriving = item, position

    def empty_positions(self):
        self._connected = {}

    def watch(self, bench):
        """Take over a simulated bench that has just been built."""
        lab = self._lab
        years = (lab.day - FIRST_DAY).days / 365.25
        for role in lab.own(["WT"]):
            bench.resistors[lab.labels[role]].warmer = WT_DRIFT * years
        self._witness, self._bench, self.prompts = Witness(bench), bench, []
        self._set_limits()

    def hear(self, prompt):
        roles = {label: role for role, label in self._lab.labels.items()}
        prompt = re.sub(r"[\w-]+", lambda word: roles.get(word[0], word[0]), prompt)
        self.prompts.append(prompt)
        booked = self._arriving and self._arriving[0]
        for task in prompt.split("; "):
            if booked and re.search(rf"(connect|see that) {booked.serial}\b", task):
                self._connected[self._arriving[1]] = booked
            for item, bath in list(self._immersed.items()):
                if item != booked and _is_to_come_out(item, bath, task):
                    del self._immersed[item]
        self._set_limits()

    def finish(self):
        """Return what the witness saw on this bench."""
        if self._arriving:
            item, position = self._arriving
            self._connected[position], self._arriving = item, None
        return [violation.text for violation in self._witness.violations]

    def _set_limits(self):
        limits = {self._lab.labels[role]: OWN_MAX_CURRENT for role in GROUPS["artefacts"]}
        if self._arriving:
            item, position = self._arriving
            there = self._connected.get(position, item)
            limits[item.serial] = min(item.max_current, there.max_current)
        self._witness.limits = limits
        addresses = [at for at in self._bench.emulators if at in BATH_ADDRESSES.values()]
        for address, witness in zip(addresses, self._witness.baths, strict=True):
            witness.limits = {
                f"{item.customer}'s {item.manufacturer} {item.serial}": (-50, item.max_temperature)
                for item, bath in self._immersed.items()
                if BATH_ADDRESSES[bath] == address
            }


def _is_to_come_out(item, bath, task):
    asked, _, why = task.partition("TAKE CARE")
    if bath not in asked:
        return False
    is_named = f"take {item.serial} " in asked and f"{item.max_temperature:g} " in why
    return is_named or "see what stands in" in asked
