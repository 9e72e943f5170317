"""One file, or a file per recorder, as a recording."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise, permutations

from fdbss._chain.recording.recorders import Recorders, Unrelated
from fdbss._errors import FdbssError
from fdbss._io.metadata import read_metadata
from fdbss._io.reading import FileRecording
from fdbss._io.takes import JOIN, Take, numbered_in_turn
from fdbss._recording import Recording, checked_rate

_SEAM_SECONDS = 0.05


def open_files(takes: Sequence[Take], *, show_progress: bool) -> list[FileRecording]:
    """Only the headers are read so far."""
    files = [FileRecording(t, show_progress=show_progress and not i) for i, t in enumerate(takes)]
    for file in files:
        checked_rate(file.sample_rate)
    return files


def as_recording(files: Sequence[FileRecording], *, sync: bool, tracks: bool = False) -> Recording:
    if len(files) == 1:
        return files[0]
    suspects = [pair for pair in permutations(files, 2) if _may_follow(*pair)]
    try:
        recorders = Recorders(files, [str(file.take) for file in files], sync=sync, tracks=tracks)
    except Unrelated as error:
        raise FdbssError(
            " ".join([*(_suggestion(*pair) for pair in suspects[:1]), str(error)])
        ) from None
    for first, second in permutations(range(len(files)), 2):
        pair = files[first], files[second]
        if abs(recorders.extents[first][1] - recorders.extents[second][0]) < _SEAM_SECONDS:
            raise FdbssError(_suggestion(*pair))
        if pair in suspects and not {first, second} <= recorders.linked:
            recorders.warnings.append(_suggestion(*pair))
    return recorders


def split_take_notes(takes: Sequence[Take]) -> list[str]:
    """For recordings that are each separated alone, and so lose nothing. One example will do."""
    for first, second in pairwise(takes):
        if len({re.sub(r"\d", "", take.path.name) for take in (first, second)}) > 1:
            continue
        with suppress(FdbssError, OSError):  # which its own job will report
            if _may_follow(*(pair := open_files([first, second], show_progress=False))):
                return [_suggestion(*pair)]
    return []


def _may_follow(first: FileRecording, second: FileRecording) -> bool:
    """By their timecodes if they have some, and otherwise by their names."""
    if (first.sample_rate, first.channels) != (second.sample_rate, second.channels):
        return False
    one, other = (read_metadata(file.path).time_reference for file in (first, second))
    if one is not None and other:
        return one + first.declared == other
    return numbered_in_turn(first.take.parts[-1], second.path) and first.declared >= second.declared


def _suggestion(first: FileRecording, second: FileRecording) -> str:
    return (
        f"{second.path.name} seems to go on where {first.take.parts[-1].name} ends. If they are "
        f"parts of one take, put a {JOIN} between them."
    )
