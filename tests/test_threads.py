"""Limits on threads, ours and those of BLAS."""

from fdbss import _parallel, _threads


def blas_threads(_):
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_tasks_run_on_one_blas_thread():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(2):
        assert list(_parallel.Workers(1).map(blas_threads, [0])) == [{1}]


def test_a_task_that_ends_does_not_lift_anothers_limit():
    from threadpoolctl import threadpool_limits

    limit = _threads.one_blas_thread
    with threadpool_limits(2):
        before = blas_threads(0)
        limit.__enter__(), limit.__enter__(), limit.__exit__()
        during = blas_threads(0)
        limit.__exit__()
        assert (during, blas_threads(0)) == ({1}, before)


def test_tasks_beside_others_start_no_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    assert _parallel._beside_others(lambda _: _threads.thread_count(), 0) == 1
    assert _threads.thread_count() == 4
