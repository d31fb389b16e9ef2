"""A bench and its witness, which outlive the daemons that are started and killed on them.

The daemon is whole but for its broker and its threads. Commands go through its own inbox.
"""

import asyncio
import itertools
import json
import logging
import random
import re
from contextlib import AsyncExitStack, ExitStack, nullcontext, suppress
from functools import partial
from statistics import fmean
from unittest.mock import patch

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Calibration, OrderState, Reading, RunResult
from ohmd.mqtt.publisher import Publisher
from ohmd.mqtt.requests import Request
from ohmd.service.bench import MAY_BE_ON, NOT_IDLE
from ohmd.service.daemon import open_daemon
from ohmd.service.safety import left_on
from ohmd.station.item_sheet import read_items
from ohmd.station.order_file import write_order
from ohmd_drivers.errors import LinkError
from ohmd_sim.front_end_witness import FrontEndWitness
from support import stations
from support.layout import (
    ADDRESSES,
    BOX,
    DELIVERED,
    ITEMS,
    PROBES,
    ROOM,
    SENSORS,
    SLOTS,
    STANDARD_OF,
    TWINS,
    Layout,
    is_in_bath,
    order_text,
    sheet_of,
    with_plate,
)
from support.virtual_time import EPOCH, BenchTime, ProcessClock, VirtualLoop, Worker

# A changed digit this small, about 150 standard deviations, cannot be told from a heavy tail.
HARMLESS = 180e-6
# Where a thermometer's readings do not scatter, only 1,000 of its last digits count as wild.
HARMLESS_KELVIN = 1.001
_STANDARDS = STANDARD_OF | {name: one[3] for name, one in ITEMS.items()}
_STANDARDS |= dict.fromkeys((*SENSORS, *DELIVERED), "S1")
_CHANNEL_OF = {f"slot-{slot}": channel for slot, channel in enumerate(SLOTS, 1)}


class _NoBroker(Publisher):
    """Answers requests as the real one does, and hands each reply to whoever waits for it."""

    async def run(self):
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(self._answer(self, q)) for q in self._inbox.queues.values()]
            await self._finishing.wait()
            for task in tasks:
                task.cancel()

    def request(self, **keys):
        replies = vars(self).setdefault("_replies", {})
        replies[keys["id"]] = asyncio.get_running_loop().create_future()
        self._inbox.put(Request("command", json.dumps(keys).encode()))
        return replies[keys["id"]]

    async def send(self, topic, payload):
        reply = json.loads(payload)
        self._replies.pop(reply["id"]).set_result(reply)


class World:
    def __init__(self, folder, layout, seed, scrambled=False):
        self.folder, self.data = folder, folder / "data"
        self.random = random.Random(seed)
        self.layout = self._wired = layout  # the last one that was accepted
        self.bench = layout.build(BenchTime(), seed)
        for address, emulator in self.bench.emulators.items() if scrambled else ():
            emulator.scramble_panel(random.Random(f"{seed} {address}"))
        self.witness = FrontEndWitness(self.bench)
        self.daemon = None
        self.by_hand = "H2"
        self.slots = dict(SLOTS)  # what really stands in each
        self.immersed = set()  # the delivered probes that really stand in the bath
        self._arriving = set()  # the numbers of the orders that are being booked
        self.messages = []  # of all daemons, as they were committed
        self.misled = set()  # runs that were told of a rewiring which nobody had done
        self.means = 0
        self._offered = None  # the station of a reload that is under way, and its layout
        self._ids = itertools.count()
        layout.wire(self.bench, self.by_hand)

    @property
    def now(self):
        return asyncio.get_running_loop().time()

    def emulator(self, name):
        return self.bench.emulators[ADDRESSES[name]]

    def status(self):
        return self.daemon.commands.status(online=True)

    def run_of(self, job):
        return next((run for run in self.status().runs if run.job == job), None)

    def alarms(self, *words):
        return [one for one in self.status().alarms if all(word in one for word in words)]

    def events(self, name):
        return [one for one in self.messages if getattr(one, "event", None) == name]

    def results(self, job):
        return [one for one in self.messages if isinstance(one, RunResult) and one.job == job]

    def calibrations(self):
        return [one for one in self.messages if isinstance(one, Calibration)]

    def book(self, number, **methods):
        self._arriving.add(number)
        reply = self.command("calibrate", None, text=order_text(number, **methods))
        reply.add_done_callback(lambda _: self._arriving.discard(number))
        return reply

    def deliver(self, number, *names):
        """Book these items from a sheet. They stay on the shelf until a prompt asks for them."""
        text = write_order({"number": number, "items": read_items(sheet_of(names))})
        return self.command("calibrate", None, text=text)

    async def until(self, condition, seconds=900):
        deadline = self.now + seconds
        while not (value := condition()):
            assert self.now < deadline, "it did not happen in time"
            await asyncio.sleep(0.5)
        return value

    def command(self, command, job, **keys):
        """It is sent at once. Awaiting it gives the reply."""
        return self.daemon._publisher.request(
            id=f"c{next(self._ids)}", command=command, job=job, **keys
        )

    async def attend(self, job):
        """Does what the job's prompt asks, and confirms it by its id."""
        run = await self.until(lambda: (run := self.run_of(job)) and run.prompt and run)
        self.witness.check_off(run.instrument[0], "while the operator is at the bench")
        if asked := re.search(r"connect ([HQ]\d)", run.prompt):
            self.by_hand = asked[1]
        self._change_items(run.prompt)
        self._wire(self._wired)
        typed = self._tend_items(run.prompt)
        return await self.command("confirm", job, prompt=run.prompt_id, **typed)

    def _tend_items(self, prompt):
        """Turn a dial, rewire a probe or read a display. One time in five, that goes wrong."""
        resistors = self.bench.resistors
        if asked := re.search(r"set W4 to (\d+)", prompt):
            is_wrong = self.random.random() < 0.2
            resistors["W4"].dial(self.random.choice(list(BOX)) if is_wrong else int(asked[1]))
            self.witness.limits["W4"] = BOX[resistors["W4"].setting][1] / 1e3
        elif re.search(r"leads of T3|T3 on three wires", prompt) and self.random.random() > 0.2:
            resistors["T3"].leads.is_looped = "leads of T3" in prompt
        elif "display of T4" in prompt:
            shown = resistors["T4"].display(self.bench.time.elapsed())
            return {"value": f"1{shown}" if self.random.random() < 0.2 else shown}
        return {}

    def _change_items(self, prompt):
        leaving = r"take (T\d)(?: \((\w+)\))?[^;]* out of (?:[\w-]+ and )?bath"
        for serial, maker in re.findall(leaving, prompt):
            name = with_plate(maker, serial)
            if not (maker or name in self.immersed):  # only one with that serial can be meant
                name = next((twin for twin in TWINS if TWINS[twin] == ("Best", serial)), name)
            self.immersed.discard(name)
        arriving = r"put (?:(\w+) )?(\w+) in (slot-\d)( and bath)?"
        for maker, serial, slot, bath in re.findall(arriving, prompt):
            name = with_plate(maker, serial)
            self.slots[_CHANNEL_OF[slot]] = name
            if bath:
                self.witness.baths[0].check_idle("while the operator reaches into it")
                self.immersed.add(name)
        if "put T4 in bath" in prompt:
            self.witness.baths[0].check_idle("while the operator reaches into it")
            self.immersed.add("T4")
        self._set_ranges(self._ranges)

    async def start(self, layout=None):
        self.layout = layout or self.layout
        self._wire(self.layout)
        self._set_limits(self.layout.limits)
        self._set_ranges(self.layout.ranges)
        self._stack, self._stop = AsyncExitStack(), asyncio.Event()
        station = stations.station(self.layout.document(), self.folder)
        daemon = await self._stack.enter_async_context(open_daemon(station))
        store = daemon.journal.store
        store._database.execute("PRAGMA synchronous = OFF")  # no power is cut here
        store.append = partial(self._watch_append, store.append, store, {})
        self._serving = asyncio.create_task(daemon.serve(self._stop))
        await daemon.ready.wait()
        self.daemon = daemon

    async def stop(self):
        """As on SIGTERM."""
        failure, self.daemon = "", None
        self._stop.set()
        try:
            await self._serving
        except OhmdError as error:
            failure = str(error)
        await self._stack.aclose()
        for meter in "ab":
            is_named = re.search(rf"{MAY_BE_ON} in (\w+, )*{meter}x?\b", failure)
            self.witness.check_off(meter, "after the daemon's end", alarm_stands=bool(is_named))
        for bath in self.witness.baths:
            bath.check_idle("after the daemon's end", alarm_stands=NOT_IDLE in failure)

    async def kill(self):
        """The daemon does unwind, but nothing of that reaches the bench, the store or a note."""
        daemon, self.daemon = self.daemon, None
        daemon.bench.clock.is_killed = True
        daemon.journal.store._database.execute("PRAGMA query_only = ON")
        notes = {path: path.read_bytes() for path in self.data.glob("*.json")}
        self._stop.set()
        await asyncio.gather(self._serving, return_exceptions=True)
        with suppress(LinkError):
            await self._stack.aclose()
        for path in self.data.glob("*.json"):
            path.unlink()
        for path, content in notes.items():
            path.write_bytes(content)

    async def safe(self):
        """As `ohmd safe`. Gives its faults."""
        noted, path = left_on.noted_in_use(self.data), self.folder / "station.toml"
        _, faults = await left_on.switch_everything_off(
            noted, path, self.data, self.layout.document()
        )
        faulty = {name.removesuffix("x") for name in faults}
        for meter in "ab":
            self.witness.check_off(meter, "after ohmd safe", alarm_stands=meter in faulty)
        for bath in self.witness.baths:
            bath.check_idle("after ohmd safe", alarm_stands="bath" in faulty)
        return faults

    async def reload(self, layout, mistakes=None, *, readable=True):
        """The cables are moved at the moment at which the daemon accepts the file."""

        def load():
            if not readable:
                raise InputError("station.toml is not TOML")
            document = stations.changed(layout.document(), mistakes or {})
            self._offered = stations.station(document, self.folder), layout
            return self._offered[0]

        old = {name: limit * 1e3 for name, limit in self.witness.limits.items()}
        self._set_limits({name: max(old[name], one) for name, one in layout.limits.items()})
        ranges = self._ranges
        self._set_ranges(_combined(ranges, layout.ranges, min, max))
        outcome = await self.daemon.reload(load)
        self._follow_reload()
        if outcome.status == 0:
            self.layout = layout
            self._set_limits(layout.limits)
            self._set_ranges(layout.ranges)
        else:
            assert self.alarms("refused")
            lower = {name: min(old[name], one) for name, one in layout.limits.items()}
            self._set_limits(lower if readable else old)
            self._set_ranges(_combined(ranges, layout.ranges, max, min) if readable else ranges)
        for bath in self.witness.baths if not self.alarms(NOT_IDLE) else ():
            bath.check_limits()
        for meter in "ab":
            if not self._is_alarmed(meter):
                self.witness.check_limits(meter)
        return outcome

    def check_idle_meters(self):
        if self.daemon:
            status = self.status()
            at_work = {
                r.instrument[0] for r in status.runs if r.state == "running" and not r.prompt
            }
            for meter in {"a", "b"} - at_work:
                self.witness.check_off(meter, "with no run", alarm_stands=self._is_alarmed(meter))
            if not any(is_in_bath(run.job) and run.state == "running" for run in status.runs):
                for bath in self.witness.baths:
                    bath.check_idle("with no run", alarm_stands=bool(self.alarms(NOT_IDLE)))
            for bath in self.witness.baths:
                bath.check_temperature()

    def simulate(self, *_):
        return self.bench, ProcessClock(self.bench.time, self._follow_reload)

    def _is_alarmed(self, meter):
        return any(self.alarms(f"{MAY_BE_ON} in {name}.") for name in (meter, f"{meter}x"))

    def _set_limits(self, milliamperes):
        milliamperes = milliamperes | {name: one[1] for name, one in (ITEMS | DELIVERED).items()}
        milliamperes["W4"] = BOX[self.bench.resistors["W4"].setting][1]
        self.witness.limits = {name: one / 1e3 for name, one in milliamperes.items()}

    def _set_ranges(self, ranges):
        self._ranges = ranges
        for bath in self.witness.baths:
            bath.limits = ranges | {name: PROBES[name][0] for name in self.immersed}

    def _follow_reload(self):
        if (
            self._offered
            and self.daemon
            and self.daemon.station.document is self._offered[0].document
        ):
            self._wire(self._offered[1])
            self._offered = None

    def _wire(self, layout):
        self._wired = layout
        layout.wire(self.bench, self.by_hand, self.slots)

    def _watch_append(self, append, store, readings, message, *along, **options):
        def committed(done):
            if not store.failure.done():
                self._see(message, readings)

        done = append(message, *along, **options)
        done.add_done_callback(committed)
        if getattr(message, "ends_run", False):
            self.check_idle_meters()
        return done

    def _is_known_repeat(self, reading):
        """A frozen meter cannot show that a bath has run away. ohmd must only flag its readings."""
        emulators = self.bench.emulators.values()
        return "stale" in reading.flags and any(emulator.is_frozen for emulator in emulators)

    def _see(self, message, readings):
        self.messages.append(message)
        if isinstance(message, Reading):
            readings.setdefault(message.run, []).append(message)
            if (
                is_in_bath(message.job)
                and message.channel in ("bath-probe", "REF")
                and "check" not in message.flags
                and not self._is_known_repeat(message)
            ):
                time = (message.time - EPOCH).total_seconds()
                taken = self.witness.converted_at(message.channel, time)
                self.witness.baths[0].see_reference(message.run, taken)
        elif isinstance(message, OrderState) and message.number in self._arriving:
            # An item with a position of its own is put there as its order is booked.
            for item in message.items:
                if item.position in _CHANNEL_OF and item.state == "open" and not item.placing:
                    self.slots[_CHANNEL_OF[item.position]] = item.name
            self._wire(self._wired)
        elif isinstance(message, RunResult) and not isinstance(message, Calibration):
            self._judge(message, readings.pop(message.run))

    def _judge(self, result, readings):
        def used_as(name):
            spans = result.statistics[name].left_out if name in result.statistics else []
            left_out = {n for first, last in spans for n in range(first, last + 1)}
            return [
                one
                for one in readings
                if name == (one.step if one.kind == "ratio" else one.channel)
                and not (one.flags or one.number in left_out)
            ]

        assert all(abs(one.value - ROOM) < HARMLESS_KELVIN for one in used_as("probe"))
        if is_in_bath(result.job):  # its readings change with the bath
            return
        for step in sorted(result.statistics.keys() - {"probe", "bath-probe"}):
            used = used_as(step)
            assert abs(fmean(one.value for one in used) - result.statistics[step].mean) < 1e-12
            if result.run not in self.misled:
                first, self.means = used[0], self.means + 1
                name, plate = first.channel, result.calibration.get(first.channel, {})
                if maker := plate.get("manufacturer"):
                    name = with_plate(maker, plate["serial"])
                source = name, _STANDARDS[name], first.current
                seen = [
                    ((one.time - EPOCH).total_seconds(), value)
                    for one in used
                    for value in [sample.voltage for sample in one.samples] or [one.value]
                ]
                # A ratio moves by half as much as one of its four voltages.
                volts = 2 * abs(first.samples[-1].voltage) if first.samples else 1
                self.witness.check_mean(seen, source, HARMLESS * volts)


def _combined(old, new, lower, upper):
    return {n: (lower(old[n][0], new[n][0]), upper(old[n][1], new[n][1])) for n in old}


def play(story, folder, layout=None, seed=0, *, scrambled=False):
    """Run `await story(world)` with a daemon started, and return the world when that has ended.

    With `scrambled`, every emulator starts in a random front-panel state.
    """
    errors, made = [], []

    async def whole():
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        made.append(world := World(folder, layout or Layout(), seed, scrambled))
        disk = random.Random(seed)
        replacements = {
            "ohmd.simulation.bench.simulate": world.simulate,
            "ohmd.service.bench.SimulatedOperator": lambda *_: None,
            "ohmd.service.daemon.Publisher": _NoBroker,
            "ohmd.store.writer.ThreadPoolExecutor": lambda *_, **__: Worker(
                lambda: disk.choice((0.001, 0.004, 0.05))
            ),
            "ohmd.store.writer.checked_meanwhile": lambda *_: nullcontext(),
        }
        with ExitStack() as stack:
            for target, replacement in replacements.items():
                stack.enter_context(patch(target, replacement))
            logging.disable()
            stack.callback(logging.disable, logging.NOTSET)
            await world.start()
            try:
                await story(world)
            finally:
                if world.daemon:
                    await world.stop()

    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        runner.run(whole())
    assert not errors, errors
    return made[0]
