"""Give every input a folder of its own."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.finding import audio_files_in
from fdbss._io.labels import Labels
from fdbss._io.placing import KEPT_TAG
from fdbss._io.records import SEPARATIONS, read_runs
from fdbss._io.takes import Take
from fdbss._jobs.naming import folded_name, is_result_name, numbered


@dataclass(frozen=True)
class Job:
    inputs: tuple[Take, ...]  # one recording, or one file per microphone
    folder: Path
    labels: Labels | None = None
    redone: str = ""  # why, if the folder's results are made again and must all be kept


def plan_jobs(inputs: Sequence[Take], mics: Sequence[Take], output: Path) -> list[Job]:
    """``output/<stem>``, below any subfolders of an input folder, with clashes told apart."""
    if mics:
        return _clear_of_others([Job(tuple(mics), output / _usable(mics[0].path.stem))])
    found: dict[tuple[str, ...], tuple[Take, Path]] = {}
    for given in inputs:
        is_folder = len(given.parts) == 1 and os.path.isdir(given.path)
        for take in (
            [Take((f,)) for f in _recordings_in(given.path, output)] if is_folder else [given]
        ):
            below = take.path.parent.relative_to(given.path) if is_folder else Path()
            name = below / _usable(take.path.stem)
            found.setdefault(tuple(map(os.path.abspath, take.parts)), (take, name))
    takes, names = zip(*found.values(), strict=True)
    distinct = _distinct([take.path for take in takes], names)
    return _clear_of_others([Job((x,), output / n) for x, n in zip(takes, distinct, strict=True)])


def _clear_of_others(jobs: list[Job]) -> list[Job]:
    """A folder that holds another recording's results is a clash too."""
    taken, placed = {folded_name(job.folder) for job in jobs}, []
    for job in jobs:
        if _holds_another(job.folder, job):
            stem = f"{Path(os.path.abspath(job.inputs[0].path)).parent.name}_{job.folder.name}"
            options = map(job.folder.with_name, numbered(stem))
            free = (x for x in options if folded_name(x) not in taken)
            job = replace(job, folder=next(x for x in free if not _holds_another(x, job)))
            taken.add(folded_name(job.folder))
        placed.append(job)
    return placed


def _holds_another(folder: Path, job: Job) -> bool:
    with suppress(FdbssError, OSError):  # which its own job will report
        runs = read_runs(folder)
        return any(run.command in SEPARATIONS and run.is_of_another(job.inputs) for run in runs)
    return False


def _recordings_in(folder: Path, output: Path) -> list[Path]:
    """Without earlier results, which may lie inside the input folder."""
    files = audio_files_in(folder, leave_out=output)
    if not (output.exists() and output.samefile(folder)):
        return files
    result_folders = {file.with_suffix("") for file in files}
    recorded = {
        x / name
        for x in {f.parent for f in files}
        for run in read_runs(x)
        if run.found
        for name in run.files
    }
    named = (
        f for f in files if is_result_name(f.name) or f.stem == f.parent.name or KEPT_TAG in f.stem
    )
    return sorted(set(files) - recorded - {f for f in named if f.parent in result_folders})


def _distinct(files: Sequence[Path], names: Sequence[Path]) -> list[Path]:
    """Clashing names get their parent folder in front, or their extension or a number behind."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(folded_name(name), []).append(index)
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
            options = map(names[index].with_name, numbered(base))
            result[index] = next(name for name in options if folded_name(name) not in taken)
            taken.add(folded_name(result[index]))
    return result


def _usable(stem: str) -> str:
    return stem if stem.strip(".") else "recording"
