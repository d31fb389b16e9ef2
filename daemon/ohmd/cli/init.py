import argparse
import re
from datetime import UTC, date, datetime
from importlib.resources import files
from pathlib import Path

from ohmd.errors import InputError
from ohmd_drivers.command_table import TEMPLATE

_TEMPLATES = files("ohmd") / "templates"
_FIRST_ORDERS = _TEMPLATES / "first-orders"  # one for each kind of real bench
# The dates in the templates of real benches are right for this day.
_WRITTEN_FOR = date(2026, 12, 1)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where station.toml goes")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--bench",
        choices=sorted(Path(order.name).stem for order in _FIRST_ORDERS.iterdir()),
        help="the kind of real bench, with a first order; default: resistance",
    )
    kind.add_argument(
        "--simulated", action="store_true", help="a simulated station that runs as it is"
    )


def run(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    station, orders = folder / "station.toml", folder / "orders"
    if station.exists():
        raise InputError(f"{station} already exists, and was left as it is")
    bench = arguments.bench or "resistance"
    contents = _simulated_station() if arguments.simulated else _real_station(bench)
    try:
        orders.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if not (folder / name).exists():
                (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    print(f"Wrote {station}, and {orders}.")
    if arguments.simulated:
        print(f"Next: ohmd run {station}")
        return 0
    print(f"It describes a made-up {bench} bench, and --bench chooses another kind.")
    print(f"Try it: ohmd rehearse {station} --order {orders / 'first.toml'}")
    print(f"Put your own values in it, then: ohmd check {station}")
    return 0


def _simulated_station() -> dict[str, bytes]:
    examples = (_TEMPLATES / "orders").iterdir()
    orders = {f"orders/{example.name}": example.read_bytes() for example in examples}
    return orders | {"station.toml": (_TEMPLATES / "simulated.toml").read_bytes()}


def _real_station(bench: str) -> dict[str, bytes]:
    station = _dated_for_today((_TEMPLATES / f"{bench}.toml").read_text("utf-8"))
    table = {TEMPLATE.name: TEMPLATE.read_bytes()} if TEMPLATE.name in station else {}
    order = (_FIRST_ORDERS / f"{bench}.toml").read_bytes()
    return table | {"orders/first.toml": order, "station.toml": station.encode()}


def _dated_for_today(template: str) -> str:
    """Move every date along, so that no example certificate is overdue or yet to come."""
    later = datetime.now(UTC).date() - _WRITTEN_FOR
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + later), template)
