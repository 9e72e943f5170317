"""Verdicts on each sentence of the paper's simulation section.

Every quantity is an array over replicates: first the run itself, then its bootstrap resamples.
Cases that shared their draws are resampled alike, so their differences are paired.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fdbss._reports.tables import Row
from fdbss._reports.verdicts import Claim, Verdict
from fdbss._types import Array

_KEYS = {"target": "lambda1_squared", "other": "lambda2_squared"}
_JUMP_DB = 3  # our reading of "abruptly"


class _ErrorGrid:
    def __init__(self, rows: Sequence[Row], replicates: Array, figure: str) -> None:
        self._rows, self._replicates, self._figure = rows, replicates, figure

    def __call__(self, estimator: str, **wanted: float) -> Array:
        """``(points, replicates)`` in decibels, in the order of the sweep."""
        keys = {_KEYS.get(name, name): value for name, value in wanted.items()}
        pairs = (keys | {"figure": self._figure, "estimator": estimator}).items()
        return self._replicates[[all(row[k] == v for k, v in pairs) for row in self._rows]]


def verdicts(rows: Sequence[Row], replicates: Array) -> list[Verdict]:
    def grid(figure: str) -> _ErrorGrid:
        return _ErrorGrid(rows, replicates, figure)

    theory = [row["figure"] == "theory" for row in rows]
    predicted = np.array([row["predicted_db"] for row in rows if row["figure"] == "theory"])
    gap = np.abs(replicates[theory] - predicted[:, None]).max(axis=0)
    claim = Claim(
        "The first-order theory predicts both errors", "H = I", "the largest gap", main=True
    )
    return [
        claim.at_most(_interval(gap)),
        *_theory(grid("theory")),
        *_variance(grid("variance")),
        *_dimension(grid("dimension")),
        *_block(grid("block")),
        *_noise(grid("noise_dimension"), grid("noise_samples")),
    ]


def _theory(error: _ErrorGrid) -> Iterator[Verdict]:
    """λ₁² runs from 1e-8 in half decades, so it equals λ₂² at point 8."""
    short, long = (error("ls", samples=samples) for samples in (10**5, 10**6))
    claim = Claim("LS's error has a floor", "H = I, N = 1e5", "its gain from λ₁² = 1e-7 to 1e-8")
    yield claim.at_most(_interval(short[2] - short[0]))
    measure = "the error at λ₁² = 1e-8, for N = 1e5 minus that for 1e6"
    claim = Claim("LS's error has a floor that falls with N", "H = I", measure, main=True)
    yield claim.over(_interval(short[0] - long[0]))
    lead, text = short - error("inv", samples=10**5), "With H = I, INV wins just where λ₁ > λ₂"
    either = np.vstack([-lead[:8], lead[9:]]).min(axis=0)
    claim = Claim(text, "λ₁ ≠ λ₂", "the predicted winner's smallest lead", main=True)
    yield claim.over(_interval(either))
    yield Claim(text, "λ₁ = λ₂", "the gap between the two").at_most(_interval(np.abs(lead[8])))


def _variance(nmse: _ErrorGrid) -> Iterator[Verdict]:
    """λ₁² runs from 1e-7 in half decades."""
    for other in (1e-1, 1e-2):
        text = "INV fails where the other rows are poor, however good the target's"
        claim = Claim(text, f"λ₂² = {other:.0e}", "its lowest NMSE", main=other == 1e-2)
        yield claim.at_least(_interval(nmse("inv", other=other).min(axis=0)))
    finer = {f"λ₂² = {other:.0e}": nmse("inv", other=other) for other in (1e-3, 1e-4)}
    for where, inv in finer.items():
        measure = "NMSE at the largest λ₁² minus that at the smallest"
        yield Claim("INV improves as λ₁² falls", where, measure).over(_interval(inv[-1] - inv[0]))
    for where, inv in finer.items():
        claim = Claim("INV reaches a floor", where, "its gain from λ₁² = 1e-6 to 1e-7")
        yield claim.at_most(_interval(inv[2] - inv[0]))
    ls, where = nmse("ls", other=1e-4), "d = 5, m = 2"
    claim = Claim("LS always improves as λ₁² falls", where, "its largest setback", main=True)
    yield claim.at_most(_interval(_largest_fall(ls)))
    leads = [ls - nmse("inv", other=other) for other in (1e-3, 1e-2, 1e-1)]
    measure = "INV's best lead at any larger λ₂²"
    claim = Claim("INV beats LS only at λ₂² = 1e-4", where, measure, main=True)
    yield claim.at_most(_interval(np.max(leads, axis=(0, 1))))
    text, measure = "INV beats LS only where λ₁² / λ₂² exceeds −14 dB", "INV's best lead below that"
    lead = (ls - nmse("inv", other=1e-4))[:4].max(axis=0)
    yield Claim(text, "λ₂² = 1e-4", measure).at_most(_interval(lead))


def _dimension(nmse: _ErrorGrid) -> Iterator[Verdict]:
    """d runs from 2 to 20."""
    inv, ls = (np.array([nmse(e, target=t) for t in (1e-4, 1e-3, 1e-2)]) for e in ("inv", "ls"))
    where, both = "m = 1, λ₂² = 1e-3", np.concatenate([inv, ls])
    claim = Claim("Both errors grow with d", where, "the smallest rise from d = 2 to 20")
    yield claim.over(_interval((both[:, -1] - both[:, 0]).min(axis=0)))
    jump = np.diff(inv - ls, axis=1).max(axis=1).min(axis=0)
    measure = "its largest step beyond LS's, at the λ₁² where that is least"
    yield Claim("INV's error jumps at some d", where, measure).at_least(_interval(jump), _JUMP_DB)
    fine, coarse = failing_dimension(inv[0]), failing_dimension(inv[2])
    measure = (
        f"the d at which its NMSE first passes 0 dB, {fine[0]:.1f} at λ₁² = 1e-4 minus "
        f"{coarse[0]:.1f} at 1e-2"
    )
    claim = Claim("INV fails sooner with a larger λ₁²", where, measure, unit="sensors")
    yield claim.over(_interval(fine - coarse))
    claim = Claim("LS's error is monotonic in d", where, "its largest fall")
    yield claim.at_most(_interval(np.max([_largest_fall(curve) for curve in ls], axis=0)))
    measure = "INV's best lead for d up to 5 and λ₁² up to 1e-3"
    claim = Claim("INV beats LS when the variances and d are small", where, measure)
    yield claim.over(_interval((ls - inv)[:2, :4].max(axis=(0, 1))))


def _block(nmse: _ErrorGrid) -> Iterator[Verdict]:
    """m runs from 1 to 19."""
    for name in ("inv", "ls"):
        text = "Neither gets below 0 dB when both variances are 1e-3"
        claim = Claim(text, f"d = 20, {name.upper()}", "the lowest NMSE over m")
        yield claim.at_least(_interval(nmse(name, target=1e-3, other=1e-3).min(axis=0)))
    inv, where = nmse("inv", target=1e-4, other=1e-3), "d = 20, λ₁² = 1e-4, λ₂² = 1e-3"
    claim = Claim("INV fails for m up to 17", where, "its lowest NMSE there")
    yield claim.at_least(_interval(inv[:17].min(axis=0)))
    claim = Claim("INV works for m of 18 and 19", where, "its highest NMSE there")
    yield claim.at_most(_interval(inv[17:].max(axis=0)))
    ls = nmse("ls", target=1e-4, other=1e-4)
    change = np.abs(nmse("ls", target=1e-4, other=1e-3) - ls).max(axis=0)
    measure = "the largest gap between independent runs at λ₂² = 1e-3 and 1e-4"
    claim = Claim("LS does not depend on λ₂²", "d = 20", measure, main=True)
    yield claim.at_most(_interval(change))
    text = "INV beats LS when both variances are 1e-4"
    lead = (ls - nmse("inv", target=1e-4, other=1e-4)).min(axis=0)
    yield Claim(text, "d = 20", "its smallest lead", main=True).over(_interval(lead))


def _noise(by_d: _ErrorGrid, by_n: _ErrorGrid) -> Iterator[Verdict]:
    """d runs from 2 to 20, and N from 50 to 1e5."""
    coarse, ls, fine = (by_d("ls", target=target) for target in (1e-2, 1e-4, 1e-6))
    measure = "its smallest gain from λ₁² = 1e-2 to 1e-6"
    claim = Claim("LS nears MMSE as λ₁² falls", "noise extraction", measure)
    yield claim.over(_interval((coarse - fine).min(axis=0)))
    claim = Claim("Noise extraction improves up to d = 8", "λ₁² = 1e-4", "its largest setback")
    yield claim.at_most(_interval(_largest_fall(-ls[:7])))
    claim = Claim("Noise extraction worsens beyond d = 10", "λ₁² = 1e-4", "its rise by d = 20")
    yield claim.over(_interval(ls[-1] - ls[8]))
    best = fine.argmin(axis=0) + 2, coarse.argmin(axis=0) + 2
    measure = f"the best d, {best[0][0]} at λ₁² = 1e-6 minus {best[1][0]} at 1e-2"
    claim = Claim("Where it worsens depends on λ₁²", "noise extraction", measure, unit="sensors")
    yield claim.over(_interval(best[0] - best[1]))
    ls, optimal, mmse = (by_n(name, target=1e-5) for name in ("ls", "lsopt", "mmse"))
    where, gap = "d = 4, λ₁² = 1e-5", ls - optimal
    text = "In noise extraction, LS approaches LSopt as N grows"
    measure = "the gap at N = 50 minus that at 1e5"
    yield Claim(text, where, measure, main=True).over(_interval(gap[0] - gap[-1]))
    wider = by_n("ls", target=1e-3) - by_n("lsopt", target=1e-3)
    measure = "the gap at λ₁² = 1e-3 minus that at 1e-5"
    claim = Claim("LS approaches LSopt as λ₁² falls", "d = 4, N = 1e5", measure)
    yield claim.over(_interval((wider - gap)[-1]))
    claim = Claim("LS does not reach MMSE", where, "the gap at N = 1e5")
    yield claim.over(_interval((ls - mmse)[-1]))


def failing_dimension(nmse: Array) -> Array:
    """Where curves over d from 2 first pass 0 dB, between whole numbers; the last d if never.

    >>> failing_dimension(np.array([[-9.0, 1, -5], [-3, 2, -4], [1, 3, -3]])).tolist()
    [3.75, 2.0, 4.0]
    """
    highest = np.maximum.accumulate(nmse)
    return np.array([np.interp(0, curve, 2 + np.arange(len(nmse))) for curve in highest.T])


def _largest_fall(curve: Array) -> Array:
    """Below any earlier point, so that small steps add up."""
    return np.asarray((np.maximum.accumulate(curve) - curve).max(axis=0))


def _interval(replicates: Array) -> list[float]:
    return [replicates[0], *np.quantile(replicates[1:], [0.025, 0.975])]
