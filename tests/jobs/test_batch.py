import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import files_in, read_sources, write

from fdbss import FdbssError, _parallel, _threads
from fdbss._io.takes import Take
from fdbss._jobs.naming import plan_jobs


@pytest.fixture
def folder(tmp_path, scene):
    write(tmp_path / "in/a.wav", scene.mixture[:, :48000])
    write(tmp_path / "in/b_mono.wav", scene.mixture[0])
    write(tmp_path / "in/day 2/a.WAV", scene.mixture[:, 48000:])
    (tmp_path / "in/notes.txt").write_text("not audio")
    (tmp_path / "in/._a.wav").write_text("left by a Mac")
    return tmp_path / "in"


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*.wav")}


def test_one_bad_file_does_not_stop_the_rest(cli, folder, tmp_path):
    ran = cli("separate", "in", "-o", "out")
    assert ran.status == 1
    assert "2 separated, 0 skipped, 1 failed\n  failed: in/b_mono.wav" in ran.out
    assert "mono" in ran.err
    assert sorted(contents(tmp_path / "out")) == [
        f"{name}/source_{k}.wav" for name in ("a", "day 2/a") for k in (1, 2)
    ]


@pytest.mark.parametrize("output", ["in/out", "in"])
def test_skip_existing_resumes_and_results_are_not_taken_for_inputs(cli, folder, scene, output):
    cli("separate", "in", "-o", output)
    kept = Path(output, "a/source_1.wav")
    stamp = kept.stat().st_mtime_ns
    write(folder / "b_mono.wav", scene.mixture)
    ran = cli("separate", "in", "-o", output, "--skip-existing")
    assert ran.status == 0
    assert "1 separated, 2 skipped, 0 failed" in ran.out
    assert kept.stat().st_mtime_ns == stamp


def test_job_count_changes_no_byte(cli, folder, tmp_path):
    assert cli("separate", "in", "-o", "one").status == 1
    assert cli("separate", "in", "-o", "two", "--jobs", 2).status == 1
    assert len(contents(tmp_path / "one")) == 4
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_inputs_with_one_stem_get_telling_names(cli, tmp_path, scene):
    for name in ("x/take.wav", "y/take.wav", "y/take.flac"):
        write(tmp_path / name, scene.mixture[:, :32000], subtype="PCM_16")
    assert cli("separate", "x/take.wav", "y/take.wav", "y/take.flac", "./x/take.wav").status == 0
    folders = sorted(path.name for path in (tmp_path / "separated").iterdir())
    assert folders == ["x_take", "y_take_flac", "y_take_wav"]


@given(
    st.sets(
        st.tuples(
            st.sampled_from(["a", "A", "b/a", "c"]),
            st.sampled_from(["t", "T", "a_t", "t_2", "t_wav", "..", "a_t_2"]),
            st.sampled_from(["wav", "WAV", "ogg"]),
        ),
        min_size=1,
    )
)
def test_no_two_inputs_share_a_folder(parts):
    inputs = [Path(parent, f"{stem}.{suffix}") for parent, stem, suffix in sorted(parts)]
    folders = [job.folder for job in plan_jobs([Take((path,)) for path in inputs], [], Path("out"))]
    assert len({str(folder).casefold() for folder in folders}) == len(inputs)
    assert all(folder.resolve().parent == Path("out").resolve() for folder in folders)


def test_filters_are_saved_and_applied_to_a_folder(cli, folder, tmp_path):
    assert cli("separate", "in/a.wav", "--save-filters", "keep/room.npz").status == 0
    assert "2 separated" in cli("apply", "keep/room.npz", "in", "-o", "again").out
    np.testing.assert_array_equal(
        read_sources(tmp_path / "again/a"), read_sources(tmp_path / "separated/a")
    )
    cli("separate", "in", "--save-filters", "other.npz").refused("one recording")
    cli("apply", "in/a.wav", "in/a.wav").refused("not an fdbss filter file")


def test_a_folder_without_audio_is_named(cli, tmp_path):
    (tmp_path / "bare").mkdir()
    cli("separate", "bare").refused("no audio files")
    assert files_in(tmp_path) == ["bare"]


def blas_threads(_):
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_tasks_run_on_one_blas_thread():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(2):
        assert list(_parallel.Workers(1).map(blas_threads, [0])) == [{1}]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a working folder of their own."""
    from distributed import Client

    home = tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", home / "scheduler.json"]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *common], cwd=home)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        deadline = time.monotonic() + 60
        while not (home / "scheduler.json").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert (home / "scheduler.json").exists()
        with Client(scheduler_file=str(home / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_same_files_and_numbers(cli, folder, tmp_path, cluster):
    remote = ("--scheduler", cluster.scheduler.address)
    ran = cli("separate", "in", "-o", "dask", *remote)
    assert "2 separated, 0 skipped, 1 failed" in ran.out
    cli("separate", "in", "-o", "local")
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
    for name, flags in (("dask", remote), ("local", ("--jobs", 1))):
        assert cli("reproduce", "estimators", "--quick", "-o", name, *flags).status == 0
    tables = [(tmp_path / name / "estimators.csv").read_text() for name in ("dask", "local")]
    assert tables[0] == tables[1]
    executed = cluster.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert min(executed.values()) > 0


def test_work_goes_on_when_a_worker_dies_and_fails_by_name_when_all_have(
    cluster, tmp_path, monkeypatch
):
    def die_once(task):
        import os

        if task in ("once", "always") and not (task == "once" and os.path.exists(mark)):
            open(mark, "w").close()
            os._exit(1)
        return task

    mark, workers = str(tmp_path / "died"), _parallel.Workers(scheduler=cluster.scheduler.address)
    assert list(workers.map(die_once, ["a", "once", "b"])) == ["a", "once", "b"]
    monkeypatch.setattr(_parallel, "_RESTART_SECONDS", 1)
    with pytest.raises(FdbssError, match=r"workers at tcp://127.0.0.1:\d+ are gone"):
        list(workers.map(die_once, ["always"]))


def test_a_missing_scheduler_or_extra_is_named(cli, mix, monkeypatch):
    import socket

    monkeypatch.setattr(_parallel, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        cli("separate", mix, "--scheduler", address).refused("Cannot reach", address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        cli("separate", mix, "--scheduler", address).refused(".[dask]")


def test_workers_follow_a_change_of_working_folder(cli, folder, tmp_path, monkeypatch):
    cli("separate", "in", "-o", "first", "--jobs", 2)
    monkeypatch.chdir(folder)
    assert "2 separated" in cli("separate", ".", "-o", "../second", "--jobs", 2).out
    assert len(contents(tmp_path / "second")) == 4


def test_a_lone_worker_does_the_work_and_is_checked_first(cluster, cli, mix):
    address = cluster.scheduler.address
    cluster.retire_workers(list(cluster.nthreads())[:1])
    assert list(_parallel.Workers(1, address).map(eval, ["__import__('os').getpid()"])) == list(
        cluster.run(os.getpid).values()
    )
    cluster.run(exec, "import fdbss; fdbss.__version__ = '0.0.1'")
    cli("separate", mix, "--scheduler", address).refused("has fdbss 0.0.1")
    cluster.run(exec, "import sys; sys.modules['fdbss'] = None")
    cli("separate", mix, "--scheduler", address).refused("lacks fdbss")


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
