"""Change some files of finished results, all or none, and leave the others untouched."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.placing import InUse, placing
from fdbss._io.records import ORIGINAL_FOLDER, RECORD_FILE, Run, digest, read_runs, write_runs
from fdbss._io.staging import file_identities, flush, require_replaceable, scratch_near
from fdbss._progress import progress


@dataclass
class Amendment:
    """New files go into ``path``. Hidden ones are fdbss' own, and are not recorded."""

    path: Path
    run: Run  # as it is to be recorded, but for its files
    renamed: dict[str, str] = field(default_factory=dict)
    retired: dict[str, str] = field(default_factory=dict)  # to these names among the originals
    removed: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


@contextmanager
def amended(folder: Path, run: Run) -> Iterator[Amendment]:
    with scratch_near(folder) as scratch:
        yield (change := Amendment(scratch, run))
        try:
            _commit(folder, run, change)
        except InUse as error:
            raise FdbssError(
                f"{error.filename} cannot be replaced ({error.strerror}). Close any program that "
                "has it open, and try again."
            ) from None


def require_unchanged(folder: Path, run: Run) -> None:
    if run not in read_runs(folder):
        raise FdbssError("Another run has changed these results. Start fdbss review again.")


def _commit(folder: Path, run: Run, change: Amendment) -> None:
    scratch, leaving = change.path, {*change.renamed, *change.retired, *change.removed}
    staged = sorted(str(p.relative_to(scratch)) for p in scratch.rglob("*") if p.is_file())
    own = [name for name in staged if name.startswith(".")]
    digests = {name: digest(scratch / name) for name in staged if name not in own}
    # A file that comes out as it did before stays, with whatever the user has made of it.
    new = {
        name: value
        for name, value in digests.items()
        if value != run.files.get(name) or name in leaving or not (folder / name).exists()
    }
    old = ({*new, *change.removed} & run.files.keys()) - {*change.renamed, *change.retired}
    ours = [n for n in old if (folder / n).is_file() and digest(folder / n) == run.files[n]]
    files = {change.renamed.get(n, n): x for n, x in run.files.items() if n in change.renamed}
    files = {n: x for n, x in run.files.items() if n not in leaving} | files | new
    flush(scratch / name for name in (*new, *own))
    for _ in progress([folder], 1, "saving"):  # the last moment at which it can be stopped
        pass

    with placing(folder) as place:
        require_unchanged(folder, run)
        inputs = file_identities(Path(source.path) for parts in run.inputs for source in parts)
        targets = [folder / name for name in (*new, *change.renamed.values())]
        require_replaceable(targets, overwrite=True, inputs=inputs)
        for name in ours:
            place.move(folder / name, scratch.with_name("gone") / name)
        for name, original in change.retired.items():
            place.clear(folder / ORIGINAL_FOLDER / original)
            place.move(folder / name, folder / ORIGINAL_FOLDER / original)
        for name in change.removed - {*ours}:
            place.clear(folder / name)
        # Two people may swap names, so every file leaves before any arrives.
        for name, new_name in change.renamed.items():
            place.move(folder / name, scratch / new_name)
        for name in (*change.renamed.values(), *new):
            place.clear(folder / name)
            place.move(scratch / name, folder / name)
        recorded = replace(change.run, files=files)
        write_runs(scratch, [recorded if x == run else x for x in read_runs(folder)])
        for number, name in enumerate((*own, RECORD_FILE)):
            if os.path.lexists(folder / name):
                place.move(folder / name, scratch.with_name("replaced") / str(number))
            place.move(scratch / name, folder / name)
    change.notes += place.notes
