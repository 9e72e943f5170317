"""A benchmark's arguments, workers and result files."""

import argparse
import atexit
import os
import platform
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from manual.tables import PEERS, TABLES

import fdbss
from fdbss._io.reading import read_audio
from fdbss._parallel import Workers
from fdbss._reports.tables import Row, write_csv
from fdbss._scenes.voices import find_voices
from harness.results import COMMITTED, Results, markdown
from harness.scenes import scenes_in

NO_PEERS = {"--no-peers": "keep the peers' figures from the last run, which saves most time"}


def arguments(
    description: str,
    *,
    scenes: str | None = None,
    switches: dict[str, str] | None = None,
    paths: dict[str, str] | None = None,
) -> argparse.Namespace:
    """``scenes`` describes the folder of scenes with references that a benchmark can also take.

    ``paths`` are further flags that it needs.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("speech", nargs="?", type=Path, help="a folder of clean speech")
    parser.add_argument("-o", "--output", type=Path, help="in place of evaluation/results")
    parser.add_argument("--quick", action="store_true", help="a small run, kept only with -o")
    parser.set_defaults(scenes=None)
    if scenes:
        parser.add_argument("--scenes", type=Path, help=scenes)
    for flag, meaning in (switches or {}).items():
        parser.add_argument(flag, action="store_true", help=meaning)
    for flag, meaning in (paths or {}).items():
        parser.add_argument(flag, type=Path, required=True, help=meaning)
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


def run_all(function: Callable[[Any], list[Row]], tasks: Sequence[Any]) -> list[Row]:
    return [row for rows in Workers(-1).map(function, list(tasks)) for row in rows]


def result_name(given: argparse.Namespace, name: str) -> str:
    """A run on the user's scenes is kept apart from the simulated one."""
    return f"{name}_scenes" if given.scenes else name


def keep_from_last_run(given: argparse.Namespace, name: str, rows: list[Row]) -> None:
    """With ``--no-peers``. Their scores depend on the seeded scenes alone."""
    name = result_name(given, name)
    if given.no_peers:
        last = {(row["kind"], str(row["trial"])): row for row in Results().any_of(name)}
        for row in rows:
            earlier = last.get((row["kind"], str(row["trial"])), {})
            row |= {f"{peer}_db": earlier.get(f"{peer}_db") for peer in PEERS}


def publish(given: argparse.Namespace, name: str, rows: Sequence[Row], *also: str) -> None:
    """Write the rows, and print the table of that name and any that ``also`` come from them."""
    name = result_name(given, name)
    if not rows:
        print(f"{name}: nothing was measured, since no scene is of a kind that it needs.")
        return
    write_csv(given.output / f"{name}.csv", rows)
    print(f"{name}: {platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    for table in (table for table in (name, *also) if table in TABLES):
        if made := TABLES[table](Results(given.output)):
            print(markdown(made), end="\n\n")
