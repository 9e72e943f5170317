"""The frames and bands that guided source separation works on."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import SINE, window_for
from fdbss._types import Array, Audio, FrameSpectra

BLOCK = 8  # frames that share one covariance
_WINDOW_SECONDS = 0.128
_ACTIVE_HZ, _MODELLED_HZ = 4000, 8000


@dataclass(frozen=True)
class Bands:
    """Rounds run on the lowest ``active`` bins. The rest of the ``modelled`` take their priors."""

    sample_rate: int

    @property
    def window(self) -> int:
        return window_for(_WINDOW_SECONDS, self.sample_rate)

    @property
    def frame_seconds(self) -> float:
        return self.window / 2 / self.sample_rate

    @property
    def active(self) -> int:
        return min(self.window, window_for(2 * self.frame_seconds, 2 * _ACTIVE_HZ)) // 2 + 1

    @property
    def modelled(self) -> int:
        return min(self.window // 2, self.bin_at(_MODELLED_HZ)) + 1

    def bin_at(self, hertz: float) -> int:
        return round(hertz * self.window / self.sample_rate)

    def unit_spectra(
        self, audio: Audio, bins: int | None = None
    ) -> tuple[FrameSpectra, np.float32]:
        """The spectra of the audio at a mean magnitude of one, and what it was divided by."""
        level = np.float32(np.abs(audio[:, ::5]).mean(dtype=float) or np.abs(audio).max() or 1)
        spectra = self.spectra(audio, bins)
        spectra.view(spectra.real.dtype)[:] *= 1 / max(level, np.float32(1e-37))
        return spectra, level

    def spectra(self, audio: Audio, bins: int | None = None) -> FrameSpectra:
        """``(channels, frames, bins)`` in whole blocks. Frame t is centred on t hops."""
        framing = half_overlapped(self.window)
        return framing.forward(audio, framing.frames_for(audio.shape[1], BLOCK), bins)


def half_overlapped(window: int) -> Framing:
    return Framing.of(window, window // 2, SINE, by_frame=True)


def blurred(values: Array, over_time: float, over_bins: float = 0) -> Array:
    """Each cell of ``(..., frames, bins)`` plus those shares of its neighbours."""
    result = values.copy()
    part = over_time * values
    result[..., 1:, :] += part[..., :-1, :]
    result[..., :-1, :] += part[..., 1:, :]
    if over_bins:
        np.multiply(values, over_bins, out=part)
        result[..., 1:] += part[..., :-1]
        result[..., :-1] += part[..., 1:]
    return result
