"""Verdicts on the paper's claims, from the rows of an IDT run at one reflection order.

A claim is left out if the run has none of the values of p that it speaks of.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from fdbss._experiments.statistics import by_trial_and_percent, mean_interval
from fdbss._reports.tables import Row, select
from fdbss._reports.verdicts import Claim, Interval, Verdict
from fdbss._types import Array

CONSIDERABLE_DB = 2  # our reading of "considerably" and of an "essential" loss
_FAR_FROM_ORTHOGONAL_DB = -10  # a correlation of 0.32
LEAD_PERCENTS, _SAFE_PERCENT = (35, 80), 30  # from the paper
LASSO_LEADS = "Under LS, oracle+LASSO beats oracle+TDOA for p from 35 to 80"
LITTLE_IS_LOST = "Under LS, little is lost on white noise until p falls below 30"


class ScoreGrid:
    """Values as ``(trials, percents)``. The last percent is 100."""

    def __init__(self, rows: Sequence[Row], order: int) -> None:
        self._rows = select(rows, order=order)
        self.percents = np.unique([row["percent"] for row in self._rows])
        lowest, highest = LEAD_PERCENTS
        self.claimed_lead = (self.percents >= lowest) & (self.percents <= highest)

    def __call__(
        self, estimate: str, completion: str, signal: str, scaling: str, column: str = "sir_gain_db"
    ) -> Array:
        line = {"estimate": estimate, "completion": completion, "signal": signal}
        return by_trial_and_percent(self._rows, column, scaling=scaling, **line)[1]

    def every(
        self,
        scaling: str,
        column: str = "sir_gain_db",
        signals: Sequence[str] = ("speech", "noise"),
    ) -> Array:
        """``(curves, trials, percents)``."""
        lines = product(("oracle", "iva"), ("tdoa", "lasso"), signals)
        return np.array([self(*line, scaling, column) for line in lines])

    def lasso_lead(self, scaling: str, column: str = "sir_gain_db") -> Array:
        """The oracle's on speech, at the percents for which the paper claims one."""
        lasso, tdoa = (self("oracle", c, "speech", scaling, column) for c in ("lasso", "tdoa"))
        return np.asarray((lasso - tdoa)[:, self.claimed_lead])


def verdicts(rows: Sequence[Row], order: int) -> list[Verdict]:
    grid = ScoreGrid(rows, order)
    groups = (_scalings_differ, _ls_is_better, _lasso_leads, _fewer_bins_win, _white_noise)
    return (
        [verdict for group in groups for verdict in group(grid)] if len(grid.percents) > 1 else []
    )


def _scalings_differ(grid: ScoreGrid) -> Iterator[Verdict]:
    coherence = grid.every("ls", "coherence_db", ["speech"])
    claim, measure = "Completed transforms are far from orthogonal", "the outputs' coherence"
    completed = coherence[..., :-1].mean(axis=(0, 2))
    yield Claim(claim, "completed bins, speech", measure, main=True).at_least(
        mean_interval(completed), _FAR_FROM_ORTHOGONAL_DB
    )
    whole = grid("iva", "lasso", "speech", "ls", "coherence_db")[:, -1]
    measure = "their coherence, minus that of IVA's outputs at p = 100"
    yield Claim(claim, "against IVA alone", measure).over(mean_interval(completed - whole))

    apart = np.abs(grid.every("ls") - grid.every("inv"))
    claim, measure = "LS and INV differ considerably", "the mean gap between their SIR gains"
    gap = apart[..., :-1].mean(axis=(0, 2))
    yield Claim(claim, "all curves, p below 100", measure, main=True).at_least(
        mean_interval(gap), CONSIDERABLE_DB
    )
    measure = "that gap, minus the one at p = 100"
    yield Claim(claim, "because of completion", measure).over(
        mean_interval(gap - apart[..., -1].mean(axis=0))
    )


def _ls_is_better(grid: ScoreGrid) -> Iterator[Verdict]:
    for column, measure in (("bias_db", "bias"), ("error_db", "whole error, bias and leak")):
        excess = (grid.every("inv", column) - grid.every("ls", column))[..., :-1]
        claim = Claim(
            "LS is less biased than INV",
            "all curves, p below 100",
            f"the images' {measure}, INV minus LS",
            main=column == "bias_db",
        )
        yield claim.over(mean_interval(excess.mean(axis=(0, 2))))
    inv, ls = (np.abs(np.diff(grid.every(s))).mean(axis=(0, 2)) for s in ("inv", "ls"))
    measure = "the mean step in SIR gain between neighbouring p, INV minus LS"
    yield Claim("LS is steadier than INV", "all curves", measure, main=True).over(
        mean_interval(inv - ls)
    )


def _lasso_leads(grid: ScoreGrid) -> Iterator[Verdict]:
    if not grid.claimed_lead.any():
        return
    lead = grid.lasso_lead("ls")
    clear = f"{np.sum(mean_interval(lead)[1] > 0)} of {lead.shape[1]}"
    measure = f"its mean lead, which is clear at {clear} values of p"
    yield Claim(LASSO_LEADS, "speech", measure, main=True).over(mean_interval(lead.mean(axis=1)))
    for where, column in (("plain INV", "sir_gain_db"), ("regularised INV", "regularised_db")):
        claim = Claim(
            "INV does not reveal LASSO's lead over TDOA",
            where,
            "oracle+LASSO's mean lead on speech",
            main=column == "sir_gain_db",
        )
        yield claim.at_most(mean_interval(grid.lasso_lead("inv", column).mean(axis=1)))


def _fewer_bins_win(grid: ScoreGrid) -> Iterator[Verdict]:
    gains = grid("iva", "lasso", "speech", "ls")
    percent, lead = _greatest(grid.percents[:-1], gains[:, :-1] - gains[:, -1:])
    claim = "Under LS, IVA+LASSO at some p below 100 beats p = 100"
    yield Claim(claim, "speech", f"its best lead, at p = {percent:g}", main=True).over(lead)


def _white_noise(grid: ScoreGrid) -> Iterator[Verdict]:
    claimed = (grid.percents >= _SAFE_PERCENT) & (grid.percents < 100)
    if not claimed.any():
        return

    def losses(estimate: str, scaling: str) -> Array:
        gains = grid(estimate, "lasso", "noise", scaling)
        return np.asarray(gains[:, -1:] - gains[:, claimed])

    def worst(values: Array) -> tuple[str, Interval]:
        percent, loss = _greatest(grid.percents[claimed], values)
        return f"the largest loss against p = 100, at p = {percent:g}", loss

    for estimate, name in (("iva", "IVA"), ("oracle", "oracle")):
        measure, loss = worst(losses(estimate, "ls"))
        claim = Claim(LITTLE_IS_LOST, f"{name}+LASSO", measure, main=estimate == "iva")
        yield claim.at_most(loss, CONSIDERABLE_DB)
    text = "That conclusion about white noise cannot be drawn under INV"
    measure, loss = worst(losses("iva", "inv"))
    yield Claim(text, "IVA+LASSO", measure, main=True).beyond(loss, CONSIDERABLE_DB)
    excess = (losses("iva", "inv") - losses("iva", "ls")).mean(axis=1)
    measure = "the mean loss for p from 30, INV minus LS"
    yield Claim(text, "against LS", measure).over(mean_interval(excess))


def _greatest(percents: Array, values: Array) -> tuple[float, Interval]:
    """The percent with the largest mean, and an interval for the largest of the true means."""
    effect, low, high = mean_interval(values, comparisons=len(percents))
    return percents[effect.argmax()], (effect.max(), low.max(), high.max())
