"""What results show of themselves in Jupyter."""

from collections.abc import Mapping, Sequence

import numpy as np

from fdbss._reports import digest
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.pages import rendered
from fdbss._reports.tables import Table
from fdbss._types import Array

_PLAYED_SECONDS = 120  # so that a notebook stays small


def shown(
    title: str,
    *,
    remarks: Sequence[str] = (),
    signals: Mapping[str, Array] | None = None,
    sample_rate: int = 0,
    tables: Sequence[Table] = (),
    charts: Sequence[Chart] = (),
) -> str:
    players = []
    if signals:
        audio = np.array([x[: _PLAYED_SECONDS * sample_rate] for x in signals.values()], np.float32)
        heard = digest.previews([audio / (np.abs(audio).max() or 1)], sample_rate)
        players = list(zip(signals, heard, strict=True))
        cut = len(next(iter(signals.values()))) > audio.shape[1]
        remarks = [*remarks, *([f"The players hold the first {_PLAYED_SECONDS} s."] if cut else [])]
    parts = {"remarks": remarks, "players": players, "tables": tables, "charts": charts}
    return rendered("notebook.html", title=title, **parts)


def timeline_chart(names: Sequence[str], turns: Sequence[tuple[int, float, float]]) -> Chart:
    curves = []
    for number, name in enumerate(names, 1):
        times = np.ravel([(start, end, np.nan) for talker, start, end in turns if talker == number])
        curves.append(
            Curve(name, times, np.full(len(times), number), number - 1, marked=False, width=9)
        )
    panels = [[Panel("", "", curves, lanes=len(names))]]
    return Chart(
        "Who speaks when", "", "Time (s)", panels, panel_inches=(8, 0.3 * len(names) + 0.1)
    )
