"""Verdicts on each sentence of the paper's simulation section.

Every quantity is an array over replicates: first the run itself, then its bootstrap resamples.
Cases that shared their draws are resampled alike, so their differences are paired.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fdbss._reports.findings import Verdict
from fdbss._reports.tables import Row
from fdbss._types import Array

_KEYS = {"target": "lambda1_squared", "other": "lambda2_squared"}


class _Curves:
    def __init__(self, rows: Sequence[Row], replicates: Array, figure: str) -> None:
        self._rows, self._replicates, self._figure = rows, replicates, figure

    def __call__(self, estimator: str, **wanted: float) -> Array:
        """``(points, replicates)`` in decibels, in the order of the sweep."""
        keys = {_KEYS.get(name, name): value for name, value in wanted.items()}
        pairs = (keys | {"figure": self._figure, "estimator": estimator}).items()
        return self._replicates[[all(row[k] == v for k, v in pairs) for row in self._rows]]


def verdicts(rows: Sequence[Row], replicates: Array) -> list[Verdict]:
    theory = [row["figure"] == "theory" for row in rows]
    predicted = np.array([row["predicted_db"] for row in rows if row["figure"] == "theory"])
    gap = np.abs(replicates[theory] - predicted[:, None]).max(axis=0)
    claim = "The first-order theory predicts both errors"
    found = [_below(claim, "H = I, d = 20, m = 5", "the largest gap", gap, 1)]
    for figure, claims in (("variance", _variance), ("dimension", _dimension), ("block", _block)):
        found += claims(_Curves(rows, replicates, figure))
    by_d, by_n = (_Curves(rows, replicates, f"noise_{axis}") for axis in ("dimension", "samples"))
    return [*found, *_noise(by_d, by_n)]


def _variance(nmse: _Curves) -> Iterator[Verdict]:
    for other in (1e-1, 1e-2):
        best = nmse("inv", other=other).min(axis=0)
        yield _above("INV stays above 0 dB", f"λ₂² = {other:.0e}", "its lowest NMSE", best)
    for other in (1e-3, 1e-4):
        inv = nmse("inv", other=other)
        measure = "NMSE at the largest λ₁² minus that at the smallest"
        yield _above("INV improves as λ₁² falls", f"λ₂² = {other:.0e}", measure, inv[-1] - inv[0])
    for other in (1e-3, 1e-4):
        inv, measure = nmse("inv", other=other), "its gain from λ₁² = 1e-6 to 1e-7"
        yield _below("INV reaches a floor", f"λ₂² = {other:.0e}", measure, inv[2] - inv[0], 0.5)
    ls = nmse("ls", other=1e-4)
    steps = np.diff(ls, axis=0).min(axis=0)
    yield _above("LS always improves as λ₁² falls", "d = 5, m = 2", "its smallest step", steps)
    leads = [ls - nmse("inv", other=other) for other in (1e-3, 1e-2, 1e-1)]
    claim, best = "INV beats LS only at λ₂² = 1e-4", np.max(leads, axis=(0, 1))
    yield _below(claim, "d = 5, m = 2", "INV's best lead at any larger λ₂²", best)
    lead = ls - nmse("inv", other=1e-4)
    claim, best = "INV beats LS only where λ₁² / λ₂² exceeds −14 dB", lead[:4].max(axis=0)
    yield _below(claim, "λ₂² = 1e-4", "INV's best lead for λ₁² up to 3e-6", best)
    least = lead[4:].min(axis=0)
    claim = "INV beats LS wherever λ₁² / λ₂² exceeds −14 dB"
    yield _above(claim, "λ₂² = 1e-4", "INV's smallest lead for λ₁² from 1e-5", least)


def _dimension(nmse: _Curves) -> Iterator[Verdict]:
    inv, ls = (np.array([nmse(e, target=t) for t in (1e-4, 1e-3, 1e-2)]) for e in ("inv", "ls"))
    where, both = "m = 1, λ₂² = 1e-3", np.concatenate([inv, ls])
    rise = (both[:, -1] - both[:, 0]).min(axis=0)
    yield _above("Both errors grow with d", where, "the smallest rise from d = 2 to 20", rise)
    jump = np.diff(inv - ls, axis=1).max(axis=1).min(axis=0)
    measure = "its largest step beyond LS's, at the λ₁² where that is least"
    yield _above("INV's error jumps at some d", where, measure, jump, 3)
    sooner, measure = (inv[2] - inv[0]).mean(axis=0), "mean NMSE at λ₁² = 1e-2 minus that at 1e-4"
    yield _above("INV fails sooner with a larger λ₁²", where, measure, sooner)
    steps = np.diff(ls, axis=1).min(axis=(0, 1))
    yield _above("LS's error is monotonic in d", where, "its smallest step", steps)
    lead = (ls - inv)[:2, :4].max(axis=(0, 1))
    measure = "INV's best lead for d up to 5 and λ₁² up to 1e-3"
    yield _above("INV beats LS when the variances and d are small", where, measure, lead)


def _block(nmse: _Curves) -> Iterator[Verdict]:
    for name in ("inv", "ls"):
        best, where = nmse(name, target=1e-3, other=1e-3).min(axis=0), f"d = 20, {name.upper()}"
        claim = "Neither gets below 0 dB when both variances are 1e-3"
        yield _above(claim, where, "the lowest NMSE over m", best)
    inv, where = nmse("inv", target=1e-4, other=1e-3), "d = 20, λ₁² = 1e-4, λ₂² = 1e-3"
    yield _above("INV fails for m up to 17", where, "its lowest NMSE there", inv[:17].min(axis=0))
    yield _below(
        "INV works for m of 18 and 19", where, "its highest NMSE there", inv[17:].max(axis=0)
    )
    change = np.abs(nmse("ls", target=1e-4, other=1e-3) - nmse("ls", target=1e-4, other=1e-4))
    measure = "the largest change, which is zero by LS's definition"
    yield _below("LS does not depend on λ₂²", "d = 20", measure, change.max(axis=0), 0.01)
    lead = (nmse("ls", target=1e-4, other=1e-4) - nmse("inv", target=1e-4, other=1e-4)).min(axis=0)
    yield _above("INV beats LS when both variances are 1e-4", "d = 20", "its smallest lead", lead)


def _noise(by_d: _Curves, by_n: _Curves) -> Iterator[Verdict]:
    nearer = (by_d("ls", target=1e-2) - by_d("ls", target=1e-6)).min(axis=0)
    measure = "its smallest gain from λ₁² = 1e-2 to 1e-6"
    yield _above("LS nears MMSE as λ₁² falls", "noise extraction", measure, nearer)
    ls = by_d("ls", target=1e-4)
    falls = -np.diff(ls[:7], axis=0).max(axis=0)
    yield _above("Noise extraction improves up to d = 8", "λ₁² = 1e-4", "the smallest step", falls)
    rises, measure = (ls[9:] - ls[8]).min(axis=0), "the smallest rise over d = 10"
    yield _above("Noise extraction worsens beyond d = 10", "λ₁² = 1e-4", measure, rises)
    coarse, fine = (by_d("ls", target=target) for target in (1e-2, 1e-6))
    sooner = (coarse[-1] - coarse.min(axis=0)) - (fine[-1] - fine.min(axis=0))
    measure = "the rise from the best d to d = 20, at λ₁² = 1e-2 minus that at 1e-6"
    yield _above("Where it worsens depends on λ₁²", "noise extraction", measure, sooner)
    ls, best, mmse = (by_n(name, target=1e-5) for name in ("ls", "lsopt", "mmse"))
    where, gap = "d = 4, λ₁² = 1e-5", ls - best
    measure = "the gap at N = 50 minus that at 1e5"
    yield _above("LS approaches LSopt as N grows", where, measure, gap[0] - gap[-1])
    wider = by_n("ls", target=1e-3) - by_n("lsopt", target=1e-3)
    measure = "the gap at λ₁² = 1e-3 minus that at 1e-5"
    yield _above("LS approaches LSopt as λ₁² falls", "d = 4, N = 1e5", measure, (wider - gap)[-1])
    yield _above("LS does not reach MMSE", where, "the gap at N = 1e5", (ls - mmse)[-1])


def _above(claim: str, where: str, measure: str, values: Array, bar: float = 0) -> Verdict:
    low, high = np.quantile(values[1:], [0.025, 0.975])
    measure = f"{measure}, which must be over {bar:g} dB"
    return Verdict.of(claim, where, low > bar, high < bar, measure, values[0], low, high)


def _below(claim: str, where: str, measure: str, values: Array, bar: float = 0) -> Verdict:
    low, high = np.quantile(values[1:], [0.025, 0.975])
    measure = f"{measure}, which must be under {bar:g} dB"
    return Verdict.of(claim, where, high < bar, low > bar, measure, values[0], low, high)
