"""The rows that the benchmarks wrote, and ways to sum them up."""

import csv
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

from fdbss._reports.tables import Row

COMMITTED = Path(__file__).parents[1] / "results"


class Results:
    def __init__(self, folder: Path = COMMITTED) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> list[Row]:
        """From the committed run, if this one has no such file."""
        folder = self._folder if (self._folder / f"{name}.csv").exists() else COMMITTED
        with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return [{k: _value(text) for k, text in row.items()} for row in csv.DictReader(file)]

    def any_of(self, *names: str) -> list[Row]:
        """The rows of those that have been run. Not every benchmark's are committed."""
        rows = []
        for name in names:
            with suppress(FileNotFoundError):
                rows += self[name]
        return rows

    def record(self, name: str) -> Row:
        return json.loads((self._folder / f"{name}.json").read_text(encoding="utf-8"))

    def records(self, folder: str) -> list[Row]:
        found = sorted((self._folder / folder).glob("*.json"))
        return [self.record(f"{folder}/{path.stem}") for path in found]


def grouped(rows: Sequence[Row], key: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def mean(rows: Sequence[Row], column: str) -> float | None:
    """``None`` where the column does not apply."""
    values = [row[column] for row in rows if row[column] is not None]
    return fmean(values) if values else None


def means(rows: Sequence[Row], key: str, column: str) -> dict[Any, float | None]:
    return {name: mean(group, column) for name, group in grouped(rows, key).items()}


def least(rows: Sequence[Row], column: str) -> float:
    return min(row[column] for row in rows)


def markdown(rows: Sequence[Row]) -> str:
    """The keys are the headings. Columns of numbers are set to the right."""
    numeric = [any(isinstance(row[key], int | float) for row in rows) for key in rows[0]]
    lines = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    head, *body = ("| " + " | ".join(line) + " |" for line in lines)
    return "\n".join([head, "|" + "".join("--:|" if right else "---|" for right in numeric), *body])


def cell(value: object, places: int = 1) -> str:
    if isinstance(value, float):
        return f"{value:z,.{places}f}".replace("-", "−")
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value).replace("|", "\\|")


def _value(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text.removeprefix("'") or None  # which keeps spreadsheets from running it
