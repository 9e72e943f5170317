"""Threads within one recording. The results do not depend on how many there are."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from itertools import chain, islice, product
from pathlib import Path
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_shares_the_machine = ContextVar("shares_the_machine", default=False)
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_worker, _limited = threading.local(), threading.Lock()


def thread_count() -> int:
    """One per core, unless other tasks run beside this one or ``OMP_NUM_THREADS`` says fewer."""
    if _shares_the_machine.get():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(asked) if asked.isdecimal() else min(cores or 1, _quota(_CGROUPS)))


@cache
def _quota(root: Path) -> int:
    """How many cores' worth of time a container, or any control group above us, allows."""
    try:
        own = [line.split(":", 2)[2].strip("/") for line in _OWN_CGROUPS.read_text().splitlines()]
    except (OSError, IndexError):
        own = []
    groups = {above for group in ("", *own) for above in (Path(group), *Path(group).parents)}
    quotas = [sys.maxsize]
    for group, names in product(groups, (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
        folder = root / ("cpu" if len(names) > 1 else "") / group  # versions 2 and 1
        with suppress(OSError, ValueError, ZeroDivisionError):  # no such file, or no limit
            time, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            quotas += [-(-time // period)] if time > 0 else []
    return min(quotas)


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

    unwanted = threading.Event()
    with ThreadPoolExecutor(
        threads, initializer=setattr, initargs=(_worker, "unwanted", unwanted)
    ) as pool:
        try:
            running: deque[Future[_Result]] = deque(pool.submit(function, item) for item in first)
            del first
            for item in rest:
                running.append(pool.submit(function, item))
                del item
                if len(running) > threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            unwanted.set()
            pool.shutdown(cancel_futures=True)


def stop_if_unwanted() -> None:
    """For long work in :func:`in_threads` to call now and then, so that Ctrl-C need not wait."""
    if hasattr(_worker, "unwanted") and _worker.unwanted.is_set():
        raise InterruptedError


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads would compete with ours, and their sums round differently.

    The limit belongs to the whole process, and only the thread that set it can lift it. So of calls
    that overlap, the first does both, and the others do nothing.
    """
    if not _limited.acquire(blocking=False):
        yield
        return
    try:
        with _libraries(len(sys.modules)).limit(limits=1):
            yield
    finally:
        _limited.release()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Searching for them takes milliseconds, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
