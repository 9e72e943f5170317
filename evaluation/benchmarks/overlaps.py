"""The gain while two people speak, beside the last release."""

import pickle
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness.diarization import true_turns
from harness.releases import built_release
from harness.running import arguments, publish, run_all
from harness.scenes import RATE, scenes_in
from harness.scores import separated, snr_gain
from harness.strangers import PATHS, scene_of
from scipy.ndimage import maximum_filter1d

from fdbss._numerics.spans import covered
from pipelines.training.conversations import Cast

KINDS = ("walkers", "room", "walkers-at-once", "room-at-once", "pair2")  # of the scenes
WALKING, TRIALS = "strangers who walk, at once", 8
SEPARATING = """
import pickle, sys, fdbss, numpy as np
mixture, options = pickle.load(sys.stdin.buffer)
np.save(sys.argv[1], fdbss.separate(mixture, 16000, **options).sources)
"""


def in_the_release(release, mixture, **options):
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-Wignore", "-c", SEPARATING, path := Path(folder, "sources.npy")]
        subprocess.run(words, input=pickle.dumps((mixture, options)), cwd=release, check=True)
        return np.load(path)


def overlapped(scene):
    """The samples at which everyone has a turn. Takes that were cut into turns are zero between."""
    if turns := scene.geometry.get("turns"):
        rows, times = np.array(turns), np.arange(scene.mixture.shape[1]) / RATE
        return np.all([covered(rows[rows[:, 0] == k, 1:], times) for k in (1, 2)], axis=0)
    return (maximum_filter1d(np.abs(scene.images[:, 0]), RATE // 100) > 0).all(axis=0)


def run(release, task):
    kind, trial, make = task
    scene = make()
    options, both = {} if "once" in kind else {"turns": true_turns(scene)}, overlapped(scene)
    gain = partial(snr_gain, scene.images[:, 0, both], scene.mixture[0, both])
    ways = {
        "fdbss_db": separated,
        "release_db": partial(in_the_release, release),
    }
    gains = {name: gain(way(scene.mixture, **options)[:, both]) for name, way in ways.items()}
    return [{"kind": kind, "trial": trial} | gains]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="real people and meetings, named KIND_TRIAL", paths=PATHS)
    found = scenes_in(given.scenes).items() if given.scenes else ()
    tasks = [(*name.rpartition("_")[::2], make) for name, make in found]
    tasks = [task for task in tasks if task[0] in KINDS]
    for trial in range(TRIALS):
        cast = Cast(seconds=30, talk="together", movement="walk", one_sex=trial % 2 == 0)
        tasks.append((WALKING, trial, partial(scene_of, given, cast, 2000 + trial)))
    rows = run_all(partial(run, built_release()), tasks[: 1 if given.quick else None])
    publish(given, "overlaps", rows)
