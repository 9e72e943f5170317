"""What the benchmarks share: arguments, scenes, scores, timing and result files."""

import argparse
import os
import platform
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

import fdbss
from fdbss._reports.tables import Row, Table, select, write_csv

RATE = 16000


def arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("audio", type=Path, help="the folder that holds scenes/ and speech/")
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).with_name("results"))
    parsed = parser.parse_args()
    if not all((parsed.audio / name).is_dir() for name in ("scenes", "speech")):
        parser.error(f"{parsed.audio} must hold the folders scenes/ and speech/")
    parsed.output.mkdir(parents=True, exist_ok=True)
    return parsed


def scene_folders(audio: Path) -> list[Path]:
    return sorted(path for path in (audio / "scenes").iterdir() if path.is_dir())


def read_scene(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The mixture, and the talkers' images."""
    mix, *images = (
        soundfile.read(folder / f"{n}.flac")[0].T for n in ("mix", "image_1", "image_2")
    )
    return mix, np.array(images)


def separated(mixture: np.ndarray, **options: object) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fdbss.FdbssWarning)
        return fdbss.separate(mixture, RATE, **options).sources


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


def mean_of(rows: Sequence[Row], column: str, **wanted: object) -> float:
    return float(np.mean(column_of(rows, column, **wanted)))


def column_of(rows: Sequence[Row], column: str, **wanted: object) -> list[float]:
    return [row[column] for row in select(rows, **wanted)]


def publish(path: Path, rows: Sequence[Row], *tables: Table) -> None:
    write_csv(path, rows)
    print(f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    for table in tables:
        print(f"\n{table}")
