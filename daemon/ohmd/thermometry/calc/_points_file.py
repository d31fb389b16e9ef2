"""Calibration points from a table, for both fits."""

import argparse
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ohmd.errors import InputError
from ohmd.logs import Column, Log, Numbers, Texts, Uncertainties, read_log
from ohmd.methods.thermometry import fixed_point
from ohmd.terminal.log_options import (
    add_file_options,
    detail_lines,
    file_options,
    given_file_options,
    with_findings,
)
from ohmd.terminal.table import Table
from ohmd.thermometry.calc._conversion import flag_notes
from ohmd.thermometry.calc._mixed_thermometers import with_mixture_found
from ohmd.thermometry.calc._options import Pairs, nominal

_MOST_POINTS = 200
# Of each kind of column: its unit, and the headings under which it is found without an option.
_COLUMNS = {
    "temperature": ("degC", ("temperature", "t90", "temp")),
    "point": (None, ("point", "fixed point")),
    "resistance": ("ohm", ("resistance", "r")),
    "w": ("1", ("w",)),
    "u-t": ("K", ()),
}
# How a table tells the visits to one point apart: "TPW (after Zn)", "H2O 2" or "Sn #2".
_VISIT = re.compile(
    r"[\s,(]+(?:(?:after|before|nach|vor) \w+|#?[0-9]{1,2}|start|end|initial|final)\)?$", re.I
)
_ICE = re.compile(r"ice([ -]?(point|bath))?|eis(punkt)?", re.I)


@dataclass(frozen=True)
class PointsFile:
    """As the pairs that the options of the same names give."""

    resistance: Pairs = field(default_factory=list)
    w: Pairs = field(default_factory=list)
    u_t: Pairs = field(default_factory=list)  # one for each row, or none
    log: Log | None = None

    @property
    def u_t_of_points(self) -> Pairs:
        """Return the u of the first row at each point."""
        return list(dict(reversed(self.u_t)).items())

    def with_findings(self, table: Table) -> Table:
        if self.log is None:
            return table
        results = (with_findings(result, self.log) for result in table.results)
        notes = [*table.notes, *detail_lines(self.log), *flag_notes(self.log.flags)]
        return replace(table, results=results, notes=notes)


def add_points_file(parser: argparse.ArgumentParser, *, has_w: bool) -> None:
    add = parser.add_argument_group("points from a file; it is read as by 'ohmd analyze'")
    add.add_argument("--file", type=Path, help="a table with a row for each point")
    for kind in _kinds(has_w):
        usual = _COLUMNS[kind][1]
        meaning = f"default: {' or '.join(usual)}" if usual else "each point's own --u-t"
        add.add_argument(f"--{kind}-column", metavar="NAME", help=meaning)
    add_file_options(parser)


def read_points_file(arguments: argparse.Namespace, *, has_w: bool) -> PointsFile:
    named = {kind: getattr(arguments, f"{kind}_column".replace("-", "_")) for kind in _kinds(has_w)}
    if arguments.file is None:
        given = [f"{kind}-column" for kind, name in named.items() if name is not None]
        if spare := given + given_file_options(arguments):
            raise InputError(f"--{spare[0]} needs --file")
        return PointsFile()
    kinds = list(named)
    for pair in (("temperature", "point"), ("resistance", "w")):
        chosen = [kind for kind in pair if named.get(kind)]
        if len(chosen) > 1:
            raise InputError(f"give --{pair[0]}-column or --{pair[1]}-column, not both")
        kinds = [kind for kind in kinds if kind not in pair or kind in (chosen or pair)]
    if not named["u-t"]:
        kinds.remove("u-t")

    def read(kinds: list[str]) -> tuple[Log, dict[str, list[float]]]:
        columns = [_column(kind, named[kind]) for kind in kinds]
        log = read_log(arguments.file, columns, **file_options(arguments) | {"are_points": True})
        pairs = zip(kinds, log.columns, strict=True)
        return log, {kind: cells for kind, cells in pairs if cells is not None}

    # Beside a bath's temperatures, a column of points is more likely to number the rows.
    first_tried = [kind for kind in kinds if kind != "point" or has_w or named["point"]]
    log, found = read(first_tried)
    if "temperature" not in found and first_tried != kinds:
        log, found = read(kinds)
    try:
        file = _as_pairs(found, has_w)
        points = [(nominal(label), reading) for label, reading in file.w + file.resistance]
        return replace(file, log=with_mixture_found(log, points))
    except ValueError as error:
        raise InputError(f"{arguments.file}: {error}") from None


def _kinds(has_w: bool) -> list[str]:
    return [kind for kind in _COLUMNS if has_w or kind != "w"]


def _column(kind: str, name: str | None) -> Column:
    unit, usual = _COLUMNS[kind]
    numbers = Uncertainties if kind == "u-t" else Numbers
    column = numbers(name or usual[0], unit) if unit else Texts(name or usual[0])
    return column if name else replace(column, optional=True, otherwise=usual[1:])


def _as_pairs(found: dict[str, list[float]], has_w: bool) -> PointsFile:
    if "temperature" in found:
        labels = [f"{t:z.12g}" for t in found["temperature"]]
    elif "point" in found and not all(str(name).isdigit() for name in found["point"]):
        names = [_VISIT.sub("", str(name)) for name in found["point"]]
        # An SPRT's table must not have ice, which could be meant as its water point.
        labels = ["0" if _ICE.fullmatch(n) and not has_w else fixed_point(n).name for n in names]
    else:
        raise ValueError("name the column of temperatures with --temperature-column")
    if len(labels) > _MOST_POINTS:
        raise ValueError(
            f"it has {len(labels)} rows, and a fit takes up to {_MOST_POINTS}. "
            "Give one row for each point, with the mean of its readings"
        )
    reading = next((kind for kind in ("w", "resistance") if kind in found), None)
    if reading is None:
        other = " or --w-column" if has_w else ""
        raise ValueError(f"name the column of readings with --resistance-column{other}")

    def pairs(kind: str) -> Pairs:
        return list(zip(labels, map(float, found[kind]), strict=True))

    u_t = pairs("u-t") if "u-t" in found else []
    if reading == "w":
        return PointsFile(w=pairs("w"), u_t=u_t)
    return PointsFile(resistance=pairs("resistance"), u_t=u_t)
