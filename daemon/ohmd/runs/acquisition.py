"""Takes a run's readings: the only place where a procedure's currents are switched on."""

import math
from array import array
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from ohmd.errors import OhmdError
from ohmd.runs.baths.control import BathControl
from ohmd.runs.baths.display import record_display
from ohmd.runs.channels import Connection
from ohmd.runs.doubtful import MOST_DOUBTFUL_IN_A_ROW, ChannelError, giving_up
from ohmd.runs.host import RunHost
from ohmd.runs.planning import overloads
from ohmd.runs.progress import Progress
from ohmd.runs.repeats import Repeats
from ohmd.runs.steps import CHECK, DISCARDED, PlannedStep, spare
from ohmd.runs.thermometers import Thermometers
from ohmd.runs.typed import Typed
from ohmd.runs.wild import find_wild
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import Instrument, RatioMeter, RatioReading, Scanner

# At low current a reading is noisy, and only a plainly wrong resistor is of interest.
_CHECK_ALLOWANCE = 0.002
# A meter that has restarted may drive another resistor, so a long step does not wait for its end.
_READ_BACK_EVERY = 60.0
_ATTEMPTS_AT_A_TASK = 3


class Acquisition:
    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        connections: Mapping[str, Connection],
        steps: Sequence[PlannedStep],
        host: RunHost,
        progress: Progress,
        is_awaited: Callable[[], bool],
        repeats: int = 1,
    ) -> None:
        meter = instruments[next(iter(connections.values())).channel.instrument]
        assert isinstance(meter, RatioMeter)
        self.steps = steps
        self.connections = connections
        self.clock = meter.clock
        self.pace = progress.seconds_per_reading
        self.so_far, self.warn = host.so_far, host.warn
        self.is_awaited = is_awaited  # whether a job with an end is waiting for the instrument
        self.repeats = repeats  # how many runs like this one will be averaged
        self.course = progress.course
        self.bath = BathControl(instruments, steps, host, self.course.note_temperature)
        self._meter = meter
        self._instruments = instruments
        self._host = host
        self._progress = progress
        self._to_discard = 0
        self._repeats = Repeats()
        self._unflagged: dict[str, array[float]] = {}  # of each step, since the last result
        self._read_back_at = 0.0
        self._connected: str | None = None
        self._instructed: str | None = None
        self._checked = set[str]()
        self._thermometers = Thermometers(instruments, host, self.bath)

    async def start(self, planned: PlannedStep) -> None:
        await self.prepare(planned)
        await self.bath.go_to(planned, self._meter.make_safe)
        await self._switch_on(planned)

    def skip(self, planned: PlannedStep) -> None:
        """For a step that the procedure leaves out, so that it no longer counts as still to do."""
        self._progress.skip(planned.step.name)

    def mean_temperature(self, thermometer: str) -> float:
        """Of its usable readings during the last `collect`."""
        return self._thermometers.mean(thermometer)

    async def prepare(self, planned: PlannedStep) -> None:
        """Connects the step's pair and checks it. The current is then off."""
        # Wiring, inputs and ranges change only once the current is confirmed off.
        await self._meter.make_safe()
        await self._connect(planned)
        if planned.check and planned.step.channel not in self._checked:
            await self._switch_on(planned.check)
            await self.collect(planned.check)
            await self._meter.make_safe()
            self._checked.add(planned.step.channel)

    async def insist(
        self, planned: PlannedStep, action: Callable[[PlannedStep], Awaitable[None]]
    ) -> None:
        """Carry out the action. Ask for the step's task again if the readings show it undone."""
        for _ in range(_ATTEMPTS_AT_A_TASK - 1):
            try:
                await action(planned)
                return
            except ChannelError as error:
                await self._meter.make_safe()
                await self.warn("task-undone", f"{error}. It is asked for again")
                self._instructed = None
        await action(planned)

    async def collect(
        self,
        planned: PlannedStep,
        *,
        more: int | None = None,
        only: int | None = None,
        until: float = math.inf,
        before_each: Callable[[], Awaitable[None]] | None = None,
        settling: bool = False,
    ) -> list[float]:
        """Reads until the step has its count of usable readings, after those to discard.

        With `more`, it takes that many on top, for as long as the clock is short of `until`.
        With `only`, it takes that part of the step's count, and the rest is still to do.
        While a bath is `settling`, readings differ widely, so none is taken for wild.
        """
        step, wanted = planned.step, more or only or planned.step.readings
        self._thermometers.begin_block()
        if more:
            self._progress.extend(step.name, more)
        find = (lambda _: []) if settling else find_wild
        values = array("d")
        if step.name != CHECK:
            values = self._unflagged.setdefault(step.name, values)
        first, wild, doubtful, in_a_row = len(values), find(values), 0, 0
        # Earlier readings may turn out to be wild only now, and are then replaced too.
        goal = first - len(wild) + wanted
        while len(values) - len(wild) < goal and self.clock.monotonic() < until:
            if before_each:
                await before_each()
            discarding = self._to_discard > 0
            reading, flags = await self._take(planned, discarding)
            self._to_discard -= discarding
            in_a_row = in_a_row + 1 if flags else 0
            if flags:
                doubtful += not discarding
            elif reading.value is not None and not discarding:
                values.append(reading.value)
            if in_a_row >= MOST_DOUBTFUL_IN_A_ROW or doubtful > spare(wanted):
                raise giving_up(step, self.connections[step.channel], reading, flags)
            if self.clock.monotonic() >= self._read_back_at + _READ_BACK_EVERY:
                await self._read_back(planned)
            if len(values) - len(wild) >= goal:
                wild = find(values)
                await self._replace_wild(planned, goal - len(values) + len(wild))
                if doubtful + sum(index >= first for index in wild) > spare(wanted):
                    raise ChannelError(
                        step.channel,
                        f"too many wild readings on {step.channel}: they lie far from the rest. "
                        "Look for a loose lead or a noisy link",
                    )
        await self._read_back(planned)
        left_out = set(wild if len(values) - len(wild) >= goal else find(values))
        ratios = [one for index, one in enumerate(values[first:], first) if index not in left_out]
        if step.set_point and not (settling or more):
            await self._record_display(planned, ratios)
        return ratios

    async def ask_temperature(self, channel: str, question: str) -> Typed:
        """Have the operator read the display of that channel's unknown, with the current off."""
        await self._meter.make_safe()
        return await self._host.ask_temperature(channel, question)

    async def record_typed(
        self, planned: PlannedStep, step: str, channel: str, typed: Typed
    ) -> None:
        own = replace(
            planned, step=replace(planned.step, name=step), plan=replace(planned.plan, current=0.0)
        )
        await self._host.record(own, channel, typed, list(typed.flags))

    async def conclude(self) -> None:
        self._unflagged.clear()
        await self._host.conclude()

    async def finish(self) -> None:
        if self.steps:
            await self._meter.make_safe()
        await self.conclude()

    async def _switch_on(self, planned: PlannedStep) -> None:
        await self._meter.start(planned.setup)
        self._to_discard = planned.step.discard
        self._read_back_at = self.clock.monotonic()
        self._repeats.begin_step()

    async def _read_back(self, planned: PlannedStep) -> None:
        """Raises if the meter has lost its settings, and so may be reading another resistor."""
        await self._meter.verify_settings()
        self._read_back_at = self.clock.monotonic()
        await self.bath.read_back(planned)

    async def _record_display(self, planned: PlannedStep, ratios: Sequence[float]) -> None:
        """Read the bath's display if this step, at a settled point, has read the reference."""
        reference, channel = self.bath.reference, planned.step.channel
        if reference == channel and ratios:
            celsius = self.bath.to_celsius(fmean(ratios))
        elif reference and self._thermometers.has_read(reference):
            celsius = self.mean_temperature(reference)
        else:
            return
        await record_display(self._instruments, self._host, planned, celsius)

    async def _replace_wild(self, planned: PlannedStep, count: int) -> None:
        if count > 0:
            self._progress.extend(planned.step.name, count)
            text = f"a reading of {planned.step.channel} is far from the rest, so it is taken again"
            await self.warn("wild-reading", text)

    async def _connect(self, planned: PlannedStep) -> None:
        name = planned.step.channel
        connection = self.connections[name]
        if planned.instruction and planned.instruction != self._instructed:
            self._require_confirmed_off()
            await self._host.ask(planned.instruction, warns=bool(planned.endangered))
            self._checked.discard(name)
            await self._meter.make_safe()  # someone has been at the bench
        self._instructed = planned.instruction
        scanner = self._instruments.get(connection.meter.scanner or "")
        if isinstance(scanner, Scanner) and name != self._connected:
            unknown, standard = connection.unknown, connection.standard
            assert unknown.scanner_channel is not None
            assert standard.scanner_channel is not None
            self._require_confirmed_off()
            await scanner.connect(unknown.scanner_channel, standard.scanner_channel)
        self._connected = name
        self._host.arrange(planned)

    def _require_confirmed_off(self) -> None:
        if self._meter.off_doubt:
            raise InstrumentError(self._meter.off_doubt)

    async def _take(self, planned: PlannedStep, discarding: bool) -> tuple[RatioReading, list[str]]:
        step = planned.step
        connection, checking = self.connections[step.channel], step.name == CHECK
        reading = await self._meter.read()
        flags, overloaded = list(reading.flags), list[str]()
        if reading.value is not None:
            # A ratio that ohmd formed itself is checked by its voltages.
            if not reading.samples and self._repeats.is_stale(reading.value, reading.raw):
                flags = flags or ["stale"]
            lowest, highest = step.span or connection.unknown.span
            slack = _CHECK_ALLOWANCE * connection.standard.nominal * checking
            if not lowest - slack <= reading.value * connection.standard.nominal <= highest + slack:
                flags.append("out-of-range")
            overloaded = overloads(connection, planned.plan, abs(reading.value))
        elif not flags:
            flags.append("malformed")
        self._progress.count(planned, counts=discarding or not flags)
        purpose = [CHECK] if checking else [DISCARDED] if discarding else []
        alarm = (
            f"stopped, as {overloaded[0]}; is the right resistor connected?" if overloaded else None
        )
        if reading.value is not None and not (alarm or flags or checking):
            alarm = self.bath.judge(planned, step.channel, reading.value)
        if alarm:
            self._host.hold(alarm)
        await self._host.record(planned, step.channel, reading, flags + purpose)
        if alarm:
            raise OhmdError(alarm)
        if not purpose:
            await self._thermometers.read(planned, connection)
        return reading, flags
