"""Temperature as a limit: every set point of a job passes here before its first command."""

import math
from collections.abc import Iterator, Mapping

from ohmd.names import none_called
from ohmd.runs.artefact import Artefact
from ohmd.runs.channels import Connection
from ohmd.runs.steps import SetPoint, TemperatureRange
from ohmd_drivers.temperature_source import BathSettings

Baths = Mapping[str, BathSettings]


def range_of(name: str, declared: Artefact | BathSettings) -> TemperatureRange:
    lowest, highest = declared.min_temperature, declared.max_temperature
    return TemperatureRange(
        name, -math.inf if lowest is None else lowest, math.inf if highest is None else highest
    )


def immersed(
    point: SetPoint,
    connections: Mapping[str, Connection],
    others: Mapping[str, Artefact],
    baths: Baths,
) -> dict[str, Artefact]:
    """The job's unknowns, the others at an unknown's thermometer, and those that the bath holds."""
    unknowns = {one.channel.unknown: one.unknown for one in connections.values()}
    thermometers = {name for one in unknowns.values() for name in one.thermometers()}
    held = bath.holds if (bath := baths.get(point.bath or "")) else []
    return unknowns | {
        name: one
        for name, one in others.items()
        if name not in unknowns and (name in held or thermometers & one.thermometers().keys())
    }


def ranges_at(
    point: SetPoint, contents: Mapping[str, Artefact], baths: Baths
) -> tuple[TemperatureRange, ...]:
    fluid = [range_of(name, one) for name, one in baths.items() if name == point.bath]
    return (*fluid, *(range_of(name, one) for name, one in contents.items()))


def set_point_problems(
    point: SetPoint, contents: Mapping[str, Artefact], baths: Baths
) -> Iterator[str]:
    if point.bath is not None and point.bath not in baths:
        yield none_called("bath", point.bath, baths)
        return
    for name, artefact in contents.items():
        if artefact.min_temperature is None or artefact.max_temperature is None:
            yield f"{name} goes into a bath, so it needs min_temperature and max_temperature"
    if point.ramps_to and type(baths.get(point.bath or "")) in (BathSettings, type(None)):
        yield "a ramp needs a bath with a driver"
    wanted = [("the set point", celsius) for celsius in point.temperatures]
    if bath := baths.get(point.bath or ""):
        if bath.idle_temperature is not None:
            wanted.append((f"the idle_temperature of {point.bath}", bath.idle_temperature))
        wanted += [(what, bath.rounded(celsius)) for what, celsius in wanted]
    for what, celsius in wanted:
        for limits in ranges_at(point, contents, baths):
            if breach := limits.breach(celsius):
                yield f"{what}, {celsius:g} degC, {breach}"
