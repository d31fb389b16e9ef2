"""How to reach a station's broker. A daemon leaves this in its data folder for local clients."""

import os
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import aiomqtt
from pydantic import BaseModel, Field, SecretStr, ValidationError

from ohmd.errors import InputError
from ohmd.mqtt.connection import BrokerConnection
from ohmd.station.broker import BrokerAddress
from ohmd.station.header import Header
from ohmd.store.notes import remove_note, write_note

_FILE_NAME = "endpoint.json"
_KEEPALIVE = 10
_TIMEOUT = 5
LOGIN_FILES = ("password_file", "ca_file", "cert_file", "key_file")


class Endpoint(BaseModel):
    """How to reach a broker. What is written of it names the files of secrets, and holds none."""

    broker: str
    prefix: str = "ohmd"
    station: str | None = None
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    password: SecretStr | None = Field(default=None, exclude=True)  # of a visitor of the page
    # The name that commands carry, and the data folder whose daemon can verify this process's user.
    by: str | None = Field(default=None, exclude=True)
    data: Path | None = Field(default=None, exclude=True)

    @classmethod
    def of(cls, station: Header, broker: str) -> Self:
        settings = station.mqtt
        named = {key: getattr(settings, key) for key in LOGIN_FILES}
        return cls(
            broker=broker,
            prefix=settings.prefix,
            station=station.name,
            username=settings.username,
            **{key: _find(name, station.folder) for key, name in named.items() if name},
        )

    @classmethod
    def left_in(cls, folder: Path) -> Self | None:
        try:
            return cls.model_validate_json((folder / _FILE_NAME).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValidationError):
            return None

    @contextmanager
    def advertised(self, folder: Path) -> Iterator[None]:
        write_note(folder / _FILE_NAME, self.model_dump_json())
        try:
            yield
        finally:
            remove_note(folder / _FILE_NAME)

    def topic(self, below: str) -> str:
        return f"{self.prefix}/{self.station or '+'}/{below}"

    def client(
        self,
        *,
        will: aiomqtt.Will | None = None,
        identifier: str | None = None,
        mqtt5: bool = False,
        most_queued: int | None = None,
    ) -> BrokerConnection:
        address = BrokerAddress.parse(self.broker)
        return BrokerConnection(
            address.host,
            address.port,
            identifier=identifier,
            protocol=aiomqtt.ProtocolVersion.V5 if mqtt5 else aiomqtt.ProtocolVersion.V311,
            username=self.username,
            password=self._password(),
            tls_context=self._tls() if address.tls else None,
            will=will,
            keepalive=_KEEPALIVE,
            timeout=_TIMEOUT,
            max_queued_incoming_messages=most_queued,
            # Without it, a small message can stall for 44 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def check_files(self) -> None:
        """Reads the secrets' files now, so that an unreadable one is an error at the start, and not
        at a reconnection."""
        self._password()
        if self.ca_file or self.cert_file:
            if not BrokerAddress.parse(self.broker).tls:
                raise InputError(f"certificates are given, but {self.broker} is not mqtts://")
            self._tls()

    def _password(self) -> str | None:
        if self.password:
            return self.password.get_secret_value()
        if self.password_file is None:
            return None
        try:
            return self.password_file.read_text("utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read password_file {self.password_file}: {cause}") from None

    def _tls(self) -> ssl.SSLContext:
        """It always verifies the broker's certificate and name."""
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(f"cannot use ca_file {self.ca_file}: {error.strerror}") from None
        try:
            if self.cert_file:
                # With no password at all, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            raise InputError(
                f"cannot use cert_file {self.cert_file} and its key: {error.strerror}"
            ) from None
        return context


def _find(name: str, folder: Path) -> Path:
    """A systemd credential of that name comes before a file beside the station file."""
    credentials = os.environ.get("CREDENTIALS_DIRECTORY")
    if credentials and Path(credentials, name).exists():
        return Path(credentials, name)
    return folder / name
