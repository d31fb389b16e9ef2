"""A column of times, in the usual spellings, as seconds from its first reading."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ohmd.logs.cells import quantity_reader
from ohmd.logs.columns import Column, ColumnReader, Place, Unsettled
from ohmd.logs.stated_units import CLOCK_FORMAT
from ohmd_drivers.quantities import conversion

DAY = 86_400
DATE_ORDERS = ("dmy", "mdy", "ymd")
TIME_UNITS = ("ms", "s", "min", "h", "d", "mm:ss")

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(
    r"(?P<date>.{0,40}?)(?:^|[ _,-]+|(?<=\d)[t:])(?<![\d:]\d:)(?<!^\d:)"
    r"(?P<h>\d{1,4}):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+|:\d{3})?))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)(?P<year> \d{4})?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t_ -](\d\d)(\d\d)(\d\d)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,5}):([0-5]\d([.,]\d+)?)")
# From 2001 to 2096. Unix times in smaller units are a thousand times these, or a million.
_UNIX_SECONDS = (1e9, 4e9)


@dataclass(frozen=True)
class Times(Column):
    """Gives increasing seconds. `date+time` joins two columns. Plain numbers need a `unit`."""

    order: str | None = None  # of DATE_ORDERS
    unit: str | None = None  # of TIME_UNITS

    @property
    def wanted_unit(self) -> str:
        return "s"

    def reader(self, place: Place) -> ColumnReader:
        return _Clock(self, place)

    def recognises(self, cell: str) -> bool:
        return _CLOCK.fullmatch(cell.lower()) is not None


class _Clock(ColumnReader):
    """Reads the dates in every order that they allow, until only one is left."""

    def __init__(self, column: Times, place: Place) -> None:
        self._column, self._place = column, place
        self._number = quantity_reader(place.decimal, certain=place.certain)
        stated = CLOCK_FORMAT.fullmatch(column.unit or "") or CLOCK_FORMAT.fullmatch(place.unit)
        self._minutes_first = bool(stated and stated[0][0] in "mM")
        self._orders = {each: array("d") for each in DATE_ORDERS if column.order in (None, each)}
        self._form: tuple[bool, ...] | None = None
        self._scale = 0.0
        self._turns = 0  # of a clock with no date
        self._origins: dict[str, float] = {}

    def take(self, cells: list[str]) -> None:
        parts = (cells[index] for index in (self._place.index, *self._place.joined))
        cell = " ".join(" ".join(parts).split())
        stamps = {
            order: (day - self._origins.setdefault(order, day)) * DAY + seconds
            for order, (day, seconds) in self._stamps(cell).items()
        }
        if not stamps:
            order = " in the order of those above it" if any(self._orders.values()) else ""
            if _MINUTES_AND_SECONDS.fullmatch(cell):
                raise Unsettled(f"{cell!r} is not a date or a time of day; give --time-unit mm:ss")
            raise ValueError(f"{cell!r:.60} is not a date or a time{order}")
        later = {
            order: earlier
            for order, earlier in self._orders.items()
            if order in stamps and (not earlier or stamps[order] > earlier[-1])
        }
        if not later:
            raise ValueError(f"{cell!r:.60} is not later than the time above it")
        for order, earlier in later.items():
            earlier.append(stamps[order])
        self._orders = later

    def finish(self, count: int) -> NDArray[np.float64]:
        first, *others = (np.array(each[:count]) - each[0] for each in self._orders.values())
        if not all(np.array_equal(first, other) for other in others):
            choices = " or ".join(f"--dates {order}" for order in self._orders)
            raise ValueError(f"the order of day, month and year is not clear; give {choices}")
        return np.asarray(first)

    def _stamps(self, cell: str) -> dict[str, tuple[int, float]]:
        """The day and the second, in each order that is still possible."""
        if (quantity := self._number(cell)) is not None:
            number, symbol = quantity
            self._keep_form(cell, bool(symbol))
            if symbol or not self._scale:
                self._scale = self._seconds_in(symbol or self._place.unit, number)
            plain = number * self._scale
            return dict.fromkeys(self._orders, (0, plain)) if abs(plain) < 1e15 else {}
        # Hours and minutes have no decimal places, so 52:54.3 can only be minutes and seconds.
        if (short := _MINUTES_AND_SECONDS.fullmatch(cell)) and (self._minutes_first or short[3]):
            self._keep_form(cell, True, True, True)
            return self._on_a_dial(60 * int(short[1]) + float(short[2].replace(",", ".")), 3600)
        if self._minutes_first:
            raise ValueError(f"{cell!r:.60} is not written as mm:ss")
        text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", cell.lower())
        found = _CLOCK.fullmatch(text)
        day_text = found["date"] + (found["year"] or "") if found else text
        seconds = _seconds(found) if found else 0.0
        days = {order: _day(day_text, order) for order in self._orders}
        if seconds is None or ((day_text or not found) and not any(days.values())):
            return {}
        self._keep_form(cell, bool(day_text), bool(found and found["zone"]))
        if day_text:
            return {order: (day, seconds) for order, day in days.items() if day}
        return self._on_a_dial(seconds, DAY)

    def _on_a_dial(self, seconds: float, turn: int) -> dict[str, tuple[int, float]]:
        """A clock with no date that falls back by most of a turn has come round, as at midnight."""
        earlier = next(iter(self._orders.values()))
        if earlier and turn / 2 < earlier[-1] - self._turns * turn - seconds < turn:
            self._turns += 1
        return dict.fromkeys(self._orders, (0, self._turns * turn + seconds))

    def _keep_form(self, cell: str, *form: bool) -> None:
        if self._form not in (None, form):
            raise ValueError(f"{cell!r:.60} is not written like the times above it")
        self._form = form

    def _seconds_in(self, stated: str, first: float) -> float:
        """How many there are in the unit of plain numbers."""
        given = self._column.unit
        if symbol := stated or given:
            found = conversion(symbol, "s")
            if found is None:
                raise Unsettled(
                    f"the times are plain numbers in {symbol}, which is no unit of time"
                )
            if given and conversion(given, "s") != found:
                raise Unsettled(f"the file gives the times in {stated}; leave out --time-unit")
            return float(found.scale)
        for scale in (1, 1e-3, 1e-6, 1e-9):
            if _UNIX_SECONDS[0] < first * scale < _UNIX_SECONDS[1]:
                return scale
        raise Unsettled("the times are plain numbers; give --time-unit ms, s, min, h or d")


def possible_days(cell: str, orders: Iterable[str]) -> dict[str, date]:
    """Return the day that a cell names, in each of these orders that it can be read in."""
    text = " ".join(cell.lower().split())
    if found := _CLOCK.fullmatch(text):
        text = found["date"] + (found["year"] or "")
    return {order: date.fromordinal(day) for order in orders if (day := _day(text, order))}


def _seconds(clock: re.Match[str]) -> float | None:
    hours = int(clock["h"])
    if clock["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * clock["half"].startswith("p")
    # An elapsed time may run past 24 hours, but 52:54 is likelier to be minutes and seconds.
    if hours > 23 and (clock["date"] or not clock["s"]):
        return None
    offset = int(clock["zh"] or 0) * 60 + int(clock["zm"] or 0)
    minutes = hours * 60 + int(clock["m"]) + (offset if clock["sign"] == "-" else -offset)
    return minutes * 60 + float(re.sub("[,:]", ".", clock["s"] or "0"))


@lru_cache(maxsize=64)
def _day(text: str, order: str) -> int | None:
    """The day's number. `order` decides only what the spelling leaves open."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^0-9a-z ,./-]", text):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha():
        order = "ymd" if order == "ymd" and len(parts[2]) == 2 else "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        number = named[0] if named else int(month[:3])
        century = 2000 if len(year) == 2 else 0
        return date(century + int(year), number, int(day)).toordinal()
    except ValueError:
        return None
