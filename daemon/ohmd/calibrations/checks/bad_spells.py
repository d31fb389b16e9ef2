"""A spell in which a meter was out of control, and what it means for one result."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter

from ohmd.calibrations.assembly import headline
from ohmd.messages import Calibration, RunResult
from ohmd.results import Quantity
from ohmd.store.checks import Closure, StoredCheck

# A smaller shift is within the result's standard uncertainty. A check's own noise is part of the
# shift that it shows, so a lower limit would mark many results for that noise alone.
SHIFT_THAT_MATTERS = 0.5  # of U
# Up to the silver point, R / (dR/dT) of platinum is at most 1.25 T. A thermistor's is far less.
_KELVINS_PER_RELATIVE_SHIFT = 1.25


@dataclass(frozen=True)
class Spell:
    """A stretch of time in which a check standard says that its meter was out of control."""

    last_good: StoredCheck | None
    alarm: StoredCheck
    restored: StoredCheck | None  # the first check after it that was not out of control
    checks: list[StoredCheck]  # those between last_good and restored
    closures: list[Closure]

    @property
    def text(self) -> str:
        alarm, good = self.alarm, self.last_good
        what = "a jump" if alarm.point.state == "jump" else "a lasting shift"
        before = (
            f"The last good check was run {good.run}, on {good.time:%Y-%m-%d}."
            if good
            else "There is no good check before it."
        )
        return (
            f"The check standard {alarm.job} on {alarm.meter} went out of control on "
            f"{alarm.time:%Y-%m-%d} (run {alarm.run}), with {what}. {before}"
        )

    @property
    def shift(self) -> float:
        """Return the largest relative distance of its checks from the centre, with its sign."""
        return max(map(_shift_of, self.checks), key=abs)

    @property
    def is_closed(self) -> bool:
        """Return whether it has ended and was closed afterwards, so that it can mark nothing."""
        return bool(self.restored and self.closure_after(self.restored.seq))

    def closure_after(self, seq: int) -> Closure | None:
        return next((closure for closure in self.closures if closure.seq > seq), None)

    def doubt_about(self, result: RunResult) -> "Doubt | None":
        """Return None if the result was measured at another time. It must be of this meter."""
        begins = self.last_good.seq if self.last_good else 0
        ends = self.restored.seq if self.restored else math.inf
        if not (begins < result.last_seq and result.first_seq < ends):
            return None
        # A long spell may grow or fade, so the checks on either side of the result give its size.
        first = bisect_left(self.checks, result.first_seq, key=attrgetter("seq"))
        last = bisect_left(self.checks, result.last_seq, key=attrgetter("seq"))
        around = self.checks[max(0, first - 1) : last + 1]
        shift = max(map(_shift_of, around), key=abs)
        # A person can vouch only for the results and the checks that were there to be seen.
        closure = self.closure_after(max(result.last_seq, around[-1].seq))
        return Doubt(self, shift, share_of_U(shift, result), closure)


@dataclass(frozen=True)
class Doubt:
    """What one bad spell means for one result."""

    spell: Spell
    shift: float  # relative, at the time of the result
    share_of_U: float  # how far that shift would move the result
    closure: Closure | None
    run: int | None = None  # that was measured in the spell, if the result only rests on it

    @property
    def matters(self) -> bool:
        return self.share_of_U > SHIFT_THAT_MATTERS

    @property
    def marks(self) -> bool:
        return self.matters and not self.closure

    @property
    def text(self) -> str:
        where = f"run {self.run}" if self.run else "this result"
        size = f"The checks next to {where} were off by {self.shift * 1e6:+.2g} ppm"
        if math.isfinite(self.share_of_U):
            size += f", so this result may be off by {self.share_of_U:.1f} times its U"
        return f"{self.spell.text} {size}."


def share_of_U(shift: float, result: RunResult) -> float:
    """Return how far a relative error of the meter could move the result, in units of its U.

    The quantity that stands for the result decides, on each channel that has one. Where the effect
    on it is not known, any shift counts as infinitely large.
    """
    if not result.quantities:
        return math.inf
    main = result.headline if isinstance(result, Calibration) else headline(result)
    ending = main.rpartition(".")[2]
    return max(
        abs(shift) * _sensitivity(quantity) / quantity.U if quantity.U else math.inf
        for name, quantity in result.quantities.items()
        if name.rpartition(".")[2] == ending
    )


def _sensitivity(quantity: Quantity) -> float:
    match quantity.unit:
        case "ohm":
            return abs(quantity.value)
        case "1":
            # A small number, such as an error of linearity, is a difference of ratios near 1.
            return max(1.0, abs(quantity.value))
        case "degC":
            return _KELVINS_PER_RELATIVE_SHIFT * abs(quantity.value + 273.15)
    return math.inf


def _shift_of(check: StoredCheck) -> float:
    point = check.point
    return (point.value - point.centre) / point.centre if point.centre else 0.0
