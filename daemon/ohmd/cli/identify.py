import argparse
import asyncio

from ohmd.cli import options
from ohmd.errors import InputError
from ohmd.names import none_called
from ohmd.register.identity import Identity
from ohmd.register.items import Booked, Visit
from ohmd.service.one_writer import change_store
from ohmd.service.store_commands import Identify
from ohmd.store.reader import Reader, read_store
from ohmd.terminal.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("serial", metavar="SERIAL", help="that of an order's item")
    answer = parser.add_mutually_exclusive_group()
    answer.add_argument(
        "--same", nargs=2, metavar="ORDER", help="store that these two orders had the same item"
    )
    answer.add_argument(
        "--different", nargs=2, metavar="ORDER", help="store that they had different items"
    )
    parser.add_argument("--manufacturer", help="where one order has that serial twice")
    parser.add_argument("--model", help="where one order has that serial twice")
    options.add_store(parser)


def run(arguments: argparse.Namespace) -> int:
    data, serial = options.data_folder(arguments), arguments.serial
    if orders := arguments.same or arguments.different:
        if orders[0] == orders[1]:
            raise InputError("give two different orders")
        with read_store(data) as store:
            first, second = (_item_in(store, own, Identity.of(vars(arguments))) for own in orders)
        answer = Identify(serial=serial, is_same=bool(arguments.same), pair=(first, second))
        print(asyncio.run(change_store(data, answer)))
    with read_store(data) as store:
        items = store.items.with_serial(serial)
        if not (items or orders):
            raise InputError(none_called("calibrated item", serial, store.calibrations.serials()))
    for number, item in enumerate(items, 1):
        print(printable(f"Item {number}: {'; '.join(visit.text for visit in item.visits)}"))
    for question in (question for item in items for question in item.questions()):
        print(printable(question))
    return 0


def _item_in(store: Reader, order: str, wanted: Identity) -> Booked:
    for visit in map(Visit.of, store.imported.of_items(wanted.serial)):
        if visit.order == order:
            return visit.key
    items = store.calibrations.order(order).state.items
    names = [item.name for item in items if wanted.may_be(Identity.of(vars(item)))]
    if not names:
        raise InputError(f"order {order} has no such item {wanted.serial}")
    if names[1:]:
        raise InputError(
            f"order {order} has several items {wanted.serial}; "
            "choose one with --manufacturer or --model"
        )
    return order, names[0]
