"""Two who talk at once throughout: whether each stays in one file, and the choice of filters."""

from dataclasses import replace
from functools import partial

import numpy as np
from harness.running import arguments, publish, run_all
from harness.scenes import RATE, scenes_in
from harness.scores import gain_in_order, pairing, result_of, separated, snr_gain
from harness.strangers import PATHS, scene_of

from pipelines.training.conversations import Cast

TRIALS = 10
REAL = {"walkers-at-once": "real: walkers", "room-at-once": "real: before a round array"}
SIMULATED = {"one walks past the other": "cross", "heads sway": "sway", "still": "still"}
ORDER_SECONDS = 4


def in_true_order(wanted, sources):
    """The same outputs, put right with the references every few seconds."""
    size = ORDER_SECONDS * RATE
    parts = [np.s_[:, first : first + size] for first in range(0, wanted.shape[1], size)]
    return np.hstack([sources[part][pairing(wanted[part], sources[part])] for part in parts])


def rearranged(make, trial):
    """The second take starts elsewhere."""
    scene = make()
    images = np.array([scene.images[0], np.roll(scene.images[1], round(1.7 * RATE * trial), 1)])
    return replace(scene, images=images, mixture=images.sum(axis=0))


def run(task):
    kind, trial, make = task
    scene = make()
    mixture, wanted = scene.mixture, scene.images[:, 0]
    gain, result = partial(snr_gain, wanted, mixture[0]), result_of(mixture)
    row = {"kind": kind, "trial": trial, "found": len(result.sources)}
    sources = result.sources if row["found"] == 2 else separated(mixture, speakers=2)
    row["fdbss_db"] = gain(result.sources)
    row["true_order_db"] = gain_in_order(wanted, mixture[0], in_true_order(wanted, sources))
    for name, follow in (("follow", True), ("no_follow", False)):
        row[f"{name}_db"] = gain(separated(mixture, speakers=2, follow=follow))
    return [row]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="real people, named KIND_TRIAL", paths=PATHS)
    found, tasks = scenes_in(given.scenes) if given.scenes else {}, []
    for name, kind in REAL.items():
        if takes := [make for scene, make in found.items() if scene.startswith(name)]:
            tasks += [
                (kind, n, partial(rearranged, takes[n % len(takes)], n)) for n in range(TRIALS)
            ]
    for kind, movement in SIMULATED.items():
        for trial in range(TRIALS):
            cast = Cast(seconds=30, talk="together", movement=movement, one_sex=trial % 2 == 0)
            tasks.append((kind, trial, partial(scene_of, given, cast, 2000 + trial)))
    publish(given, "at_once", run_all(run, tasks[: 1 if given.quick else None]))
