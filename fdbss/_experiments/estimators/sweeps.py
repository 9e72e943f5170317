"""The paper's six simulations: what each one sweeps, at the paper's sizes."""

from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np

from fdbss import stages
from fdbss._experiments.estimators.trials import determined_errors, noise_errors
from fdbss._experiments.statistics import decibels
from fdbss._parallel import Workers
from fdbss._progress import progress
from fdbss._reports.tables import Row
from fdbss._types import Array

_BATCH = 500
_GROUPS, _RESAMPLES = 100, 1000
QUICK_TRIALS = 300


@dataclass(frozen=True)
class Sweep:
    """Cases ``(m, λ₁², λ₂²)`` that share their random draws."""

    figure: str
    trials: int
    d: int
    samples: int
    cases: list[tuple[int, float, float]]

    @property
    def underdetermined(self) -> bool:
        return self.figure.startswith("noise")


def paper_sweeps() -> list[Sweep]:
    def powers(first: int, last: int, per_decade: int = 1) -> list[float]:
        values = np.logspace(first, last, (last - first) * per_decade + 1)
        return [float(f"{value:.3g}") for value in values]

    by_variance = [(2, *pair) for pair in product(powers(-7, -1, 2), powers(-4, -1))]
    by_dimension = [(1, target, 1e-3) for target in powers(-4, -2)]
    # Each λ₂² has draws of its own, or LS would be compared with itself.
    by_block = [
        [(m, target, other) for m in range(1, 20) for target in targets]
        for other, targets in ((1e-3, (1e-3, 1e-4)), (1e-4, (1e-4,)))
    ]
    lengths = (50, 100, 200, 500, 1000, 2000, 5000, 10**4, 20000, 50000, 10**5)
    theory = [(5, target, 1e-4) for target in powers(-8, -2, 2)]
    return [
        *(Sweep("theory", 100, 20, samples, theory) for samples in (10**5, 10**6)),
        Sweep("variance", 10**5, 5, 10**4, by_variance),
        *(Sweep("dimension", 10**5, d, 10**4, by_dimension) for d in range(2, 21)),
        *(Sweep("block", 10**5, 20, 10**4, cases) for cases in by_block),
        *(
            Sweep("noise_dimension", 1000, d, 10**4, [(1, v, 0) for v in powers(-6, -2)])
            for d in range(2, 21)
        ),
        *(
            Sweep("noise_samples", 1000, 4, samples, [(1, v, 0) for v in powers(-5, -3)])
            for samples in lengths
        ),
    ]


def measure(seed: int, workers: Workers, *, quick: bool) -> tuple[list[Row], Array]:
    """The rows, and for each its mean in decibels followed by bootstrap resamples of that."""
    sweeps = paper_sweeps()
    if quick:
        sweeps = [replace(sweep, trials=min(sweep.trials, QUICK_TRIALS)) for sweep in sweeps]
    tasks = [
        (sweep, min(_BATCH, sweep.trials - start), (seed, index, start))
        for index, sweep in enumerate(sweeps)
        for start in range(0, sweep.trials, _BATCH)
    ]
    results = progress(workers.map(_batch, tasks), len(tasks), "estimators")
    rows: list[Row] = []
    replicates, rng = [], np.random.default_rng(seed)
    for sweep, batches in groupby(zip(tasks, results, strict=True), lambda pair: pair[0][0]):
        errors = np.concatenate([errors for _, errors in batches], axis=2)
        rows += _summarise(sweep, errors)
        means = errors.reshape(-1, _GROUPS, sweep.trials // _GROUPS).mean(axis=2)
        drawn = rng.multinomial(_GROUPS, [1 / _GROUPS] * _GROUPS, _RESAMPLES)
        replicates += list(10 * np.log10(means @ np.vstack([np.ones(_GROUPS), drawn]).T / _GROUPS))
    for row, values in zip(rows, replicates, strict=True):
        row["low_db"], row["high_db"] = np.quantile(values[1:], [0.025, 0.975]).round(3).tolist()
    return rows, np.array(replicates)


def _batch(task: tuple[Sweep, int, tuple[int, ...]]) -> Array:
    sweep, trials, seed = task
    draw = (np.random.default_rng(seed), trials, sweep.d, sweep.samples)
    if sweep.underdetermined:
        return noise_errors(*draw, [target for _, target, _ in sweep.cases])
    return determined_errors(*draw, sweep.cases, identity=sweep.figure == "theory")


def _summarise(sweep: Sweep, errors: Array) -> list[Row]:
    names = ("ls", "lsopt", "mmse") if sweep.underdetermined else ("inv", "ls")
    rows = []
    for (m, target, other), by_estimator in zip(sweep.cases, errors, strict=True):
        predicted = {
            "inv": stages.predicted_inv_error(sweep.d, m, target, other),
            "ls": stages.predicted_ls_error(sweep.d, m, target, samples=sweep.samples),
        }
        for name, values in zip(names, by_estimator, strict=True):
            rows.append(
                {
                    "figure": sweep.figure,
                    "d": sweep.d,
                    "m": m,
                    "samples": sweep.samples,
                    "lambda1_squared": target,
                    "lambda2_squared": None if sweep.underdetermined else other,
                    "estimator": name,
                    "trials": len(values),
                    "mean_db": decibels(values.mean()),
                    "median_db": decibels(np.median(values)),
                    "predicted_db": decibels(predicted[name]) if sweep.figure == "theory" else None,
                }
            )
    return rows
