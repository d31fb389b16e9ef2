"""Who may see the page and send commands, and what a browser may do with it."""

from base64 import b64decode
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Middleware
from pydantic import SecretStr

from ohmd.errors import OhmdError
from ohmd.web.address import is_loopback
from ohmd.web.logins import BrokerLogins, Login
from ohmd.web.turnstile import Turnstile

_AFTER_WRONG_PASSWORD = 0.5
_LONGEST_NAME = 64
_HEADERS = {
    # Plotly writes a style sheet of its own. Scripts come only from this server's files.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def guard(password: str | None, logins: BrokerLogins | None = None) -> Middleware:
    turnstile = None if password is None else Turnstile(password, _AFTER_WRONG_PASSWORD)

    @web.middleware
    async def check(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        # Another site can point its own name at 127.0.0.1. It would still lack a password.
        if password is None and logins is None and not _names_loopback(host):
            raise web.HTTPForbidden(text="Without a password, open this page as localhost.")
        needs_origin = origin is not None or request.method not in ("GET", "HEAD")
        if needs_origin and origin not in (f"http://{host}", f"https://{host}"):
            raise web.HTTPForbidden(text="Only the page itself may ask for this.")
        login, given = login_in(request, is_for_broker=logins is not None), _credentials(request)[1]
        if logins:
            try:
                is_right = bool(login.name and login.password) and await logins.admits(login)
            except OhmdError as failure:
                raise web.HTTPBadGateway(text=str(failure)) from None
            _require(is_right, "Give your name and your password on the broker.")
        elif turnstile:
            is_right = await turnstile.admits(request.remote, given) if given else False
            _require(is_right, "Give your name, and the page's password.")
        return await handler(request)

    return check


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


def login_in(request: web.Request, *, is_for_broker: bool) -> Login:
    name, password = (part.decode("utf-8", "replace") for part in _credentials(request))
    is_a_name = 0 < len(name) <= _LONGEST_NAME and name.isprintable()
    secret = SecretStr(password) if is_for_broker and password else None
    return Login(name if is_a_name else None, secret)


def _require(is_right: bool | None, advice: str) -> None:
    if is_right is None:
        raise web.HTTPTooManyRequests(
            text="Too many wrong passwords are arriving. Try again.", headers={"Retry-After": "1"}
        )
    if not is_right:
        raise web.HTTPUnauthorized(
            text=advice, headers={"WWW-Authenticate": 'Basic realm="ohmd", charset="UTF-8"'}
        )


def _credentials(request: web.Request) -> tuple[bytes, bytes]:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        name, _, password = b64decode(encoded if scheme.lower() == "basic" else "").partition(b":")
    except ValueError:
        return b"", b""
    return name, password
