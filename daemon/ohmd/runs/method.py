"""How a procedure serves as a method, by which the items of an order are calibrated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from ohmd.errors import InputError
from ohmd.results import Result
from ohmd.runs.artefact import Artefact
from ohmd.runs.conformity import Limits
from ohmd.runs.description import RunRecord

Record = TypeVar("Record", bound=RunRecord)


@dataclass(frozen=True)
class Stage:
    """One job of a method. It is a run of its own, so that a crash loses no finished stage."""

    name: str
    table: Mapping[str, Any]  # as under [jobs.NAME]


@dataclass(frozen=True)
class Wishes:
    """What the customer asks for one item, in place of what its method says."""

    specification: Limits | None = None
    points: Sequence[float] | None = None  # in °C


class AsMethod:
    """The part of a procedure that orders use. The defaults suit one run of one unknown."""

    # The section of the station file whose keys an item has. None follows from `unknowns`.
    item_section: ClassVar[str | None] = None
    # Further kinds of artefact that its items can be, if their keys say so.
    other_items: ClassVar[tuple[type[Artefact], ...]] = ()
    # Whether all the items of an order that have this method are measured in the same runs.
    shares_runs: ClassVar[bool] = False

    @classmethod
    def with_wishes(cls, keys: Mapping[str, Any], wishes: Mapping[str, Wishes]) -> dict[str, Any]:
        """Return the method's keys as they hold for these items, which are given by channel."""
        if any(wish.points for wish in wishes.values()):
            raise InputError("its method has no point_range, so the order cannot choose points")
        specification, *others = {wish.specification for wish in wishes.values()}
        if others:
            raise InputError("these items are measured together, and need the same specification")
        if specification:
            return {**keys, "specification": specification}
        if keys.keys() & {"tolerance", "specification"} or getattr(cls, "has_own_limits", False):
            return dict(keys)
        # The method's rule is there for those items that have a specification.
        return {key: keys[key] for key in keys if key not in ("decision_rule", "guard_band")}

    @classmethod
    def stages(
        cls, keys: Mapping[str, Any], channels: Sequence[str], job_of: Callable[[str], str]
    ) -> list[Stage]:
        """The jobs that measure these items' channels once, in order.

        `keys` are the method's own. `job_of` gives the name of a stage's job, by which a later
        stage can build on its result.
        """
        unknowns = {"channels": list(channels)} if cls.shares_runs else {"channel": channels[0]}
        return [Stage("", {**keys, **unknowns})]

    def item_channels(self) -> Sequence[str]:
        """Where one run gives each of several unknowns a result of its own: their channels."""
        return ()

    def item_record(self, channel: str, run: Record) -> Record:
        """The run without what concerns only its other items, for that item's certificate."""
        return run

    def item_result(self, channel: str, runs: Sequence[RunRecord]) -> Result:
        """One item's result from a run of each stage. It is asked of the last stage's job.

        It is a pure function. An OhmdError fails this item alone.
        """
        return runs[-1].result

    def item_calibration(self, repeats: Sequence[Sequence[RunRecord]]) -> Result | None:
        """Return the result of all repeats, if that is not the mean of their `item_result`."""
        return None
