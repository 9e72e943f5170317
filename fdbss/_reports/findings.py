"""What an experiment found, and the files that record it."""

import json
import platform
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fdbss._io.staging import require_replaceable, require_writable, staged_folder
from fdbss._reports.charts import Chart
from fdbss._reports.pages import write_page
from fdbss._reports.tables import Row, Table, write_csv
from fdbss._version import __version__

_FORMAT_VERSION = 1
_PACKAGES = ("numpy", "scipy", "pyroomacoustics", "mir_eval", "scikit-learn", "soundfile")


@dataclass(frozen=True)
class Verdict:
    claim: str
    condition: str
    outcome: str
    measure: str
    effect_db: float
    low_db: float
    high_db: float

    @classmethod
    def of(
        cls, claim: str, condition: str, shown: bool, refuted: bool, measure: str, *interval: float
    ) -> "Verdict":
        """``interval`` is the effect, and its lower and upper ends."""
        outcome = "holds" if shown else "does not hold" if refuted else "inconclusive"
        effect, low, high = (round(float(value), 2) for value in interval)
        return cls(claim, condition, outcome, measure, effect, low, high)

    @property
    def effect(self) -> str:
        return f"{self.effect_db:+.2f} dB (95% interval {self.low_db:+.2f} to {self.high_db:+.2f})"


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

    def __str__(self) -> str:
        lines = [self.title, *(f"\n{table}" for table in self.tables)]
        for index, verdict in enumerate(self.verdicts):
            if index == 0 or verdict.claim != self.verdicts[index - 1].claim:
                lines.append(f"\n{verdict.claim}")
            lines.append(f"  {verdict.condition}: {verdict.outcome.upper()}, {verdict.effect}")
            lines.append(f"    {verdict.measure}")
        return "\n".join(lines)

    def write(self, folder: Path, *, overwrite: bool, command: str | None = None) -> Path:
        """Write the table, the figures, the settings and a page. Returns the page."""
        record = {
            "format_version": _FORMAT_VERSION,
            "command": command,
            "settings": self.settings,
            "versions": versions(),
            "verdicts": [asdict(verdict) for verdict in self.verdicts],
        }
        figures = {f"{chart.name}.png": chart.png() for chart in self.charts}
        require_replaceable([folder / name for name in figures], overwrite=overwrite)
        with staged_folder(folder) as staged:
            table, settings, page = _main_files(staged, self.name)
            write_csv(table, self.rows)
            settings.write_text(json.dumps(record, indent=2) + "\n")
            for name, image in figures.items():
                (staged / name).write_bytes(image)
            write_page(page, "findings.html", findings=self, record=record)
        return folder / page.name


def check_destination(folder: Path, name: str, *, overwrite: bool) -> None:
    """Refuse before the work starts, not after."""
    require_replaceable(_main_files(folder, name), overwrite=overwrite)
    require_writable(folder)


def versions() -> dict[str, str]:
    from importlib.metadata import version

    installed = {package: version(package) for package in _PACKAGES}
    return {"fdbss": __version__, "python": platform.python_version(), **installed}


def _main_files(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.{suffix}" for suffix in ("csv", "json", "html")]
