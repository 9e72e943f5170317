"""What is made from the finished tracks: the timeline, the transcript and the video."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdbss._errors import FdbssError, describe
from fdbss._io.labels import label_line, rttm_field
from fdbss._io.reading import FileRecording
from fdbss._io.tracks import read_part, seekable
from fdbss._io.video import video_name, write_video
from fdbss._jobs.found import Found, Outcome
from fdbss._jobs.naming import told_apart
from fdbss._jobs.request import TIMELINE_FILES, TRANSCRIPT_FILES, Wanted
from fdbss._recording import BLOCK_SAMPLES
from fdbss._reports.tables import printable
from fdbss._transcript.formats import WRITERS
from fdbss._transcript.model import Segment
from fdbss._transcript.recognising import recognise
from fdbss._types import Audio

# From the folder of tracks and what was found in them.
Transcriber: TypeAlias = Callable[[Path, Found], Sequence[Segment]]


def finish(
    folder: Path,
    outcome: Outcome,
    wanted: Wanted,
    source: FileRecording | None,
    transcriber: Transcriber | None = None,
) -> Sequence[Segment]:
    """Adds to the ``outcome``, and returns the transcript."""
    found, segments = outcome.found, None
    if wanted.timeline:
        _write_timeline(folder, source.path.stem if source else "recording", found)
        outcome.files += TIMELINE_FILES
    if wanted.video and source:
        name = video_name(source.take)
        write_video(folder / name, source, found.names, _tracks(folder, found))
        outcome.files.append(name)
        if name != source.path.name:
            outcome.notes.append(f"The video became {name}, since that kind can hold it all.")
    if wanted.transcript:
        segments = transcriber(folder, found) if transcriber else _attempt(folder, outcome, wanted)
    if segments is not None:
        for name in TRANSCRIPT_FILES:
            (folder / name).write_bytes(WRITERS[Path(name).suffix](segments).encode())
        outcome.files += TRANSCRIPT_FILES
    return segments or ()


def _attempt(folder: Path, outcome: Outcome, wanted: Wanted) -> Sequence[Segment] | None:
    found = outcome.found
    tracks = found.readers(folder)
    try:
        spoken = (found.names, found.turns, [wanted.language] * len(tracks))
        return recognise(wanted.whisper(), tracks, found.sample_rate, *spoken)
    except Exception as error:  # whatever went wrong, the audio is worth having
        cause = describe(error) if isinstance(error, FdbssError) else f"{error!r:.200}."
        outcome.failures.append(
            f"The audio was written, but the transcript failed: {cause} Try a smaller --model."
        )
        return None


def _write_timeline(folder: Path, recording: str, found: Found) -> None:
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


def _tracks(folder: Path, found: Found) -> Iterator[Audio]:
    with ExitStack() as stack:
        files = [(stack.enter_context(seekable(folder / x.file)), x.channel) for x in found.talkers]
        for first in range(0, found.samples, BLOCK_SAMPLES):
            count = min(BLOCK_SAMPLES, found.samples - first)
            yield np.array(
                [read_part(file, found.sample_rate, first, count)[c] for file, c in files]
            )
