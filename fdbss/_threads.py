"""Threads within one recording. The results do not depend on how many there are."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import chain, islice
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_shares_the_machine = ContextVar("shares_the_machine", default=False)


def thread_count() -> int:
    """One per core, unless other tasks run beside this one or ``OMP_NUM_THREADS`` says fewer."""
    if _shares_the_machine.get():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(asked) if asked.isdecimal() else cores or 1)


@contextmanager
def sharing_the_machine() -> Iterator[None]:
    token = _shares_the_machine.set(True)
    try:
        yield
    finally:
        _shares_the_machine.reset(token)


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """``map``, with no more items taken ahead than there are threads."""
    threads, rest = thread_count(), iter(items)
    first = list(islice(rest, min(threads, 2)))
    if len(first) < 2:
        yield from map(function, chain(first, rest))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Result]] = deque(pool.submit(function, item) for item in first)
        del first
        for item in rest:
            running.append(pool.submit(function, item))
            del item
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


class _OneBlasThread:
    """BLAS's own threads would compete with ours, and their sums round differently.

    The limit belongs to the whole process, so the first user sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limits.enter_context(_libraries(len(sys.modules)).limit(limits=1))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limits.close()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Searching for them takes milliseconds, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


one_blas_thread = _OneBlasThread()
