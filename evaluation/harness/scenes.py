"""The scenes that benchmarks run on."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import fdbss
from fdbss._io.labels import labels_from
from fdbss._scenes.scenes import find_scene

RATE = 16000
HELD_OUT_SEED = 20_000  # the defaults were tuned on seeds below 2,000


def conversation(voices: list[Path], trial: int, talkers: int = 2, **changes: Any) -> fdbss.Scene:
    """A minute of turns in a room of its own, over faint noise."""
    rng = np.random.default_rng(HELD_OUT_SEED + trial)
    sides = [rng.uniform(25, 60), rng.uniform(120, 155), rng.uniform(82, 98)]
    options = {
        "talk": "turns",
        "duration": 60,
        "snr": 35,
        "room": rng.uniform([5.5, 4.6, 2.6], [7, 6, 3.2]),
        "rt60": rng.uniform(0.2, 0.4),
        "spacing": (0.06, 0.1, 0.2, 0.3)[trial % 4],
        "distance": rng.uniform(0.8, 1.4),
        "angles": sides[:talkers],
        "seed": HELD_OUT_SEED + trial,
    }
    return fdbss.simulate(voices, **(options | changes))


def scenes_in(folder: Path) -> dict[str, Callable[[], fdbss.Scene]]:
    """By name, the subfolders that hold ``mix`` and ``image_1``, ``image_2`` and so on."""
    found = [p for p in sorted(folder.iterdir()) if p.is_dir() and all(find_scene(p))]
    return {p.name: partial(read_scene, p) for p in found}


def read_scene(folder: Path) -> fdbss.Scene:
    mix, images = find_scene(folder)
    mixture, *heard = (soundfile.read(path, dtype="float32")[0].T for path in (mix, *images))
    geometry = {}
    if (timeline := folder / "turns.rttm").exists():  # whose names are those of the images
        stems, labels = [path.stem for path in images], labels_from(timeline).labels
        geometry["turns"] = [(stems.index(x.name) + 1, x.start, x.end) for x in labels]
    return fdbss.Scene(mixture, np.array(heard), soundfile.info(mix).samplerate, geometry)


def clips(given: argparse.Namespace) -> dict[str, Callable[[], fdbss.Scene]]:
    """Ten seconds of two still talkers at once: the ``--scenes``, or else simulated rooms."""
    options = {"talk": "together", "duration": 10, "snr": None}
    rooms = {f"room_{n}": partial(conversation, given.voices, n, **options) for n in range(12)}
    chosen = scenes_in(given.scenes) if given.scenes else rooms
    return dict(list(chosen.items())[: 1 if given.quick else None])
