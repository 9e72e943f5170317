"""Monte Carlo trials of INV and LS on random matrices, a batch at a time.

The errors depend on the samples only through their covariance, which is drawn directly. The
paper also multiplies the estimates by random scaling matrices; both estimators ignore those.

Its simulations give the real and the imaginary part of every random number the stated variance
each. Its theory takes the variance of the complex number, so the check of the theory does too.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdbss import stages
from fdbss._numerics.algebra import adjoint, sandwich
from fdbss._types import Array


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Circular, with unit variance."""
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def _by_parts(rng: np.random.Generator, *shape: int) -> Array:
    """With unit variance in the real and in the imaginary part."""
    return np.asarray(2**0.5 * complex_normal(rng, *shape))


def sample_covariance(rng: np.random.Generator, trials: int, size: int, samples: int) -> Array:
    """``S Sᴴ / N`` for white ``S``: a complex Wishart draw, by Bartlett's decomposition."""
    factor = np.tril(complex_normal(rng, trials, size, size), -1)
    diagonal = np.arange(size)
    factor[:, diagonal, diagonal] = np.sqrt(rng.gamma(samples - diagonal, size=(trials, size)))
    return np.asarray(factor @ adjoint(factor) / samples)


def determined_errors(
    rng: np.random.Generator,
    trials: int,
    d: int,
    samples: int,
    cases: Sequence[tuple[int, float, float]],
    *,
    identity: bool = False,
) -> Array:
    """``(cases, [INV, LS], trials)`` for cases ``(m, λ₁², λ₂²)``, which share their draws.

    The error is ``‖H₁W₁ − T‖² / ‖H₁W₁‖²``; with ``identity``, ``H = I`` and it is not divided.
    """
    mixing = np.eye(d) if identity else _by_parts(rng, trials, d, d)
    exact = np.linalg.inv(mixing)
    covariance = sandwich(mixing, sample_covariance(rng, trials, d, samples))
    perturbation = (complex_normal if identity else _by_parts)(rng, trials, d, d)

    def error(transform: Array, m: int) -> Array:
        ideal, energy = ideal_transform(m)
        return _energy(transform - ideal) / (1 if identity else energy)

    @lru_cache(maxsize=1)
    def ideal_transform(m: int) -> tuple[Array, Array]:
        ideal = mixing[..., :m] @ exact[..., :m, :]
        return ideal, _energy(ideal)

    errors = []
    for m, target, other in cases:
        demixing = exact + np.where(np.arange(d) < m, target, other)[:, None] ** 0.5 * perturbation
        inv = stages.inv_transform(demixing, slice(0, m))
        errors.append([error(inv, m), error(stages.ls_transform(demixing[:, :m], covariance), m)])
    return np.array(errors)


def noise_errors(
    rng: np.random.Generator, trials: int, d: int, samples: int, variances: Sequence[float]
) -> Array:
    """``‖S₂ − Ŝ₂‖² / ‖S₂‖²`` for ``x = h s₁ + s₂``: ``(variances, [LS, LSopt, MMSE], trials)``."""
    steering = _by_parts(rng, trials, d, 1)
    sources = sample_covariance(rng, trials, d + 1, samples)
    noise = np.eye(d, d + 1, 1)  # picks s₂ from [s₁; s₂]
    mixing = np.concatenate([steering, np.zeros((trials, d, d))], axis=2) + noise
    covariance = sandwich(mixing, sources)
    cross = noise @ sources @ adjoint(mixing)

    def error(transform: Array) -> Array:
        residual = sandwich(noise - transform @ mixing, sources).trace(axis1=1, axis2=2)
        return np.asarray(residual.real / sandwich(noise, sources).trace(axis1=1, axis2=2).real)

    mmse = error(cross @ np.linalg.inv(covariance))
    exact = stages.blocking_matrix(steering)
    perturbation = _by_parts(rng, trials, d - 1, d)
    errors = []
    for variance in variances:
        blocking = exact + variance**0.5 * perturbation
        best = cross @ adjoint(blocking) @ np.linalg.inv(sandwich(blocking, covariance)) @ blocking
        errors.append([error(stages.ls_transform(blocking, covariance)), error(best), mmse])
    return np.array(errors)


def _energy(matrices: Array) -> Array:
    flat = matrices.reshape(*matrices.shape[:-2], -1)
    return np.asarray(np.vecdot(flat, flat).real)
