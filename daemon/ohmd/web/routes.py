"""The page's private routes. Every one that changes anything goes through `_changing`."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError
from pydantic_core import to_json

from ohmd.errors import InputError, OhmdError
from ohmd.messages import Description, Person, Status
from ohmd.mqtt.endpoint import Endpoint
from ohmd.service.one_writer import Visitor
from ohmd.store.reader import Reader
from ohmd.web import certificates, commands, corrections, form_check
from ohmd.web.archive import Archive
from ohmd.web.guard import login_in
from ohmd.web.logins import Login
from ohmd.web.page_view import page_view
from ohmd.web.station_cache import StationsCache
from ohmd.web.stored_history import charts_page, history_page
from ohmd.web.stored_orders import orders_page
from ohmd.web.stored_runs import runs_page
from ohmd.web.text import View

T = TypeVar("T")
ChangeT = TypeVar("ChangeT", bound=commands.Change)
_PAGES: dict[str, Callable[[Reader, Mapping[str, str], Description | None], View]] = {
    "orders": orders_page,
    "runs": runs_page,
    "history": history_page,
    "checks": charts_page,
}


@dataclass(frozen=True)
class Routes:
    cache: StationsCache
    locate: Callable[[], Endpoint]
    archive: Archive
    read_only: bool
    has_logins: bool = False  # the visitors' passwords are those of the broker

    def table(self) -> list[web.RouteDef]:
        changes = {
            "command": self._changing(commands.Click, self._command),
            "book": self._changing(commands.Book, self._book),
            "cancel-order": self._changing(commands.CancelOrder, self._cancel_order),
            "issue": self._changing(
                certificates.Issue, partial(self._change_store, certificates.issue)
            ),
            "approve": self._changing(
                certificates.Approve, partial(self._change_store, certificates.approve)
            ),
            "withdraw": self._changing(
                certificates.Withdraw, partial(self._change_store, certificates.withdraw)
            ),
            "revise": self._changing(corrections.Revise, self._revise),
            "recall": self._changing(
                corrections.Recall, partial(self._change_store, corrections.recall)
            ),
            "close-doubt": self._changing(
                corrections.CloseDoubt, partial(self._change_store, corrections.close_doubt)
            ),
            # This changes nothing, but a form is too long for an address.
            "check": self._changing(form_check.Check, self._check),
        }
        return [
            web.get("/private/view", self._view),
            web.get("/private/stored", self._stored),
            web.get("/private/certificate", self._certificate),
            *(web.post(f"/private/{name}", handler) for name, handler in changes.items()),
        ]

    async def _view(self, request: web.Request) -> web.Response:
        owner = await self.archive.owner()
        return _json(page_view(self.cache, request.query, owner, read_only=self.read_only))

    async def _stored(self, request: web.Request) -> web.Response:
        chosen = request.query
        pages = _PAGES | {
            "revision": partial(corrections.revision_page, self.archive),
            "recall": partial(corrections.recall_page, self.archive),
        }
        if (page := pages.get(chosen.get("page", ""))) is None:
            raise web.HTTPNotFound(text="There is no such page.")
        station = self.cache.stations.get(chosen.get("station", ""))
        description = station.description if station else None
        return _json(await self._read(request, lambda store: page(store, chosen, description)))

    async def _certificate(self, request: web.Request) -> web.Response:
        file = await self._read(
            request, partial(certificates.download, self.archive, chosen=request.query)
        )
        headers = {"Content-Disposition": f'attachment; filename="{file.name}"'}
        return web.Response(body=file.content, content_type=file.media_type, headers=headers)

    async def _read(self, request: web.Request, question: Callable[[Reader], T]) -> T:
        """In a thread, so that a long answer holds up no cancel."""
        name = request.query.get("station", "")
        status = self.cache.stations[name].status if name in self.cache.stations else None

        def answer() -> T:
            with self.archive.open(name, status) as store:
                return question(store)

        with _explained():
            return await asyncio.to_thread(answer)

    def _changing(
        self, model: type[ChangeT], act: Callable[[ChangeT, Login], Awaitable[View]]
    ) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            if self.read_only:
                raise web.HTTPForbidden(text="This page may only read.")
            try:
                change = model.model_validate_json(await request.read())
            except ValidationError:
                raise web.HTTPBadRequest(text="that is not a command") from None
            with _explained():
                is_archived = (change.station, change.simulated) == await self.archive.owner()
                if change.station not in self.cache.stations and not is_archived:
                    raise InputError(f"no station is called {change.station!r}")
                return _json(await act(change, login_in(request, is_for_broker=self.has_logins)))

        return handle

    async def _command(self, click: commands.Click, login: Login) -> View:
        return {"run": await commands.send(click, login.on(self.locate()))}

    async def _book(self, change: commands.Book, login: Login) -> View:
        await commands.book(change, login.on(self.locate()))
        return {}

    async def _cancel_order(self, change: commands.CancelOrder, login: Login) -> View:
        await commands.cancel_order(change, login.on(self.locate()))
        return {}

    async def _revise(self, change: corrections.Revise, login: Login) -> View:
        station = self.cache.stations.get(change.station)
        status = station.status if station else None
        return await corrections.revise(self.archive, change, status, login.on(self.locate()))

    async def _check(self, change: form_check.Check, _: Login) -> View:
        station = self.cache.stations.get(change.station)
        description = station.description if station else None
        return await asyncio.to_thread(form_check.check, change, description)

    async def _change_store(
        self,
        act: Callable[[Archive, ChangeT, Status | None, Visitor], Awaitable[View]],
        change: ChangeT,
        login: Login,
    ) -> View:
        may_write_alone = self.archive.may_write_alone and not self.has_logins
        visitor = Visitor(
            partial(commands.vouch, change, lambda: login.on(self.locate())),
            Person(name=login.name or Person.UNKNOWN, verified=False) if may_write_alone else None,
        )
        station = self.cache.stations.get(change.station)
        return await act(self.archive, change, station.status if station else None, visitor)


def _json(view: View) -> web.Response:
    return web.Response(body=to_json(view, inf_nan_mode="null"), content_type="application/json")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError as refusal:
        raise web.HTTPConflict(text=str(refusal)) from None
    except OhmdError as failure:
        raise web.HTTPBadGateway(text=str(failure)) from None
