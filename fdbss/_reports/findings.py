"""What an experiment found, and the files that record it."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from fdbss._io.results import Destination
from fdbss._reports.charts import Chart
from fdbss._reports.pages import write_page
from fdbss._reports.tables import Row, Table, write_csv
from fdbss._reports.verdicts import RULE, Verdict
from fdbss._version import __version__

_FORMAT_VERSION = 1
_VERDICTS, _EXTENSIONS = "Every claim", "Under other conditions, which is no verdict on the paper"
_PACKAGES = ("numpy", "scipy", "pyroomacoustics", "mir_eval", "scikit-learn", "soundfile")


@dataclass(frozen=True)
class Findings:
    name: str
    title: str
    method: str
    rows: list[Row]
    settings: dict[str, Any]
    charts: Sequence[Chart]
    tables: Sequence[Table] = ()
    verdicts: Sequence[Verdict] = ()
    extensions: Sequence[Verdict] = ()  # the same measures, where the paper claims nothing
    choices: Mapping[str, str] = field(default_factory=dict)  # what the paper leaves open
    caveat: str = ""

    def main_claims(self) -> list[Table]:
        rows = [
            {"claim": found.claim, "verdict": found.outcome, "measured": found.effect}
            for found in self.verdicts
            if found.main
        ]
        return [Table("The paper's main claims", rows)] if rows else []

    def __str__(self) -> str:
        lines = [self.title, *([self.caveat] if self.caveat else [])]
        lines += [f"\n{table}" for table in (*self.main_claims(), *self.tables)]
        for heading, listed in ((_VERDICTS, self.verdicts), (_EXTENSIONS, self.extensions)):
            lines += [f"\n{heading}"] if listed else []
            for claim, verdicts in groupby(listed, lambda verdict: verdict.claim):
                lines.append(f"\n{claim}")
                for found in verdicts:
                    lines.append(f"  {found.condition}: {found.outcome.upper()}, {found.effect}")
                    lines.append(f"    {found.measure}")
        return "\n".join(lines)

    def write(
        self, folder: Path, *, overwrite: bool, command: str | None = None
    ) -> tuple[Path, list[str]]:
        """Write the table, the figures, the settings and a page. Returns the page, and notes."""
        record = {
            "format_version": _FORMAT_VERSION,
            "command": command,
            "settings": self.settings,
            "versions": versions(),
            "verdicts": [asdict(verdict) for verdict in self.verdicts],
            "extensions": [asdict(verdict) for verdict in self.extensions],
            "choices": dict(self.choices),
        }
        figures = {f"{chart.name}.png": chart.png() for chart in self.charts}
        with Destination(folder, self.name, overwrite, settings=self.settings).filled() as staged:
            table, settings, page = (staged.path / name for name in _main_files(self.name))
            write_csv(table, self.rows)
            settings.write_text(json.dumps(record, indent=2) + "\n")
            for name, image in figures.items():
                (staged.path / name).write_bytes(image)
            lists = {_VERDICTS: self.verdicts, _EXTENSIONS: self.extensions}
            write_page(page, "findings.html", findings=self, record=record, lists=lists, rule=RULE)
        return folder / page.name, staged.notes


def check_destination(folder: Path, name: str, *, overwrite: bool) -> None:
    """Refuse before the work starts, not after."""
    Destination(folder, name, overwrite).check(_main_files(name))


def versions() -> dict[str, str]:
    from importlib.metadata import version

    installed = {package: version(package) for package in _PACKAGES}
    return {"fdbss": __version__, "python": platform.python_version(), **installed}


def _main_files(name: str) -> list[str]:
    return [f"{name}.{suffix}" for suffix in ("csv", "json", "html")]
