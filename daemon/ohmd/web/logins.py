"""Lets visitors log in to the page with their names and passwords on the broker."""

import asyncio
import hashlib
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

import aiomqtt
from pydantic import SecretStr

from ohmd.errors import OhmdError
from ohmd.mqtt.endpoint import Endpoint

# A browser repeats its login with every request, and the broker is not asked each time.
_REMEMBERED_FOR = 60.0
_AFTER_WRONG_PASSWORD = 0.5
_MOST_WAITING = 32


@dataclass(frozen=True)
class Login:
    """What the browser has sent. Only a password that is for the broker is kept."""

    name: str | None = None
    password: SecretStr | None = None

    def on(self, endpoint: Endpoint) -> Endpoint:
        """Return the way to the broker for this visitor's commands."""
        # The user who runs this server is not the one who clicks.
        own: dict[str, object] = {"by": self.name, "data": None}
        if self.password:
            own |= {"username": self.name, "password": self.password, "password_file": None}
        return endpoint.model_copy(update=own)


class BrokerLogins:
    def __init__(self, locate: Callable[[], Endpoint]) -> None:
        self._locate = locate
        self._good_until: dict[bytes, float] = {}
        self._asking = asyncio.Lock()
        self._waiting = 0

    async def admits(self, login: Login) -> bool | None:
        """Return None if too many were waiting, and this login was not looked at."""
        assert login.password
        key = hashlib.sha256(f"{login.name}:{login.password.get_secret_value()}".encode()).digest()
        if self._is_remembered(key):
            return True
        # A visitor who was admitted before does not wait behind guesses.
        if key in self._good_until:
            return await self._ask(login, key)
        if self._waiting >= _MOST_WAITING:
            return None
        self._waiting += 1
        try:
            async with self._asking:
                if self._is_remembered(key) or await self._ask(login, key):
                    return True
                await asyncio.sleep(_AFTER_WRONG_PASSWORD)
                return False
        finally:
            self._waiting -= 1

    def _is_remembered(self, key: bytes) -> bool:
        return self._good_until.get(key, 0.0) > time.monotonic()

    async def _ask(self, login: Login, key: bytes) -> bool:
        if not await self._connects(login):
            self._good_until.pop(key, None)
            return False
        if await self._connects(Login(login.name, SecretStr(secrets.token_hex(16)))):
            raise OhmdError("--logins needs a broker that checks passwords, and this one does not")
        self._good_until[key] = time.monotonic() + _REMEMBERED_FOR
        return True

    async def _connects(self, login: Login) -> bool:
        endpoint = login.on(self._locate())
        try:
            async with endpoint.client():
                return True
        except aiomqtt.MqttCodeError:  # the broker has answered, and its answer is no
            return False
        except aiomqtt.MqttError as error:
            raise OhmdError(f"the broker {endpoint.broker} cannot check logins: {error}") from None
