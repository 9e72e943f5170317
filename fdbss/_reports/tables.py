"""Rows of results as terminal text and as CSV. Names in them stay text."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Table:
    """A short table for reading; its keys are the column headings."""

    caption: str
    rows: Sequence[Row]

    def cells(self) -> list[list[str]]:
        """The headings, then each row."""
        body = [[_cell(value) for value in row.values()] for row in self.rows]
        return [[printable(heading) for heading in self.rows[0]], *body]

    def numeric(self) -> list[bool]:
        return [not isinstance(value, str) for value in self.rows[0].values()]

    def __str__(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [
            "  ".join(
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, widths, self.numeric(), strict=True)
            ).rstrip()
            for row in cells
        ]
        return "\n".join([self.caption, *lines])


def select(rows: Sequence[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def printable(text: object) -> str:
    r"""Control characters and undecodable bytes spelled out, so that they cannot act.

    >>> print(printable("é\x1b[2J"))
    é\x1b[2J
    """
    text = str(text)
    with suppress(UnicodeError):  # under an ASCII locale, a file's name may still be UTF-8
        text = text.encode(errors="surrogateescape").decode()
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def write_csv(path: Path, rows: Sequence[Row], encoding: str = "utf-8") -> None:
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:z.1f}" if isinstance(value, float) else printable(value)


def _inert(value: object) -> object:
    """Spreadsheets run text that starts like a formula."""
    if not isinstance(value, str):
        return value
    return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
