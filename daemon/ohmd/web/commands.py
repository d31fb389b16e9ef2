"""Passes an operator's click on to a station, unless the page showed something that is over."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Literal

from pydantic import BaseModel, ConfigDict

from ohmd.errors import InputError
from ohmd.messages import RunStatus, Status
from ohmd.mqtt.client import StationClient, connect
from ohmd.mqtt.endpoint import Endpoint
from ohmd.web.forms import OrderForm, order_text


class Change(BaseModel):
    """What the page sends to change anything. It names the station as the page showed it."""

    model_config = ConfigDict(extra="forbid", strict=True)

    station: str
    simulated: bool


class Click(Change):
    command: Literal["measure", "cancel", "confirm"]
    job: str
    run: int | None = None
    prompt: str | None = None
    prompt_id: str | None = None
    value: str | None = None


class Book(Change):
    order: OrderForm


class CancelOrder(Change):
    order: str


async def send(click: Click, endpoint: Endpoint) -> int:
    """Gives the run."""
    async with connected(click, endpoint) as (client, status):
        run = _check_still_so(click, status)
        prompt = run.prompt_id if run and click.command == "confirm" else None
        return await client.command(click.command, click.job, prompt=prompt, value=click.value)


async def book(change: Book, endpoint: Endpoint) -> None:
    text = order_text(change.order)
    async with connected(change, endpoint) as (client, _):
        await client.request(command="calibrate", text=text)


async def cancel_order(change: CancelOrder, endpoint: Endpoint) -> None:
    async with connected(change, endpoint) as (client, _):
        await client.request(command="cancel", order=change.order)


async def vouch(change: Change, locate: Callable[[], Endpoint], fingerprint: str) -> None:
    """A change that goes past the broker needs a login that may send commands, and names it."""
    async with connected(change, locate()) as (client, _):
        await client.request(command="ping", id=fingerprint)


@asynccontextmanager
async def connected(
    change: Change, endpoint: Endpoint
) -> AsyncIterator[tuple[StationClient, Status]]:
    """Each change has a connection of its own, so that no resend delays a cancel."""
    async with connect(endpoint.model_copy(update={"station": change.station})) as client:
        status = await client.online_status()
        if change.simulated != status.simulated:
            now = "now" if status.simulated else "not"
            raise InputError(f"{status.station} is {now} simulated")
        yield client, status


def _check_still_so(click: Click, status: Status) -> RunStatus | None:
    if click.command == "measure":
        return None
    run = next((one for one in status.runs if (one.run, one.job) == (click.run, click.job)), None)
    if run is None:
        raise InputError(f"run {click.run} of {click.job} is no longer under way")
    # Otherwise a late click would confirm the next rewiring, which nobody has done.
    is_the_same = run.prompt == click.prompt and click.prompt_id in (None, run.prompt_id)
    if click.command == "confirm" and not is_the_same:
        raise InputError(f"{click.job} is no longer waiting for that")
    return run
