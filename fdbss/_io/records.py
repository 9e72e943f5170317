"""The record in a folder of results: what each run wrote there, from what, and how."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.takes import Take
from fdbss._version import __version__

RECORD_FILE = ".fdbss.json"
# What a review adds: the user's corrections, all that its page needs, and the uncorrected tracks.
LABELS_FILE, STATE_FILE, ORIGINAL_FOLDER = REVIEW_FILES = (
    "corrections.txt",
    ".fdbss-review.json",
    ".fdbss-original",
)
SEPARATIONS = ("separate", "apply")
_FORMAT_VERSION = 1
_MAX_BYTES = 2**24


@dataclass(frozen=True)
class Source:
    """An input file, as it was."""

    path: str
    relative: str  # to the results, for when both are moved together
    size: int
    modified_ns: int
    sha256: str

    @classmethod
    def of(cls, path: Path, folder: Path) -> "Source":
        status, relative = path.stat(), os.path.abspath(path)
        with suppress(ValueError):  # on another drive
            relative = os.path.relpath(os.path.realpath(path), os.path.realpath(folder))
        return cls(
            os.path.abspath(path), relative, status.st_size, status.st_mtime_ns, digest(path)
        )

    def is_same_as(self, path: Path) -> bool:
        if not os.path.isfile(path) or (status := path.stat()).st_size != self.size:
            return False
        untouched = (os.path.abspath(path), status.st_mtime_ns) == (self.path, self.modified_ns)
        return untouched or digest(path) == self.sha256

    def found_from(self, folder: Path) -> Path | None:
        return next(filter(self.is_same_as, (Path(self.path), folder / self.relative)), None)


@dataclass(frozen=True)
class Run:
    command: str
    inputs: list[list[Source]] = field(default_factory=list)  # each take's parts
    settings: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)  # the talkers and doubts, for the review
    files: dict[str, str] = field(default_factory=dict)  # each one's SHA-256
    version: str = __version__

    def is_followed_by(self, takes: Sequence[Take]) -> bool:
        """Whether its inputs lay where these do, or are these same files in another folder."""
        paths = [part for take in takes for part in take.parts]

        def is_there(source: Source, path: Path) -> bool:
            moved = Path(source.path).name == path.name and source.is_same_as(path)
            return source.path == os.path.abspath(path) or moved

        return all(any(is_there(x, path) for path in paths) for parts in self.inputs for x in parts)

    def is_within(self, takes: Sequence[Take]) -> bool:
        """Whether all its inputs are among these, by their content."""
        paths = [part for take in takes for part in take.parts]
        return all(any(map(x.is_same_as, paths)) for parts in self.inputs for x in parts)

    def is_of_another(self, takes: Sequence[Take]) -> bool:
        """Whether it shares no input with these, by place or by content."""
        paths = [part for take in takes for part in take.parts]
        firsts = [parts[0] for parts in self.inputs]
        shared = (x.path == os.path.abspath(p) or x.is_same_as(p) for x in firsts for p in paths)
        return bool(firsts) and not any(shared)

    def in_a_subfolder(self) -> "Run":
        inputs = [
            [replace(x, relative=os.path.join(os.pardir, x.relative)) for x in parts]
            for parts in self.inputs
        ]
        return replace(self, inputs=inputs)

    def was_of(self, takes: Sequence[Take]) -> bool:
        if [len(parts) for parts in self.inputs] != [len(take.parts) for take in takes]:
            return False
        paths = (part for take in takes for part in take.parts)
        return all(map(Source.is_same_as, (x for parts in self.inputs for x in parts), paths))


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_runs(folder: Path) -> list[Run]:
    """The latest last. A record that is missing or damaged vouches for nothing."""
    path = folder / RECORD_FILE
    if not os.path.isfile(path) or path.stat().st_size > _MAX_BYTES:
        return []
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] <= _FORMAT_VERSION:
            return [_run(**run) for run in stored["runs"]]
    except (ValueError, TypeError, KeyError, RecursionError):
        return []
    raise FdbssError(f"{folder} was written by a newer fdbss. Upgrade fdbss, or write elsewhere.")


def latest_with_tracks(runs: Sequence[Run]) -> Run | None:
    return next((run for run in reversed(runs) if run.found), None)


def reviewed_run(folder: Path, runs: Sequence[Run]) -> Run | None:
    """The one that the user has named people in or corrected, applied or not."""
    reviewed = any(os.path.lexists(folder / name) for name in (STATE_FILE, ORIGINAL_FOLDER))
    return latest_with_tracks(runs) if reviewed else None


def write_runs(folder: Path, runs: list[Run]) -> None:
    record = {"format_version": _FORMAT_VERSION, "runs": list(map(asdict, runs))}
    (folder / RECORD_FILE).write_text(json.dumps(record, indent=1, default=os.fspath) + "\n")


def _run(inputs: Any, files: Any, settings: Any, found: Any, **rest: Any) -> Run:
    plain = {name: x for name, x in dict(files).items() if name == Path(name).name != ".."}
    sources = [[Source(**source) for source in parts] for parts in inputs]
    return Run(inputs=sources, settings=dict(settings), found=dict(found), files=plain, **rest)
