"""The paper's analysis: how far INV and LS err, and noise extraction by blocking the target."""

import numpy as np

from fdbss._chain.idt.images import ls_transform
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.algebra import adjoint
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Array


def predicted_inv_error(d: int, m: int, target_variance: float, other_variance: float) -> float:
    """``E‖H₁W₁ − T‖² ≈ (λ₁² + λ₂²) m (d − m)`` for INV when ``H = W = I``.

    The variances are those of the errors in the target's m rows of ``W`` and in the others.

    >>> round(predicted_inv_error(20, 5, 1e-4, 1e-4), 6)
    0.015
    """
    require_number("m", m, 1, d - 1, whole=True)
    return (target_variance + other_variance) * m * (d - m)


def predicted_ls_error(
    d: int,
    m: int,
    target_variance: float,
    *,
    power_ratio: float = 1.0,
    samples: int | None = None,
) -> float:
    """``E‖H₁W₁ − T‖² ≈ ((1 + ρ²) λ₁² + ρ / N) m (d − m)`` for LS when ``H = W = I``.

    ``ρ = σ₂² / σ₁²`` is the interference's power over the target's. It enters squared, where the
    paper prints it once. ``samples`` is N; leave it out if the covariance is known exactly.
    """
    require_number("m", m, 1, d - 1, whole=True)
    covariance_error = power_ratio / samples if samples else 0.0
    return ((1 + power_ratio**2) * target_variance + covariance_error) * m * (d - m)


@takes_any_array
def blocking_matrix(steering: Array) -> Array:
    """Orthonormal rows ``B``, ``(..., d − m, d)``, with ``B H₁ = 0`` for ``H₁`` ``(..., d, m)``."""
    if steering.ndim < 2 or steering.shape[-1] >= steering.shape[-2]:
        raise FdbssError(f"steering must be (..., d, m) with m < d, not {steering.shape}.")
    basis = np.linalg.qr(steering, mode="complete")[0]
    return adjoint(basis[..., steering.shape[-1] :])


@takes_any_array
def extract_noise(mixture: Array, blocking: Array) -> Array:
    """``Ŝ₂ = Ĉ Bᴴ (B Ĉ Bᴴ)⁻¹ B X``: the noise at every sensor, from ``X`` ``(..., d, N)``."""
    covariance = mixture @ adjoint(mixture) / mixture.shape[-1]
    return np.asarray(ls_transform(blocking, covariance) @ mixture)
