"""Names and terms that the user wants spelt right."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from fdbss._errors import FdbssError
from fdbss._io.text import read_text

GivenTerms: TypeAlias = Iterable[str] | str | os.PathLike[str]

_MOST_CHARACTERS = 400  # Whisper reads 448 tokens in all, and must have room for what is said


def terms_from(given: GivenTerms | None) -> tuple[str, ...]:
    """From a list, or a file with one on each line."""
    if isinstance(given, str | os.PathLike):
        given = read_text(Path(given), "Write one name or term on each line.")[0].splitlines()
    lines = (" ".join(str(line).split()).strip(',;"') for line in given or ())
    terms = tuple(dict.fromkeys(filter(None, lines)))
    if (size := len(", ".join(terms).encode())) > _MOST_CHARACTERS:
        raise FdbssError(
            f"The vocabulary has {size} characters, and Whisper can heed {_MOST_CHARACTERS}. "
            "Keep the names and terms that it gets wrong."
        )
    return terms
