"""The drift under which the recorders' cross-spectra add up most coherently."""

from dataclasses import dataclass

import numpy as np

from fdbss._chain.recording.clocks.signal import Signal
from fdbss._numerics.algebra import TINY, peak_offset, squared
from fdbss._numerics.delays import phase_transform
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import HANN, windows
from fdbss._types import Array

_WINDOW, _HOP = 1024, 512
CHUNK = 16 * _HOP
_SEARCHED_BINS, _GRID = 128, np.arange(-13, 14)


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """Phase-only cross-spectra of chunks, each with the lag that was expected taken out."""

    times: Array  # in samples
    spectra: Array  # (chunks, bins)

    @property
    def radians(self) -> Array:
        return np.linspace(0, np.pi, self.spectra.shape[1])

    def part(self, chunks: slice) -> "CrossSpectra":
        return CrossSpectra(self.times[chunks], self.spectra[chunks])

    def coherence(self, drift: float, span: float) -> float:
        """The mean product of two chunks within ``span`` samples, once ``drift`` is taken out."""
        some = slice(4, None, self.spectra.shape[1] // _SEARCHED_BINS)
        groups = (self.times - self.times[0]) // span
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        sizes = np.diff(firsts, append=len(groups))
        within = (self.times - np.repeat(self.times[firsts], sizes)) * drift
        angles = np.outer(within, self.radians[some]).astype(np.float32)
        turned = self.spectra[:, some] * (np.cos(angles) + 1j * np.sin(angles))
        together = squared(np.add.reduceat(turned, firsts)).sum(dtype=float)
        return float((together - squared(turned).sum(dtype=float)) / (sizes @ (sizes - 1) + TINY))

    def best_drift(self, spans: list[float], drift: float = 0) -> float:
        """Each longer span is searched more finely, around the best of the one before."""
        for span in spans:
            step = 0.6 / span
            for grid in (_GRID * step, _GRID[9:-9] * step / 4):
                values = np.array([self.coherence(drift + change, span) for change in grid])
                peak = int(np.clip(values.argmax(), 1, len(grid) - 2))
                vertex = np.clip(peak_offset(*values[peak - 1 : peak + 2]), -1, 1)
                drift += float(grid[peak] + vertex * (grid[1] - grid[0])) * (np.ptp(values) > 0)
        return drift


def spans_up_to(shortest: float, whole: float) -> list[float]:
    spans = [shortest * 4**level for level in range(8)]
    return [*(span for span in spans if span < whole / 1.5), whole + 1]


def cross_finely(
    first: Signal, second: Signal, starts: Array, lags: Array, drift: float
) -> CrossSpectra:
    """Chunks in short frames, each frame at its own lag, so that drift does not blur them.

    ``lags`` are those at the chunks' ``starts``.
    """
    taper = windows(_WINDOW, _HOP, HANN)[0]
    framing, offsets = Framing(taper, taper, _HOP, 0, by_frame=True), np.arange(0, CHUNK, _HOP)
    radians = np.linspace(0, np.pi, _WINDOW // 2 + 1)
    in_chunk = np.exp(1j * np.outer(offsets + _WINDOW / 2, radians) * drift).astype(np.complex64)
    spectra = np.empty((len(starts), len(radians)), np.complex64)
    for row, start, lag in zip(spectra, starts.tolist(), lags.tolist(), strict=True):
        places = ((first, start), (second, start + round(lag)))
        audio = np.array([signal.read(at, CHUNK + _HOP) for signal, at in places])
        ours, theirs = framing.forward(audio / (np.abs(audio).max(1)[:, None] + TINY), len(offsets))
        cross = theirs * ours.conj()
        cross = in_chunk * phase_transform(cross, 1e-2 * np.abs(cross).mean(axis=0) + TINY)
        row[:] = cross.mean(axis=0) * np.exp(1j * radians * (lag - round(lag)))
    spectra[:, round(0.92 * len(radians)) :] = 0  # what resampling to this rate has spoilt
    return CrossSpectra(starts + CHUNK / 2, spectra)
