"""What the benchmarks share: arguments, scenes, scores, timing and result files."""

import argparse
import atexit
import os
import platform
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy.optimize import linear_sum_assignment
from summaries import COMMITTED, Results, markdown
from tables import PEERS, TABLES

import fdbss
from fdbss._io.labels import labels_from
from fdbss._io.reading import read_audio
from fdbss._parallel import Workers
from fdbss._reports.tables import Row, write_csv
from fdbss._scenes.scenes import find_scene
from fdbss._scenes.voices import find_voices

RATE = 16000
HELD_OUT_SEED = 20_000  # the defaults were tuned on seeds below 2,000
NO_PEERS = {"--no-peers": "keep the peers' figures from the last run, which saves most time"}


def arguments(
    description: str, *, scenes: str | None = None, switches: dict[str, str] | None = None
) -> argparse.Namespace:
    """``scenes`` describes the folder of scenes with references that a benchmark can also take."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("speech", nargs="?", type=Path, help="a folder of clean speech")
    parser.add_argument("-o", "--output", type=Path, help="in place of evaluation/results")
    parser.add_argument("--quick", action="store_true", help="a small run, kept only with -o")
    parser.set_defaults(scenes=None)
    if scenes:
        parser.add_argument("--scenes", type=Path, help=scenes)
    for flag, meaning in (switches or {}).items():
        parser.add_argument(flag, action="store_true", help=meaning)
    parsed = parser.parse_args()
    if parsed.scenes and not (parsed.scenes.is_dir() and scenes_in(parsed.scenes)):
        parser.error(f"{parsed.scenes} holds no scenes: folders with mix, image_1 and image_2.")
    try:
        parsed.given_voices = find_voices(parsed.speech or (), 2)
        parsed.voices = at_least_four(parsed.given_voices)
    except fdbss.FdbssError as error:
        parser.error(str(error))
    parsed.output = parsed.output or (scratch_folder() if parsed.quick else COMMITTED)
    parsed.output.mkdir(parents=True, exist_ok=True)
    return parsed


def scratch_folder() -> Path:
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    return folder


def at_least_four(voices: list[Path]) -> list[Path]:
    """Too few voices, such as the two bundled ones, are joined by faster and slower copies."""
    folder = scratch_folder()
    for voice, speed in list(zip(voices, (1.18, 0.86), strict=False))[: max(0, 4 - len(voices))]:
        audio, rate = read_audio(voice, seconds=60)
        voices = [*voices, folder / f"{voice.stem}_at_{speed}.wav"]
        soundfile.write(voices[-1], audio[0], round(rate * speed), "FLOAT")
    return voices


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


def quietly(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fdbss.FdbssWarning)
        return call(*arguments, **options)


def result_of(mixture: np.ndarray, **options: Any) -> fdbss.Separation:
    return quietly(fdbss.separate, mixture, RATE, **options)


def separated(mixture: np.ndarray, **options: Any) -> np.ndarray:
    return result_of(mixture, **options).sources


def pairing(wanted: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    errors = [[np.sum((a - b) ** 2, dtype=float) for b in estimates] for a in wanted]
    return linear_sum_assignment(np.log(errors))[1]


def snr_gain(wanted: np.ndarray, before: np.ndarray, estimates: np.ndarray) -> float:
    """The mean gain in plain signal-to-error ratio: no filter, no gain, one order throughout."""
    return gain_in_order(wanted, before, estimates[pairing(wanted, estimates)])


def gain_in_order(wanted: np.ndarray, before: np.ndarray, after: np.ndarray) -> float:
    errors = [np.sum((wanted - signals) ** 2, axis=1, dtype=float) for signals in (before, after)]
    return round(float(np.mean(10 * np.log10(errors[0] / errors[1]))), 2)


def run_all(function: Callable[[Any], list[Row]], tasks: Sequence[Any]) -> list[Row]:
    return [row for rows in Workers(-1).map(function, list(tasks)) for row in rows]


def score(mixture: np.ndarray, images: np.ndarray, estimates: np.ndarray) -> Row:
    """Means over the talkers. ``ser_db`` allows no filter and no gain."""
    scores = fdbss.evaluate(mixture, images, estimates)
    errors = estimates[scores.pairing] - images[:, 0]
    ser = 10 * np.log10(np.sum(images[:, 0] ** 2, axis=1) / np.sum(errors**2, axis=1))
    values = {"sdr_gain_db": scores.sdr_gain, "sir_gain_db": scores.sir_gain, "ser_db": ser}
    return {name: round(float(value.mean()), 2) for name, value in values.items()}


def median_seconds(calls: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The calls take turns, so that a busy moment slows them all. The first round is a warm-up."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds + 1):
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - started)
    return {name: float(np.median(values[1:])) for name, values in times.items()}


def keep_from_last_run(given: argparse.Namespace, name: str, rows: list[Row]) -> None:
    """With ``--no-peers``. Their scores depend on the seeded scenes alone."""
    name += "_scenes" * bool(given.scenes)
    if given.no_peers and (COMMITTED / f"{name}.csv").exists():
        last = {(row["kind"], str(row["trial"])): row for row in Results()[name]}
        for row in rows:
            earlier = last.get((row["kind"], str(row["trial"])), {})
            row |= {f"{peer}_db": earlier.get(f"{peer}_db") for peer in PEERS}


def publish(given: argparse.Namespace, name: str, rows: Sequence[Row], *also: str) -> None:
    """Write the rows, and print the table of that name and any that ``also`` come from them."""
    name += "_scenes" * bool(given.scenes)
    write_csv(given.output / f"{name}.csv", rows)
    print(f"{name}: {platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    for table in (table for table in (name, *also) if table in TABLES):
        print(markdown(TABLES[table](Results(given.output))), end="\n\n")
