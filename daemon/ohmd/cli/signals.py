"""Signals, for the commands that run a daemon."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Left to their defaults, each would end the process with the current on.
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGQUIT)


@contextmanager
def on_signals(act: Callable[[], object], *numbers: signal.Signals) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    for number in numbers:
        loop.add_signal_handler(number, act)
    try:
        yield
    finally:
        for number in numbers:
            loop.remove_signal_handler(number)
