"""The two loops of the spatial mixture: a round of fitting, and the Wiener filter.

Here spectra are ``(mics, frames, bins)``. A Hermitian matrix is packed along the second last axis
as M² real rows: its diagonal, then the real and the imaginary parts above it. Covariances are
``(talkers, blocks, M², bins)`` at any scale, and each block has the same number of frames.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fdbss._numerics import core
from fdbss._numerics.algebra import TINY, squared
from fdbss._types import Array

MAX_MODELLED = 8  # microphones, and talkers
LOADING = 3e-5


@dataclass(frozen=True, eq=False)
class Round:
    sums: Array  # the next covariances, before they are averaged over time
    shares: Array  # (talkers, frames): each talker's part of the frame's loudness
    variances: Array  # (talkers, frames, bins); empty unless asked for


def mixture_round(
    spectra: Array,
    covariances: Array,
    priors: Array,
    teaching: Array,
    floor: Array,
    *,
    given: Array | None = None,
    variances: bool = False,
) -> Round:
    """One round for a mixture of complex angular central Gaussians.

    With ``z = x / ‖x‖`` and ``q_k = zᴴ R_k⁻¹ z``, talker k's share of a cell is
    ``γ_k ∝ prior_k / (det R_k · q_k^M)``, unless it is ``given``. The sums are of
    ``teaching_k γ_k² a · z zᴴ / q_k``, where ``a = ‖x‖² / (‖x‖² + floor)`` plays down faint cells.
    ``priors`` and ``teaching`` are ``(talkers, frames)``.
    """
    mics, frames, bins = spectra.shape
    talkers, blocks = covariances.shape[:2]
    found = Round(
        np.empty(covariances.shape, np.float32),
        np.empty((talkers, frames), np.float32),
        np.empty((talkers, frames, bins) if variances else 0, np.float32),
    )
    priors, teaching, floor, covariances = map(_single, (priors, teaching, floor, covariances))
    if core.kernels:
        inputs = (np.ascontiguousarray(spectra), covariances, LOADING, priors, teaching, floor)
        outputs = (found.sums, found.shares, found.variances if variances else None)
        core.kernels.mixture_round(*inputs, None if given is None else _single(given), *outputs)
        return found
    inverses, volumes = invert(normalised(covariances))
    for block, span in enumerate(_spans(frames, blocks)):
        products = pack(spectra[:, span])
        energy = trace(products) + TINY
        products /= energy[:, None]
        form = _trace_of_product(inverses[:, block, None], products) + 1e-6
        if given is None:
            spread = form * volumes[:, block, None]
            share = priors[:, span, None] * (spread.min(axis=0) / spread) ** mics
            share /= share.sum(axis=0) + TINY
        else:
            share = given[:, span]
        audible = energy / (energy + floor)
        weight = share * share * audible * teaching[:, span, None] / form
        found.sums[:, block] = np.einsum("ktf,trf->krf", weight, products)
        found.shares[:, span] = np.vecdot(share, np.sqrt(energy) * audible)
        if variances:
            found.variances[:, span] = share * form * energy / mics
    return found


def wiener(
    spectra: Array,
    covariances: Array,
    variances: Array,
    wanted: Array,
    *,
    noise: Array | None = None,
    steps: int = 0,
) -> Array:
    """Images ``v_k R_k Σ⁻¹ x`` with ``Σ = Σ_k v_k R_k + N``, as ``(wanted, frames, bins)``.

    ``wanted`` has rows (source, microphone), where the source after the last talker is the
    ``noise``, ``(blocks, M², bins)``. First the ``variances`` take ``steps`` of
    ``v_k ← v_k √(uᴴ R_k u / tr Σ⁻¹ R_k)`` with ``u = Σ⁻¹ x``, each of which raises the likelihood.
    """
    mics, frames, bins = spectra.shape
    images = np.empty((len(wanted), frames, bins), np.complex64)
    covariances, variances = _single(covariances), _single(variances)
    if core.kernels:
        inputs = (np.ascontiguousarray(spectra), covariances, LOADING, variances)
        pairs = np.ascontiguousarray(wanted, np.intc)
        core.kernels.wiener(
            *inputs, None if noise is None else _single(noise), steps, pairs, images
        )
        return images
    talking = normalised(covariances)
    for block, span in enumerate(_spans(frames, covariances.shape[1])):
        steady = np.zeros_like(talking[0, 0]) if noise is None else noise[block].astype(np.float32)
        steady_power = trace(steady)
        steady[:mics] += LOADING / mics * steady_power
        models = np.concatenate([talking[:, block], steady[None]])
        # Each cell at its own scale, which keeps the products within float32's range.
        unit = 1 / (variances[:, span].sum(axis=0) + steady_power + 1e-20)
        powers = np.concatenate([variances[:, span] * unit + 1e-9, unit[None]])
        for steps_left in reversed(range(steps + 1)):
            inverse = invert(np.einsum("ktf,krf->trf", powers, models))[0]
            solved = np.stack([_row_times(inverse, i, spectra[:, span]) for i in range(mics)])
            if steps_left:
                seen = _trace_of_product(models[:-1, None], pack(solved)) * unit
                ratio = seen / (_trace_of_product(models[:-1, None], inverse) + 1e-9)
                powers[:-1] = powers[:-1] * np.sqrt(np.minimum(ratio, 1e6)) + 1e-9
        for image, (source, mic) in zip(images, wanted, strict=True):
            image[span] = powers[source] * _row_times(models[source], mic, solved)
    return images


def pack(vectors: Array) -> Array:
    """``x xᴴ`` from ``(mics, ..., bins)``, as ``(..., M², bins)``."""
    cross = [a * b.conj() for a, b in combinations(vectors, 2)]
    return np.stack([*squared(vectors), *(c.real for c in cross), *(c.imag for c in cross)], -2)


def unpack(packed: Array) -> Array:
    """``(..., bins, M, M)``."""
    mics = _mics(packed)
    rows = [np.stack([_entry(packed, i, j) for j in range(mics)], -1) for i in range(mics)]
    return np.stack(rows, -2)


def trace(packed: Array) -> Array:
    return np.asarray(packed[..., : _mics(packed), :].sum(axis=-2))


def normalised(packed: Array) -> Array:
    """At a mean power of one, and loaded. Zero becomes the identity."""
    mics = _mics(packed)
    gain = (mics / (trace(packed) + mics * 1e-20))[..., None, :]
    result: Array = packed * gain
    result[..., :mics, :] += 1e-20 * gain + LOADING
    return result


def invert(packed: Array) -> tuple[Array, Array]:
    """The inverses of positive definite matrices, and the M-th roots of their determinants."""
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


def _trace_of_product(left: Array, right: Array) -> Array:
    mics = _mics(left)
    twice = np.where(np.arange(mics**2) < mics, 1, 2).astype(np.float32)[:, None]
    return np.asarray(np.abs(np.einsum("...rf,...rf->...f", left * twice, right)))


def _entry(packed: Array, i: int, j: int) -> Array:
    if i == j:
        return packed[..., i, :]
    mics = _mics(packed)
    pairs = list(combinations(range(mics), 2))
    row = mics + pairs.index((min(i, j), max(i, j)))
    return np.asarray(
        packed[..., row, :] + (1j if i < j else -1j) * packed[..., row + len(pairs), :]
    )


def _row_times(packed: Array, row: int, vectors: Array) -> Array:
    return np.asarray(sum(_entry(packed, row, j) * vector for j, vector in enumerate(vectors)))


def _spans(frames: int, blocks: int) -> list[slice]:
    return [slice(start, start + frames // blocks) for start in range(0, frames, frames // blocks)]


def _mics(packed: Array) -> int:
    return math.isqrt(packed.shape[-2])


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)
