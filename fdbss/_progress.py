"""A progress bar that appears only once the work has proved slow."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_PATIENCE_SECONDS = 1.0
_LOG_INTERVAL_SECONDS = 10

# If set, it is told the task and the share that is done, in place of a bar.
observer = ContextVar[Callable[[str, float], None] | None]("observer", default=None)


def progress(items: Iterable[_Item], total: int, label: str) -> Iterator[_Item]:
    if tell := observer.get():
        for done, item in enumerate(items):
            tell(label, done / total)
            yield item
        return
    remaining = iter(items)
    started = time.monotonic()
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() - started > _PATIENCE_SECONDS and done < total:
            from tqdm import tqdm  # short runs never pay for the import

            on_screen = sys.stderr.isatty()
            yield from tqdm(
                remaining,
                desc=label,
                initial=done,
                total=total,
                leave=not on_screen,
                mininterval=0.2 if on_screen else _LOG_INTERVAL_SECONDS,
                bar_format="{desc}: {percentage:3.0f}%|{bar:30}| {remaining} left",
            )
