"""Issues, approves and withdraws in a random sequence, and remembers what the customers hold."""

import asyncio
from collections import Counter

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Person
from ohmd.reports.order_certificates import print_order
from ohmd.reports.printing import Request, to_issue, to_submit
from ohmd.service.one_writer import Visitor, change_store
from ohmd.service.store_commands import Approve, TakeOver, Withdraw
from ohmd.store.reader import read_store

ANNA, TOM = Person(name="anna", verified=True), Person(name="tom", verified=True)
RULES = [
    {},
    {"signatories": ["anna"]},
    {"signatories": ["anna"], "required": True, "accept_marks": True, "second_person": True},
]
_DETAILS = """
laboratory = { name = "Lab", address = "1 Lab Road", country = "DE" }
customer = { name = "Example Ltd", address = "%d Road" }
place = "laboratory"
signatory = "Anna"
traceability = "To the SI."
standards = { S1 = "Institute", S2 = "Institute" }
ambient.temperature = ["22 degC", "24 degC"]
"""


class Customers:
    def __init__(self, sequence):
        self.sequence = sequence
        self.files = {}  # each number that was ever in a store, with its file
        self.withdrawn = set()
        self.lost = set()  # the numbers whose store was lost
        self.approved = set()  # the files of drafts that were shown to the signatory, by code

    def orders(self):
        with read_store(self.sequence.world.data) as store:
            numbers = dict.fromkeys(one.state.number for one in store.calibrations.orders())
            return [number for number in numbers if store.calibrations.of_order(number)]

    def printed(self, order, **options):
        world, random = self.sequence.world, self.sequence.random
        path = world.folder / "details.toml"
        path.write_text(_DETAILS % random.choice([1, 1, 1, 1, 2]))
        request = Request(order, "dcc", [path], accept_marks="they are known", **options)
        with read_store(world.data) as store:
            try:
                return print_order(store, request)
            except InputError as refusal:
                self.sequence.note(refusal)
                return []

    async def send(self, command, person=TOM):
        """Return whether it was done, through the daemon if there is one, or under the lock."""
        world = self.sequence.world
        try:
            if world.daemon:
                await world.daemon.commands.actions.change_store(command, person)
            else:
                await change_store(world.data, command, None, Visitor(None, person))
        except OhmdError as refusal:
            self.sequence.note(refusal)
            return False
        self.sequence.counts[f"done: {command.command}"] += 1
        return True

    async def approve(self, order, **options):
        drafts = [each.to_approve for each in self.printed(order, **options) if each.to_approve]
        person = self.sequence.random.choice([ANNA, ANNA, ANNA, TOM])
        if drafts and await self.send(Approve(drafts=drafts), person):
            assert person == ANNA
            self.approved.update(draft.code for draft in drafts)

    async def issue(self, printed):
        with read_store(self.sequence.world.data) as store:
            submission = to_submit(store, printed)
        if submission.drafts:
            await self.send(submission)
        if (command := to_issue("dcc", printed)).files and await self.send(command):
            for file in command.files:
                assert self.files.setdefault(file.certificate.number, file.content) == file.content

    async def issue_twice_at_once(self, order):
        both = self.printed(order, replace=True), self.printed(order, replace=True, combined=True)
        if self.sequence.world.daemon:
            await asyncio.gather(*map(self.issue, both))

    async def withdraw(self):
        if self.files:
            number = self.sequence.random.choice(sorted(self.files))
            if await self.send(Withdraw(number=number, reason="a mistake")):
                assert number not in self.withdrawn - self.lost
                self.withdrawn.add(number)

    async def take_over(self):
        self.lost |= set(self.files)
        assert await self.send(TakeOver(numbers=sorted(self.files)))

    def check(self):
        world = self.sequence.world
        with read_store(world.data) as store:
            queries = store.calibrations
            every = queries.certificates()
            for certificate in every:
                content = queries.content(certificate.number, "dcc")
                is_the_first = self.files.setdefault(certificate.number, content) == content
                assert is_the_first, f"{certificate.number} was used twice"
                if world.layout.approval.get("required"):
                    assert certificate.record.approval.code in self.approved
                if certificate.number in self.withdrawn - self.lost:
                    assert certificate.withdrawal, f"{certificate.number} stands again"
            assert all(map(queries.is_used, self.files)), "a number was forgotten"
        replaced = {number for certificate in every for number in certificate.replaces}
        standing = Counter(
            (certificate.order, name)
            for certificate in every
            if certificate.number not in replaced
            for name in certificate.names
        )
        assert set(standing.values()) <= {1}, "an item has two certificates"
