"""Words for the terminal: counts, and commands to paste, in which users' names stay text."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

_WINDOWS = os.name == "nt"


def command_line(words: Sequence[str]) -> str:
    """Quoted for a POSIX shell, or on Windows for its command prompt."""
    return " ".join(map(_for_windows, words)) if _WINDOWS else shlex.join(words)


def as_argument(path: os.PathLike[str]) -> str:
    """A path that no command will take for a flag or, for its colon, a protocol."""
    text = os.fspath(path)
    risky = text.startswith("-") or ":" in text
    return os.path.join(".", text) if risky else text


def by_name_alone(path: str | os.PathLike[str]) -> str:
    """For a page that others may see, to which the user's folders do not belong."""
    return as_argument(Path(Path(os.path.abspath(path)).name))


def _for_windows(word: str) -> str:
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    # Backslashes are doubled only before a quote, and % can be escaped only outside quotes.
    parts = (re.sub(r"(\\+)$", r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' for part in parts)


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "talker"), counted(2, "talker")
    ('1 talker', '2 talkers')
    """
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
