"""The details of a certificate that can be typed on the page."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ohmd.errors import InputError
from ohmd.messages import Calibration
from ohmd.station.certificate_details import Details
from ohmd.station.problems import Problems
from ohmd.web.forms import Fields, as_toml, table_of
from ohmd.web.text import View

# Only these can be typed on the page. Others may name a file on the server, or set a number.
_OF_THE_ORDER = {
    "signatory": "To be signed by",
    "ambient.temperature.1": "Room temperature, from",
    "ambient.temperature.2": "Room temperature, to",
    "ambient.humidity.1": "Humidity, from",
    "ambient.humidity.2": "Humidity, to",
    "customer.name": "Customer",
    "customer.address": "Customer's address",
    "received": "Received on",
    "remarks": "Remarks",
    "place": "Place (laboratory or customer)",
    "laboratory.name": "Laboratory",
    "laboratory.address": "Laboratory's address",
    "laboratory.country": "Laboratory's country",
    "traceability": "Traceability",
}
_OF_AN_ITEM = {
    "condition": "Condition of {} as received",
    "adjustment": "Adjustment made to {}",
    "as_found": "Order that measured {} before it",
}
_HEADING = "'Details of the certificates'"


def label_of(key: str) -> str | None:
    """None for a key that the page may not set."""
    match key.split("."):
        case ["items", name, own] if own in _OF_AN_ITEM:
            return _OF_AN_ITEM[own].format(name)
        case ["standards", name]:
            return f"Who calibrated {name} and when, if not on record"
    return _OF_THE_ORDER.get(key)


def detail_fields(calibrations: Sequence[Calibration], known: Fields) -> list[View]:
    """Each with what holds if it is left empty, and with its item if it is about one."""
    keys: dict[str, str | None] = dict.fromkeys(_OF_THE_ORDER)
    for one in calibrations:
        keys |= {f"standards.{name}": None for name in one.standards}
    for one in calibrations:
        keys |= {f"items.{one.item.name}.{key}": one.item.name for key in _OF_AN_ITEM}
    return [
        {"key": key, "label": label_of(key), "known": known.get(key), "item": item}
        for key, item in keys.items()
    ]


def lacking(keys: Sequence[str]) -> str:
    """Says what a draft needs to become a certificate. Its number comes by itself."""
    labels = (label_of(key) or label_of(f"{key}.1") or key for key in keys if key != "number")
    needed = "; ".join(label.removesuffix(", from") for label in dict.fromkeys(labels))
    return f"Nothing was issued. Under {_HEADING}, fill in: {needed}."


@contextmanager
def details_file(fields: Fields) -> Iterator[list[Path]]:
    if unknown := [key for key in fields if not label_of(key)]:
        raise InputError(f"{unknown[0]!r} cannot be given on the page")
    table, problems = table_of(fields), Problems(_HEADING)
    problems.validate(Details, table, "")
    problems.raise_if_any()
    if not table:  # then the details of the last submitted or approved draft hold
        yield []
        return
    with TemporaryDirectory(prefix="ohmd-") as folder:
        path = Path(folder, "details.toml")
        path.write_text(as_toml(table), "utf-8")
        yield [path]
