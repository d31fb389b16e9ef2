"""Readings in columns. A `Reading` takes about 2,000 bytes of memory, and a row here about 80."""

import math
import struct
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ohmd.messages import Reading, VoltageSample

Key = TypeVar("Key")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Common(NamedTuple):
    """The fields that many readings share."""

    station: str
    simulated: bool
    store: str | None
    run: int
    job: str
    channel: str
    step: str
    unit: str
    kind: str
    current: float
    flags: tuple[str, ...]
    samples: tuple[tuple[str, int], ...]  # each one's resistor and polarity
    by: str | None  # who typed it
    by_verified: bool | None


class ReadingColumns:
    """Takes readings one by one. It must not take any while a table of it is being read."""

    def __init__(self) -> None:
        self.seq, self.number, self.time = array("q"), array("q"), array("q")
        self.value, self.elapsed = array("d"), array("d")  # NaN stands for no value
        self._commons: dict[Common, int] = {}
        self._common = array("i")
        # Each reading's voltages and their times, and then its raw reply.
        self._rest, self._rest_starts = bytearray(), array("q", [0])

    def __len__(self) -> int:
        return len(self.seq)

    def append(self, one: Reading) -> None:
        samples = tuple((sample.resistor, sample.polarity) for sample in one.samples)
        where = one.station, one.simulated, one.store, one.run, one.job, one.channel, one.step
        what = one.unit, one.kind, one.current, tuple(one.flags), samples
        common = Common(*where, *what, one.by, one.by_verified)
        self._common.append(self._commons.setdefault(common, len(self._commons)))
        self.seq.append(one.seq)
        self.number.append(one.number)
        self.time.append((one.time - _EPOCH) // _MICROSECOND)
        self.value.append(_or_nan(one.value))
        self.elapsed.append(one.elapsed)
        for sample in one.samples:
            self._rest += struct.pack("dd", _or_nan(sample.voltage), sample.elapsed)
        self._rest += one.raw.encode()
        self._rest_starts.append(len(self._rest))

    def table(self) -> "ReadingTable":
        """Of the readings so far."""
        rows = np.arange(len(self), dtype=np.int32)
        return ReadingTable(self, rows, list(self._commons), np.array(self._common, np.int32))

    def reading(self, row: int, common: Common) -> Reading:
        rest = self._rest[self._rest_starts[row] : self._rest_starts[row + 1]]
        raw_start = struct.calcsize("dd") * len(common.samples)
        numbers = struct.iter_unpack("dd", rest[:raw_start])
        own = {
            "seq": self.seq[row],
            "number": self.number[row],
            "time": _EPOCH + self.time[row] * _MICROSECOND,
            "value": _or_none(self.value[row]),
            "elapsed": self.elapsed[row],
            "raw": rest[raw_start:].decode(),
            "samples": [
                VoltageSample(resistor=name, polarity=sign, voltage=_or_none(volts), elapsed=at)
                for (name, sign), (volts, at) in zip(common.samples, numbers, strict=True)
            ],
        }
        return Reading.model_validate(common._asdict() | own)


class ReadingTable(Sequence[Reading]):
    """Makes a `Reading` only when one is taken from it, so use `where` and the columns instead."""

    def __init__(
        self,
        columns: ReadingColumns,
        rows: NDArray[np.int32],
        commons: Sequence[Common],
        common: NDArray[np.int32],  # each row's place in `commons`
    ) -> None:
        self._columns, self._rows, self._commons, self._common = columns, rows, commons, common

    @classmethod
    def of(cls, *parts: Iterable[Reading]) -> "ReadingTable":
        """The readings of these, one after the other."""
        filled = [part for part in parts if part]
        if len(filled) == 1 and isinstance(filled[0], cls):
            return filled[0]
        columns = ReadingColumns()
        for part in filled:
            for one in part:
                columns.append(one)
        return columns.table()

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, place: int) -> Reading: ...

    @overload
    def __getitem__(self, place: slice) -> "ReadingTable": ...

    def __getitem__(self, place: int | slice) -> "Reading | ReadingTable":
        if isinstance(place, slice):
            return self._part(place)
        return self._columns.reading(int(self._rows[place]), self._commons[self._common[place]])

    def __iter__(self) -> Iterator[Reading]:
        return map(self.__getitem__, range(len(self)))

    @property
    def values(self) -> NDArray[np.float64]:
        """NaN where a reading has none."""
        return np.asarray(self._columns.value)[self._rows]

    @property
    def elapsed(self) -> NDArray[np.float64]:
        return np.asarray(self._columns.elapsed)[self._rows]

    @property
    def numbers(self) -> NDArray[np.int64]:
        return np.asarray(self._columns.number)[self._rows]

    def where(self, is_wanted: Callable[[Common], object]) -> "ReadingTable":
        wanted = np.array([bool(is_wanted(one)) for one in self._commons], dtype=bool)
        return self._part(wanted[self._common])

    def grouped(self, key: Callable[[Common], Key]) -> "dict[Key, ReadingTable]":
        """The readings that have each key."""
        places: dict[Key, int] = {}
        place_of = [places.setdefault(key(one), len(places)) for one in self._commons]
        group = np.array(place_of, dtype=np.int32)[self._common]
        groups = {one: self._part(group == place) for one, place in places.items()}
        return {one: readings for one, readings in groups.items() if readings}

    def with_flag(self, flag: str, part: "ReadingTable", places: Sequence[int]) -> "ReadingTable":
        """A copy in which the readings at these places of a `part` of it have only that flag."""
        flagged = [one._replace(flags=(flag,)) for one in self._commons if not one.flags]
        commons = list(dict.fromkeys([*self._commons, *flagged]))
        common = self._common.copy()
        for place in np.flatnonzero(np.isin(self._rows, part._rows[list(places)])):
            common[place] = commons.index(commons[common[place]]._replace(flags=(flag,)))
        return ReadingTable(self._columns, self._rows, commons, common)

    def _part(self, places: Any) -> "ReadingTable":
        return ReadingTable(self._columns, self._rows[places], self._commons, self._common[places])


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value
