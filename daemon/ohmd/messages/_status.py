"""What a station is doing now."""

from typing import Literal

from pydantic import Field

from ohmd.messages._base import Model, Stamped
from ohmd.messages._bath import BathStatus


class InstrumentStatus(Model):
    driver: str
    state: Literal["idle", "busy", "fault"]
    identity: str | None
    fault: str | None
    commissioned: bool | None = Field(default=None, description="by `ohmd commission`")


class RunStatus(Model):
    run: int
    job: str
    instrument: str
    state: Literal["queued", "running"]
    first_seq: int = Field(description="of the event that queued it")
    readings: int
    total: int | None = Field(description="null for a job without end")
    seconds_left: float | None
    prompt: str | None = Field(default=None, description="what it waits for the operator to do")
    prompt_id: str | None = Field(default=None, description="by which a confirm names the prompt")
    prompt_warns: bool = Field(default=False, description="of harm, so a confirm must name it")
    prompt_unit: str | None = Field(
        default=None, description="degC, if a confirm must name the prompt and give a value"
    )
    bath: BathStatus | None = Field(default=None, description="for a run with set points")
    is_guess: bool = Field(
        default=False, description="the time left rests on a bath that has not shown its pace"
    )


class OrderStatus(Model):
    number: str
    runs: int = Field(description="how many are done")
    total: int
    seconds_left: float = Field(description="without waits for the operator, or for other jobs")
    jobs: list[str]
    is_guess: bool = Field(
        default=False, description="the time left rests on a bath that has not shown its pace"
    )


class Status(Stamped):
    state: Literal["online", "offline"]
    version: str
    instance: str = Field(description="differs for each start of a daemon")
    last_seq: int = Field(description="of the newest stored message")
    unpublished: int = Field(description="how many messages wait in the store")
    chain_head: str | None = Field(
        default=None, description="of the store's chain of hashes; keep it for ohmd verify --head"
    )
    alarms: list[str] = Field(default=[], description="what is wrong now; if offline, why")
    notices: list[str] = Field(
        default=[], description="what is overdue, soon falls due, or is dated in the future"
    )
    commands: bool = False
    senders: Literal["named", "by-login"] | None = Field(
        default=None,
        description="a command may have `by`; with by-login, it may also go to command/LOGIN",
    )
    jobs: dict[str, str] = Field(default={}, description="each job's procedure")
    instruments: dict[str, InstrumentStatus] = {}
    runs: list[RunStatus] = []
    orders: list[OrderStatus] = Field(default=[], description="the open ones")
