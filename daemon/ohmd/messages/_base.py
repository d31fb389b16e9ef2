"""What all messages share."""

from datetime import UTC, datetime
from typing import Annotated, ClassVar, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer


def format_time(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


Time = Annotated[AwareDatetime, PlainSerializer(format_time, return_type=str, when_used="json")]


class Model(BaseModel):
    # Each model is built on its first use, as a command needs few of them.
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, serialize_by_alias=True, defer_build=True
    )


class Person(Model):
    """Who asked for something."""

    UNKNOWN: ClassVar[str] = "unknown"  # the name of a sender who gave none

    name: str
    verified: bool = Field(description="the system or the broker vouches for the name")


class Stamped(Model):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    station: str
    time: Time
    simulated: bool
    store: str | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="changes when a backup is restored, as seq and run are then used again; "
        "absent from what ohmd 0.1.0 stored",
    )
