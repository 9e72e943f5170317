"""An earlier commit of fdbss, built in a folder of its own. Python imports it when run there."""

import io
import subprocess
import sys
import tarfile
import time
from pathlib import Path

from harness.running import scratch_folder

RELEASE, ROOT = "62c1225", Path(__file__).resolve().parents[2]


def checked_out(commit):
    folder = scratch_folder()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def build_seconds(folder):
    started = time.perf_counter()
    words = [sys.executable, "setup.py", "build_ext", "--inplace", "--force"]
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def built_release():
    build_seconds(folder := checked_out(RELEASE))
    return folder
