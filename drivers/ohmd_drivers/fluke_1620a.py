"""Fluke (Hart) 1620A DewK, which measures the temperature and the humidity of a room."""

from typing import Literal

from ohmd_drivers.commands import Answer
from ohmd_drivers.roles import Context, HumidSample, Sample
from ohmd_drivers.scpi_thermometer import TableThermometer, ThermometerSettings


class Fluke1620ASettings(ThermometerSettings):
    table_name = "fluke-1620a"
    placeholders = ("input",)

    input: Literal[1, 2] = 1


class Fluke1620A(TableThermometer):
    settings_type = Fluke1620ASettings
    runs_freely = True

    def __init__(self, name: str, settings: Fluke1620ASettings, context: Context) -> None:
        super().__init__(name, settings, context)
        self.values["input"] = settings.input

    def in_celsius(self, value: float, unit: str) -> float | None:
        """Convert °F as well. Others read this display too, so its unit is left as it is."""
        return (value - 32) / 1.8 if unit == "F" else super().in_celsius(value, unit)

    def completed(self, sample: Sample, answer: Answer) -> Sample:
        if sample.value is None or (percent := answer.group("humidity")) is None:
            return sample
        # No air has a humidity of 0, so that is taken for a sensor that is missing.
        if not 0 < float(percent) <= 100:
            return Sample(None, sample.raw, ("out-of-range",))
        return HumidSample(sample.value, sample.raw, sample.flags, float(percent) / 100)
