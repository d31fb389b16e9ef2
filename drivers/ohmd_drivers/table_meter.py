"""What ratio meters and voltmeters with a command table have in common."""

import math
from collections.abc import Sequence
from typing import ClassVar

from ohmd_drivers.command_table import TableSettings
from ohmd_drivers.commands import CURRENT_PLACEHOLDERS, PLACEHOLDER, formatted
from ohmd_drivers.linked import LinkedVoltmeter
from ohmd_drivers.roles import Context, RatioMeter, RatioSetup, Sample, Voltmeter
from ohmd_drivers.table_instrument import TableInstrument
from ohmd_drivers.units import format_current, round_to_step

_USABLE, _OVERLOADED = 1.15, 1.25  # of a voltmeter's range; it overloads at 1.2
_LINE_PERIOD = 1 / 50


def current_values(current: float) -> dict[str, float]:
    return {"current_A": current, "current_mA": current * 1e3}


def check_current_formats(instrument: TableInstrument, current: float) -> None:
    """A format with too few digits would set another current than the limits were checked for."""
    values = current_values(current)
    for step, template in instrument.table.current_commands():
        for at in PLACEHOLDER.finditer(template):
            if at[1] in CURRENT_PLACEHOLDERS:
                text = formatted(values[at[1]], at[2])
                if not math.isclose(float(text), values[at[1]], rel_tol=1e-6):
                    raise instrument.refusal(
                        f"{at[0]} in commands.{step} would send {format_current(current)} as "
                        f"{text}; give it more digits, or set commands.limits.current_step"
                    )


class TableRatioMeter(TableInstrument, RatioMeter):
    def __init__(self, name: str, settings: TableSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._panel_current: float | None = getattr(settings, "panel_current", None)

    def planned_current(self, setup: RatioSetup) -> float:
        """As its commands will set it, or else as the station file declares it."""
        limits = self.table.limits
        if self.table.sets_the_current:
            current = round_to_step(setup.current, limits.current_step)
        else:
            current = self.panel_current(setup)
        self.check_current(setup.current, limits.current_step, limits.highest_current)
        volts = current * max(setup.unknown, setup.standard)
        if limits.highest_voltage and round(volts, 4) > limits.highest_voltage:
            raise self.refusal(
                f"{format_current(current)} gives {volts:.4g} V, which is above its "
                f"{limits.highest_voltage:g} V range (commands.limits.highest_voltage)"
            )
        check_current_formats(self, current)
        return current

    def panel_current(self, setup: RatioSetup) -> float:
        """Return the declared current, or raise SettingError if the setup asks for another."""
        return self.declared_current(setup, self._panel_current)

    async def verify_settings(self) -> None:
        await self.run("current")


class VoltmeterSettings(TableSettings):
    placeholders = ("channel", "range_V", "nplc")

    nplc: float

    def offered_nplc(self) -> float:
        """The next integration time that the model has."""
        return self.nplc

    def remarks(self) -> list[str]:
        if (offered := self.offered_nplc()) == self.nplc:
            return []
        return [f"it has no nplc of {self.nplc:g}, so it will use {offered:g}"]


class TableVoltmeter(TableInstrument, LinkedVoltmeter, Voltmeter):
    ranges: ClassVar[Sequence[float]]  # that all its channels have, in volts
    above_its_ranges: ClassVar[str]
    periods_per_nplc: ClassVar[float] = 1.0  # auto-zero can add to the integration time

    def __init__(self, name: str, settings: VoltmeterSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self.values["nplc"] = settings.offered_nplc()

    def plan(self, highest_voltage: float) -> float:
        self._range_for(highest_voltage)
        return self.periods_per_nplc * self.values["nplc"] * _LINE_PERIOD

    async def switch_off(self) -> None:
        """Measuring voltage, it drives no current. This leaves the ohms functions, which do."""
        await self.run("stop")
        await self.run("stopped", "it refused to go to DC volts")

    async def configure(self, highest_voltage: float) -> None:
        self.values |= {"range_V": self._range_for(highest_voltage), "channel": 1}
        await self.identify()
        await self.switch_off()
        await self.run("setup")
        for channel in range(self.channels, 0, -1):
            self.values["channel"] = channel
            await self.run("setup_channel")
        await self.run("no_error", "it refused a setting")
        await self.verify_settings()

    async def verify_settings(self) -> None:
        await self.run("settings")

    async def read(self, channel: int) -> Sample:
        self.values["channel"] = channel
        takes = (self.periods_per_nplc + 1) * self.values["nplc"] * _LINE_PERIOD
        sample, _ = await self.fetch(takes=takes)
        # Whatever number it sends for an overload, that number is beyond its range.
        if sample.value is not None and abs(sample.value) > _OVERLOADED * self.values["range_V"]:
            return Sample(None, sample.raw, ("overload",))
        return self.vetted(sample)

    def _range_for(self, voltage: float) -> float:
        for full_scale in self.ranges:
            if voltage <= full_scale * _USABLE:
                return full_scale
        raise self.refusal(f"{voltage:.3g} V is above {self.above_its_ranges}")
