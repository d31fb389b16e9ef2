"""One pass over an instrument: with no current, then at the lowest, and then off again."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ohmd.commissioning.operator import Operator, Question, Shown, shown, yes_or_no
from ohmd.commissioning.plan import Plan
from ohmd.service.bench import MAY_BE_ON, try_to_make_safe
from ohmd_drivers.errors import InstrumentError
from ohmd_drivers.roles import (
    CurrentSource,
    HumidSample,
    Instrument,
    RatioMeter,
    RatioReading,
    RatioSetup,
    Scanner,
    Thermometer,
)
from ohmd_drivers.table_instrument import TableInstrument
from ohmd_drivers.temperature_source import TemperatureSource
from ohmd_drivers.units import format_current

Verdict = Literal["confirmed", "not confirmed", "skipped", "DIFFERS"]
TIMING, OFF = "time of a reading", "off is off"
_READINGS = 3
# These checks look for a wrong unit, input or range. They calibrate nothing.
_CURRENT_TOLERANCE, _NOMINAL_TOLERANCE, _DISPLAY_TOLERANCE = 0.1, 0.05, 0.005
_HUMIDITY_TOLERANCE = 1.0  # in percent
_ZERO = 0.25  # of the test current
_KELVIN_TOLERANCE, _MOVING_BATH_TOLERANCE = 0.1, 0.5


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Verdict
    detail: str


async def _switched_off(meter: Instrument) -> str | None:
    """What went wrong, if anything did."""
    try:
        return await try_to_make_safe(meter, force=True)
    except asyncio.CancelledError:  # Ctrl-C came just now, and must not leave the current on
        await try_to_make_safe(meter, force=True)
        raise


class Trial:
    def __init__(self, plan: Plan, instruments: Mapping[str, Instrument], operator: Operator):
        self.findings: list[Finding] = []
        self.identity = self.error = ""
        self.may_be_on = False
        self.misleading: list[str] = []  # those whose `stopped` said off while a current flowed
        self._plan, self._instruments, self._operator = plan, instruments, operator
        self._tried = instruments[plan.instrument]
        self.parts: list[Instrument] = getattr(self._tried, "parts", [self._tried])

    async def run(self) -> None:
        meter = self._instruments.get(self._plan.meter or "")
        try:
            self.identity = await self._tried.identify()
            for part in self.parts:
                await part.state()
            if isinstance(self._tried, Thermometer):
                await self._try_thermometer(self._tried)
            elif isinstance(self._tried, TemperatureSource):
                await self._try_bath(self._tried)
            elif isinstance(self._tried, Scanner):
                await self._try_scanner(self._tried)
            elif isinstance(self._tried, RatioMeter) and self._plan.setup:
                await self._try_meter(self._tried, self._plan.setup)
        except InstrumentError as error:
            self.error = str(error)
            self._note("its commands work", "DIFFERS", self.error)
        finally:
            fault = await _switched_off(meter) if meter and self.may_be_on else None
        if fault:
            self._note("it switches off", "DIFFERS", f"{MAY_BE_ON}. {fault}")
        if isinstance(meter, RatioMeter) and self.may_be_on:
            self.may_be_on = not await self._is_off(meter, OFF) or bool(fault)

    async def _try_meter(self, meter: RatioMeter, setup: RatioSetup) -> None:
        await meter.make_safe()
        if not await self._is_off(meter, "no current before the start"):
            return
        if isinstance(scanner := self._instruments.get(self._plan.scanner or ""), Scanner):
            await self._ready_for_relays()
            await scanner.connect(*self._plan.scanner_channels)
        plan, clock = meter.plan(setup), meter.clock
        self.may_be_on = True
        await meter.start(setup)
        readings, times = list[RatioReading](), list[float]()
        while len(readings) < _READINGS:
            readings.append(await meter.read())
            times.append(clock.monotonic())
            if plan.comparator and (ratio := readings[-1].value) and not self._is_nominal(ratio):
                break  # at a wrong ratio, the standard's current is not the planned one
        await meter.verify_settings()
        await self._try_stopped_while_on()
        sound = [one.value for one in readings if one.value is not None and not one.flags]
        noise = 5 * (max(sound) - min(sound)) if sound else 0.0
        self._judge_readings(readings, sound, noise)
        if len(readings) < _READINGS:
            return
        self._judge_time((times[-1] - times[0]) / (_READINGS - 1), plan.seconds_per_reading)
        await self._ask_current(plan.current)
        if sound and readings[-1].samples:
            await self._ask_voltage(readings[-1])
        elif sound:
            await self._ask_ratio(sound[-1], noise, setup.standard)

    async def _try_thermometer(self, thermometer: Thermometer) -> None:
        await thermometer.read()  # this one also connects and sets up
        began = thermometer.clock.monotonic()
        samples = [await thermometer.read() for _ in range(_READINGS - 1)]
        seconds = (thermometer.clock.monotonic() - began) / len(samples)
        self._note(TIMING, "confirmed", f"{seconds:.2f} s")
        celsius = samples[-1].value
        if celsius is None or samples[-1].flags:
            flags = " and ".join(samples[-1].flags)
            self._note("readings", "DIFFERS", f"{samples[-1].raw!r} is {flags}")
            return
        text = "What temperature does its display show, in °C?"
        seen = await shown(self._operator, Question("temperature", text, thermometer.name))
        self._compare("display", seen, celsius, _KELVIN_TOLERANCE, "degC")
        if isinstance(last := samples[-1], HumidSample):
            text = "What relative humidity does its display show, in %?"
            seen = await shown(self._operator, Question("humidity", text, thermometer.name))
            self._compare("humidity", seen, 100 * last.humidity, _HUMIDITY_TOLERANCE, "%")

    async def _try_bath(self, bath: TemperatureSource) -> None:
        """The idle temperature is the only one that is known to be safe for what stands in it."""
        try:
            await self._set_idle(bath)
        except (InstrumentError, asyncio.CancelledError):
            if fault := await try_to_make_safe(bath):
                self._note("it is left idle", "DIFFERS", fault)
            raise
        await self._ask_display(bath)

    async def _set_idle(self, bath: TemperatureSource) -> None:
        idle, (lowest, highest) = bath.declared.idle_temperature, await bath.limits()
        assert idle is not None
        if math.isfinite(highest):
            start = f"{lowest:g} " if math.isfinite(lowest) else "up "
            self._note("its own limits", "confirmed", f"{start}to {highest:g} degC")
        else:
            self._note("its own limits", "not confirmed", "it does not give them")
        await bath.set_temperature(idle)

    async def _ask_display(self, bath: TemperatureSource) -> None:
        text = "What set point does its display show, in °C?"
        seen = await shown(self._operator, Question("temperature", text, bath.name))
        self._compare("set point", seen, await bath.set_point(), _KELVIN_TOLERANCE, "degC")
        text = "What temperature does its display show, in °C?"
        seen = await shown(self._operator, Question("temperature", text, bath.name))
        sample = await bath.read()  # after the answer, as the bath is on its way
        if sample.value is None:
            self._note("readings", "DIFFERS", f"{sample.raw!r} is {' and '.join(sample.flags)}")
        else:
            self._compare("display", seen, sample.value, _MOVING_BATH_TOLERANCE, "degC")

    async def _try_scanner(self, scanner: Scanner) -> None:
        await self._ready_for_relays()
        unknown, standard = self._plan.scanner_channels
        await scanner.connect(unknown, standard)
        await self._ask_relays(
            "it connects",
            f"Is channel {unknown} alone on the unknown's line, and {standard} on the standard's?",
            "commands.connect",
        )
        await scanner.open_all()
        await self._ask_relays("it opens", "Is every channel open now?", "commands.open_all")

    async def _ready_for_relays(self) -> None:
        meter = self._instruments[self._plan.meter or ""]
        await meter.make_safe()
        if meter.off_doubt:
            raise InstrumentError(f"{meter.off_doubt}. No relay was moved")

    async def _ask_relays(self, check: str, text: str, key: str) -> None:
        answer = await yes_or_no(self._operator, Question("relays", text, self._tried.name))
        verdict: Verdict = "skipped" if answer is None else "confirmed" if answer else "DIFFERS"
        self._note(check, verdict, f"correct {key}" if answer is False else "by the operator")

    async def _is_off(self, meter: RatioMeter, check: str) -> bool:
        """False if the ammeter shows that the off commands do not work."""
        source = self._sources()[0]
        if isinstance(source, TableInstrument) and not source.table["stop"]:
            if check == OFF:
                self._note(check, "not confirmed", "it has no commands.stop; its current flows on")
            return True
        assert self._plan.setup
        text = f"{meter.name} was told to switch off. What does the ammeter show?"
        seen = await shown(self._operator, Question("ammeter", text))
        if seen is None or abs(seen.value) < _ZERO * self._plan.setup.current:
            self._note(check, "confirmed" if seen else "skipped", "by the ammeter")
            return True
        if isinstance(source, TableInstrument) and not source.energised:
            self.misleading.append(source.name)  # its driver took it for off
        flowing = format_current(abs(seen.value))
        detail = f"{flowing} STILL FLOWS. Switch it off by hand, and correct commands.stop"
        self._note(check, "DIFFERS", detail)
        return False

    async def _try_stopped_while_on(self) -> None:
        """A query that always says off would confirm nothing."""
        for source in self._sources():
            if isinstance(source, TableInstrument) and source.table.question("stopped"):
                check, says_off = "commands.stopped tells on from off", await source.says_off()
                if says_off:
                    self.misleading.append(source.name)
                    self._note(check, "DIFFERS", "it says off while the current is on")
                elif says_off is False:
                    self._note(check, "confirmed", "")

    def _sources(self) -> list[Instrument]:
        return [part for part in self.parts if isinstance(part, RatioMeter | CurrentSource)]

    def _is_nominal(self, ratio: float, noise: float = 0.0) -> bool:
        assert self._plan.setup
        lowest, highest = (end / self._plan.setup.standard for end in self._plan.span)
        slack = _NOMINAL_TOLERANCE * max(abs(lowest), abs(highest)) + noise
        return lowest - slack <= ratio <= highest + slack

    def _judge_readings(
        self, readings: list[RatioReading], sound: list[float], noise: float
    ) -> None:
        unknown, standard = self._plan.pair
        # One flag can be chance, such as two equal readings of a readout that runs freely.
        if len(readings) - len(sound) > 1 or not sound:
            last = next(one for one in reversed(readings) if one.flags or one.value is None)
            detail = f"{last.raw[:80]!r} is {' and '.join(last.flags)}; try a higher --current"
            self._note("readings", "DIFFERS", detail)
        elif self._is_nominal(sound[-1], noise):
            self._note("readings", "confirmed", f"{sound[-1]:.7g} fits {unknown}/{standard}")
        else:
            detail = f"{sound[-1]:.7g} cannot be {unknown}/{standard}; check wiring and front panel"
            self._note("readings", "DIFFERS", detail)

    def _judge_time(self, seconds: float, planned: float) -> None:
        if 0.5 * planned <= seconds <= 1.5 * planned:
            self._note(TIMING, "confirmed", f"{seconds:.2f} s; ohmd plans {planned:.2f} s")
        else:
            detail = (
                f"{seconds:.2f} s, but ohmd plans {planned:.2f} s, so its forecasts will be off"
            )
            self._note(TIMING, "not confirmed", detail)

    async def _ask_current(self, current: float) -> None:
        text = "What current did the ammeter show during those readings, in either direction?"
        seen = await shown(self._operator, Question("ammeter", text))
        in_milliamperes = seen and Shown(abs(seen.value) * 1e3, 0.0, has_unit=True)
        expected = current * 1e3
        self._compare("current", in_milliamperes, expected, _CURRENT_TOLERANCE * expected, "mA")

    async def _ask_ratio(self, ratio: float, noise: float, standard: float) -> None:
        text = "What does its display show for the unknown?"
        seen = await shown(self._operator, Question("ratio", text, self._tried.name))
        scale, unit = (standard, "ohm") if seen and seen.has_unit else (1.0, "")
        tolerance = (_DISPLAY_TOLERANCE * abs(ratio) + noise) * scale
        self._compare("display", seen, ratio * scale, tolerance, unit)

    async def _ask_voltage(self, reading: RatioReading) -> None:
        last = reading.samples[-1]
        if len(self.parts) == 1 or last.voltage is None:
            return  # a converter chip has no display
        voltmeter = self.parts[1 if last.resistor == "unknown" else -1]
        text = f"What voltage does {voltmeter.name} show?"
        if seen := await shown(self._operator, Question("voltage", text, voltmeter.name)):
            self._compare(
                "display", seen, last.voltage, _DISPLAY_TOLERANCE * abs(last.voltage), "V"
            )
        else:
            self._note("display", "not confirmed", "the operator could not tell")

    def _compare(
        self, check: str, seen: Shown | None, expected: float, tolerance: float, unit: str
    ) -> None:
        if seen is None:
            self._note(check, "skipped", "the operator could not tell")
            return
        agrees = abs(seen.value - expected) <= tolerance + min(tolerance, seen.resolution / 2)
        sizes = (f"{one:.7g} {unit}".strip() for one in (seen.value, expected))
        detail = "the operator saw {}; ohmd has {}".format(*sizes)
        self._note(check, "confirmed" if agrees else "DIFFERS", detail)

    def _note(self, check: str, verdict: Verdict, detail: str) -> None:
        self.findings.append(Finding(check, verdict, detail))
