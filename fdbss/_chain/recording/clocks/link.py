"""How one recorder's time maps to another's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdbss._chain.recording.clocks.drift import CHUNK, CrossSpectra, cross_finely, spans_up_to
from fdbss._chain.recording.clocks.offsets import MOST_DRIFT, rough_offsets
from fdbss._chain.recording.clocks.signal import RATE, Signal
from fdbss._numerics.delays import Correlation, peak_of, phase_correlations
from fdbss._types import Array

_REACH = 512  # samples either way from the rough offset, which covers a room
_MOST_CHUNKS = 1800  # of a second each, which bounds the time for a long recording
_SAME_LAG = 2.5  # samples, by which one talker's lag wanders
_NEARBY = 8 * RATE  # samples within which chunks must agree
_BEYOND_A_ROOM = 0.025 * RATE  # samples: 8.5 m of air
_COMPARED_CHUNKS = 24  # either side of a step, so that several talkers are heard
_UPSAMPLING = 8  # for lags to an eighth of a sample
_STRONG = 6.5  # standard deviations; chance reaches 4 or so
_BEYOND_CHANCE = 13  # for the median chunk, of which there may be only one


@dataclass(frozen=True)
class ClockMap:
    """The second recorder holds the first's time t at ``offset + (1 + drift) t`` seconds.

    At each of the ``steps`` (time, change) the offset changes, because samples were dropped.
    """

    offset: float
    drift: float
    steps: tuple[tuple[float, float], ...]
    drift_is_certain: bool  # as opposed to what a talker's movement could have caused
    both_ways: bool  # whether the talkers arrive with more than one lag


def link_clocks(first: Signal, second: Signal) -> ClockMap | None:
    """``None`` if they share no sound."""
    rough = rough_offsets(first, second)
    if len(rough) == 0:
        return None
    starts, lags, strengths, wide = _cross_widely(first, second, rough)
    strong = strengths > _STRONG
    if not (np.median(strengths) > _BEYOND_CHANCE or _agreeing(starts[strong], lags[strong]) > 2):
        return None
    whole = float(np.ptp(starts)) + CHUNK
    drift = wide.best_drift(spans_up_to(2.5 * RATE, min(whole, 16 * RATE)))
    times = starts[strong]
    residual = lags[strong] - drift * times
    steps = _steps(times, residual)

    def stepped(at: Array) -> Array:
        return np.asarray(sum((change * (at >= time) for time, change in steps), 0 * at))

    offset = float(np.median(residual - stepped(times)))
    fine = cross_finely(first, second, starts, offset + drift * starts + stepped(starts), drift)
    edges = [0, *np.searchsorted(starts, [time for time, _ in steps]), len(starts)]
    longest = int(np.diff(edges).argmax())
    unbroken = fine.part(slice(edges[longest], edges[longest + 1]))
    spans = spans_up_to(16 * RATE, float(np.ptp(unbroken.times)) + CHUNK)
    error = unbroken.best_drift(spans)
    low, high = _lag_range(unbroken, error)
    # Each step is known to a sample so far. What is left of it shows in the finer spectra.
    sides = [fine.part(slice(*edge)) for edge in pairwise(edges)]
    left = [_shift_between(*pair, error) for pair in pairwise(sides)]
    steps = [(time, change + rest) for (time, change), rest in zip(steps, left, strict=True)]
    offset -= sum(left[:longest])
    return ClockMap(
        offset=float(offset + (low + high) / 2) / RATE,
        drift=float(drift + error),
        steps=tuple((float(time) / RATE, change / RATE) for time, change in steps),
        drift_is_certain=_is_certain(unbroken, spans, drift, error),
        both_ways=high > low,
    )


def _cross_widely(
    first: Signal, second: Signal, rough: Array
) -> tuple[Array, Array, Array, CrossSpectra]:
    """The chunks' starts, their strongest lags, how strong those are, and their spectra."""
    begin = max(0, -int(rough[0, 1]))
    end = min(first.samples, second.samples - int(rough[-1, 1]))
    # Of a long recording, runs of chunks that are spread over it.
    starts = np.arange(begin, max(begin + 1, end - CHUNK // 2), CHUNK)
    starts = starts[np.arange(len(starts)) // 16 % -(-len(starts) // _MOST_CHUNKS) == 0]
    lags, strengths = np.zeros(len(starts)), np.zeros(len(starts))
    spectra = np.zeros((len(starts), _REACH + 1), np.complex64)
    radians = np.linspace(0, np.pi, _REACH + 1)
    for index, start in enumerate(starts.tolist()):
        near = int(np.searchsorted(rough[:, 0], start))
        guesses, ours = np.unique(rough[max(0, near - 2) : near + 2, 1]), first.read(start, CHUNK)
        for guess in guesses[np.diff(guesses, prepend=-np.inf) > _REACH / 3].tolist():
            correlation = phase_correlations(
                np.array([ours, second.read(start + guess, CHUNK)]), 0, -_REACH, _REACH
            )[1]
            place, strength = peak_of(correlation)
            if strength > strengths[index]:
                lags[index], strengths[index] = guess - _REACH + place, strength
                spectra[index] = np.fft.rfft(correlation) * np.exp(-1j * radians * guess)
    return starts, lags, strengths, CrossSpectra(starts + CHUNK / 2, spectra)


def _agreeing(starts: Array, lags: Array) -> int:
    """How many chunks share their lag with one nearby. Peaks by chance fall anywhere."""
    apart = np.abs(starts[:, None] - starts)
    alike = np.abs(lags[:, None] - lags) < _SAME_LAG + MOST_DRIFT * apart
    return int((alike & (apart > 0) & (apart < _NEARBY)).any(axis=1).sum())


def _steps(times: Array, lags: Array) -> list[tuple[float, float]]:
    """Where all talkers' lags shift alike, or by more than sound needs to cross a room."""
    steps: list[tuple[float, float]] = []
    lags, since, cut = lags.copy(), 0, 3
    while cut <= len(lags) - 3:
        before = lags[max(since, cut - _COMPARED_CHUNKS) : cut]
        after = lags[cut : cut + _COMPARED_CHUNKS]
        familiar = np.abs(after[:, None] - before).min(axis=1) < _SAME_LAG
        change = None if familiar[0] or familiar.mean() > 0.15 else _common_shift(before, after)
        if change is not None and np.abs(after[0] - change - before).min() < _BEYOND_A_ROOM / 4:
            steps.append(((times[cut - 1] + CHUNK + times[cut]) / 2, change))
            lags[cut:] -= change
            since, cut = cut, cut + 2
        cut += 1
    return steps


def _common_shift(before: Array, after: Array) -> float | None:
    shifts = (after[:, None] - before).ravel()
    nearness = np.abs(shifts[:, None] - shifts) < _SAME_LAG
    matched = nearness.reshape(len(shifts), len(after), len(before))
    # The shift that explains most chunks on both sides, not most pairs: that may swap two talkers.
    best = int((matched.any(axis=2).sum(axis=1) + matched.any(axis=1).sum(axis=1)).argmax())
    explained = after[matched[best].any(axis=1)]
    shift = float(np.median(shifts[nearness[best]]))
    if abs(np.median(after) - np.median(before)) > _BEYOND_A_ROOM:
        return shift
    ranked = np.sort(explained)
    two_talkers = len(ranked) >= 8 and ranked[-3] - ranked[2] > 3 * _SAME_LAG
    clear = two_talkers and len(explained) > 0.75 * len(after) and abs(shift) > 4 * _SAME_LAG
    return shift if clear else None


def _shift_between(before: CrossSpectra, after: CrossSpectra, drift: float) -> float:
    """By how many samples the talkers and their echoes all come later, within a few."""
    if not (len(before.times) and len(after.times)):
        return 0
    nearest = (before.part(slice(-_COMPARED_CHUNKS, None)), after.part(slice(_COMPARED_CHUNKS)))
    one, other = (
        (side.spectra * np.exp(1j * drift * np.outer(side.times, side.radians))).sum(axis=0)
        for side in nearest
    )
    correlation = Correlation(other * one.conj(), 2 * _UPSAMPLING * (len(one) - 1))
    correlation.values *= np.abs(correlation.lags) < _SAME_LAG * _UPSAMPLING
    return float(correlation.peak()[0]) / _UPSAMPLING


def _lag_range(crossed: CrossSpectra, drift: float) -> tuple[float, float]:
    """The lowest and the highest lag at which somebody is often heard."""
    found = []
    for time, spectrum in zip(crossed.times, crossed.spectra, strict=True):
        size = 2 * _UPSAMPLING * (len(spectrum) - 1)
        turned = spectrum * np.exp(1j * crossed.radians * drift * time)
        place, strength = peak_of(np.fft.fftshift(np.fft.irfft(turned, size)))
        found += [(place - size / 2) / _UPSAMPLING] if strength > _STRONG else []
    if not found:
        return 0.0, 0.0
    lags = np.sort(found)
    company = np.searchsorted(lags, lags + 1) - np.searchsorted(lags, lags - 1)
    usual = lags[company >= min(company.max(), max(2, 0.15 * company.max()))]
    low, high = (float(np.median(lags[np.abs(lags - end) < 1.5])) for end in usual[[0, -1]])
    return (low, high) if high - low > 1.5 else ((low + high) / 2,) * 2


def _is_certain(crossed: CrossSpectra, spans: list[float], taken_out: float, error: float) -> bool:
    """A clock drifts alike throughout, and takes the echoes along. A talker does neither."""
    count, drift = len(crossed.times), taken_out + error
    if count < 4:
        return False
    halves = (crossed.part(slice(count // 2)), crossed.part(slice(count // 2, None)))
    early, late = (half.best_drift([spans[-1] / 2], error) for half in halves)
    with_drift, without = (crossed.coherence(value, spans[-1]) for value in (error, -taken_out))
    lasting = with_drift > 0.3 * crossed.coherence(error, 3 * CHUNK)
    return lasting and with_drift > 1.1 * without and abs(early - late) < 0.3 * abs(drift)
