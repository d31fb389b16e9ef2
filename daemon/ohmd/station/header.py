"""The top of a station file. A client needs no more, so `cancel` works while a job is mistyped."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from ohmd import plugins
from ohmd.names import Name
from ohmd.station.broker import MqttSettings
from ohmd.station.problems import Problems
from ohmd_drivers.roles import Settings

_TABLES: tuple[str, ...] = ("mqtt", "instruments", "channels", "jobs", "simulation")
_TABLES += ("positions", "methods", "certificates", "approval")


def _is_real(backend: str) -> str:
    if backend.endswith("@sim"):
        raise ValueError("its results would pass for real ones; add a [simulation] table instead")
    return backend


class _TopKeys(Settings):
    name: Name
    data: Annotated[str, Field(pattern=r"^[^\x00]+$")] = "data"
    visa_backend: Annotated[str, AfterValidator(_is_real)] = "@py"


@dataclass(frozen=True)
class Header:
    name: str
    folder: Path  # relative paths in the file start here
    data: Path
    visa_backend: str
    mqtt: MqttSettings


def parse_header(document: Mapping[str, Any], path: Path, problems: Problems) -> Header | None:
    top = problems.validate(
        _TopKeys, dict(document), "", [*_TABLES, *plugins.names(plugins.ARTEFACTS)]
    )
    mqtt = problems.validate(MqttSettings, document.get("mqtt", {}), "mqtt")
    folder = path.absolute().parent
    if top is None or mqtt is None:
        return None
    return Header(top.name, folder, folder / top.data, top.visa_backend, mqtt)
