"""Let Ctrl-C through libraries that call back into Python, and swallow what is raised there."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")

STOP_SIGNALS = [x for x in signal.Signals if x.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class _Held(threading.local):
    error: BaseException | None = None


held = _Held()  # while it has an error, files seem to have ended


@contextmanager
def raised_afterwards() -> Iterator[None]:
    """What a signal's handler raises in the block, or a read leaves in ``held``, comes after it."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {n: signal.getsignal(n) for n in STOP_SIGNALS}
    handlers = {n: handler for n, handler in handlers.items() if in_main and callable(handler)}

    def hold(number: int, frame: object) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            held.error = error

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        error, held.error = held.error, None
        if error:
            raise error from None


def interruptible(items: Iterator[_Item]) -> Iterator[_Item]:
    while True:
        with raised_afterwards():
            item = next(items, None)
        if item is None:
            return
        yield item
