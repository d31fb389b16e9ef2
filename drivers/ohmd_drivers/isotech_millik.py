"""Isotech milliK. It gives ohms, so a ratio is the quotient of two inputs read on one range."""

import math
from typing import ClassVar

from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedInstrument
from ohmd_drivers.roles import Context, RatioMeter, RatioPlan, RatioReading, RatioSetup
from ohmd_drivers.units import Current, format_current

_RANGES = (115, 460)  # the third, for thermistors, has a current of its own
_NORMAL_CURRENT = 1e-3
_READING_TIME = 1.0


class IsotechMilliKSettings(LinkSettings):
    root2_current: Current | None = None


class IsotechMilliK(LinkedInstrument, RatioMeter):
    settings_type = IsotechMilliKSettings
    switches_off = False
    identity_pattern = r"\bmilliK\b"
    write_end = read_end = b"\r"
    state_queries: ClassVar = {"function": "SENSE:FUNCTION?"}

    def __init__(self, name: str, settings: IsotechMilliKSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._root2_current = settings.root2_current
        self._commands: list[str] = []

    def terminals(self, setup: RatioSetup) -> tuple[str, str]:
        return f"input {setup.input}", f"input {setup.standard_input}"

    def plan(self, setup: RatioSetup) -> RatioPlan:
        self.refuse_unused(setup, "reversal_time", "load", "standard_span")
        if {setup.input, setup.standard_input} != {1, 2}:
            raise self.refusal("the channel needs input and standard_input, one 1 and the other 2")
        self._range(setup)
        return RatioPlan(self._current(setup.current), 4 * _READING_TIME)

    async def make_safe(self) -> None:
        """It cannot switch off. The most that it can do is to leave the higher current."""
        if self.energised:
            await super().make_safe()

    async def send_off(self) -> None:
        await self.send("SENSE:CURRENT NORMAL")

    async def switch_off(self) -> None:
        await self.send_off()
        await self.expect("SENSE:CURRENT?", "NORM(AL)?", "it does not go back to 1 mA")

    async def start(self, setup: RatioSetup) -> None:
        level = "NORMAL" if self.plan(setup).current == _NORMAL_CURRENT else "ROOT2"
        await self.identify()
        self.energised = level == "ROOT2"
        # All of it goes with every reading, as it is not known which settings follow a channel.
        self._commands = [
            f"SENSE:CHANNEL {channel};SENSE:FUNCTION RESISTANCE;"
            f"SENSE:RESISTANCE:RANGE {self._range(setup)};SENSE:RESISTANCE:WIRES 4;"
            f"SENSE:CURRENT {level}"
            for channel in (setup.input, setup.standard_input)
        ]
        await self.send("MILLIK:REMOTE", self._commands[0])
        await self.expect("SENSE:FUNCTION?", ".*RESISTANCE.*", "a setting did not take")
        await self.expect_number("SENSE:RESISTANCE:WIRES?", 4)
        if level == "ROOT2":
            await self.expect("SENSE:CURRENT?", level, "a setting did not take")

    async def read(self) -> RatioReading:
        # Unknown, standard, standard, unknown: a linear drift of its gain cancels.
        samples = [
            await self.ask_number(f"{self._commands[at]};READ?", takes=2 * _READING_TIME)
            for at in (0, 1, 1, 0)
        ]
        raw = " ".join(sample.raw for sample in samples)
        ohms = [sample.value for sample in samples if sample.value is not None]
        if flags := {flag for sample in samples for flag in sample.flags}:
            return RatioReading(None, raw, tuple(sorted(flags)))
        if min(ohms) <= 0:
            return RatioReading(None, raw, ("out-of-range",))
        return RatioReading((ohms[0] + ohms[3]) / (ohms[1] + ohms[2]), raw)

    def _range(self, setup: RatioSetup) -> int:
        highest = max(setup.unknown_highest, setup.standard)
        if highest > _RANGES[-1]:
            raise self.refusal(f"{highest:g} ohm is above its {_RANGES[-1]} ohm range")
        return next(full for full in _RANGES if highest <= full)

    def _current(self, wanted: float) -> float:
        if math.isclose(wanted, _NORMAL_CURRENT, rel_tol=1e-6):
            return _NORMAL_CURRENT
        if not math.isclose(wanted, math.sqrt(2) * _NORMAL_CURRENT, rel_tol=0.02):
            raise self.refusal(f"it cannot give {format_current(wanted)}, only 1 mA or √2 mA")
        # An error of 1 % in the name of this current would be 4 % of a self-heating correction.
        if not math.isclose(self._root2_current or 0, wanted, rel_tol=0.02):
            raise self.refusal(
                "its higher current is only roughly √2 mA; take the value from its "
                "specification and declare it as root2_current"
            )
        return self._root2_current or 0.0
