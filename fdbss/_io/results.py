"""Put a run's files into a folder, all or none, and lose nothing that is not ours."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.placing import InUse, Placing, free_name, placing
from fdbss._io.records import (
    RECORD_FILE,
    REVIEW_FILES,
    SEPARATIONS,
    Run,
    Source,
    digest,
    read_runs,
    reviewed_run,
    write_runs,
)
from fdbss._io.staging import (
    Identities,
    file_identities,
    flush,
    require_replaceable,
    require_writable,
    scratch_near,
)
from fdbss._io.takes import Take


@dataclass
class Staged:
    """A folder to fill, and what to record. ``notes`` are added as the files are put in place."""

    path: Path
    settings: dict[str, Any]
    found: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Destination:
    """Where a run writes.

    Attributes:
        overwrite: Whether earlier results may go. Without it they stop the run, unless ``aside``.
        aside: Whether earlier results then stay, under other names if they are in the way.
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
    def filled(self) -> Iterator[Staged]:
        with scratch_near(self.folder) as scratch:
            yield (staged := Staged(scratch, dict(self.settings)))
            for path in [p for p in scratch.iterdir() if self._is_spared(p.name)]:
                staged.notes.append(f"{self.folder / path.name} is yours, so it was not replaced.")
                path.unlink()
            files = {path.name: digest(path) for path in sorted(scratch.iterdir())}
            inputs = [[Source.of(part, self.folder) for part in take.parts] for take in self.takes]
            run = Run(self.command, inputs, staged.settings, staged.found, files)
            write_runs(scratch, [run])
            flush(scratch.iterdir())
            if not self.folder.is_dir():
                self.folder.parent.mkdir(parents=True, exist_ok=True)
                with suppress(OSError):  # another process may have made it since
                    scratch.rename(self.folder)
                    return
            try:
                staged.notes += self._join(scratch, run)
            except InUse as error:
                write_runs(scratch, [run.in_a_subfolder()])
                scratch.rename(beside := free_name(self.folder / "new", ""))
                raise FdbssError(
                    f"{error.filename} cannot be replaced ({error.strerror}). Close any program "
                    f"that has it open. The new results are in {beside}."
                ) from None

    def _join(self, scratch: Path, run: Run) -> list[str]:
        """Into a folder that exists."""
        digest_of = _remembering_digest()
        self._replaced(read_runs(self.folder), run, digest_of)  # the slow part, before the lock
        with placing(self.folder) as place:
            runs = read_runs(self.folder)
            self._require_room(run.files, runs)
            reviewed = reviewed_run(self.folder, runs)
            if reviewed and (self._follows(reviewed) or reviewed.files.keys() & run.files):
                self._keep_whole(reviewed, place)
                runs.remove(reviewed)
            for name in self._replaced(runs, run, digest_of):
                place.move(self.folder / name, scratch.with_name("gone") / name)
            run = self._make_room(runs, written := run, place)
            for name in written.files:
                place.move(scratch / name, self.folder / name)
            others = [_without(old, run) for old in runs if not self._follows(old)]
            write_runs(scratch, [*(old for old in others if old.files), run])
            place.move(scratch / RECORD_FILE, self.folder / RECORD_FILE)
        return place.notes

    def _keep_whole(self, reviewed: Run, place: Placing) -> None:
        """Corrections mean something only beside their results, so they move together."""
        kept = free_name(self.folder / "kept", "")
        for name in dict.fromkeys([*reviewed.files, *REVIEW_FILES]):
            if os.path.lexists(self.folder / name) and not self._is_spared(name):
                place.move(self.folder / name, kept / name)
        place.write(kept / RECORD_FILE, lambda: write_runs(kept, [reviewed.in_a_subfolder()]))
        place.notes.append(
            f"The earlier results hold your corrections, so they were moved to {kept}, where "
            "fdbss review still opens them."
        )

    def _make_room(self, runs: list[Run], run: Run, place: Placing) -> Run:
        """Returns the ``run``, with the earlier one's other files if those still belong to it."""
        for name in run.files:
            place.clear(self.folder / name)
        for old in filter(self._follows, runs):
            left = [n for n in self._earlier([old]) if os.path.lexists(self.folder / n)]
            shared = old.files.keys() & run.files
            if self.aside and shared and all(old.files[n] == run.files[n] for n in shared):
                run = replace(run, settings=old.settings, files=old.files | run.files)
            elif self.aside or not self._is_of_this_recording(old):
                for name in left:
                    place.clear(self.folder / name)
            else:
                place.notes += [
                    f"{self.folder / name} is of an earlier run but may hold work of yours, so it "
                    "was kept."
                    for name in left
                ]
        return run

    def _is_of_this_recording(self, old: Run) -> bool:
        return not self.takes or old.is_within(self.takes)

    def _require_room(self, names: Iterable[str], runs: list[Run]) -> None:
        paths = [self.folder / n for n in (*names, *self._earlier(runs)) if not self._is_spared(n)]
        require_replaceable(paths, overwrite=self.overwrite or self.aside, inputs=self.inputs)

    def _follows(self, old: Run) -> bool:
        """Whether this run takes that one's place. Cleaned tracks may share a folder."""
        if self.command == old.command == "debleed":
            return old.is_followed_by(self.takes)
        return self.command == old.command or {self.command, old.command} <= {*SEPARATIONS}

    def _earlier(self, runs: list[Run]) -> list[str]:
        names = (name for old in runs if self._follows(old) for name in old.files)
        return [name for name in names if not self._is_spared(name)]

    def _replaced(self, runs: list[Run], run: Run, digest_of: Callable[[Path], str]) -> list[str]:
        """The files that may go: those that are written again the same, and with ``overwrite``
        those that are as an earlier run of the same recording left them."""
        same = filter(self._is_of_this_recording, runs if self.overwrite else ())
        recorded = {name: value for old in same for name, value in old.files.items()}
        return [
            name
            for name in dict.fromkeys([*self._earlier(runs), *run.files])
            if digest_of(self.folder / name) in (recorded.get(name), run.files.get(name))
        ]

    def _is_spared(self, name: str) -> bool:
        return bool(self.spared and self.spared & file_identities([self.folder / name]))


def _without(old: Run, run: Run) -> Run:
    return replace(old, files={name: x for name, x in old.files.items() if name not in run.files})


def _remembering_digest() -> Callable[[Path], str]:
    known: dict[tuple[object, ...], str] = {}

    def digest_of(path: Path) -> str:
        with suppress(OSError):
            if path.is_file() and not path.is_symlink():
                status = path.stat()
                key = (path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                return known.get(key) or known.setdefault(key, digest(path))
        return ""

    return digest_of
