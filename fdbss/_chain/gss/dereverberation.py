"""Two rounds of weighted prediction error."""

import numpy as np

from fdbss._chain.gss.wpe import predict_late
from fdbss._chain.transform.bands import blurred
from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.fourier import Framing
from fdbss._numerics.windows import SINE, window_for
from fdbss._threads import stop_if_unwanted
from fdbss._types import Array, Audio, Spectra

_WINDOW_SECONDS = 0.064  # half overlapped
_DELAY = 2  # frames, so that about the first 50 ms stay
_BANDS = ((4000, 20), (8000, 8))  # up to which frequency, and how many taps times channels
_MOST_TAPS = 12  # further back, one channel predicts little
_FRAMES_PER_UNKNOWN = 8  # with fewer, the filter would predict the speech itself
_BLOCK_SECONDS = 8  # for which one filter holds
_CARRIED = 0.35  # of each block's sums, to its neighbours'
_FLOOR = 1e-5  # of a bin's mean power, or silence would take all the weight
# Weights of one over the power harm dry speech least, and flatter ones take out more of an echo
# (Jukić, van Waterschoot, Gerkmann and Doclo, 2015). The first round's share says which it is.
_DRY_TO_LIVE, _WEIGHT_POWERS = (0.003, 0.02), (1, 0.45)
_DRY_SHARE = 0.002  # what prediction finds in speech that has no echo


def late_reverberation(image: Audio, targets: Audio, sample_rate: int) -> Audio:
    """That of one talker in the ``targets``, from their ``image`` at a few microphones.

    Both are ``(microphones, samples)``.
    """
    window = window_for(_WINDOW_SECONDS, sample_rate)
    level = np.abs(targets).max() + np.float32(TINY)
    framing = Framing.of(window, window // 2, SINE)
    blocks = max(1, round(image.shape[1] / sample_rate / _BLOCK_SECONDS))
    frames = framing.frames_for(image.shape[1], blocks)
    edges = [min(round(hertz * window / sample_rate), window // 2) + 1 for hertz, _ in _BANDS]
    balanced = image / (np.abs(image).max(axis=1, keepdims=True) + np.float32(TINY))
    spectra = framing.forward(balanced, frames, edges[-1])
    wanted = framing.forward(targets / level, frames)
    kernel = _CARRIED ** np.abs(np.arange(blocks)[:, None] - np.arange(blocks), dtype=np.float32)
    late, share = np.zeros_like(wanted), None
    for low, high, (_, unknowns) in zip([0, *edges], edges, _BANDS, strict=False):
        band, taps = slice(low, high), min(unknowns, frames // _FRAMES_PER_UNKNOWN) // len(image)
        if high == low or taps == 0:
            continue
        stop_if_unwanted()
        heard, shape = spectra[band], (_DELAY, min(taps, _MOST_TAPS))
        first = predict_late(heard, heard, _weights(heard, heard, 1), *shape, kernel[:1, :1])
        if share is None:
            share = float(squared(first).sum() / (squared(heard).sum() + TINY))
        power = float(np.interp(share, _DRY_TO_LIVE, _WEIGHT_POWERS))
        weights = _weights(heard - first, heard, power)
        late[band] = predict_late(heard, wanted[band], weights, *shape, kernel)
        late[band] *= share**2 / (share**2 + _DRY_SHARE**2)
    # Above the modelled bands, each frame loses what it loses of their top octave.
    octave = slice(edges[-1] // 2, edges[-1])
    kept = squared(wanted[octave] - late[octave]).sum(axis=0) + TINY
    gains = np.sqrt(np.minimum(kept / (squared(wanted[octave]).sum(axis=0) + TINY), 1))
    late[edges[-1] :] = wanted[edges[-1] :] * (1 - gains)
    return np.asarray(level * framing.back(late, image.shape[1]))


def _weights(early: Spectra, heard: Spectra, power: float) -> Array:
    variance = squared(early).mean(axis=1)
    variance /= squared(heard).mean(axis=(1, 2))[:, None] + TINY
    return np.asarray((blurred(variance, 0.5) + _FLOOR) ** -power)
