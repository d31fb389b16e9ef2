"""One run of a job: its snapshot, its readings and its results, each stored as it comes."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

from ohmd.messages import BathVisit, Level, Reading, RunState, RunStatus
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.baths.course import BathCourse, Baths, stops_of
from ohmd.runs.procedure import Continuous, Procedure
from ohmd.runs.progress import Progress
from ohmd.runs.snapshot import Snapshot
from ohmd.runs.steps import PlannedStep, TemperatureRange
from ohmd.runs.typed import Typed
from ohmd.service import check_alarm
from ohmd.service.bench import Bench
from ohmd.service.run.baths import RunBaths
from ohmd.service.run.item_change import ItemChange
from ohmd.service.run.known_baths import VISITED, known_baths
from ohmd.service.run.messages import RunMessages
from ohmd.service.run.prompts import Prompts
from ohmd.service.run.reload_conflicts import reload_conflict
from ohmd.service.run.request import OrderLink, RunRequest
from ohmd.service.run.resuming import cut_off_long_ago
from ohmd.service.run.room import Room
from ohmd.service.run.start import bath_names, longest_silence, starting_snapshot, things_to_claim
from ohmd.service.safety.health import Health
from ohmd.service.safety.placed_items import PlacedItems
from ohmd.station.model import Station
from ohmd.store import statements
from ohmd.store.journal import Journal
from ohmd.terminal.bath_text import visit_text
from ohmd_drivers.roles import Instrument, RatioMeter, RatioReading, Sample


class Run:
    """A queued run takes up reloads of the station file. A started run keeps its snapshot."""

    _snapshot: Snapshot
    _health: Health
    _room: Room

    def __init__(
        self,
        number: int,
        request: RunRequest,
        station: Station,
        bench: Bench,
        journal: Journal,
        placed: PlacedItems,
    ) -> None:
        name = request.job
        self._request = request
        self._placed = placed
        self._has_begun = False
        self.prompts = Prompts(journal, number, name)
        self._bench = bench
        self._instrument = station.instrument_of(station.jobs[name])
        self._began = 0.0
        self.number = number
        self.name = name
        self.station = station
        self.first_seq = request.first_seq
        self.cancelled = False
        self.times_resumed = request.times_resumed
        self.has_result = False
        self.ended = asyncio.Event()  # for a run that has started
        self.next_sign_of_life = 0.0  # a deadline in real time, also on a simulated bench
        self._journal = journal
        self._steps: list[PlannedStep] = []
        self._baths = RunBaths(station, [], bench.instruments)
        self._progress: Progress | None = None
        self._messages = RunMessages(journal, number, name)
        self._longest_silence = 0.0

    @property
    def job(self) -> Procedure:
        return self.station.jobs[self.name]

    @property
    def continuous(self) -> bool:
        return self.job.continuous and not self._request.one_round

    def status(self, *, running: bool) -> RunStatus:
        progress = self._progress
        return RunStatus(
            run=self.number,
            job=self.name,
            instrument=self._instrument,
            state="running" if running else "queued",
            first_seq=self.first_seq,
            readings=progress.done if progress else 0,
            total=progress.total if progress else None,
            seconds_left=progress.seconds_left() if progress else None,
            prompt=self.prompts.pending,
            prompt_id=self.prompts.id,
            prompt_warns=self.prompts.warns,
            prompt_unit=self.prompts.unit,
            bath=progress.bath_status() if progress else None,
            is_guess=bool(progress and progress.is_guess),
        )

    async def enter(
        self,
        state: RunState,
        reason: str | None = None,
        snapshot: str | None = None,
        level: Level | None = None,
    ) -> None:
        order, along = self._request.order, None
        if order and state == "queued":
            along = partial(statements.insert_order_run, booked=order.booked)
        journal = self._journal.acting_for(self._request.by if state == "queued" else None)
        event = await journal.run_event(
            self.number, self.name, self.job.procedure, state, reason, snapshot, level, along
        )
        self.first_seq = self.first_seq or event.seq
        if order and self._has_begun and event.ends_run:
            # The meter waits for this, so that no monitor starts between two runs of an order.
            await order.after_measuring()

    async def measure(self, health: Health, is_awaited: Callable[[], bool]) -> None:
        self._has_begun = True
        self._show_life()
        meter, job = health.instrument, self.job
        assert isinstance(meter, RatioMeter)
        connections, steps = self.station.connections_of(job), self.station.plan(job, meter)
        self._steps = steps
        self._baths = RunBaths(self.station, steps, self._bench.instruments)
        own = [planned.step for planned in steps]
        course = BathCourse(own, meter.clock, await self._known_baths(), self._note_visit)
        progress = Progress(steps, meter.clock, endless=job.continuous, course=course)
        self._progress = progress
        self._longest_silence = longest_silence(steps)
        # Importing scipy only for the first result would hold up the readings for 0.4 s.
        await asyncio.to_thread(import_module, "scipy.special")
        self._snapshot = await starting_snapshot(
            self.station,
            self._request,
            self.number,
            steps,
            self.instruments(),
            health,
            self._journal,
        )
        await self.enter("running", snapshot=self._snapshot.model_dump_json())
        if steps and self._request.order:
            await self._change_items(self._request.order, health)
        await self._placed.have_cleared(self.station, steps, partial(self.ask, warns=True))
        if steps:
            things = things_to_claim(connections.values(), steps)
            # Another meter's run may keep a bath for hours, and that is no stall.
            self.next_sign_of_life = math.inf
            await health.claim(things, self.instruments()[1:], self.name)
            self._show_life()
            self._baths.take_over()
            await self.prompts.clear_hold(meter.name, self.station.addresses[meter.name])
            if self._request.resumes and any(planned.step.set_point for planned in steps):
                await self._ask_after_a_long_break()
        self._show_life()
        await self._watch_the_room()
        course.begin(await self._known_baths())  # another run may have had a bath meanwhile
        self._began = meter.clock.monotonic()
        progress.begin()
        instruments = self._bench.instruments
        self._health = health
        is_over = (lambda: self.has_result) if self._request.one_round else is_awaited
        batch = self.station.batch_of(self.name)
        repeats = batch.method.repeats if batch else 1
        await job.acquire(
            Acquisition(instruments, connections, steps, self, progress, is_over, repeats)
        )

    async def _change_items(self, order: OrderLink, health: Health) -> None:
        """Have all the items of a new wave on this meter put in place, at one prompt."""
        channels = self.station.catalog.channels
        names = [
            name
            for name in order.unplaced()
            if name in channels and channels[name].channel.instrument == self._instrument
        ]
        if not names:
            return
        change = ItemChange(self.station, names, self._bench, self._placed)
        if change.is_needed:
            baths = list(dict.fromkeys([*change.baths, *bath_names(self._steps)]))
            scanners = list(filter(None, [channels[names[0]].meter.scanner]))
            helpers = [self._bench.instruments[name] for name in (*scanners, *baths)]
            self.next_sign_of_life = math.inf  # a bath may take hours to cool
            await health.claim([*scanners, *names, *baths], helpers, self.name)
            self._baths.take_over()
            await change.carry_out(health, self)
        await order.note_placed(names)

    async def _watch_the_room(self) -> None:
        self._room = Room(self.station, self._bench.instruments, self.warn)
        if self.job.continuous or not self._steps:
            self._room.stop()
        elif self._snapshot.carried:
            await self._room.give_up("the run goes on from one that was cut off")

    async def _ask_after_a_long_break(self) -> None:
        now, store = self._bench.clock.now(), self._journal.store
        text = await store.read(
            lambda reader: cut_off_long_ago(reader, self.name, self.number, now)
        )
        if text:
            await self.prompts.ask(text, warns=True)

    def reason_to_stop(self, station: Station) -> str | None:
        """Return why this started run must stop now that `station` is in force, if it must."""
        meter, steps = self._bench.instruments[self._instrument], self._steps
        if not (steps and self._progress and isinstance(meter, RatioMeter)):
            return None
        self._baths.follow(station)
        awaits = not self._progress.done or len({planned.instruction for planned in steps}) > 1
        return reload_conflict(self.station, station, self.name, meter, steps, awaits_wiring=awaits)

    def hold(self, reason: str) -> None:
        self._room.stop()  # nothing may delay the switching off that follows
        self.prompts.hold(self._instrument, self.station.addresses[self._instrument], reason)

    def ranges(self, planned: PlannedStep) -> list[TemperatureRange]:
        return self._baths.ranges(planned)

    async def note_set_point(self, planned: PlannedStep, *, by_hand: bool) -> None:
        point = planned.step.set_point
        assert point
        if self._progress:  # the event about the last point belongs before this one
            self._progress.course.leave()
        if by_hand:
            self._baths.note_set_by_hand(point.bath)
            if self._bench.operator:
                self._bench.operator.set_bath(self._snapshot, planned, self.number)
        text = f"{self.name}: {point.bath or 'the bath'} is set to {point.celsius:g} degC"
        await self._journal.event("set-point", text, job=self.name, run=self.number)

    async def _known_baths(self) -> Baths:
        names = {stop.point.bath for stop in stops_of([planned.step for planned in self._steps])}
        find = partial(known_baths, station=self.station, names=names, clock=self._bench.clock)
        return await self._journal.store.read(find) if names else {}

    def _note_visit(self, visit: BathVisit) -> None:
        text = f"{self.name}: {visit_text(visit)}"
        self._journal.event(VISITED, text, job=self.name, run=self.number, visit=visit)

    async def leave_baths(self) -> None:
        if self._progress:
            self._progress.course.leave()
        for task in self._baths.left_to_the_operator():
            await self.warn("bath-left", task)

    async def note_cancel(self) -> None:
        """Store the cancel before it is acknowledged, so that a crash cannot revive a monitor."""
        text = f"run {self.number} ({self.name}) is being cancelled"
        await self._journal.event(
            "run-cancelling",
            text,
            "info",
            statements.mark_cancelling,
            job=self.name,
            run=self.number,
        )

    def instruments(self) -> list[Instrument]:
        """Return the meter first, and then its scanner, the thermometers and the baths."""
        names: list[str | None] = [self._instrument]
        for connection in self.station.connections_of(self.job).values():
            names += [connection.meter.scanner, *connection.thermometers()]
        names += bath_names(self._steps)
        return [self._bench.instruments[name] for name in dict.fromkeys(names) if name]

    async def ask(self, instruction: str, *, warns: bool) -> None:
        await self.prompts.ask(instruction, warns=warns)
        self._go_on()

    async def ask_temperature(self, channel: str, question: str) -> Typed:
        operator, name = self._bench.operator, self._snapshot.connections[channel].channel.unknown
        typed = await self.prompts.ask_temperature(
            question, operator.read_display(name) if operator else None
        )
        self._go_on()
        return typed

    def _go_on(self) -> None:
        self._show_life()
        if self._progress:
            self._progress.begin()

    def arrange(self, planned: PlannedStep) -> None:
        if self._bench.operator:
            self._bench.operator.arrange(self._snapshot, planned, self.number)

    async def record(
        self, planned: PlannedStep, channel: str, reading: RatioReading | Sample, flags: list[str]
    ) -> None:
        elapsed = self._bench.clock.monotonic() - self._began
        await self._messages.store_reading(planned, channel, reading, flags, elapsed)
        # After two readings every instrument has answered, so an outage is over, unless the meter
        # only repeats a stale reading.
        if self._messages.count > 1 and self._health.fault and "stale" not in flags:
            await self._health.end_outage()
        await self._room.look()
        self._show_life()

    async def warn(self, event: str, text: str) -> None:
        await self._journal.event(
            event, f"{self.name}: {text}", "warning", job=self.name, run=self.number
        )

    async def so_far(self) -> tuple[Snapshot, Sequence[Reading]]:
        return self._snapshot, await self._messages.readings()

    async def conclude(self) -> None:
        message = await self._messages.next_result(
            self._snapshot, self.instruments(), self.first_seq, await self._room.conditions()
        )
        self.has_result = True  # no cancel can stop the commit
        # A broker that retained an order's results would keep one for every item that ever came.
        await self._journal.store.append(message, retain=self._request.order is None)
        if message.check:
            await check_alarm.report(self._journal, self.station)
        if isinstance(self.job, Continuous) and self.job.keep_rounds:
            await self._journal.store.prune(self.name, self.job.keep_rounds)

    def _show_life(self) -> None:
        self.next_sign_of_life = time.monotonic() + self._longest_silence
