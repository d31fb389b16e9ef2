"""Any converter that has a Linux IIO driver, as a voltmeter."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from ohmd_drivers.link_settings import LinkSettings
from ohmd_drivers.linked import LinkedVoltmeter
from ohmd_drivers.links.exchanges import ABSENT
from ohmd_drivers.roles import Context, Sample, Voltmeter
from ohmd_drivers.units import Duration, Voltage

_USABLE, _CLIPPING = 0.95, 0.98  # of full scale

Channel = Annotated[str, Field(pattern=r"^voltage[0-9]+(-voltage[0-9]+)?$")]


class LinuxIioSettings(LinkSettings):
    resource: Annotated[str, Field(pattern="^/")]
    device_name: str | None = None
    channels: Annotated[list[Channel], Field(min_length=2, max_length=2)] | None = None
    full_scale: Annotated[Voltage, Field(gt=0)] | None = None
    sample_time: Annotated[Duration, Field(le=600)] = 0.1


class LinuxIio(LinkedVoltmeter, Voltmeter):
    settings_type = LinuxIioSettings
    identity_query = "name"
    identity_pattern = r"^[A-Za-z0-9][ -~]*[A-Za-z][ -~]*$|^[A-Za-z][ -~]*$"

    def __init__(self, name: str, settings: LinuxIioSettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self._settings = settings
        self._channels = settings.channels or []
        self._scale_files: list[str] = []
        self._offset_files: list[str | None] = []
        self._scale = 0.0

    def plan(self, highest_voltage: float) -> float:
        settings = self._settings
        if not (settings.device_name and settings.channels and settings.full_scale):
            raise self.refusal("it needs device_name, channels and full_scale")
        if settings.channels[0] == settings.channels[1]:
            raise self.refusal("its two channels are the same")
        if highest_voltage > _USABLE * settings.full_scale:
            raise self.refusal(f"{highest_voltage:.3g} V is too near or above its full_scale")
        return settings.sample_time

    async def ask_identity(self) -> str:
        name, wanted = await super().ask_identity(), self._settings.device_name
        # The kernel numbers devices in the order that it finds them.
        if wanted and name != wanted:
            raise self.fault(f"it is {name!r}, not {wanted!r}; is another instrument at this path?")
        return f"Linux IIO {name}"

    async def state(self) -> Mapping[str, str]:
        files = ["sampling_frequency", "in_voltage_scale", "in_voltage-voltage_scale"]
        files += [f"in_{channel}_scale" for channel in self._channels]
        contents = {file: (await self.ask(file)).text for file in files}
        return {file: text for file, text in contents.items() if text != ABSENT}

    async def switch_off(self) -> None:
        """ohmd only reads it, and so has switched nothing on."""

    async def configure(self, highest_voltage: float) -> None:
        self.plan(highest_voltage)
        await self.identify()
        self._scale_files, self._offset_files = [], []
        for channel in self._channels:
            if (scale_file := await self._find(channel, "scale")) is None:
                raise self.fault(f"it has no scale for {channel}; is there such a channel?")
            self._scale_files.append(scale_file)
            self._offset_files.append(await self._find(channel, "offset"))
        self._scale, other = [await self._number(file) for file in self._scale_files]
        # A scale is printed to a few digits, and its rounding cancels only if both share it.
        if not self._scale == other > 0:
            raise self.fault(f"its channels' scales, {self._scale:g} and {other:g}, must be equal")

    async def read(self, channel: int) -> Sample:
        name, offset_file = self._channels[channel - 1], self._offset_files[channel - 1]
        takes = self._settings.sample_time
        raw = await self.ask_number(f"in_{name}_raw", r"(-?[0-9]{1,10})", takes=takes)
        if raw.value is None:
            return raw
        offset = await self._number(offset_file) if offset_file else 0.0
        if await self._number(self._scale_files[channel - 1]) != self._scale:
            raise self.fault("another program has changed its scale")
        volts = (raw.value + offset) * self._scale / 1000  # IIO counts in millivolts
        is_at_floor = raw.value == 0 and "-" not in name  # of a converter that has no negatives
        if is_at_floor or abs(volts) >= _CLIPPING * (self._settings.full_scale or 0):
            return Sample(None, raw.raw, ("overload",))
        return Sample(volts, raw.raw)

    async def _find(self, channel: str, what: str) -> str | None:
        """The channel's own file, or else the one shared by its kind."""
        kinds = ["voltage-voltage", "voltage"] if "-" in channel else ["voltage"]
        for file in (f"in_{prefix}_{what}" for prefix in (channel, *kinds)):
            if (text := (await self.ask(file)).text) != ABSENT:
                if text != (await self.ask(file)).text:
                    raise self.fault(f"{file} does not read the same twice")
                return file
        return None

    async def _number(self, file: str) -> float:
        content = await self.ask_number(file)
        if content.value is None:
            raise self.fault(f"{file} holds {content.raw!r}, not a number")
        return content.value
