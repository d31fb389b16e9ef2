"""Finds what packages have registered by entry point. ohmd's own fields are found the same way."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ohmd.errors import InputError

PROCEDURES = "ohmd.procedures"  # by the name that a job gives
LABELS = "ohmd.labels"  # by the name of their procedure
ARTEFACTS = "ohmd.artefacts"  # by their section of the station file
CURVES = "ohmd.curves"  # by their key in a sensor's table
CALC = "ohmd.calc"  # by the method's name on the command line


@cache
def _entry_points() -> dict[str, dict[str, EntryPoint]]:
    """By group and name. A scan reads a file of every installed package, so one serves for all."""
    installed = entry_points()
    groups = PROCEDURES, LABELS, ARTEFACTS, CURVES, CALC
    return {group: {one.name: one for one in installed.select(group=group)} for group in groups}


def names(group: str) -> list[str]:
    return sorted(_entry_points()[group])


def load(group: str, name: str) -> Any:
    if name not in _entry_points()[group]:
        raise InputError(f"{name} is not installed; is the package that provides it missing?")
    try:
        return _loaded(_entry_points()[group][name])
    except Exception as error:  # it may be another package's code
        raise InputError(f"{name} cannot be loaded: {error!r}") from None


@cache
def _loaded(entry: EntryPoint) -> Any:
    return entry.load()


def each(group: str) -> Iterator[tuple[str, Any]]:
    """Those that can be loaded. One that cannot is reported only where it is asked for."""
    for name in names(group):
        with suppress(InputError):
            yield name, load(group, name)


def labels_of(procedure: str) -> Any:
    """Its labels alone, which are quick to import. If it has registered none, the procedure."""
    return load(LABELS if procedure in names(LABELS) else PROCEDURES, procedure)
