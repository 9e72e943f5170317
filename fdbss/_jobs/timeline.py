"""Who speaks when, as RTTM and as Audacity labels."""

from collections.abc import Sequence
from pathlib import Path

from fdbss._pipeline.output.turns import Turn

TIMELINE_FILES = ("turns.rttm", "turns.txt")


def write_timeline(folder: Path, name: str, turns: Sequence[Turn]) -> None:
    # RTTM's fields are separated by white space.
    name = "".join(c if c.isprintable() and not c.isspace() else "_" for c in name)
    rttm = [
        f"SPEAKER {name} 1 {start:.3f} {end - start:.3f} <NA> <NA> source_{talker} <NA> <NA>\n"
        for talker, start, end in turns
    ]
    labels = [f"{start:.3f}\t{end:.3f}\tsource_{talker}\n" for talker, start, end in turns]
    for file, lines in zip(TIMELINE_FILES, (rttm, labels), strict=True):
        (folder / file).write_text("".join(lines), encoding="utf-8", newline="\n")
