"""Make a folder's results again with the corrections, whole or not at all."""

import os
import shutil
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._io.labels import labels_from
from fdbss._io.records import Run
from fdbss._io.results import Destination
from fdbss._io.staging import file_identities
from fdbss._io.video import video_name
from fdbss._jobs.debleeding import TrackRequest, debleed_files, tracks_command
from fdbss._jobs.finishing import finish
from fdbss._jobs.found import Outcome
from fdbss._jobs.inputs import open_files
from fdbss._jobs.naming import IMAGES_TAG, output_stems
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request, command_for, separate_recording
from fdbss._jobs.reporting import people_of
from fdbss._jobs.request import REPORT_FILE, Wanted
from fdbss._pipeline.close.bleed import BleedSettings
from fdbss._pipeline.offline.known import Known
from fdbss._pipeline.offline.settings import settings_for
from fdbss._pipeline.output.filters import Filters
from fdbss._reports.pages import with_people
from fdbss._review import words
from fdbss._review.edits import Edits
from fdbss._review.folder import Results
from fdbss._review.saving import LABELS_FILE
from fdbss._shell import as_argument


def apply_edits(results: Results, edits: Edits) -> list[str]:
    """The labels are saved already. Returns notes."""
    assert results.run is not None
    if (now := Results.of(results.folder)).obstacle or now.run != results.run:
        raise FdbssError(
            now.obstacle or "Another run has replaced these results. Start fdbss review again."
        )
    try:
        request = _request(results.run, results.folder / LABELS_FILE, edits)
    except (KeyError, TypeError) as error:
        raise FdbssError(f"The folder's record is damaged ({error}). Run fdbss again.") from None
    job = Job(results.takes, results.folder)
    if not edits.moved:
        return _rename(results, edits, job, request)
    job = replace(job, labels=labels_from(results.folder / LABELS_FILE))
    transcriber = partial(words.brought_up_to_date, words.edited(results, edits), edits, request)
    if isinstance(request, TrackRequest):
        return debleed_files(job, request, transcriber).notes
    return separate_recording(job, request, transcriber=transcriber).notes


def _request(run: Run, labels: Path, edits: Edits) -> Request | TrackRequest:
    """Only the settings that shape the results are taken from the record."""
    settings, flags = run.settings, list(map(str, run.settings["flags"]))
    for flag in ("--turns", "--save-filters", "--speakers" if edits.moved else ""):
        if flag in flags:
            del flags[flags.index(flag) : flags.index(flag) + 2]
    asked: dict[str, Any] = {field.name: settings[field.name] for field in fields(Wanted)}
    if "transcript.json" not in run.files:
        asked |= {"transcript": False, "model": None, "language": None}
    asked |= {"overwrite": True, "turns": labels, "flags": [*flags, "--turns", as_argument(labels)]}
    if run.command == "debleed":
        return TrackRequest(BleedSettings(**settings["method"]), **asked)
    saved = Path(settings["saved"]) if settings["saved"] else None
    if run.command == "apply":
        return replace(Request(Filters.load(saved or ""), saved, **asked), flags=flags)
    method = settings["method"] | ({"speakers": max(edits.speakers, 2)} if edits.moved else {})
    known = Known.of(saved) if saved and saved.is_file() and edits.moved else None
    return Request(settings_for(**method), saved, known, **asked)


def _rename(results: Results, edits: Edits, job: Job, request: Request | TrackRequest) -> list[str]:
    """No sound changes, so the tracks only get their new names. Those of debleed keep theirs."""
    run, folder, found = results.run, results.folder, results.found
    assert run is not None
    names, renames = [edits.name_of(k) for k in range(len(found.talkers))], dict[str, str]()
    if run.command != "debleed":
        for old, stem in zip(
            (Path(x.file) for x in found.talkers), output_stems(names), strict=True
        ):
            renames |= {
                old.stem + tag + old.suffix: stem + tag + old.suffix for tag in ("", IMAGES_TAG)
            }
    talkers = [
        replace(x, name=name, file=renames.get(x.file, x.file))
        for x, name in zip(found.talkers, names, strict=True)
    ]
    outcome = Outcome(replace(found, talkers=talkers))
    source = open_files(job.inputs[:1], show_progress=True)[0]
    made_anew = [*request.text_files(), *([video_name(source.take)] if request.video else [])]
    for _ in source.blocks("reading") if request.video else ():  # the picture goes by its length
        pass
    inputs = file_identities(part for take in job.inputs for part in take.parts)
    with Destination(
        folder, run.command, True, job.inputs, request.recorded(), inputs
    ).filled() as staged:
        for name in (x for x in run.files if x not in made_anew and (folder / x).is_file()):
            _link(folder / name, staged.path / renames.get(name, name))
        segments = [segment for segment in words.edited(results, edits) if segment.words]
        finish(staged.path, outcome, request, source, lambda *_: segments)
        if request.report and (folder / REPORT_FILE).is_file():
            is_tracks = isinstance(request, TrackRequest)
            command = tracks_command(job, request) if is_tracks else command_for(job, request)  # type: ignore[arg-type]
            page = (folder / REPORT_FILE).read_text(encoding="utf-8", errors="replace")
            page = with_people(page, people_of(outcome.found, segments, command))
            (staged.path / REPORT_FILE).write_text(
                page, encoding="utf-8", errors="backslashreplace"
            )
        staged.found = outcome.found.recorded()
    return staged.notes


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # not every file system can
        shutil.copyfile(source, target)
