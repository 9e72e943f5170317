"""Run independent tasks here, on local processes or on a Dask cluster, with equal results."""

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from fdbss._errors import FdbssError, require_number

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10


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
        if self.scheduler is None and (self.jobs == 1 or len(tasks) < 2):
            yield from (_on_one_thread(function, task) for task in tasks)
            return
        import joblib

        with ExitStack() as stack:
            if self.scheduler is None:
                jobs = min(self.jobs, len(tasks))
                config = joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1)
            else:
                stack.enter_context(_connect(self.scheduler))
                config = joblib.parallel_config("dask", n_jobs=-1)
            stack.enter_context(config)
            calls = (joblib.delayed(_on_one_thread)(function, task) for task in tasks)
            try:
                yield from joblib.Parallel(return_as="generator", batch_size=1)(calls)
            except joblib.externals.loky.BrokenProcessPool:
                raise FdbssError(
                    "A worker process died, most likely for lack of memory. Lower --jobs."
                ) from None


def _on_one_thread(function: Callable[[_Task], _Result], task: _Task) -> _Result:
    """BLAS threads would compete with the other tasks, and their sums round differently."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(task)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise FdbssError(
            '--scheduler needs Dask. In the fdbss folder, run: pip install ".[dask]"'
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS)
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
