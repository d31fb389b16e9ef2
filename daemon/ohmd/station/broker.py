"""Where a station publishes."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from ohmd.names import check_name
from ohmd_drivers.roles import Settings

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_NEEDS = (("password_file", "username"), ("key_file", "cert_file"), ("trust_logins", "broker"))


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        if "@" in url:  # the message must not repeat the URL
            raise ValueError(
                "a broker URL holds no user or password; use username and password_file in [mqtt]"
            )
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            default_port = _DEFAULT_PORTS[parts.scheme]
            port = default_port if parts.port is None else parts.port
            if parts.hostname and port and parts.path in ("", "/") and not parts.query:
                parts.hostname.encode("idna")
                return cls(parts.hostname, port, parts.scheme == "mqtts")
        except (KeyError, ValueError):
            pass
        raise ValueError(f"{url!r} is not a broker URL like mqtt://host:1883 or mqtts://host:8883")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def check_url(url: str) -> str:
    return str(BrokerAddress.parse(url))


def check_prefix(prefix: str) -> str:
    return "/".join(check_name(level) for level in prefix.split("/"))


class MqttSettings(Settings):
    broker: Annotated[str, AfterValidator(check_url)] | None = None
    embedded_port: Annotated[int, Field(ge=0, le=65535)] = 0
    prefix: Annotated[str, AfterValidator(check_prefix)] = "ohmd"
    commands: bool | None = None  # if unset: on for the embedded broker, off for any other
    # The broker lets only the login LOGIN write to command/LOGIN, as deploy/ohmd.acl does.
    trust_logins: bool = False
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    protocol: Literal["5", "3.1.1"] = "5"

    @model_validator(mode="after")
    def _login_is_whole(self) -> Self:
        for key, needed in _NEEDS:
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"{key} needs {needed}")
        return self

    @property
    def takes_commands(self) -> bool:
        return self.broker is None if self.commands is None else self.commands
