"""The offset between two recorders to a hundredth of a second, from their onsets."""

import numpy as np

from fdbss._chain.recording.clocks.signal import RATE, Signal
from fdbss._numerics.algebra import TINY, running_extreme, squared
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import HANN, windows
from fdbss._types import Array

_HOP, _WINDOW, _CHUNK = RATE // 100, 256, 4000
_BAND_EDGES = (4, 9, 14, 21, 30, 43, 60, 84, 118)
_PROBE_FRAMES = 1200  # 12 s, whose onsets are unique
_MOST_PROBES = 48  # which bounds the time for a long recording
_NEARBY_FRAMES = 200  # 2 s, by which dropped samples may shift the offset
_NEARBY_SCORE = 4.5  # standard deviations, for a match that near
_DISTANT_SCORE = 8  # and for one anywhere else
MOST_DRIFT = 250e-6


def _band_levels(signal: Signal) -> Array:
    """``(bands, frames)``, the logarithm of the power a hundred times a second."""
    taper = windows(_WINDOW, _WINDOW // 2, HANN)[0]
    framing, frames = Framing(taper, taper, _HOP, 0, by_frame=True), signal.samples // _HOP + 1
    levels = np.empty((len(_BAND_EDGES) - 1, frames), np.float32)
    for start in range(0, frames, _CHUNK):
        count = min(_CHUNK, frames - start)
        audio = signal.read(start * _HOP, count * _HOP + _WINDOW)
        peak = float(np.abs(audio).max()) + TINY
        power = squared(framing.forward(audio[None] / np.float32(peak), count, _BAND_EDGES[-1])[0])
        bands = np.add.reduceat(power, _BAND_EDGES[:-1], axis=1).T
        levels[:, start : start + count] = np.log(bands + 1e-20) + 2 * np.log(peak)
    loud = np.quantile(levels[:, :: 1 + frames // 20000], 0.98, axis=1, keepdims=True)
    return np.asarray(np.maximum(levels, loud - 14, out=levels))


def rough_offsets(first: Signal, second: Signal) -> Array:
    """Rows (sample of ``first``, how much later ``second`` holds it), in order of time."""
    ours, theirs = _onsets(first), _onsets(second)
    length = min(_PROBE_FRAMES, *(max(1, onsets.shape[1]) for onsets in (ours, theirs)))
    # The shorter is cut into probes, so that none is wasted where only the longer was running.
    swapped = theirs.shape[1] < ours.shape[1]
    probed, searched = (theirs, ours) if swapped else (ours, theirs)
    count = min(_MOST_PROBES, -(-2 * probed.shape[1] // length) - 1)
    starts = np.linspace(0, probed.shape[1] - length, count).astype(int)
    size = 1 << (searched.shape[1] + length).bit_length()
    spectra = np.fft.rfft(searched, size, norm="ortho")

    def scores(start: int) -> Array:
        """For each place in ``searched``, from a probe's length before its start."""
        probe = np.fft.rfft(probed[:, start : start + length], size, norm="ortho")
        match = np.roll(np.fft.irfft((probe.conj() * spectra).sum(axis=0)), length)
        match = match[: searched.shape[1] + length]
        return np.asarray(match / (match[length // 2 : len(match) - length // 2].std() + TINY))

    # All probes vote first, so that material which repeats does not mislead any one of them.
    votes = np.zeros(probed.shape[1] + searched.shape[1] + length, np.float32)
    smear = 1 + int(MOST_DRIFT * probed.shape[1] / 2)
    for start in starts:
        pooled = running_extreme(np.maximum(scores(start) - 3, 0), smear, np.maximum)
        votes[probed.shape[1] - start :][: len(pooled)] += pooled
    offset, found = int(votes.argmax()) - probed.shape[1], []
    for start in starts:
        score = scores(start)
        low = max(0, start + offset - _NEARBY_FRAMES - smear)
        nearby = score[low : max(low, start + offset + _NEARBY_FRAMES + smear)]
        if nearby.max(initial=0) > max(_NEARBY_SCORE, 0.5 * score.max()):
            offset = low + int(nearby.argmax()) - start
        elif score.max() > _DISTANT_SCORE:
            offset = int(score.argmax()) - start
        else:
            continue
        middle, lag = start + length // 2, offset - length
        found.append((middle + lag, -lag) if swapped else (middle, lag))
    return np.reshape(_HOP * np.array(sorted(found), int), (-1, 2))


def _onsets(signal: Signal) -> Array:
    levels = _band_levels(signal)
    onsets = np.zeros_like(levels)
    np.clip(levels[:, 2:] - levels[:, :-2], -1.5, 1.5, out=onsets[:, 2:])
    # Without the slow swells, which any two talkers share by chance.
    onsets[:, 3:] -= 0.7 * onsets[:, :-3].copy()
    return onsets
