"""Who speaks when, as RTTM and as Audacity labels."""

from collections.abc import Sequence
from pathlib import Path

from fdbss._io.labels import rttm_field
from fdbss._jobs.naming import told_apart
from fdbss._pipeline.output.turns import Turn
from fdbss._reports.tables import printable

TIMELINE_FILES = ("turns.rttm", "turns.txt")


def write_timeline(
    folder: Path, recording: str, turns: Sequence[Turn], names: Sequence[str], files: Sequence[str]
) -> None:
    """Those ``files`` of ``TIMELINE_FILES``."""
    fields = told_apart([rttm_field(name) for name in names])
    rttm = [
        f"SPEAKER {rttm_field(recording)} 1 {start:.3f} {end - start:.3f} <NA> <NA> "
        f"{fields[talker - 1]} <NA> <NA>\n"
        for talker, start, end in turns
    ]
    labels = [f"{start:.3f}\t{end:.3f}\t{printable(names[k - 1])}\n" for k, start, end in turns]
    for file, lines in zip(TIMELINE_FILES, (rttm, labels), strict=True):
        if file in files:
            (folder / file).write_text("".join(lines), encoding="utf-8", newline="\n")
