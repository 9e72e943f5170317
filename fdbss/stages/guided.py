"""Guided source separation (Boeddeker and others, 2018), step by step, for people who hold still.

They call what ``fdbss.separate`` does, which also lets the covariances change over time.
"""

import numpy as np
from numpy.typing import ArrayLike

from fdbss._chain.activity import finding
from fdbss._chain.checking import check
from fdbss._chain.gss.means import masked_covariances, mean_covariances
from fdbss._chain.settings import Settings
from fdbss._chain.speech.listening import FRAME_SECONDS, listen_to_blocks
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.algebra import shares_of, total_power, unit_rows
from fdbss._numerics.shapes import check_spectra, takes_any_array
from fdbss._numerics.spans import covered
from fdbss._numerics.spatial import MAX_MODELLED, Covariances, expectation, wiener
from fdbss._recording import ArrayRecording, checked_peak, checked_rate, real_array
from fdbss._types import Array, Audio, FrameSpectra, Spectra


def voice_embeddings(audio: ArrayLike, sample_rate: float, spans: ArrayLike) -> Array:
    """``(spans, 128)``, of unit length, for rows (start, end) in seconds.

    Two spans of one voice have a high product. Audio is ``(channels, samples)``.
    """
    samples, rate = _checked(audio, sample_rate)
    speech, times = listen_to_blocks([samples], rate), real_array("spans", spans)
    if times.ndim != 2 or times.shape[1] != 2:
        raise FdbssError(f"spans must have rows of a start and an end, not shape {times.shape}.")
    seconds = np.arange(len(speech.voices)) * FRAME_SECONDS
    inside = (times[:, :1] <= seconds) & (seconds < times[:, 1:])
    if not inside.any(axis=1).all():
        raise FdbssError(f"Each span must hold at least {FRAME_SECONDS} s of the audio.")
    return unit_rows(inside @ speech.voices.astype(np.float32))


def who_speaks_when(audio: ArrayLike, sample_rate: float, speakers: int | None = None) -> Array:
    """``(talkers, samples)``: true for whoever leads, by voice and by place.

    Without ``speakers``, they are counted. It gives one talker at a time, even in an overlap.
    """
    samples, rate = _checked(audio, sample_rate)
    require_number("speakers", 1 if speakers is None else speakers, 1, MAX_MODELLED, whole=True)
    checked = check(ArrayRecording(samples, rate), Settings(), None)
    found = finding.who_speaks_when(checked, (speakers or 1, speakers or MAX_MODELLED))[1]
    segments = found.segments
    spans, times = np.column_stack([segments.start, segments.end]), np.arange(samples.shape[1])
    return np.array([covered(spans[found.labels == k], times / rate) for k in range(found.talkers)])


@takes_any_array
def guided_masks(spectra: Spectra, activity: Array, *, iterations: int = 5) -> Array:
    """``(bins, talkers, frames)``: each talker's posterior in each cell, by EM.

    The model is a mixture of complex angular central Gaussians. With ``z = x / ‖x‖`` and M
    microphones, the E step is ``γ_k ∝ a_k / (det R_k · (zᴴ R_k⁻¹ z)^M)``, and the M step fits
    ``R_k`` to the cells by those. The ``activity`` a, ``(talkers, frames)``, is the prior. Give a
    little to everyone who may be speaking.
    """
    cells = _cells(spectra)
    require_number("iterations", iterations, 1, 1000, whole=True)
    priors = shares_of(_weights("activity", activity, cells.shape[1:2]) + 1e-9)
    means, _ = mean_covariances(cells, priors, iterations + 1)  # the first round only starts them
    masks, _ = expectation(cells, Covariances.steady(means), priors)
    return masks.transpose(2, 0, 1)


@takes_any_array
def wiener_images(spectra: Spectra, masks: Array, *, reference: int = 0) -> Spectra:
    """``(bins, talkers, frames)`` at that microphone: ``v_k R_k (Σ_j v_j R_j)⁻¹ x``.

    The ``masks``, ``(bins, talkers, frames)``, give the covariances R and start the variances v.
    The images sum to the microphone.
    """
    cells = _cells(spectra)
    require_number("reference", reference, 0, len(cells) - 1, whole=True)
    given = np.moveaxis(masks, 0, -1) if np.ndim(masks) == 3 else masks
    shares = shares_of(_weights("masks", given, cells.shape[1:]) + 1e-9)
    covariances = masked_covariances(cells, shares)[0]
    wanted = np.array([(talker, reference) for talker in range(len(shares))])
    variances = shares * total_power(cells) + 1e-9
    images = wiener(cells, Covariances.steady(covariances), variances, wanted, steps=2)
    return np.asarray(images.transpose(2, 0, 1) * _level(spectra))


def _checked(audio: ArrayLike, sample_rate: float) -> tuple[Audio, int]:
    samples, rate = np.atleast_2d(real_array("audio", audio)), checked_rate(sample_rate)
    if samples.ndim != 2 or len(samples) >= samples.shape[1]:
        raise FdbssError(f"audio must be (channels, samples), not {samples.shape}.")
    return (samples / (checked_peak(samples, 0, rate) or 1)).astype(np.float32), rate


def _level(spectra: Spectra) -> float:
    return float(np.abs(spectra).mean()) or 1.0


def _cells(spectra: Spectra) -> FrameSpectra:
    check_spectra(spectra)
    require_number("The number of channels", spectra.shape[1], 2, MAX_MODELLED)
    return np.ascontiguousarray(spectra.transpose(1, 2, 0) / _level(spectra), np.complex64)


def _weights(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """With the talkers first."""
    weights = np.asarray(values, np.float32)
    if weights.shape[1:] != shape or not (np.isfinite(weights) & (weights >= 0)).all():
        raise FdbssError(
            f"{name} must match the spectra's frames and bins, and be finite and not negative."
        )
    require_number("The number of talkers", len(weights), 1, MAX_MODELLED)
    return weights
