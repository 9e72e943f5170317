"""A recording that its recorder split into several files."""

import re
from dataclasses import dataclass
from pathlib import Path

from fdbss._shell import as_argument

JOIN = "+"
_NUMBERED = re.compile(r"(.*?)(0\d+|(?<=part)\d+|(?<=part[ _-])\d+)(\D*)", re.IGNORECASE)


@dataclass(frozen=True)
class Take:
    """One file, or several that follow each other. Results are named after the first."""

    parts: tuple[Path, ...]

    @property
    def path(self) -> Path:
        return self.parts[0]

    def __str__(self) -> str:
        return f" {JOIN} ".join(map(str, self.parts))

    def absolute(self) -> "Take":
        return Take(tuple(part.absolute() for part in self.parts))

    def words(self) -> list[str]:
        """As typed in a command."""
        return [word for part in self.parts for word in (JOIN, as_argument(part))][1:]


def numbered_in_turn(first: Path, second: Path) -> bool:
    """Whether the names differ only as those of successive parts do.

    >>> [numbered_in_turn(Path(a), Path(b)) for a, b in (("a_001", "a_002"), ("mic1", "mic2"))]
    [True, False]
    """
    if first.suffix != second.suffix or not (found := _NUMBERED.fullmatch(first.stem)):
        return False
    before, number, after = found.groups()
    return second.stem == f"{before}{int(number) + 1:0{len(number)}}{after}"
