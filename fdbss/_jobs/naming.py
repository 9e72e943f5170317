"""The names of results: safe on any file system, and none twice."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

IMAGES_TAG = "_all_mics"
NOT_TALKERS = ("noise", "reverb", "mixdown", "other")
_RESERVED = [stem + tag for stem in NOT_TALKERS for tag in ("", IMAGES_TAG)]
_FORBIDDEN, _LONGEST_BYTES = '<>:"/\\|?*', 120
_FLAG_OR_DEVICE = re.compile(
    r"-|(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE
)
_RESULT = re.compile(
    r"(source_\d+|noise|reverb|mixdown|other)(_all_mics)?\.(wav|flac)|report\.html|turns\.(rttm|txt)"
)


def is_result_name(name: str) -> bool:
    return _RESULT.fullmatch(name) is not None


def is_track_name(name: str) -> bool:
    """Among the files that a separation wrote."""
    return name.endswith((".wav", ".flac"))


def unrecorded_results(folder: Path) -> list[str]:
    """The talkers that an earlier release seems to have left in a folder."""
    return sorted(path.name for path in folder.glob("source_1.*") if is_result_name(path.name))


def output_stems(names: Sequence[str], in_use: Iterable[str] = ()) -> list[str]:
    """A file name for each talker that is safe on any system, and is no other output's."""
    taken, stems = set(_RESERVED).union(*map(_spellings, in_use)), []
    for name in names:
        safe = "".join(c if c.isprintable() and c not in _FORBIDDEN else "_" for c in name)
        safe = safe.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ") or "_"
        safe = ("_" if _FLAG_OR_DEVICE.match(safe) else "") + safe
        stems.append(next(stem for stem in numbered(safe) if taken.isdisjoint(_spellings(stem))))
        taken |= _spellings(stems[-1])
    return list(map(_storable, stems))


def _storable(stem: str) -> str:
    """In UTF-8, if the locale's encoding cannot hold it."""
    try:
        os.fsencode(stem)
    except UnicodeEncodeError:
        return os.fsdecode(stem.encode())
    return stem


def _spellings(stem: str) -> set[str]:
    """As a file system that ignores case and accents' encoding sees the talker's files."""
    return {unicodedata.normalize("NFD", stem + tag).casefold() for tag in ("", IMAGES_TAG)}


def told_apart(names: Sequence[str]) -> list[str]:
    """A number goes behind each name that came before.

    >>> told_apart(["a", "b", "a"])
    ['a', 'b', 'a_2']
    """
    result: list[str] = []
    for name in names:
        result.append(next(option for option in numbered(name) if option not in result))
    return result


def distinct_names(files: Sequence[Path], names: Sequence[Path], taken: Sequence[str]) -> list[str]:
    """File names that clash neither with each other nor with those ``taken``."""
    used, result = {name.casefold() for name in taken}, []
    clashing = Counter(map(folded_name, names))
    for file, name in zip(files, names, strict=True):
        stem = name.stem
        if clashing[folded_name(name)] > 1:
            stem = f"{Path(os.path.abspath(file)).parent.name}_{stem}"
        options = (option + name.suffix for option in numbered(stem))
        result.append(next(option for option in options if option.casefold() not in used))
        used.add(result[-1].casefold())
    return result


def numbered(stem: str) -> Iterator[str]:
    """The stem itself, and then with 2, 3 and so on behind it."""
    return (f"{stem}_{number}" if number > 1 else stem for number in count(1))


def folded_name(name: Path) -> str:
    return str(name).casefold()  # many file systems ignore case
