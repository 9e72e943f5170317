"""Make a folder's files hold some edits, all together or not at all.

Nothing is separated or recognised again, so the recording is not needed.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from fdbss._chain.stored.filters import Filters, regrouped
from fdbss._editing.derived import write_derived
from fdbss._editing.edits import Edits
from fdbss._editing.folder import Results
from fdbss._editing.mixing import Originals
from fdbss._editing.rewriting import Rewriter
from fdbss._editing.saving import Draft, write_applied
from fdbss._editing.tracks import edited_found
from fdbss._errors import FdbssError
from fdbss._io.amending import Amendment, amended
from fdbss._io.placing import keep_aside
from fdbss._io.records import ORIGINAL_FOLDER, Source
from fdbss._io.staging import staged_file
from fdbss._jobs.found import Outcome
from fdbss._jobs.people import PEOPLE_FILE, people_file

_ORIGINAL_PEOPLE = Path(ORIGINAL_FOLDER, "people.npz")


def apply_draft(results: Results, draft: Draft) -> Outcome:
    if results.obstacle:
        raise FdbssError(results.obstacle)
    folder, edits = results.folder, draft.edits
    if not results.has_original and (folder / ORIGINAL_FOLDER).exists():
        keep_aside(folder / ORIGINAL_FOLDER)  # it does not lead to these results
    found = edited_found(results.found, results.tracks(edits), edits)
    with _renaming_people(results, edits) as people, amended(folder, results.run) as change:
        paths = _write_tracks(results, edits, change)
        after = write_applied(results, draft, change.path)
        after.write_original(change.path)
        write_derived(after, paths, results.run.files, change)
        change.run = replace(results.run, found=found.recorded())
        if people:
            _record_people(results, *people, change)
    notes = [*draft.notes, *change.notes]
    if (
        not people
        and PEOPLE_FILE in results.run.settings
        and edits.people != results.applied.people
    ):
        notes.append("The saved people have been moved or changed, so their names were left alone.")
    others = [
        x.name
        for x in results.tracks(edits).values()
        if x.name not in {t.file for t in found.talkers}
    ]
    return Outcome(replace(found, warnings=[]), others, notes)


def _write_tracks(results: Results, edits: Edits, change: Amendment) -> dict[str, Path]:
    """Returns where each track is until the amendment is made, by its new name."""
    folder, tracks, paths = results.folder, results.tracks(edits), {}
    standing = {key: x for key, x in results.standing.items() if (folder / x.name).is_file()}
    with Originals(results) as originals:
        rewriter = Rewriter(originals, edits)
        for key, track in tracks.items():
            now = standing.get(key)
            if now and not rewriter.changes(track):
                paths[track.name] = folder / standing.pop(key).name
                if now.name != track.name:
                    change.renamed[now.name] = track.name
            elif not track.original or results.original(track.original).is_file():
                paths[track.name] = change.path / track.name
                rewriter.write(track, folder / now.name if now else None, paths[track.name])
    for track in standing.values():
        if track.original and results.original(track.original) == folder / track.name:
            change.retired[track.name] = track.original
        else:
            change.removed.add(track.name)
    return paths


@contextmanager
def _renaming_people(results: Results, edits: Edits) -> Iterator[tuple[Path, Path] | None]:
    """The file that the run saved, and a new one, which takes its place if all else succeeds."""
    path, original = people_file(results.run, results.folder), results.folder / _ORIGINAL_PEOPLE
    if not path or edits.people == results.applied.people:
        yield None
        return
    owners = [edits.owner(talker) for talker in range(len(results.found.talkers))]
    saved = list(dict.fromkeys(owners))
    filters = Filters.load(original if original.is_file() else path)
    with staged_file(path, overwrite=True) as staged:
        regrouped(filters, list(map(saved.index, owners)), list(map(edits.name_of, saved))).save(
            staged
        )
        yield path, staged


def _record_people(results: Results, path: Path, staged: Path, change: Amendment) -> None:
    if not (results.folder / _ORIGINAL_PEOPLE).is_file():
        shutil.copyfile(path, change.path / _ORIGINAL_PEOPLE)
    place, content = (Source.of(x, results.folder) for x in (path, staged))
    source = replace(content, path=place.path, relative=place.relative)
    change.run = replace(change.run, settings=change.run.settings | {PEOPLE_FILE: asdict(source)})
