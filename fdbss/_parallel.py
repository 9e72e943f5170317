"""Run independent tasks here, on local processes or on a Dask cluster, with equal results."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from fdbss._errors import FdbssError, require_number
from fdbss._threads import one_blas_thread, sharing_the_machine

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CONNECT_SECONDS, _POLL_SECONDS, _RESTART_SECONDS = 10, 0.5, 30


@dataclass(frozen=True)
class Workers:
    """``jobs`` local processes (-1 for one per core), or the Dask ``scheduler`` at an address."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs != -1:
            require_number("jobs (or -1 for every core)", self.jobs, 1, 1024, whole=True)

    def map(
        self, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
    ) -> Generator[_Result, None, None]:
        """Results in the order of the tasks, as they become ready."""
        if self.scheduler is not None:
            yield from _on_cluster(self.scheduler, function, tasks)
        elif self.jobs == 1 or len(tasks) < 2:
            yield from (_alone(function, task) for task in tasks)
        else:
            yield from _on_processes(min(self.jobs, len(tasks)), function, tasks)


def _on_processes(
    jobs: int, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[_Result]:
    import joblib

    with joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
        calls = (joblib.delayed(_beside_others)(function, task) for task in tasks)
        try:
            yield from joblib.Parallel(return_as="generator", batch_size=1)(calls)
        except joblib.externals.loky.BrokenProcessPool:
            raise FdbssError(
                "A worker process died, most likely for lack of memory. Lower --jobs."
            ) from None


def _on_cluster(
    address: str, function: Callable[[_Task], _Result], tasks: Sequence[_Task]
) -> Iterator[_Result]:
    """Not through joblib, which would run everything here if there were one worker thread."""
    with _connect(address) as client:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        checked = _checked_workers(client)
        futures = deque(client.map(partial(_beside_others, function), list(tasks), pure=False))
        try:
            while futures:
                checked = _wait_for(futures[0], client, checked)
                yield futures.popleft().result()
        except KilledWorker:
            raise FdbssError(
                "A task killed its Dask workers, most likely for lack of memory."
            ) from None
        except CancelledError:
            raise FdbssError(
                f"The Dask scheduler at {address} went away. Start it, and run again."
            ) from None


def _wait_for(future: Any, client: Any, checked: set[str]) -> set[str]:
    """Workers may die, and others join. Returns those that were checked."""
    last_seen = time.monotonic()
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_POLL_SECONDS)
        if workers := set(client.nthreads()):
            last_seen = time.monotonic()
            with suppress(OSError):  # one of them is just dying
                checked = checked if workers <= checked else _checked_workers(client)
        elif time.monotonic() - last_seen > _RESTART_SECONDS and not future.done():
            raise FdbssError(
                f"The Dask workers at {', '.join(sorted(checked))} are gone, and none came back "
                f"in {_RESTART_SECONDS} s. Start some, and run again."
            )
    return checked


def _checked_workers(client: Any) -> set[str]:
    """A worker that cannot unpickle a task would leave it waiting for ever."""

    def versions() -> dict[str, str | None]:  # nested, so that it is sent whole, not by name
        import importlib
        import sys

        found: dict[str, str | None] = {"Python": "{}.{}".format(*sys.version_info)}
        for package in ("fdbss", "numpy"):
            try:
                found[package] = importlib.import_module(package).__version__
            except ImportError:
                found[package] = None
        return found | {"numpy": found["numpy"] and found["numpy"].split(".")[0]}

    ours, theirs = versions(), client.run(versions)
    for worker, found in theirs.items():
        for package in (package for package in ours if found[package] != ours[package]):
            has = f"has {package} {found[package]}" if found[package] else f"lacks {package}"
            raise FdbssError(
                f"The Dask worker at {worker} {has}, and this machine has version "
                f"{ours[package]}. Install the same on every worker."
            )
    return set(theirs)


def _alone(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with one_blas_thread():
        return function(task)


def _beside_others(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    with sharing_the_machine():
        return _alone(function, task)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise FdbssError(
            '--scheduler needs Dask. In the fdbss folder, run: pip install ".[dask]"'
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FdbssError(
            f"Cannot reach a Dask scheduler at {address} ({str(error).splitlines()[0]}). "
            "Check that it runs, and give its address as tcp://HOST:PORT."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise FdbssError(f"The Dask scheduler at {address} has no workers. Start some.") from None
    return client
