"""Run fdbss quietly, and score and time what it does."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

import fdbss
from fdbss._reports.tables import Row
from harness.scenes import RATE


def quietly(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fdbss.FdbssWarning)
        return call(*arguments, **options)


def result_of(mixture: np.ndarray, **options: Any) -> fdbss.Separation:
    return quietly(fdbss.separate, mixture, RATE, **options)


def separated(mixture: np.ndarray, **options: Any) -> np.ndarray:
    return result_of(mixture, **options).sources


def pairing(wanted: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    errors = [[np.sum((a - b) ** 2, dtype=float) for b in estimates] for a in wanted]
    return linear_sum_assignment(np.log(errors))[1]


def snr_gain(wanted: np.ndarray, before: np.ndarray, estimates: np.ndarray) -> float:
    """The mean gain in plain signal-to-error ratio: no filter, no gain, one order throughout.

    Someone who got no file gets silence, and any further files are left out.
    """
    estimates = np.pad(estimates, ((0, max(0, len(wanted) - len(estimates))), (0, 0)))
    return gain_in_order(wanted, before, estimates[pairing(wanted, estimates)])


def gain_in_order(wanted: np.ndarray, before: np.ndarray, after: np.ndarray) -> float:
    errors = [np.sum((wanted - signals) ** 2, axis=1, dtype=float) for signals in (before, after)]
    return round(float(np.mean(10 * np.log10(errors[0] / errors[1]))), 2)


def score(mixture: np.ndarray, images: np.ndarray, estimates: np.ndarray) -> Row:
    """Means over the talkers. ``ser_db`` allows no filter and no gain."""
    scores = fdbss.evaluate(mixture, images, estimates)
    errors = estimates[scores.pairing] - images[:, 0]
    ser = 10 * np.log10(np.sum(images[:, 0] ** 2, axis=1) / np.sum(errors**2, axis=1))
    values = {"sdr_gain_db": scores.sdr_gain, "sir_gain_db": scores.sir_gain, "ser_db": ser}
    return {name: round(float(value.mean()), 2) for name, value in values.items()}


def median_seconds(calls: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The calls take turns, so that a busy moment slows them all. The first round is a warm-up."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds + 1):
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - started)
    return {name: float(np.median(values[1:])) for name, values in times.items()}
