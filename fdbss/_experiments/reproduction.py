"""Run any of the paper's experiments."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError, require_choice
from fdbss._experiments.ecg.findings import ecg_findings
from fdbss._experiments.estimators.findings import estimator_findings
from fdbss._experiments.idt.design import Design
from fdbss._experiments.idt.findings import QUICK_PERCENTS, QUICK_TRIALS, idt_findings
from fdbss._experiments.results import ExperimentResult
from fdbss._parallel import Workers
from fdbss._reports.findings import Findings, check_destination
from fdbss._scenes.voices import find_voices
from fdbss._types import Completion, Paths

EXPERIMENTS = ("ecg", "estimators", "idt")  # the shortest first, so a bad signal is found at once
_QUICK = (
    "This is a quick run, with few trials. Its verdicts are not the published ones, which come "
    "from the full run and stand in the manual."
)


class Reproduction(ExperimentResult):
    """What :func:`reproduce` returns. Print it to see the verdicts."""

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        """One for each claim and condition, as in the experiment's ``.json`` file."""
        return [asdict(verdict) for verdict in self._findings.verdicts]

    def __repr__(self) -> str:
        outcomes = [verdict.outcome for verdict in self._findings.verdicts]
        return (
            f"<Reproduction of {self._findings.name}: {len(self.rows)} rows; "
            f"{outcomes.count('holds')} of {len(outcomes)} verdicts hold>"
        )


def reproduce(
    experiment: str,
    *,
    methods: Mapping[str, Completion] | None = None,
    quick: bool = False,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    speech: Paths = (),
    signal: str | os.PathLike[str] | None = None,
    seed: int = 0,
    trials: int | None = None,
    active: Sequence[float] | None = None,
    order: int | Sequence[int] | None = None,
    epsilon: float | None = None,
    weighted: bool | None = None,
    spacing: float | None = None,
    absorption: float | None = None,
    whole_samples: bool | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
) -> Reproduction:
    """Rerun one of the paper's experiments. ``methods`` and ``trials`` onwards are for ``idt``.

    Args:
        experiment: ``idt``, ``estimators`` or ``ecg``.
        methods: Your own completions, by name: ``(demixing, active, spectra) -> demixing``. They
            join the rows and the figures. The verdicts stay on the paper's methods.
        quick: A small run, whose verdicts are not the published ones.
        output: A folder for the table, the figures and the page.
        overwrite: Replace an earlier run there.
        speech: Clean speech for the simulated rooms.
        signal: For ``ecg``, a clean ECG as an audio file.
        seed: For another set of trials.
        trials: How many rooms to draw.
        active: The percentages of active bins.
        order: The reflection orders.
        epsilon: The LASSO's penalty.
        weighted: Use the weighted LASSO.
        spacing: Between the microphones, in metres.
        absorption: Of the walls, from 0 to 1.
        whole_samples: Round every delay to whole samples.
        jobs: Processes to use; -1 for one per core.
        scheduler: A Dask scheduler's address, to use in place of local processes.
    """
    require_choice("experiment", experiment, EXPERIMENTS)
    idt = {
        "methods": methods,
        "trials": trials,
        "active": active,
        "orders": [order] if isinstance(order, int | float) else order,
        "epsilon": epsilon,
        "weighted": weighted,
        "spacing": spacing,
        "absorption": absorption,
        "whole_samples": whole_samples,
    }
    given = {name: value for name, value in idt.items() if value is not None}
    if given and experiment != "idt":
        name = next(iter(given)).replace("orders", "order")
        raise FdbssError(f"{name} belongs to the idt experiment. Leave it out.")
    if signal is not None and experiment != "ecg":
        raise FdbssError("signal belongs to the ecg experiment. Leave it out.")
    path = None if signal is None else Path(signal)
    run = runner(speech, path, seed, Workers(jobs, scheduler), given, quick=quick)
    if output is not None:
        check_destination(Path(output), experiment, overwrite=overwrite)
    result = Reproduction(run(experiment))
    if output is not None:
        result.save(output, overwrite=overwrite)
    return result


def runner(
    speech: Paths,
    signal: Path | None,
    seed: int,
    workers: Workers,
    idt: dict[str, Any],
    *,
    quick: bool,
) -> Callable[[str], Findings]:
    """Checks the settings, and returns what runs an experiment by its name."""
    smaller: dict[str, Any] = {"trials": QUICK_TRIALS, "active": QUICK_PERCENTS} if quick else {}
    design = Design(find_voices(speech, 2), seed, **smaller | idt)

    def run(name: str) -> Findings:
        if name == "ecg":
            return ecg_findings(signal, seed)
        if name == "idt":
            findings = idt_findings(design, workers)
        else:
            findings = estimator_findings(seed, workers, quick=quick)
        return replace(findings, caveat=_QUICK * quick)

    return run
