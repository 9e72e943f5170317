"""Polish long filters against a cost that is measured at a short window.

Speech is sparse in frames of tens of milliseconds but looks nearly Gaussian in frames of a second,
so a fit at the long window alone wastes most of what tells the talkers apart. Here the unknowns
stay one matrix per long bin while the weights sit on short frames. That couples the bins, so the
least-squares problems are solved by a few steps of conjugate gradients.
"""

from collections.abc import Callable

import numpy as np

from fdbss._chain.idt.images import image_transforms
from fdbss._chain.transform.mask import sharp_shares
from fdbss._chain.transform.stft import istft, stft
from fdbss._errors import require_number
from fdbss._numerics.algebra import TINY, apply_rows, inverse, multiply, squared, unit_mean
from fdbss._numerics.fourier import analyse, synthesise
from fdbss._numerics.shapes import check_demixing, check_spectra, takes_any_array
from fdbss._numerics.windows import SINE, covered_samples, window_for
from fdbss._types import Array, Covariance, Demixing, Spectra, Transforms

_PAIR_BAND_HZ = 2000  # with two microphones, little is gained above this
_ARRAY_BAND_HZ = 8000  # with more, much is
_PAIR_TRADE_STEPS = 3  # likewise, of conjugate gradients
_ARRAY_TRADE_STEPS = 10
_SHORT_SECONDS = 0.064  # where speech is sparsest
_SMEAR = 0.06  # of a cell's power and of its neighbours' in time, in its variance
_FLOOR = 1.5e-3  # of a bin's mean power, or silence would take all the weight
_LOADING = 1e-7  # just above float32 rounding


@takes_any_array
def polish_filters(
    demixing: Demixing,
    spectra: Spectra,
    covariance: Covariance,
    sample_rate: float,
    *,
    reference: int = 0,
    steps: int = 4,
) -> Demixing:
    """Let each output shed what the others predict of it: ``y_k ← y_k − Σ_j g_kj y_j``.

    ``g`` lowers ``Σ |y_k|² / r_k`` over short frames, where ``r`` is the outputs' sharpened power.
    ``spectra`` has a hop of a quarter of its window, and ``covariance`` is its own. Only the bins
    below 2 kHz change direction, or below 8 kHz with more than two microphones. More ``steps`` of
    conjugate gradients would fit the weights' own errors.
    """
    require_number("steps", steps, 1, 100, whole=True)
    band = _Band(spectra, covariance, sample_rate, reference)
    check_demixing(demixing, *spectra.shape[:2], wide=True)
    rows = np.array(image_transforms(demixing, covariance, "inv")[:, :, reference])
    low = rows[: band.bins]
    low[:] = multiply(_cancel_leakage(band, apply_rows(low, band.spectra), steps), low)
    return rows


@takes_any_array
def polish_images(
    transforms: Transforms,
    spectra: Spectra,
    covariance: Covariance,
    sample_rate: float,
    *,
    reference: int = 0,
) -> Transforms:
    """Let the INV images at the reference trade signal: ``y_k ← y_k − g_k x`` with ``Σ g_k = 0``.

    The cost and the arguments are those of :func:`polish_filters`, with ``transforms`` from
    :func:`image_transforms`. The sum stays the microphone's signal. Since ``x`` is every channel,
    this is where spare microphones help most, and it keeps a loud talker out of a quiet one.
    """
    band = _Band(spectra, covariance, sample_rate, reference)
    check_demixing(transforms[:, :, reference], *spectra.shape[:2], wide=True)
    polished = np.array(transforms)
    low = polished[: band.bins, :, reference]
    whitener = _whitener(band.covariance)
    traded = _trade(band, apply_rows(low, band.spectra), apply_rows(whitener, band.spectra))
    low -= multiply(traded, whitener)
    return polished


class _Band:
    """The low bins of long spectra, which are the spectra of a signal at a lower rate."""

    def __init__(
        self, spectra: Spectra, covariance: Covariance, sample_rate: float, reference: int
    ) -> None:
        check_spectra(spectra)
        require_number("reference", reference, 0, spectra.shape[1] - 1, whole=True)
        full = 2 * (len(spectra) - 1)
        # The narrower spectra must keep the same ratio of hop to window.
        top_hz = _PAIR_BAND_HZ if spectra.shape[1] == 2 else _ARRAY_BAND_HZ
        narrow = window_for(full / sample_rate, 2 * top_hz)
        self._window = full if full % 4 else min(full, narrow)
        self.bins = self._window // 2 + 1
        level = float(covariance[: self.bins, reference, reference].real.max()) + TINY**2
        self.spectra = spectra[: self.bins] * level**-0.5
        self.covariance = covariance[: self.bins] / level
        self._short = window_for(_SHORT_SECONDS, sample_rate * self._window / full)
        self._samples = covered_samples(spectra.shape[2], self._window, self._window // 4)
        self.short_bin = np.rint(np.arange(self.bins) * self._short / self._window).astype(int)
        # to_long is the adjoint of to_short times this, since both framings are tight.
        self.adjoint_gain = 1.5 * self._window / self._short

    def to_short(self, spectra: Spectra) -> Spectra:
        audio = istft(spectra, self._window // 4, self._samples)
        return analyse(audio, self._short, self._short // 2, SINE)

    def to_long(self, cells: Spectra) -> Spectra:
        audio = synthesise(cells, self._short // 2, self._samples, SINE)
        return stft(audio, self._window, self._window // 4)


def _cancel_leakage(band: _Band, outputs: Spectra, steps: int) -> Array:
    """The matrices ``I − G`` to apply to the outputs."""
    cells = band.to_short(outputs)
    weights = _weights(cells)
    curvature = weights @ unit_mean(squared(cells)).swapaxes(1, 2)
    energy = np.vecdot(outputs, outputs).real[:, None]
    identity = np.eye(outputs.shape[1], dtype=np.float32)
    scaling = (1 - identity) / (curvature[band.short_bin] * (energy + 1e-9) + TINY)
    leak = _descend(band, outputs, weights * cells, lambda d: weights * d, scaling, steps)
    return np.asarray(identity - leak)


def _trade(band: _Band, outputs: Spectra, white: Spectra) -> Array:
    """Rows over the ``white`` channels to take from the outputs. They sum to zero."""
    cells = band.to_short(outputs)
    weights = _weights(cells)
    # The last talker receives what the others give up, so only those are unknown.
    own, last = weights[:, :-1], weights[:, -1:]
    pull = own * cells[:, :-1] - last * cells[:, -1:]
    curvature = (own + last) @ unit_mean(squared(cells).sum(axis=1))[:, :, None]

    def weigh(change: Array) -> Array:
        return np.asarray(own * change + last * change.sum(axis=1, keepdims=True))

    steps = _PAIR_TRADE_STEPS if white.shape[1] == 2 else _ARRAY_TRADE_STEPS
    taken = _descend(band, white, pull, weigh, 1 / (curvature[band.short_bin] + 1), steps)
    return np.concatenate([taken, -taken.sum(axis=1, keepdims=True)], axis=1)


def _weights(cells: Spectra) -> Array:
    power = squared(cells)
    variance = sharp_shares(power) ** 2 * squared(cells.sum(axis=1, keepdims=True))
    # The neighbouring frames keep a cell that is low by chance from confirming itself.
    smeared = _SMEAR * power
    variance += smeared
    variance[..., 1:] += smeared[..., :-1]
    variance[..., :-1] += smeared[..., 1:]
    variance += _FLOOR * power.mean(axis=2, keepdims=True) + 1e-12
    return np.asarray(1 / variance)


def _descend(
    band: _Band,
    regressors: Spectra,
    pull: Spectra,
    weigh: Callable[[Array], Array],
    scaling: Array,
    steps: int,
) -> Array:
    """Rows ``g`` that lower ``⟨d, weigh(d)⟩ − 2⟨d, pull⟩`` for ``d = to_short(g @ regressors)``.

    ``scaling`` is the preconditioner; where it is zero, ``g`` stays zero.
    """

    def correlate(cells: Spectra) -> Array:
        return np.asarray(np.vecdot(regressors[:, None], band.to_long(cells)[:, :, None]))

    def inner(left: Array, right: Array) -> float:
        return float(np.vdot(left, right).real)

    residual = correlate(pull)
    solution = np.zeros_like(residual)
    direction = scaling * residual
    progress = inner(residual, direction)
    for steps_left in reversed(range(steps)):
        change = band.to_short(apply_rows(direction, regressors))
        weighted = weigh(change)
        curvature = band.adjoint_gain * inner(change, weighted)
        if not 0 < curvature < np.inf or not 0 < progress < np.inf:
            break
        solution += progress / curvature * direction
        if steps_left:
            residual -= progress / curvature * correlate(weighted)
            progress, before = inner(residual, scaling * residual), progress
            direction = scaling * residual + progress / before * direction
    return solution


def _whitener(covariance: Covariance) -> Array:
    level = covariance.trace(axis1=1, axis2=2).real[:, None, None]
    loading = (_LOADING * level + 1e-14) * np.eye(covariance.shape[1])
    return inverse(np.linalg.cholesky(covariance + loading))
