"""Put a run's files into a folder, all or none, and lose nothing that is not ours."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from fdbss._io.interrupts import raised_afterwards
from fdbss._io.records import RECORD_FILE, Run, Source, digest, read_runs, write_runs
from fdbss._io.staging import (
    Identities,
    file_identities,
    flush,
    require_replaceable,
    require_writable,
    scratch_near,
)
from fdbss._io.takes import Take

KEPT_TAG = "_kept"
_LOCK_FILE = ".fdbss-lock"
_STALE_SECONDS = 10  # a lock is held only while files are renamed
_SEPARATIONS = ("separate", "apply")


@dataclass
class Staged:
    """A folder to fill, and what to record. ``notes`` are added as the files are put in place."""

    path: Path
    found: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Destination:
    """Where a run writes.

    Attributes:
        overwrite: Whether earlier results may go. Without it they stop the run, unless ``aside``.
        aside: Whether earlier results are then kept under other names.
        inputs: Files that may not be in the way.
        spared: Files that stay as they are, even if the run would write them.
    """

    folder: Path
    command: str
    overwrite: bool
    takes: Sequence[Take] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: Identities = frozenset()
    spared: Identities = frozenset()
    aside: bool = False

    def check(self, names: Iterable[str]) -> None:
        """Refuse before the work starts, not after."""
        self._require_room(names, read_runs(self.folder))
        require_writable(self.folder)

    @contextmanager
    def filled(self, tag: str = "") -> Iterator[Staged]:
        with scratch_near(self.folder, tag) as scratch:
            yield (staged := Staged(scratch))
            for path in [p for p in scratch.iterdir() if self._is_spared(p.name)]:
                staged.notes.append(f"{self.folder / path.name} is yours, so it was not replaced.")
                path.unlink()
            files = {path.name: digest(path) for path in sorted(scratch.iterdir())}
            inputs = [[Source.of(part, self.folder) for part in take.parts] for take in self.takes]
            run = Run(self.command, inputs, self.settings, staged.found, files)
            write_runs(scratch, [run])
            flush(scratch.iterdir())
            if not self.folder.is_dir():
                self.folder.parent.mkdir(parents=True, exist_ok=True)
                with suppress(OSError):  # another process may have made it since
                    scratch.rename(self.folder)
                    return
            staged.notes += self._join(scratch, run)

    def _join(self, scratch: Path, run: Run) -> list[str]:
        """Into a folder that exists."""
        digest_of = _remembering_digest()
        self._unchanged(read_runs(self.folder), run, digest_of)  # the slow part, before the lock
        with _locked(self.folder), raised_afterwards(), ExitStack() as undo:

            def move(source: Path, target: Path) -> None:
                source.replace(target)
                undo.callback(target.replace, source)

            runs, notes = read_runs(self.folder), []
            self._require_room(run.files, runs)
            (gone := scratch / f"{RECORD_FILE}.old").mkdir()
            for name in self._unchanged(runs, run, digest_of) if self.overwrite else ():
                move(self.folder / name, gone / name)
            for name in dict.fromkeys([*run.files, *self._earlier(runs)]):
                path, why = self.folder / name, "may hold work of yours"
                if os.path.lexists(path) and (name in run.files or self.aside):
                    move(path, kept := _free_name(path))
                    notes.append(f"{path} {why}, so it was kept as {kept.name}.")
                elif os.path.lexists(path):
                    notes.append(f"{path} is of an earlier run but {why}, so it was kept.")
            for name in run.files:
                move(scratch / name, self.folder / name)
            others = [_without(old, run) for old in runs if not self._replaces(old)]
            write_runs(scratch, [*(old for old in others if old.files), run])
            (scratch / RECORD_FILE).replace(self.folder / RECORD_FILE)
            undo.pop_all()
        return notes

    def _require_room(self, names: Iterable[str], runs: list[Run]) -> None:
        paths = [self.folder / n for n in (*names, *self._earlier(runs)) if not self._is_spared(n)]
        require_replaceable(paths, overwrite=self.overwrite or self.aside, inputs=self.inputs)

    def _replaces(self, old: Run) -> bool:
        """Cleaned tracks of different recordings may share a folder."""
        if self.command == old.command == "debleed":
            own = {os.path.abspath(part) for take in self.takes for part in take.parts}
            return own >= {source.path for parts in old.inputs for source in parts}
        return self.command == old.command or {self.command, old.command} <= {*_SEPARATIONS}

    def _earlier(self, runs: list[Run]) -> list[str]:
        names = (name for old in runs if self._replaces(old) for name in old.files)
        return [name for name in names if not self._is_spared(name)]

    def _unchanged(self, runs: list[Run], run: Run, digest_of: Callable[[Path], str]) -> list[str]:
        """Of the files that this run replaces, those that are as fdbss left them."""
        recorded = {name: value for old in runs for name, value in old.files.items()}
        names = dict.fromkeys([*self._earlier(runs), *run.files])
        return [n for n in names if n in recorded and digest_of(self.folder / n) == recorded[n]]

    def _is_spared(self, name: str) -> bool:
        return bool(self.spared and self.spared & file_identities([self.folder / name]))


def keep_aside(path: Path) -> str:
    """Rename a file that is in the way. Returns a note."""
    path.rename(kept := _free_name(path))
    return f"{path} may hold work of yours, so it was kept as {kept.name}."


def _without(old: Run, run: Run) -> Run:
    return replace(old, files={name: x for name, x in old.files.items() if name not in run.files})


def _free_name(path: Path) -> Path:
    tags = (KEPT_TAG + f"_{number}" * (number > 1) for number in count(1))
    return next(p for p in (path.with_stem(path.stem + t) for t in tags) if not os.path.lexists(p))


def _remembering_digest() -> Callable[[Path], str]:
    known: dict[tuple[int, ...], str] = {}

    def digest_of(path: Path) -> str:
        with suppress(OSError):
            if path.is_file() and not path.is_symlink():
                status = path.stat()
                key = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                return known.get(key) or known.setdefault(key, digest(path))
        return ""

    return digest_of


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """By a folder, which works on network drives too and leaves nothing behind."""
    lock, holder, since = folder / _LOCK_FILE, 0, time.monotonic()
    while True:
        with suppress(FileExistsError):
            lock.mkdir()
            break
        time.sleep(0.02)
        with suppress(FileNotFoundError):
            if holder != (holder := lock.stat().st_mtime_ns):
                since = time.monotonic()
            elif time.monotonic() - since > _STALE_SECONDS:  # its process was killed
                lock.rmdir()
    try:
        yield
    finally:
        with suppress(FileNotFoundError):
            lock.rmdir()
