"""What a station can be told, and its reply."""

from datetime import date as Day
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ohmd.messages._base import Model, Stamped, Time
from ohmd.reasons import LONGEST_REASON

RequestId = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
PersonName = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]{1,64}$")]
Seq = Annotated[int, Field(ge=1, lt=2**63)]


class _Request(Model):
    model_config = ConfigDict(extra="forbid", strict=True)

    id: RequestId


def _added(description: str) -> Any:
    """A key that ohmd 0.1.0 would refuse, so it is left out while it is not used."""
    return Field(None, exclude_if=lambda given: given is None, description=description)


class Command(_Request):
    OF_EVERY_COMMAND: ClassVar[set[str]] = {"id", "command", "expires", "by"}
    # For each command, the sets of keys of which it needs one, and the keys that it may have too.
    KEYS: ClassVar[dict[str, tuple[list[set[str]], set[str]]]] = {
        "measure": ([{"job"}], set()),
        "cancel": ([{"job"}, {"order"}], set()),
        "confirm": ([{"job"}], {"prompt", "value"}),
        "revise": ([{"run", "reason"}], {"only"}),
        "leave-out": ([{"run", "reason"}], set()),
        "calibrate": ([{"text"}], set()),
        "recall": ([{"only", "reason"}], {"since"}),
        "close-doubt": ([{"run", "reason"}], set()),
        "ping": ([set()], set()),
    }

    command: Literal[
        "measure",
        "cancel",
        "confirm",
        "revise",
        "leave-out",
        "calibrate",
        "recall",
        "ping",
        "close-doubt",
    ]
    job: Annotated[str, Field(max_length=64)] | None = None
    run: Seq | None = None
    reason: Annotated[str, Field(min_length=1, max_length=LONGEST_REASON)] | None = None
    expires: Time | None = None
    prompt: RequestId | None = None
    text: str | None = _added("of an order's file")
    order: Annotated[str, Field(max_length=64)] | None = _added("an order's number")
    only: Annotated[list[str], Field(min_length=1, max_length=20)] | None = _added(
        "the artefacts and meters whose data are taken from today's station file"
    )
    value: Annotated[str, Field(max_length=40)] | None = _added(
        "what a display shows, as text, for a prompt that wants a value"
    )
    by: PersonName | None = _added("the sender's name, which is stored as unverified")
    since: Day | None = _added("the first day of the runs that a recall looks at")

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        choices, optional = self.KEYS[self.command]
        given = {key for key, value in self if value is not None} - self.OF_EVERY_COMMAND
        if self.prompt and self.command != "confirm":
            raise ValueError("only confirm takes prompt")
        if given - optional not in choices:
            needed = " or ".join(" and ".join(sorted(one)) for one in choices)
            raise ValueError(f"{self.command} takes {needed or 'no other key'}")
        if self.command == "recall" and len(self.only or ()) > 1:
            raise ValueError("recall takes one name")
        return self


class Resend(_Request):
    """Asks for the stored messages from `first` to `last` again."""

    MOST: ClassVar[int] = 10_000

    first: Seq
    last: Seq

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if not 0 <= self.last - self.first < self.MOST:
            raise ValueError(f"first to last must span 1 to {self.MOST} messages")
        return self


class Reply(Stamped):
    id: RequestId
    ok: bool
    run: int | None = None
    count: int | None = Field(default=None, description="of the messages that were sent again")
    error: str | None = None
