"""The comparison of completion methods as a ranking and a figure."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fdbss._experiments.comparison.ranks import RULE, ranks
from fdbss._experiments.comparison.trials import (
    CEILINGS,
    DELETED,
    Design,
    GivenScenes,
    make_design,
    measure,
)
from fdbss._experiments.idt.findings import PERCENT_LABEL
from fdbss._experiments.results import ExperimentResult
from fdbss._experiments.statistics import by_trial_and_percent, mean_interval
from fdbss._parallel import Workers
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.findings import Findings, check_destination
from fdbss._reports.tables import Row, Table
from fdbss._scenes.voices import describe_voices
from fdbss._shell import counted
from fdbss._types import Completion, Paths

NAME = "compare"
_NOISE, _COMPLETED = "noise_sir_gain_db", "completed_snr_gain_db"
_MEASURES = {
    "snr_gain_db": "SNR gain (dB)",
    _COMPLETED: "SNR gain in the completed bins (dB)",
    "sir_gain_db": "SIR gain (dB)",
    "sdr_gain_db": "SDR gain (dB)",
    _NOISE: "SIR gain on white noise (dB)",
    "time_ms": "time (ms)",
}
_ON_NOISE = (
    "The filters learnt on speech are also scored on white noise from the same places; for a scene "
    "from a folder, on its images with their spectra made flat. The oracle takes the missing bins "
    "from the true images. It is the ceiling that a completion can aim at, and is not ranked."
)
_NO_NOISE = "There is no oracle or score on white noise: they need the images at both microphones."
_CEILING = "oracle (the ceiling)"


class Comparison(ExperimentResult):
    """What :func:`compare` returns. Print it to see the ranking."""

    @property
    def ranking(self) -> list[str]:
        """The methods' names, best mean SNR gain first."""
        return [row["method"] for row in self._findings.tables[0].rows]

    def __repr__(self) -> str:
        return f"<Comparison, best first: {', '.join(self.ranking)}>"


def compare(
    scenes: GivenScenes = (),
    *,
    methods: Mapping[str, Completion] | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    active: Sequence[float] = (),
    preset: str = "paper",
    speech: Paths = (),
    seed: int = 0,
    quick: bool = False,
    jobs: int = -1,
    scheduler: str | None = None,
) -> Comparison:
    """Rank the built-in completion methods, and your own, over the share of active bins.

    Args:
        scenes: Each a :class:`Scene`, a folder that holds ``mix``, ``image_1`` and ``image_2``,
            or a folder of such folders. By default, simulated rooms.
        methods: Your own, by name: ``(demixing, active, spectra) -> demixing`` for every bin.
        output: A folder for the table, the figure and the page.
        overwrite: Replace an earlier comparison there.
        active: The percentages of active bins to try.
        preset: Whose window, IVA and scaling to use. Filters are neither lengthened nor polished.
        speech: Clean speech for the simulated rooms.
        seed: For the simulated rooms.
        quick: Use two scenes and fewer percentages.
        jobs: Processes to use; -1 for one per core.
        scheduler: A Dask scheduler's address, to use in place of local processes.
    """
    workers = Workers(jobs, scheduler)
    design = make_design(
        scenes,
        methods or {},
        active=list(active),
        preset=preset,
        speech=speech,
        seed=seed,
        quick=quick,
    )
    if output is not None:
        check_destination(Path(output), NAME, overwrite=overwrite)
    findings = comparison_findings(design, workers)
    if output is not None:
        findings.write(Path(output), overwrite=overwrite)
    return Comparison(findings)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def comparison_findings(design: Design, workers: Workers) -> Findings:
    rows = measure(design, workers)
    on_noise = all(row[_NOISE] is not None for row in rows)
    columns = [column for column in _MEASURES if on_noise or column != _NOISE]
    # At p = 100 no bin is completed.
    scored = [{key: np.nan if x is None else x for key, x in row.items()} for row in rows]
    grids = {
        name: {column: by_trial_and_percent(scored, column, method=name)[1] for column in columns}
        for name in design.methods
    }
    first = next(iter(design.methods))
    ceilings = {
        column: by_trial_and_percent(scored, ceiling, method=first)[1].mean(axis=0)
        for column, ceiling in CEILINGS.items()
        if on_noise
    }
    completing = [index for index, percent in enumerate(design.percents) if percent < 100] or [0]

    def means(name: str) -> Row:
        return {_MEASURES[c]: _number(grids[name][c][:, completing].mean()) for c in columns}

    by_scene = {name: x["snr_gain_db"][:, completing].mean(axis=1) for name, x in grids.items()}
    ranking = Table(
        "Ranking by the mean SNR gain over scenes and p below 100", ranks(by_scene, means)
    )
    ranked = [row["method"] for row in ranking.rows]

    def over_percents(column: str) -> Table:
        headings = [f"p={percent}" for percent in design.percents]
        values = {name: grids[name][column].mean(axis=0).tolist() for name in ranked}
        values = ({_CEILING: ceilings[column].tolist()} if ceilings else {}) | values
        table = [
            {"method": n, **dict(zip(headings, map(_number, x), strict=True))}
            for n, x in values.items()
        ]
        return Table(f"{_MEASURES[column]} by percentage of active bins", table)

    def panel(column: str) -> Panel:
        curves = []
        for colour, name in enumerate(grids):
            grid = grids[name][column]
            if column == "time_ms":
                curves.append(Curve(name, design.percents, grid.mean(axis=0), colour))
                continue
            # Scenes differ far more than methods do, so the bands leave that variation out.
            scene_level = sum(other[column] for other in grids.values()) / len(grids)
            _, low, high = mean_interval(grid - scene_level)
            shift = grid.mean(axis=0) - (low + high) / 2
            band = (low + shift, high + shift) if len(grid) > 2 else None
            curves.append(Curve(name, design.percents, grid.mean(axis=0), colour, band=band))
        if column in ceilings:
            curves.append(Curve(_CEILING, design.percents, ceilings[column], len(grids), ":"))
        label = _MEASURES[column].replace("time", "Time to complete")
        return Panel("", label, curves, log_y=column == "time_ms")

    panels = list(map(panel, columns))
    count = counted(len(design.scenes), "scene")
    return Findings(
        name=NAME,
        title=f"Completion methods on {count}",
        method=(
            "Every method completes the same IVA result on the loudest p % of the bins, with the "
            f"window and scaling of the {design.preset} preset. The method none leaves the other "
            f"bins unseparated, and {DELETED} throws them away. The rank goes by the SNR gain, "
            "which counts as error all that differs from the true images, with no filter allowed. "
            "SIR and SDR are BSS Eval's, and forgive lost sound. Gains are over the mixture; time "
            "is that of the completion alone. "
            "With three scenes or more, bands are 95 % intervals of a "
            "method's distance from the mean of all methods in the same scene. "
            f"{_ON_NOISE if on_noise else _NO_NOISE} {RULE}"
        ),
        rows=rows,
        settings={
            "preset": design.preset,
            "percents": design.percents,
            "seed": design.seed,
            "scenes": [name for name, _ in design.scenes],
            "voices": describe_voices(design.voices),
        },
        charts=[
            Chart(
                NAME,
                f"Completion methods, mean of {count}",
                PERCENT_LABEL,
                [panels[:3], panels[3:]] if on_noise else [panels],
                share_y=False,
                panel_inches=(3.1, 3.3),
            )
        ],
        tables=[
            ranking,
            *(over_percents(column) for column in columns if column != "time_ms"),
        ],
    )
