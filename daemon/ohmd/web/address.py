"""Where the page is served. An address that others can reach cannot be had without a password."""

from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

from ohmd.errors import InputError

LOOPBACK = "127.0.0.1"
_SHORTEST_PASSWORD = 8


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Address:
    host: str = LOOPBACK
    port: int = 0
    password: str | None = field(default=None, repr=False)
    logins: bool = False  # each visitor gives a name and a password of the broker's

    def __post_init__(self) -> None:
        if self.port > 65535:
            raise InputError(f"there is no port {self.port}; the highest is 65535")
        if self.password and self.logins:
            raise InputError("give either --logins or --page-password-file")
        if self.password is None and not self.logins and not is_loopback(self.host):
            raise InputError(
                f"on {self.host!r} other computers could start jobs; "
                "give --logins or --page-password-file FILE"
            )


def read_password(path: Path) -> str:
    try:
        lines = path.read_text("utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text") from None
    if not lines or len(lines[0].strip()) < _SHORTEST_PASSWORD:
        raise InputError(
            f"the first line of {path} must have {_SHORTEST_PASSWORD} characters or more"
        )
    return lines[0]
