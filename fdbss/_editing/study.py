"""A folder of many recordings' results: their one table, and the people whom they share."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from fdbss._editing import words
from fdbss._editing.applying import apply_draft
from fdbss._editing.edits import Edits
from fdbss._editing.folder import Results
from fdbss._editing.saving import Draft, load_draft, save_draft
from fdbss._errors import FdbssError, describe
from fdbss._io.placing import keep_aside
from fdbss._io.records import digest, latest_with_tracks, read_runs
from fdbss._io.staging import staged_file
from fdbss._jobs.found import Outcome
from fdbss._reports.tables import Row, write_csv

TABLE_FILE = "segments.csv"
_RECORD_FILE = ".fdbss-study.json"  # marks the folder, and has the digest of the table as written
_FORMAT_VERSION = 1


def results_in(folder: Path) -> list[Path]:
    """The folder itself if it holds results, and otherwise those below it."""
    found = []
    for path, inner, _ in os.walk(folder):
        holds = latest_with_tracks(read_runs(Path(path)))
        inner[:] = [] if holds else sorted(name for name in inner if name[0] != ".")
        found += [Path(path)] if holds else []
    return found


def linked(study: Path) -> list[Results]:
    """Those in which a name means the same person."""
    return [x for x in map(Results.of, results_in(study)) if x.run.settings.get("same_people")]


def gather(study: Path) -> list[str]:
    """Write the table of all that is said, if anything is transcribed. Returns notes."""
    table, written, notes = study / TABLE_FILE, _table_digest(study), []
    rows = [row for folder in results_in(study) for row in _rows(folder, study)]
    if rows:
        with staged_file(table, overwrite=True) as staged:
            write_csv(staged, rows, "utf-8-sig")  # by which Excel knows the encoding
            if table.is_file() and digest(table) not in (written, digest(staged)):
                notes.append(keep_aside(table))
            written = digest(staged)
    with staged_file(study / _RECORD_FILE, overwrite=True) as staged:
        staged.write_text(json.dumps({"format_version": _FORMAT_VERSION, "table": written}))
    return notes


def regather(folder: Path) -> list[str]:
    """After these results have changed."""
    study = _study_of(folder)
    try:
        return gather(study) if study else []
    except OSError as error:
        return [f"The study's table is out of date. {describe(error)}"]


def apply_in_study(results: Results, draft: Draft) -> Outcome:
    """A new name goes to the same person in the study's other recordings."""
    outcome, study = apply_draft(results, draft), _study_of(results.folder)
    old, new = results.applied, draft.edits
    names = {old.name_of(k): new.name_of(k) for k in old.present if k in new.present}
    names = {before: now for before, now in names.items() if before != now}
    if study and names and results.run.settings.get("same_people"):
        for other in linked(study):
            if not other.folder.samefile(results.folder):
                outcome.notes += _rename(other, names)
    outcome.notes += regather(results.folder)
    return outcome


def _rename(results: Results, names: dict[str, str]) -> list[str]:
    """Corrections that wait there go on waiting, with the new names among them."""
    where = results.folder.name
    try:
        draft = load_draft(results)
        people = [replace(x, name=names.get(x.name, x.name)) for x in draft.edits.people]
        if people == draft.edits.people:
            return []
        edits: Edits = replace(draft.edits, people=people).checked(results.found)
        notes = save_draft(results, renamed := replace(draft, edits=edits))
        if draft.edits != results.applied:
            return [*notes, f"In {where}, the new name waits with your other corrections."]
        return [*notes, *apply_draft(results, renamed).notes, f"Named in {where} too."]
    except (FdbssError, OSError) as error:
        return [f"In {where}, the name was left as it was. {describe(error)}"]


def _study_of(folder: Path) -> Path | None:
    return next((x for x in folder.resolve().parents if (x / _RECORD_FILE).is_file()), None)


def _table_digest(study: Path) -> str:
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads((study / _RECORD_FILE).read_bytes())
        if stored["format_version"] <= _FORMAT_VERSION:
            return str(stored["table"])
    return ""


def _rows(folder: Path, study: Path) -> Iterator[Row]:
    results, recording = Results.of(folder), folder.relative_to(study).as_posix()
    for number, x in enumerate(words.edited(results.transcript, results.applied, results.found), 1):
        yield {"recording": recording, "segment": number} | {
            key: getattr(x, key) for key in ("speaker", "start", "end", "language", "text")
        }
