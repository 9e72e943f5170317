"""Give every input a folder of its own."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from fdbss._io.finding import audio_files_in
from fdbss._io.labels import Labels
from fdbss._jobs.outputs import is_result_name


@dataclass(frozen=True)
class Job:
    inputs: tuple[Path, ...]  # one recording, or one file per microphone
    folder: Path
    labels: Labels | None = None


def plan_jobs(inputs: Sequence[Path], mics: Sequence[Path], output: Path) -> list[Job]:
    """``output/<stem>``, below any subfolders of an input folder, with clashes told apart."""
    if mics:
        return [Job(tuple(mics), output / _usable(mics[0].stem))]
    found: dict[str, tuple[Path, Path]] = {}
    for given in inputs:
        is_folder = os.path.isdir(given)
        for file in _recordings_in(given, output) if is_folder else [given]:
            below = file.parent.relative_to(given) if is_folder else Path()
            found.setdefault(os.path.abspath(file), (file, below / _usable(file.stem)))
    files, names = zip(*found.values(), strict=True)
    return [
        Job((f,), output / name) for f, name in zip(files, _distinct(files, names), strict=True)
    ]


def distinct_names(files: Sequence[Path], names: Sequence[Path], taken: Sequence[str]) -> list[str]:
    """File names that clash neither with each other nor with those ``taken``."""
    used, result = {name.casefold() for name in taken}, []
    clashing = Counter(map(_key, names))
    for file, name in zip(files, names, strict=True):
        stem = name.stem
        if clashing[_key(name)] > 1:
            stem = f"{Path(os.path.abspath(file)).parent.name}_{stem}"
        options = (f"{stem}{f'_{n}' * (n > 1)}{name.suffix}" for n in count(1))
        result.append(next(option for option in options if option.casefold() not in used))
        used.add(result[-1].casefold())
    return result


def _recordings_in(folder: Path, output: Path) -> list[Path]:
    """Without earlier results, which may lie inside the input folder."""
    files = audio_files_in(folder, leave_out=output)
    if not (output.exists() and output.samefile(folder)):
        return files
    result_folders = {file.with_suffix("") for file in files}
    return [f for f in files if not (is_result_name(f.name) and f.parent in result_folders)]


def _distinct(files: Sequence[Path], names: Sequence[Path]) -> list[Path]:
    """Clashing names get their parent folder in front, or their extension or a number behind."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(_key(name), []).append(index)
    taken = {key for key, members in groups.items() if len(members) == 1}
    result = list(names)
    for members in (members for members in groups.values() if len(members) > 1):
        parents = {index: Path(os.path.abspath(files[index])).parent.name for index in members}
        sharing = Counter(parents.values())
        for index in members:
            base = names[index].name
            if len(sharing) > 1:
                base = f"{parents[index]}_{base}"
            if len({files[i].suffix for i in members if parents[i] == parents[index]}) > 1:
                base = f"{base}_{files[index].suffix[1:]}"
            name, number = names[index].with_name(base), 1
            while _key(name) in taken:
                number += 1
                name = name.with_name(f"{base}_{number}")
            taken.add(_key(name))
            result[index] = name
    return result


def _key(name: Path) -> str:
    return str(name).casefold()  # many file systems ignore case


def _usable(stem: str) -> str:
    return stem if stem.strip(".") else "recording"
