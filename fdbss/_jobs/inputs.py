"""One file, or a file per recorder, as a recording."""

from collections.abc import Sequence
from pathlib import Path

from fdbss._io.reading import FileRecording
from fdbss._pipeline.input.recorders import Recorders
from fdbss._recording import Recording, checked_rate


def open_files(paths: Sequence[Path], *, show_progress: bool) -> list[FileRecording]:
    """Only the headers are read so far."""
    files = [FileRecording(p, show_progress=show_progress and not i) for i, p in enumerate(paths)]
    for file in files:
        checked_rate(file.sample_rate)
    return files


def as_recording(files: Sequence[FileRecording], *, sync: bool, tracks: bool = False) -> Recording:
    if len(files) == 1:
        return files[0]
    return Recorders(files, [str(file.path) for file in files], sync=sync, tracks=tracks)
