"""Work on a Dask cluster that the tests start themselves."""

import os
import subprocess
import sys
import time

import pytest
from support import contents

from fdbss import FdbssError, _parallel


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


def test_a_dask_cluster_gives_the_same_files_and_numbers(cli, recordings, tmp_path, cluster):
    remote = ("--scheduler", cluster.scheduler.address)
    ran = cli("separate", "in", "-o", "dask", *remote)
    assert "2 separated, 0 skipped, 1 failed" in ran.out
    cli("separate", "in", "-o", "local")
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
    for name, flags in (("dask", remote), ("local", ("--jobs", 1))):
        small = ("--trials", 2, "--order", 1, "--active", 100)
        assert cli("reproduce", "idt", *small, "-o", name, *flags).status == 0
    tables = [(tmp_path / name / "idt.csv").read_text() for name in ("dask", "local")]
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
    with pytest.raises(FdbssError, match=r"at tcp://127.0.0.1:\d+ are gone.* Start some"):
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
