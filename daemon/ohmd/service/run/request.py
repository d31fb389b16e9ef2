"""What a run is asked to do, and for whom."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from ohmd.messages import Person


@dataclass(frozen=True)
class OrderLink:
    """This ties a run to the order that needs it."""

    booked: int  # the seq of the order's first message
    after_measuring: Callable[[], Awaitable[None]]
    unplaced: Callable[[], Sequence[str]]  # the items that the operator must still put in place
    note_placed: Callable[[Sequence[str]], Awaitable[None]]


@dataclass(frozen=True)
class RunRequest:
    """This names the job to run, and says how this run differs from a plain one."""

    job: str
    one_round: bool = False  # a monitor then ends with its first result, like any other job
    resumes: bool = False  # it goes on from its job's last run, which was cut off
    times_resumed: int = 0  # by the daemon itself, and not by an order
    order: OrderLink | None = None
    first_seq: int = 0  # of a run that the last daemon had already queued
    by: Person | None = None  # who asked for this run
