"""Reduce more microphones than talkers to a square problem."""

import numpy as np

from fdbss._errors import require_number
from fdbss._numerics.algebra import adjoint, apply_rows
from fdbss._types import Array, Covariance, Spectra

_FLOOR = 1e-9


def principal_components(covariance: Covariance, count: int) -> Array:
    """``Q = Λ^(−1/2) Uᴴ`` for the ``count`` largest eigenvalues, ``(bins, count, channels)``.

    Separate ``Q @ spectra``; the demixing matrices for the microphones are then ``W @ Q``.
    """
    require_number("count", count, 1, covariance.shape[-1], whole=True)
    values, vectors = np.linalg.eigh(covariance)
    largest = np.where(values[:, -1:] > 0, values[:, -1:], 1)
    spread = np.sqrt(np.maximum(values, _FLOOR * largest))
    return adjoint(vectors / spread[:, None])[:, : -count - 1 : -1]


def reduce_channels(spectra: Spectra, covariance: Covariance, talkers: int) -> tuple[Array, Array]:
    """``(Q, Q @ spectra)`` with one channel per talker; ``Q = I`` if there are none to spare."""
    if spectra.shape[1] == talkers:
        return np.broadcast_to(np.eye(talkers), covariance.shape), spectra
    reduction = principal_components(covariance, talkers)
    return reduction, apply_rows(reduction, spectra)
