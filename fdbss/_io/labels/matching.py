"""Which of an RTTM's lines belong to which recording."""

import os
import unicodedata
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path, PurePath, PureWindowsPath

from fdbss._errors import FdbssError
from fdbss._io.labels.model import Labels


def labels_for_each(labels: Labels, recordings: Sequence[Path | None]) -> list[Labels]:
    """A single recording need not be named, and one that is an array cannot be."""
    named = list(dict.fromkeys(label.recording for label in labels.labels))
    if len(named) == len(recordings) == 1:
        return [labels]
    if named == [""]:
        raise FdbssError("These labels belong to one recording. Run each alone, or use RTTM.")
    owners: dict[str, Path] = {}
    for path in recordings:
        fits = {name: _fit(name, path) for name in named} if path else {}
        best = [name for name, fit in fits.items() if fit == max(fits.values()) > 0]
        if not (path and best):
            listed = ", ".join(named[:5]) + (", ..." if len(named) > 5 else "")
            remedy = f"Name this one {rttm_field(path.stem)} there" if path else "Pass one's alone"
            raise FdbssError(f"The turns are for recordings named {listed}. {remedy}.")
        if len(best) > 1 or best[0] in owners:
            rivals = [owners[best[0]], path] if best[0] in owners else [path]
            example = rttm_field("/".join(_parts(path)[-2:]))
            raise FdbssError(
                f"It is unclear which turns are for {' and '.join(map(str, rivals))}: the RTTM has "
                f"{' and '.join(best)}. Name each recording there with its folder, as {example}."
            )
        owners[best[0]] = path
    return [
        Labels(tuple(x for x in labels.labels if x.recording == name), labels.notes)
        for name in owners
    ]


def rttm_field(text: str) -> str:
    """RTTM's fields are separated by white space."""
    return "".join(c if c.isprintable() and not c.isspace() else "_" for c in text)


def _fit(name: str, path: Path) -> float:
    """How much of the path's end the name has. Diarizers may keep folders, or change the case."""
    parts = [_folded(part) for part in _parts(path)]
    if _folded(name) == "_".join(parts[-2:]):  # as its folder of results is named
        return 2
    *folders, last = map(_folded, PureWindowsPath(name).parts or [""])
    if parts[-1] not in (last, PurePath(last).stem):
        return 0
    shared = len(list(takewhile(bool, map(str.__eq__, folders[::-1], parts[-2::-1]))))
    exact = (name in (rttm_field(path.stem), rttm_field(path.name))) + (name == path.name)
    return 1 + shared + (shared == len(folders)) / 2 + exact / 8


def _parts(path: Path) -> tuple[str, ...]:
    return (*Path(os.path.abspath(path)).parent.parts, path.stem)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", rttm_field(text)).casefold()
