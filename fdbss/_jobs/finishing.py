"""What is made from the finished tracks: the timeline, the transcript and the video."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError, describe
from fdbss._io.labels import label_line, rttm_field
from fdbss._io.reading import FileRecording
from fdbss._io.tracks import read_part, seekable
from fdbss._io.video import Clocks, video_name, write_video
from fdbss._jobs.found import Found, Outcome
from fdbss._jobs.naming import told_apart
from fdbss._jobs.request import TIMELINE_FILES, TRANSCRIPT_FILES, Wanted
from fdbss._progress import progress
from fdbss._recording import BLOCK_SAMPLES
from fdbss._reports.tables import printable
from fdbss._transcript.formats import write
from fdbss._transcript.model import Head, Segment
from fdbss._transcript.obtaining import DEFAULT_MODEL, shown_name
from fdbss._types import Audio


def finish(
    folder: Path,
    outcome: Outcome,
    wanted: Wanted,
    source: FileRecording | None,
) -> Sequence[Segment]:
    """Adds to the ``outcome``, and returns the transcript."""
    found, segments = outcome.found, None
    if wanted.timeline:
        write_timeline(folder, source.path.stem if source else "recording", found)
        outcome.files += TIMELINE_FILES
    if wanted.video and source:
        name = video_name(source.take)
        write_picture(folder / name, source.clocks(), source.metadata().plain_tags, found)
        outcome.files.append(name)
        if name != source.path.name:
            outcome.notes.append(f"The video became {name}, since that kind can hold it all.")
    if wanted.transcript:
        segments = _attempt(folder, outcome, wanted)
    if segments is not None:
        write_transcript(folder, segments, found, source.path.name if source else "", wanted.model)
        outcome.files += TRANSCRIPT_FILES
    return segments or ()


def _attempt(folder: Path, outcome: Outcome, wanted: Wanted) -> Sequence[Segment] | None:
    try:
        return wanted.recognised(outcome.found.conversation(folder.joinpath))
    except Exception as error:  # whatever went wrong, the audio is worth having
        cause = describe(error) if isinstance(error, FdbssError) else f"{error!r:.200}."
        outcome.failures.append(
            f"The audio was written, but the transcript failed: {cause} Try a smaller --model."
        )
        return None


def write_transcript(
    folder: Path, segments: Sequence[Segment], found: Found, recording: str, model: str | None
) -> None:
    sounds = tuple(dict.fromkeys(talker.file for talker in found.talkers))
    head = Head(recording, found.seconds, shown_name(model or DEFAULT_MODEL), sounds)
    for path in map(folder.joinpath, TRANSCRIPT_FILES):
        write(segments, head, path, path.suffix)


def write_timeline(folder: Path, recording: str, found: Found) -> None:
    names = found.names
    fields = told_apart([rttm_field(name) for name in names])
    rttm = [
        f"SPEAKER {rttm_field(recording)} 1 {start:.3f} {end - start:.3f} <NA> <NA> "
        f"{fields[talker - 1]} <NA> <NA>\n"
        for talker, start, end in found.turns
    ]
    labels = [label_line(printable(names[k - 1]), start, end) for k, start, end in found.turns]
    for file, lines in zip(TIMELINE_FILES, (rttm, labels), strict=True):
        (folder / file).write_text("".join(lines), encoding="utf-8", newline="\n")


def write_picture(
    target: Path,
    clocks: Clocks,
    tags: dict[str, str],
    found: Found,
    paths: Mapping[str, Path] | None = None,
) -> None:
    """With the talkers' tracks, which lie beside the ``target`` or else at the ``paths``."""
    tracks = [
        (paths[x.file] if paths else target.with_name(x.file), x.channel) for x in found.talkers
    ]
    write_video(target, clocks, tags, found.sample_rate, found.names, read_tracks(tracks, found))


def read_tracks(tracks: Sequence[tuple[Path, int]], found: Found) -> Iterator[Audio]:
    """Blocks with a row for each file and channel."""
    with ExitStack() as stack:
        files = [(stack.enter_context(seekable(path)), channel) for path, channel in tracks]
        starts = range(0, found.samples, BLOCK_SAMPLES)
        for first in progress(starts, len(starts), "reading the tracks"):
            count = min(BLOCK_SAMPLES, found.samples - first)
            yield np.array(
                [read_part(file, found.sample_rate, first, count)[c] for file, c in files]
            )
