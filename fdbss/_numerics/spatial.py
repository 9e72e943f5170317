"""The two loops of the spatial mixture: a round of fitting, and the Wiener filter.

Here spectra are ``(mics, frames, bins)``, and the frames fall into equal blocks. A Hermitian matrix
is packed along the second last axis as M² real rows: its diagonal, then the real and the imaginary
parts above it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fdbss._numerics import core
from fdbss._numerics.algebra import TINY, squared
from fdbss._types import Activity, Array, FrameSpectra, Packed, Whitener

MAX_MODELLED = 8  # microphones, and talkers
LOADING = 3e-5


@dataclass(frozen=True, eq=False)
class Covariances:
    """One for each talker in each block where they are active. The others cost no work there."""

    active: Array  # (talkers, blocks)
    packed: Packed  # (active pairs in that order, M², bins), at any scale

    @classmethod
    def steady(cls, packed: Packed) -> "Covariances":
        """One block in which all are active, from ``(talkers, M², bins)``."""
        return cls(np.ones((len(packed), 1), bool), packed)

    @cached_property
    def rows(self) -> Array:
        """``(talkers, blocks)``: where each is in ``packed``, or -1."""
        places = self.active.cumsum(dtype=np.intc).reshape(self.active.shape) - 1
        return np.where(self.active, places, -1)

    def blocks(self, frames: int) -> Iterator[tuple[int, slice, Array, Array]]:
        """Each block's number, frames, active talkers, and their rows."""
        length = frames // self.active.shape[1]
        for block, rows in enumerate(self.rows.T):
            talkers = np.flatnonzero(rows >= 0)
            yield block, slice(block * length, (block + 1) * length), talkers, rows[talkers]


@dataclass(frozen=True, eq=False)
class Statistics:
    """What one round gathers."""

    sums: Packed  # the next covariances, packed, before they are averaged over time
    shares: Activity  # each talker's part of the frame's loudness
    variances: Array  # (talkers, frames, bins); empty unless asked for


def mixture_round(
    spectra: FrameSpectra,
    covariances: Covariances,
    priors: Activity,
    frame_weights: Activity,
    floor: Array,
    *,
    given: Array | None = None,
    variances: bool = False,
) -> Statistics:
    """One EM round for a mixture of complex angular central Gaussians.

    That is the model of Ito, Araki and Nakatani (2016).

    With ``z = x / ‖x‖`` and ``q_k = zᴴ R_k⁻¹ z``, talker k's mask in a cell is
    ``γ_k ∝ prior_k / (det R_k · q_k^M)``, unless it is ``given``. The sums are of
    ``w_k γ_k² a · z zᴴ / q_k``, where ``a = ‖x‖² / (‖x‖² + floor)`` plays down faint cells.
    ``priors`` and the ``frame_weights`` w are ``(talkers, frames)``, the ``floor`` is ``(bins,)``
    or ``(blocks, bins)``, and ``given`` masks are ``(talkers, frames, bins)``.
    """
    mics, frames, bins = spectra.shape
    priors, frame_weights, floor, packed = map(
        _single, (priors, frame_weights, floor.reshape(-1, bins), covariances.packed)
    )
    statistics = Statistics(
        np.empty_like(packed),
        np.zeros(priors.shape, np.float32),
        np.zeros((*priors.shape, bins) if variances else 0, np.float32),
    )
    if core.kernels and bins >= core.LANES:
        inputs = (np.ascontiguousarray(spectra), packed, covariances.rows, LOADING)
        weights = (priors, frame_weights, floor, None if given is None else _single(given))
        outputs = (statistics.sums, statistics.shares, statistics.variances if variances else None)
        core.kernels.mixture_round(*inputs, *weights, *outputs)
        return statistics
    inverses, volumes = invert(normalised(packed))
    for block, span, talkers, rows in covariances.blocks(frames):
        if len(talkers) == 0:
            continue
        products = pack(spectra[:, span])
        energy = trace(products) + TINY
        products /= energy[:, None]
        # E step: each talker's posterior in each cell.
        form = _trace_of_product(inverses[rows, None], products) + 1e-6
        if given is None:
            mask = _posteriors(form * volumes[rows, None], priors[talkers, span], mics)[0]
        else:
            mask = given[talkers, span]
        # M step: the sums for the next covariances and priors.
        audible = energy / (energy + floor[block % len(floor)])
        weight = mask * mask * audible * frame_weights[talkers, span, None] / form
        statistics.sums[rows] = np.einsum("ktf,trf->krf", weight, products)
        statistics.shares[talkers, span] = np.vecdot(mask, np.sqrt(energy) * audible)
        if variances:
            statistics.variances[talkers, span] = mask * form * energy / mics
    return statistics


def expectation(
    spectra: FrameSpectra, covariances: Covariances, priors: Activity
) -> tuple[Array, float]:
    """The E step alone: the masks ``(talkers, frames, bins)``, and a cell's mean log likelihood."""
    mics, frames, bins = spectra.shape
    inverses, volumes = invert(normalised(_single(covariances.packed)))
    masks, nats = np.zeros((len(priors), frames, bins), np.float32), 0.0
    for _, span, talkers, rows in covariances.blocks(frames):
        energy = trace(products := pack(spectra[:, span]))
        form = _trace_of_product(inverses[rows, None], products / (energy[:, None] + TINY)) + 1e-6
        spread = form * volumes[rows, None]
        masks[talkers, span], likelihoods = _posteriors(spread, priors[talkers, span], mics)
        nats += float((likelihoods * (energy > 0)).sum(dtype=float))
    return masks, nats / (frames * bins)


def _posteriors(spread: Array, priors: Activity, mics: int) -> tuple[Array, Array]:
    """And each cell's log likelihood, for densities of ``spread ** -mics``."""
    least = spread.min(axis=0)
    joint = priors[..., None] * (least / spread) ** mics
    total = joint.sum(axis=0) + TINY
    return joint / total, np.log(total) - mics * np.log(least)


def wiener(
    spectra: FrameSpectra,
    covariances: Covariances,
    variances: Array,
    wanted: Array,
    *,
    noise: Packed | None = None,
    steps: int = 0,
) -> Array:
    """Images ``v_k R_k Σ⁻¹ x`` with ``Σ = Σ_k v_k R_k + N`` (Duong, Vincent and Gribonval, 2010).

    They are ``(wanted, frames, bins)``. ``wanted`` has rows (source, microphone), where the source
    after the last talker is the ``noise``, ``(blocks, M², bins)``. First the ``variances`` take
    ``steps`` of ``v_k ← v_k √(uᴴ R_k u / tr Σ⁻¹ R_k)`` with ``u = Σ⁻¹ x``, each of which raises
    the likelihood.
    """
    mics, frames, bins = spectra.shape
    images = np.empty((len(wanted), frames, bins), np.complex64)
    packed, variances = _single(covariances.packed), _single(variances)
    noise = None if noise is None else _single(noise)
    if core.kernels and bins >= core.LANES:
        inputs = (np.ascontiguousarray(spectra), packed, covariances.rows, LOADING, variances)
        core.kernels.wiener(*inputs, noise, steps, np.ascontiguousarray(wanted, np.intc), images)
        return images
    images[:] = 0
    for block, span, talkers, rows in covariances.blocks(frames):
        sources = talkers.tolist() + ([len(variances)] if noise is not None else [])
        outputs = [(n, sources.index(k), mic) for n, (k, mic) in enumerate(wanted) if k in sources]
        if len(sources) < 2:
            for output, _, mic in outputs:
                images[output, span] = spectra[mic, span]
            continue
        steady = np.zeros_like(packed[0]) if noise is None else noise[block].copy()
        steady_power = trace(steady)
        steady[:mics] += LOADING / mics * steady_power
        models = np.concatenate([normalised(packed[rows]), steady[None]])
        # Each cell at its own scale, which keeps the products within float32's range.
        unit = 1 / (variances[talkers, span].sum(axis=0) + steady_power + 1e-20)
        powers = np.concatenate([variances[talkers, span] * unit + 1e-9, unit[None]])
        for steps_left in reversed(range(steps + 1)):
            inverse = invert(np.einsum("ktf,krf->trf", powers, models))[0]
            solved = np.stack([_row_times(inverse, i, spectra[:, span]) for i in range(mics)])
            if steps_left:
                seen = _trace_of_product(models[:-1, None], pack(solved)) * unit
                ratio = seen / (_trace_of_product(models[:-1, None], inverse) + 1e-9)
                powers[:-1] = powers[:-1] * np.sqrt(np.minimum(ratio, 1e6)) + 1e-9
        for output, source, mic in outputs:
            images[output, span] = powers[source] * _row_times(models[source], mic, solved)
    return images


def whitened_covariances(
    spectra: FrameSpectra, weights: Array, whitener: Whitener, frames: int
) -> Packed:
    """For each run of ``frames``, the weighted mean of ``z zᴴ − I/M``, as ``(runs, M², bins)``.

    ``z`` is the cell times the lower triangular ``whitener``, ``(bins, M, M)``, at unit length.
    Entries off the diagonal are scaled by √2, so that dot products are the matrices'.
    """
    mics, count, bins = spectra.shape
    rows = whitener.transpose(1, 2, 0)
    if core.kernels and bins >= core.LANES:
        means = np.empty((count // frames, mics**2, bins), np.float32)
        parts = _single(np.stack([rows.real, rows.imag], axis=2))
        core.kernels.signatures(np.ascontiguousarray(spectra), _single(weights), parts, means)
        return means
    white = [sum(row[j] * spectra[j] for j in range(i + 1)) for i, row in enumerate(rows)]
    products = pack(np.array(white))
    products *= (weights / (trace(products) + TINY))[:, None]
    means = products.reshape(-1, frames, mics**2, bins).sum(axis=1)
    means /= weights.reshape(-1, frames, 1, bins).sum(axis=1) + 0.5
    means[:, :mics] -= means[:, :mics].mean(axis=1, keepdims=True)
    means[:, mics:] *= 2**0.5
    return np.asarray(means)


def outer_sums(spectra: FrameSpectra, weights: Array, block: int) -> Packed:
    """``Σ_t w x xᴴ`` over each ``block`` of frames, ``(blocks, M², bins)``."""
    spans = (slice(start, start + block) for start in range(0, len(weights), block))
    return np.array([np.einsum("trf,tf->rf", pack(spectra[:, s]), weights[s]) for s in spans])


def pack(vectors: Array, out: Array | None = None) -> Packed:
    """``x xᴴ`` from ``(mics, ..., bins)``, as ``(..., M², bins)``."""
    mics, *stack, bins = vectors.shape
    packed = np.empty((*stack, mics**2, bins), vectors.real.dtype) if out is None else out
    rows, pairs = np.moveaxis(packed, -2, 0), math.comb(mics, 2)
    rows[:mics] = squared(vectors)
    for row, (one, other) in enumerate(combinations(vectors, 2), mics):
        cross = one * other.conj()
        rows[row], rows[row + pairs] = cross.real, cross.imag
    return packed


def unpack(packed: Packed) -> Array:
    """``(..., bins, M, M)``."""
    mics = _mics(packed)
    rows = [np.stack([_entry(packed, i, j) for j in range(mics)], -1) for i in range(mics)]
    return np.stack(rows, -2)


def trace(packed: Packed) -> Array:
    """``(..., bins)``."""
    return np.asarray(packed[..., : _mics(packed), :].sum(axis=-2))


def normalised(packed: Packed) -> Packed:
    """At a mean power of one, and loaded. Zero becomes the identity."""
    mics = _mics(packed)
    gain = (mics / (trace(packed) + mics * 1e-20))[..., None, :]
    result: Array = packed * gain
    result[..., :mics, :] += 1e-20 * gain + LOADING
    return result


def invert(packed: Packed) -> tuple[Packed, Array]:
    """Positive definite matrices' inverses, and their determinants' M-th roots, ``(..., bins)``."""
    mics = _mics(packed)
    if mics == 2:
        top, bottom, real, imag = np.moveaxis(packed, -2, 0)
        det = np.abs(top * bottom - real * real - imag * imag) + 1e-9 * top + TINY
        return np.stack([bottom, top, -real, -imag], -2) / det[..., None, :], np.sqrt(det)
    matrices = unpack(packed).astype(complex) + 1e-9 * np.eye(mics)
    inverse, (i, j) = np.linalg.inv(matrices), np.triu_indices(mics, 1)
    parts = [inverse.diagonal(0, -2, -1).real, inverse[..., i, j].real, inverse[..., i, j].imag]
    volume = np.abs(np.linalg.det(matrices)) ** (1 / mics)
    return _single(np.concatenate(parts, -1).swapaxes(-1, -2)), _single(volume)


def _trace_of_product(left: Packed, right: Packed) -> Array:
    mics = _mics(left)
    twice = np.where(np.arange(mics**2) < mics, 1, 2).astype(np.float32)[:, None]
    return np.asarray(np.abs(np.einsum("...rf,...rf->...f", left * twice, right)))


def _entry(packed: Packed, i: int, j: int) -> Array:
    if i == j:
        return packed[..., i, :]
    mics = _mics(packed)
    pairs = list(combinations(range(mics), 2))
    row = mics + pairs.index((min(i, j), max(i, j)))
    return np.asarray(
        packed[..., row, :] + (1j if i < j else -1j) * packed[..., row + len(pairs), :]
    )


def _row_times(packed: Packed, row: int, vectors: Array) -> Array:
    return np.asarray(sum(_entry(packed, row, j) * vector for j, vector in enumerate(vectors)))


def _mics(packed: Packed) -> int:
    return math.isqrt(packed.shape[-2])


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)
