"""Verdicts on the paper's claims, from the rows of an IDT run.

Every effect is a difference within a trial, so the variation between rooms cancels.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from fdbss._experiments.statistics import by_trial_and_percent, mean_interval
from fdbss._reports.findings import Verdict
from fdbss._reports.tables import Row
from fdbss._types import Array

LITTLE_DB = 2.0


def verdicts(rows: Sequence[Row]) -> list[Verdict]:
    claims = (ls_is_steadier, lasso_beats_tdoa, fewer_bins_beat_all, little_is_lost_on_noise)
    orders = sorted({row["order"] for row in rows})
    return [claim(rows, order) for claim in claims for order in orders]


def ls_is_steadier(rows: Sequence[Row], order: int) -> Verdict:
    def roughness(scaling: str) -> Array:
        lines = product(("oracle", "iva"), ("tdoa", "lasso"), ("speech", "noise"))
        gains = [_gains(rows, order, *line, scaling=scaling)[1] for line in lines]
        return np.asarray(np.abs(np.diff(gains)).mean(axis=(0, 2)))

    effect, low, high = map(float, mean_interval(roughness("inv") - roughness("ls")))
    measure = "mean step in SIR gain between neighbouring p, INV minus LS"
    return _verdict("LS is steadier than INV", order, low > 0, high < 0, measure, effect, low, high)


def lasso_beats_tdoa(rows: Sequence[Row], order: int) -> Verdict:
    percents, lasso = _gains(rows, order, "oracle", "lasso", "speech")
    tdoa = _gains(rows, order, "oracle", "tdoa", "speech")[1]
    lead = (lasso - tdoa)[:, (percents >= 35) & (percents <= 80)]
    effect, low, high = map(float, mean_interval(lead.mean(axis=1)))
    ahead = int(np.sum(mean_interval(lead)[1] > 0))
    return _verdict(
        "Under LS, oracle+LASSO beats oracle+TDOA for p from 35 to 80",
        order,
        ahead == lead.shape[1],
        high < 0 or mean_interval(lead, comparisons=lead.shape[1])[2].min() < 0,
        f"mean lead on speech; clear at {ahead} of {lead.shape[1]} values of p",
        effect,
        low,
        high,
    )


def fewer_bins_beat_all(rows: Sequence[Row], order: int) -> Verdict:
    percents, gains = _gains(rows, order, "iva", "lasso", "speech")
    lead = gains[:, :-1] - gains[:, -1:]
    effect, low, high = mean_interval(lead, comparisons=lead.shape[1])
    best = low.argmax() if low.max() > 0 else effect.argmax()
    return _verdict(
        "IVA+LASSO at some p below 100 beats p = 100 on speech",
        order,
        low[best] > 0,
        high.max() < 0,
        f"lead of p = {percents[best]} under LS; interval widened for the choice of p",
        effect[best],
        low[best],
        high[best],
    )


def little_is_lost_on_noise(rows: Sequence[Row], order: int, estimate: str = "iva") -> Verdict:
    percents, gains = _gains(rows, order, estimate, "lasso", "noise")
    claimed = (percents >= 30) & (percents < 100)
    loss = gains[:, -1:] - gains[:, claimed]
    effect, low, high = mean_interval(loss)
    worst = effect.argmax()
    return _verdict(
        "On white noise little is lost until p falls below 30",
        order,
        high.max() < LITTLE_DB,
        mean_interval(loss, comparisons=loss.shape[1])[1].max() > LITTLE_DB,
        f"loss of {estimate.replace('iva', 'IVA')}+LASSO under LS at its worst, "
        f"p = {percents[claimed][worst]}; little means under {LITTLE_DB:g} dB",
        effect[worst],
        low[worst],
        high[worst],
    )


def _gains(
    rows: Sequence[Row],
    order: int,
    estimate: str,
    completion: str,
    signal: str,
    scaling: str = "ls",
) -> tuple[Array, Array]:
    return by_trial_and_percent(
        rows,
        "sir_gain_db",
        order=order,
        estimate=estimate,
        completion=completion,
        signal=signal,
        scaling=scaling,
    )


def _verdict(
    claim: str, order: int, shown: bool, refuted: bool, measure: str, *interval: float
) -> Verdict:
    return Verdict.of(claim, f"reflection order {order}", shown, refuted, measure, *interval)
