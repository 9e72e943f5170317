"""Add to finished results what they lack, and touch no track."""

from dataclasses import replace
from typing import Any

from fdbss._editing.derived import write_derived
from fdbss._editing.folder import Results
from fdbss._editing.tracks import edited_found
from fdbss._editing.transcribing import transcribed
from fdbss._io.amending import amended
from fdbss._io.video import is_video_name, video_name
from fdbss._jobs.finishing import write_picture
from fdbss._jobs.found import Outcome
from fdbss._jobs.inputs import open_files
from fdbss._jobs.people import people_file
from fdbss._jobs.planning import Job
from fdbss._jobs.recording import Request
from fdbss._jobs.request import OF_THE_TRANSCRIPT, REPORT_FILE, TRANSCRIPT_FILES

_ADDABLE = ("--timeline", "--report", "--video", "--transcript")


def add_missing(job: Job, request: Request) -> Outcome:
    """For a recording that is skipped. The outcome's warnings say what could not be honoured."""
    results = Results.of(job.folder)
    folder, run = job.folder, results.run
    found = replace(edited_found(results.found, results.standing, results.applied), warnings=[])
    missing = [name for name in request.text_files() if not (folder / name).exists()]
    if request.video and not any(is_video_name(x) and (folder / x).exists() for x in run.files):
        missing.append(video_name(job.inputs[0]))
    recognises = any(name in missing for name in TRANSCRIPT_FILES) and not results.transcript
    if results.obstacle:  # a folder of an earlier release, which does not say how it was made
        flags = [flag for flag in _by_flag(request.flags) if missing or flag not in _ADDABLE]
    else:
        flags = _unhonoured(results, request, recognises=recognises)
    if flags:
        found.warnings.append(
            f"It was skipped, so {' and '.join(flags)} had no effect. To separate it again, pass "
            "--overwrite in place of --skip-existing."
        )
    if not missing or results.obstacle:
        return Outcome(found)
    if recognises:
        results = transcribed(results, request)
    paths = {track.name: folder / track.name for track in results.standing.values()}
    with amended(folder, run) as change:
        asked, added = request.recorded(), ["timeline", "report", "video"]
        added += ["transcript", *OF_THE_TRANSCRIPT] if recognises else []
        change.run = replace(run, settings=run.settings | {x: asked[x] for x in added if asked[x]})
        stale = [REPORT_FILE] if recognises and REPORT_FILE in run.files else []
        write_derived(results, paths, [*missing, *stale], change)
        if is_video_name(missing[-1]):
            source = open_files(job.inputs[:1], show_progress=request.show_progress)[0]
            for _ in source.blocks("reading"):  # the picture goes by its parts' lengths
                pass
            picture = (source.clocks(), source.metadata().plain_tags)
            write_picture(change.path / missing[-1], *picture, found, paths)
        if results.has_original:
            results.write_original(change.path)
    return Outcome(found, missing, change.notes)


def _unhonoured(results: Results, request: Request, *, recognises: bool) -> list[str]:
    """The flags that were typed now, and not so when the results were made."""
    then, now = (
        _by_flag(flags) for flags in (results.run.settings.get("flags", ()), request.flags)
    )
    settings = results.run.settings
    later = (x for x in ("model", "language", "format") if settings.get(x))
    then = {f"--{name}": [str(settings[name])] for name in later} | then
    done = {*_ADDABLE, *(f"--{name}" for name in OF_THE_TRANSCRIPT if recognises)}
    if request.save_filters and not people_file(results.run, results.folder):
        then.pop("--save-filters", None)
    return [flag for flag, values in now.items() if flag not in done and then.get(flag) != values]


def _by_flag(words: Any) -> dict[str, list[str]]:
    flags, values = dict[str, list[str]](), list[str]()
    for word in map(str, words):
        if word.startswith("--"):
            values = flags[word] = []
        else:
            values.append(word)
    return flags
