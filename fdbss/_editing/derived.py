"""What is made from the tracks: the timeline, the transcript, the video and the report."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from fdbss._editing import words
from fdbss._editing.folder import Results
from fdbss._editing.tracks import edited_found
from fdbss._io.amending import Amendment
from fdbss._io.metadata import read_metadata
from fdbss._io.takes import Take
from fdbss._io.video import is_video_name
from fdbss._jobs import finishing, reporting
from fdbss._jobs.found import Found
from fdbss._jobs.request import REPORT_FILE, TIMELINE_FILES, TRANSCRIPT_FILES
from fdbss._reports.listening import WHOLE_SECONDS, Listening, People, Player, write_report
from fdbss._reports.pages import with_people
from fdbss._shell import counted
from fdbss._types import Audio


def write_derived(
    results: Results, paths: Mapping[str, Path], names: Collection[str], change: Amendment
) -> None:
    """Those of these ``names``, for the applied edits. ``paths`` says where each track is."""
    found = edited_found(results.found, results.standing, results.applied)
    takes = [Take(tuple(Path(x.path) for x in parts)) for parts in results.run.inputs]
    segments = words.edited(results.transcript, results.applied, results.found)
    same_sound = (
        not change.retired
        and not change.removed
        and all(path.parent == results.folder for path in paths.values())
    )
    if any(name in names for name in TIMELINE_FILES):
        finishing.write_timeline(change.path, takes[0].path.stem if takes else "recording", found)
    if any(name in names for name in TRANSCRIPT_FILES):
        recording, model = takes[0].path.name if takes else "", change.run.settings.get("model")
        finishing.write_transcript(change.path, segments, found, recording, model)
    is_as_recorded = same_sound and found.names == Found.from_record(results.run.found).names
    for video in (results.folder / name for name in names if is_video_name(name)):
        if video.is_file() and not is_as_recorded:
            tags = read_metadata(video).plain_tags
            finishing.write_picture(change.path / video.name, [(video, 0)], tags, found, paths)
    if REPORT_FILE in names:
        people = reporting.people_of(found, segments, _command(results, takes))
        report, page = change.path / REPORT_FILE, results.folder / REPORT_FILE
        if same_sound and page.is_file() and _has_room_for(text := _read(page), people):
            report.write_text(with_people(text, people), "utf-8", "backslashreplace")
        else:
            _write_report(report, results, found, people, takes, paths)


def _read(page: Path) -> str:
    return page.read_text(encoding="utf-8", errors="replace")


def _has_room_for(page: str, people: People) -> bool:
    return not people.transcript or "<!--slot transcript" in page


def _command(results: Results, takes: Sequence[Take]) -> str:
    settings, run = results.run.settings, results.run
    saved = Path(settings["saved"]) if settings.get("saved") else None
    flags = list(map(str, settings.get("flags", ())))
    return (
        reporting.repeat_command(run.command, takes, flags, results.folder, saved) if takes else ""
    )


def _write_report(
    path: Path,
    results: Results,
    found: Found,
    people: People,
    takes: Sequence[Take],
    paths: Mapping[str, Path],
) -> None:
    """From the tracks alone, so it lacks what the separation said of places and confidence."""
    tracks, count = [(paths[x.file], x.channel) for x in found.talkers], len(found.talkers)
    players = [Player("Everyone together"), *(Player("", talker=k) for k in range(count))]
    there = {x: results.folder / x for x in results.files if (results.folder / x).is_file()}
    for name, file in {**there, **paths}.items():
        if (label := reporting.TAKEN_OUT_LABELS.get(Path(name).stem)) and name not in people.files:
            tracks, players = [*tracks, (file, 0)], [*players, Player(label, name)]

    def signals() -> Iterator[Audio]:
        for block in finishing.read_tracks(tracks, found):
            yield np.vstack([block[:count].sum(axis=0), block]) / np.float32(found.peaks[1] or 1)

    page = Listening(
        name=", ".join(take.path.name for take in takes) or "A recording",
        summary=counted(count, "talker"),
        sample_rate=found.sample_rate,
        samples=found.samples,
        spans=[(0, min(found.samples, WHOLE_SECONDS * found.sample_rate))],
        players=players,
        people=people,
        turns=found.turns,
        notes=["These results were corrected by hand."] if results.applied.moved else [],
        warnings=found.warnings,
    )
    inputs = [part for take in takes for part in take.parts]
    write_report(path, reporting.without_folders(page, inputs), signals())
