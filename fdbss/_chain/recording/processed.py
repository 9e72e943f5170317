"""Find the channels that a device made from the others: a beam, a mix or a loop-back."""

from dataclasses import replace

import numpy as np

from fdbss._chain.idt.images import spatial_covariance
from fdbss._numerics.algebra import TINY, adjoint, apply_rows, squared
from fdbss._numerics.delays import strongest_lags
from fdbss._numerics.fourier import Framing
from fdbss._numerics.loudness import frame_energy
from fdbss._numerics.windows import HANN, window_for
from fdbss._types import Array, Audio, Spectra

_WINDOW_SECONDS, _TOP_HZ = 0.032, 7000
_MOST_CHANNEL_SECONDS = 60  # of frames, which are spread over the excerpt
_IN_STEP_MS = 2  # the most that sound needs to cross an array
_LATE_MS = 12  # the least that processing needs
_LATEST_MS = 250
_BANDS = 6  # in each of which a gain may change
_EXACT = 10 ** (-33 / 10)  # the share that the others leave of a mix of theirs
_STANDS_OUT = 10 ** (15 / 10)  # how much more they leave of a microphone
_HEARD = 9  # standard deviations
_RIDDEN = 10 ** (5 / 10)  # how much better a changing gain predicts the channel than a fixed one
_UNRELATED, _RELATED = 0.92, 0.6  # the share of a channel that the others cannot predict


def processed_channels(audio: Audio, sample_rate: int) -> dict[int, str]:
    """What gives each away. ``audio`` is levelled, and two channels always remain."""
    if len(audio) < 3:
        return {}
    window = window_for(_WINDOW_SECONDS, sample_rate)
    bins = min(round(_TOP_HZ * window / sample_rate), round(0.45 * window))
    hop = window // 2 * -(-audio.size // (_MOST_CHANNEL_SECONDS * sample_rate))
    framing = replace(Framing.of(window, window // 2, HANN), hop=hop)
    spectra = framing.forward(audio, framing.frames_for(audio.shape[1]), bins)[3:]
    found = _late_channels(audio, sample_rate)
    kept = [channel for channel in range(len(audio)) if channel not in found]
    while len(kept) > 2 and (suspect := _most_suspect(spectra.take(kept, axis=1))):
        found[kept.pop(suspect[0])] = suspect[1]
    return found


def _late_channels(audio: Audio, sample_rate: int) -> dict[int, str]:
    """Processing takes longer than sound needs to cross the array that the others form."""
    step, most = 2 * sample_rate, _LATEST_MS * sample_rate // 1000
    loudness = frame_energy(audio, step).sum(axis=0)[: max(1, audio.shape[1] // step)]
    chunks = [audio[:, at : at + step] for at in step * np.argsort(-loudness)[:3]]
    hub = len(audio) // 2  # processed channels come first or last
    found = strongest_lags(chunks, hub, -most, most)
    lags = np.array(
        [1000 * lag / sample_rate if strength > _HEARD else np.inf for lag, strength in found]
    )
    lags[hub] = 0
    lags -= lags.min()
    if np.count_nonzero(lags < _IN_STEP_MS) < 2:
        return {}
    late = np.flatnonzero((lags > _LATE_MS) & np.isfinite(lags)).tolist()
    return {channel: f"comes {lags[channel]:.0f} ms after the others" for channel in late}


def _most_suspect(spectra: Spectra) -> tuple[int, str] | None:
    rows, unexplained = _prediction_errors(spectra)
    usual = np.median(unexplained, axis=0)
    if usual.max() > _UNRELATED and np.sort(usual)[1] < _RELATED:
        return int(usual.argmax()), "is unrelated to the others"
    benefit = _benefit_of_a_changing_gain(spectra, rows)
    if benefit.max() > _RIDDEN:
        return int(benefit.argmax()), "is a mix of the others with a changing gain"
    if usual.min() < _EXACT:
        rest = _prediction_errors(np.delete(spectra, usual.argmin(), axis=1))[1]
        if np.median(rest, axis=0).min() > _STANDS_OUT * usual.min():
            return int(usual.argmin()), "is a mix of the others"
    return None


def _prediction_errors(spectra: Spectra) -> tuple[Array, Array]:
    """Rows that take from each channel what the others predict, and the share that is left."""
    covariance = spatial_covariance(spectra)
    power = covariance.diagonal(axis1=1, axis2=2).real + TINY
    inverse = np.linalg.inv(covariance + 1e-7 * power[:, None] * np.eye(spectra.shape[1]))
    weight = inverse.diagonal(axis1=1, axis2=2).real
    return inverse / weight[..., None], 1 / (weight * power)


def _benefit_of_a_changing_gain(spectra: Spectra, rows: Array) -> Array:
    """Per channel, fitting a gain for each frame and the filters in turn."""
    weighted = spectra / np.sqrt(squared(spectra).mean(axis=(1, 2), keepdims=True) + TINY)
    edges = np.linspace(0, len(spectra), _BANDS + 1).astype(int)[:-1]
    widths = np.diff(edges, append=len(spectra))
    predicted = weighted - apply_rows(rows, weighted)
    fixed = squared(weighted - predicted).sum(axis=(0, 2))
    benefit = np.zeros(spectra.shape[1])
    for channel, (own, guess) in enumerate(
        zip(weighted.swapaxes(0, 1), predicted.swapaxes(0, 1), strict=True)
    ):
        for refit in (True, True, False):
            match = np.add.reduceat((own * guess.conj()).real, edges)
            gains = np.repeat(match / (np.add.reduceat(squared(guess), edges) + TINY), widths, 0)
            left = squared(own - gains * guess).sum()
            if not refit or fixed[channel] < 1.4 * left:
                break
            others = np.delete(weighted, channel, axis=1)
            scaled = others * gains[:, None]
            normal = (scaled @ adjoint(scaled)).astype(complex)
            loading = 1e-6 * normal.diagonal(0, 1, 2).real[:, None] + TINY
            normal += loading * np.eye(len(normal[0]))
            taps = own[:, None] @ adjoint(scaled) @ np.linalg.inv(normal)
            guess = apply_rows(taps, others)[:, 0]
        benefit[channel] = fixed[channel] / (left + 1e-5 * squared(own).sum() + TINY)
    return benefit
