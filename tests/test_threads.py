"""Limits on threads, ours and those of BLAS."""

import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fdbss import _parallel, _threads


def blas_threads(_):
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_tasks_run_on_one_blas_thread():
    with threadpool_limits(2):
        assert list(_parallel.Workers(1).map(blas_threads, [0])) == [{1}]


def test_a_task_that_ends_does_not_lift_anothers_limit():
    with threadpool_limits(2):
        before = blas_threads(0)
        with _threads.one_blas_thread():
            with _threads.one_blas_thread():
                pass
            during = blas_threads(0)
        assert (during, blas_threads(0)) == ({1}, before)


def test_tasks_beside_others_start_no_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    assert _parallel._beside_others(lambda _: _threads.thread_count(), 0) == 1
    assert _threads.thread_count() == 4


def test_after_calls_that_overlap_blas_has_its_threads_and_limits_still_work():
    entered, may_leave = threading.Event(), threading.Event()

    def later():
        with _threads.one_blas_thread():
            entered.set()
            may_leave.wait()

    with threadpool_limits(2, "blas"):
        thread = threading.Thread(target=later)
        with _threads.one_blas_thread():
            thread.start()
            entered.wait()
        may_leave.set()
        thread.join()
        assert {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"} == {2}
    with threadpool_limits(3, "blas"):
        assert blas_threads(0) == {3}
        with _threads.one_blas_thread():
            assert blas_threads(0) == {1}


@pytest.mark.parametrize(
    ("files", "threads"),
    [
        ({"cpu.max": "max 100000", "pod/cpu.max": "250000 100000", "pod/us/cpu.max": "max 1"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_bounds_the_threads(tmp_path, monkeypatch, files, threads):
    for name, text in (files | {"own": "0::/pod/us"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(_threads, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_threads, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert _threads.thread_count() == threads


def test_work_that_nobody_waits_for_is_stopped():
    def work(number):
        while number:
            _threads.stop_if_unwanted()
        return number

    results = _threads.in_threads(work, range(9))
    assert next(results) == 0
    results.close()
