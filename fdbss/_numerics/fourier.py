"""Signals to short-time spectra and back."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdbss._errors import FdbssError, require_number
from fdbss._numerics import core
from fdbss._numerics.shapes import check_spectra
from fdbss._numerics.windows import check_framing, covered_samples, lead_of, windows
from fdbss._types import Array, Audio, Spectra

_CHUNK_SAMPLES = 2**17  # frames are transformed in groups that stay in cache


@dataclass(frozen=True, eq=False)
class Framing:
    """Frame t starts at sample ``t·hop − lead``, and the signal is zero outside itself.

    Spectra are ``(bins, channels, frames)`` or, ``by_frame``, ``(channels, frames, bins)``.
    """

    taper: Array
    dual: Array  # the taper on the way back
    hop: int
    lead: int
    by_frame: bool = False

    @classmethod
    def of(cls, window: int, hop: int, shape: int, *, by_frame: bool = False) -> "Framing":
        return cls(*windows(window, hop, shape), hop, lead_of(window, hop), by_frame)

    def frames_for(self, samples: int, multiple: int = 1) -> int:
        return -(-(self.lead + samples) // (self.hop * multiple)) * multiple

    def forward(self, audio: Audio, frames: int, bins: int | None = None) -> Array:
        """The lowest ``bins``, or all. Float32 stays single precision; the rest becomes double."""
        window, channels = len(self.taper), len(audio)
        bins = bins or window // 2 + 1
        real = np.float32 if audio.dtype == np.float32 else np.float64
        shape = (channels, frames, bins) if self.by_frame else (bins, channels, frames)
        spectra = np.empty(shape, np.result_type(real, 1j))
        if self._compiled(audio, spectra, back=False):
            return spectra
        padded = np.zeros((channels, (frames - 1) * self.hop + window), real)
        inside = padded[:, self.lead : self.lead + audio.shape[1]]
        inside[:] = audio[:, : inside.shape[1]]
        chunks = sliding_window_view(padded, window, axis=1)[:, :: self.hop]
        # NumPy stays in single precision only when it applies a norm; the taper undoes that norm.
        taper = (self.taper * np.sqrt(window)).astype(real)
        for rows in self._chunks(channels, frames):
            self._rows(spectra)[rows] = np.fft.rfft(chunks[rows] * taper, norm="ortho")[..., :bins]
        return spectra

    def back(self, spectra: Array, samples: int) -> Audio:
        """Overlap-add. Bins above those given are zero."""
        window, hop, real = len(self.dual), self.hop, spectra.real.dtype
        channels, frames, _ = self._rows(spectra).shape
        audio = np.zeros((channels, samples), real)
        if self._compiled(audio, spectra, back=True):
            return audio
        dual = self.dual.astype(real)
        count = max(frames + -(-window // hop), self.frames_for(samples))
        hops = np.zeros((channels, count, hop), real)
        for which, some in self._chunks(channels, frames):
            chunks = np.fft.irfft(np.ascontiguousarray(self._rows(spectra)[which, some]), window)
            chunks *= dual
            for row, offset in enumerate(range(0, window, hop), some.start):
                chunk = chunks[..., offset : offset + hop]
                hops[which, row : row + chunk.shape[1], : chunk.shape[2]] += chunk
        return hops.reshape(channels, -1)[:, self.lead : self.lead + samples]

    def _rows(self, spectra: Array) -> Array:
        return spectra if self.by_frame else spectra.transpose(1, 2, 0)

    def _chunks(self, channels: int, frames: int) -> list[tuple[slice, slice]]:
        step = max(16, _CHUNK_SAMPLES // len(self.taper))
        together = max(1, step // frames)
        return [
            (slice(channel, channel + together), slice(start, start + step))
            for channel in range(0, channels, together)
            for start in range(0, frames, step)
        ]

    def _compiled(self, audio: Audio, spectra: Array, *, back: bool) -> bool:
        window = len(self.taper)
        smooth = window % 8 == 0 and window > 8 and 30**24 % window == 0  # no prime factor above 5
        single = spectra.dtype == np.complex64 and audio.size > 0
        if not (core.kernels and core.wide and smooth and single and spectra.size):
            return False
        taper = np.asarray(self.dual if back else self.taper, np.float32)
        arrays = (np.ascontiguousarray(audio), np.ascontiguousarray(spectra), taper, _roots(window))
        core.kernels.fourier(*arrays, self.hop, self.lead, self.by_frame, back)
        return True


def analyse(audio: Audio, window: int, hop: int, shape: int) -> Spectra:
    check_framing(window, hop)
    if np.ndim(audio) != 2 or np.iscomplexobj(audio):
        raise FdbssError(f"audio must be real, (channels, samples), not {np.shape(audio)}.")
    framing = Framing.of(window, hop, shape)
    return framing.forward(np.asarray(audio), framing.frames_for(np.shape(audio)[1]))


def synthesise(spectra: Spectra, hop: int, samples: int, shape: int) -> Audio:
    check_spectra(spectra)
    window = 2 * (len(spectra) - 1)
    check_framing(window, hop)
    limit = covered_samples(spectra.shape[2], window, hop)
    require_number("samples", samples, 0, limit, whole=True)
    return Framing.of(window, hop, shape).back(spectra, samples)


@lru_cache(maxsize=16)
def _roots(window: int) -> Array:
    return np.asarray(np.exp(-2j * np.pi * np.arange(window) / window), np.complex64)
