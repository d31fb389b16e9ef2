"""Has the operator read an indicator, and questions a value that may be a typing error."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from ohmd.messages import Reading
from ohmd.runs.acquisition import Acquisition
from ohmd.runs.conformity import Limits
from ohmd.runs.doubtful import ChannelError
from ohmd.runs.steps import PlannedStep
from ohmd.runs.typed import QUESTIONED
from ohmd.thermometry.indicator import Indicator
from ohmd.thermometry.thermometer_calibration.points import number_of, visit_steps

# Between two points, an error may change by this many digits, or by this many kelvins.
_USUAL_DIGITS, _USUAL_CHANGE = 3, 0.1
_FLICKER = 2.5  # in digits: two values this near confirm each other


class Display:
    def __init__(self, acquisition: Acquisition, channel: str, limits: Limits | None) -> None:
        connection = acquisition.connections[channel]
        assert isinstance(connection.unknown, Indicator)
        self._acquisition, self._channel = acquisition, channel
        self._indicator, self._name = connection.unknown, connection.channel.unknown
        usual = max(_USUAL_DIGITS * self._indicator.resolution, _USUAL_CHANGE)
        self._allowed = min(usual, (limits.high - limits.low) / 2) if limits else usual
        self._limits = limits
        self._last_error = 0.0

    def take_over(self, carried: Sequence[Reading], reference: str) -> None:
        """Expect the error that the run which was cut off has found at its last point."""
        sound = [(own, own.value) for own in carried if own.value is not None and not own.flags]
        if typed := [(own.step, value) for own, value in sound if own.channel == self._channel]:
            step, shown = typed[-1]
            steps = visit_steps(number_of(step), reference)
            ratio = fmean(value for own, value in sound if own.step in steps)
            self._last_error = shown - self._acquisition.bath.to_celsius(ratio)

    async def read(self, waiting: PlannedStep, bath: float) -> None:
        """Store what the display shows while the bath is stable at that temperature, in °C."""
        point, questioned = waiting.step.set_point, None
        assert point
        step = visit_steps(number_of(waiting.step.name), self._channel)[0]
        # No prompt gives the reference's temperature away, as that would lead the operator.
        question = f"read the display of {self._name} near {point.celsius:g} degC, and type it"
        while True:
            typed = await self._acquisition.ask_temperature(self._channel, question)
            doubt = None if typed.value is None else self._doubt(typed.value, bath, questioned)
            stored = replace(typed, flags=(QUESTIONED,)) if doubt else typed
            await self._acquisition.record_typed(waiting, step, self._channel, stored)
            if typed.value is None:
                raise ChannelError(
                    self._channel, f"the display of {self._name} shows no temperature"
                )
            if not doubt:
                self._last_error = typed.value - bath
                return
            questioned = typed.value
            question = (
                f"{typed.value:g} degC {doubt}, so it may be a typing error. Read the display of "
                f"{self._name} again, and type it; the same value is then accepted"
            )

    def _doubt(self, celsius: float, bath: float, questioned: float | None) -> str | None:
        indicator, error = self._indicator, celsius - bath
        if not indicator.can_show(celsius) and celsius != questioned:
            return f"has more digits than a resolution of {indicator.resolution:g} K gives"
        if questioned is not None and abs(celsius - questioned) < _FLICKER * indicator.resolution:
            return None
        if self._limits and not self._limits.low <= error <= self._limits.high:
            return "is outside its limits"
        if abs(error - self._last_error) > self._allowed + indicator.resolution / 2:
            return "is far from the value that was expected"
        return None
