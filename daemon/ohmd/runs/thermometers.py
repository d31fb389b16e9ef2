"""Reads the thermometer instruments that stand beside a run's resistors."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from statistics import fmean

from ohmd.errors import OhmdError
from ohmd.runs.baths.control import BathControl
from ohmd.runs.channels import Connection
from ohmd.runs.doubtful import MOST_DOUBTFUL_IN_A_ROW
from ohmd.runs.host import RunHost
from ohmd.runs.repeats import TemperatureRepeats
from ohmd.runs.steps import PlannedStep
from ohmd_drivers.roles import Instrument, Thermometer


class Thermometers:
    def __init__(
        self, instruments: Mapping[str, Instrument], host: RunHost, bath: BathControl
    ) -> None:
        self._instruments = instruments
        self._host = host
        self._bath = bath
        self._doubts = Counter[str]()  # of each thermometer, in a row
        self._repeats = defaultdict[str, TemperatureRepeats](TemperatureRepeats)
        self._shown: dict[str, list[float]] = {}

    def begin_block(self) -> None:
        self._shown.clear()

    def has_read(self, thermometer: str) -> bool:
        return bool(self._shown.get(thermometer))

    def mean(self, thermometer: str) -> float:
        """Of its usable readings in this block."""
        if not self.has_read(thermometer):
            raise OhmdError(f"{thermometer} gave no usable temperature during a block of readings")
        return fmean(self._shown[thermometer])

    async def read(self, planned: PlannedStep, connection: Connection) -> None:
        for name, (coldest, warmest) in connection.thermometers().items():
            thermometer = self._instruments[name]
            assert isinstance(thermometer, Thermometer)
            sample = await thermometer.read()
            flags, alarm = list(sample.flags), None
            if sample.value is not None and not flags:
                alarm = self._bath.judge(planned, name, sample.value)
                if self._repeats[name].is_stale(sample.value):
                    flags.append("stale")
            if sample.value is not None and not coldest <= sample.value <= warmest:
                flags.append("out-of-range")
            if alarm:
                self._host.hold(alarm)
            await self._host.record(planned, name, sample, flags)
            if alarm:
                raise OhmdError(alarm)
            if sample.value is not None and not flags:
                self._shown.setdefault(name, []).append(sample.value)
            self._doubts[name] = self._doubts[name] + 1 if flags else 0
            if self._doubts[name] >= MOST_DOUBTFUL_IN_A_ROW and flags == ["stale"]:
                raise OhmdError(f"{name} has frozen: it gives {sample.raw[:80]!r} again and again")
            if self._doubts[name] >= MOST_DOUBTFUL_IN_A_ROW:
                raise OhmdError(
                    f"{name} gives no temperature from {coldest:g} to {warmest:g} degC; "
                    f"its last reply, {sample.raw[:80]!r}, is {' and '.join(flags)}"
                )
