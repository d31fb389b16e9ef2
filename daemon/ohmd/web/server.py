"""Serves the page's files and its routes."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Middleware

from ohmd.errors import InputError
from ohmd.mqtt.endpoint import Endpoint
from ohmd.web.address import Address
from ohmd.web.archive import Archive
from ohmd.web.extra import chart_library
from ohmd.web.feed import Feed
from ohmd.web.guard import add_headers, guard
from ohmd.web.logins import BrokerLogins
from ohmd.web.routes import Routes
from ohmd.web.station_cache import StationsCache

_STATIC = Path(__file__).with_name("static")
# Named here, since a system's own table may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_LARGEST_REQUEST = 262_144  # an order of 200 items fits


@dataclass(frozen=True)
class Page:
    url: str
    cache: StationsCache
    feeding: asyncio.Task[None]

    async def until(self, stop: asyncio.Event) -> None:
        """Raises if the feed fails: a page that no longer learns anything must not stay up."""
        self.feeding.add_done_callback(lambda _: stop.set())
        await stop.wait()
        if self.feeding.done():
            self.feeding.result()


@asynccontextmanager
async def serve_page(
    locate: Callable[[], Endpoint],
    address: Address,
    archive: Archive | None = None,
    *,
    read_only: bool = False,
) -> AsyncIterator[Page]:
    cache = StationsCache()
    application = _application(
        Routes(cache, locate, archive or Archive(), read_only, address.logins),
        guard(address.password, BrokerLogins(locate) if address.logins else None),
    )
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    feeding = asyncio.create_task(Feed(locate, cache).run())
    try:
        try:
            await web.TCPSite(runner, address.host, address.port).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else error
            raise InputError(
                f"cannot listen on {address.host}, port {address.port}: {cause}"
            ) from None
        host = f"[{address.host}]" if ":" in address.host else address.host
        yield Page(f"http://{host}:{runner.addresses[0][1]}/", cache, feeding)
    finally:
        feeding.cancel()
        await asyncio.wait([feeding])
        await runner.cleanup()


def _application(routes: Routes, check: Middleware) -> web.Application:
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
    files |= {"": _STATIC / "index.html", "plotly.js": chart_library()}

    async def file(request: web.Request) -> web.StreamResponse:
        if (path := files.get(request.match_info["name"])) is None:
            raise web.HTTPNotFound
        return web.FileResponse(
            path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"}
        )

    application = web.Application(middlewares=[check], client_max_size=_LARGEST_REQUEST)
    application.on_response_prepare.append(add_headers)
    application.add_routes([*routes.table(), web.get("/{name:[^/]*}", file)])
    return application
