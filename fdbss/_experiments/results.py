"""What an experiment gives to a program or a notebook."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdbss._reports.findings import Findings
from fdbss._reports.notebook import shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ExperimentResult:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of its ``.csv`` file."""
        return self._findings.rows

    @property
    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures, by the names of their files. Each call draws them anew."""
        return {chart.name: chart.figure() for chart in self._findings.charts}

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the table, the figures and the page, as the command does. Returns the page."""
        return self._findings.write(Path(folder), overwrite=overwrite)[0]

    def __str__(self) -> str:
        return str(self._findings)

    def _repr_html_(self) -> str:
        found = self._findings
        tables = [*found.main_claims(), *found.tables]
        remarks = [found.caveat] if found.caveat else []
        return shown(found.title, remarks=remarks, tables=tables, charts=found.charts)
