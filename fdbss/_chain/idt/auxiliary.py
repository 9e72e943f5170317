"""IVA by auxiliary functions (Ono, 2011; for two channels, Ono, 2012)."""

import numpy as np

from fdbss._chain.idt.iva import IvaFit, Updates, run_iva
from fdbss._numerics.algebra import TINY, adjoint, inverse, sandwich, squared
from fdbss._numerics.products import Products, products_of
from fdbss._numerics.shapes import takes_any_array
from fdbss._numerics.subspace import principal_components
from fdbss._types import Array, Demixing, Spectra

_TOLERANCE = 2e-3  # of the loss, in nats
_LIMIT = 50  # iterations
_SWEEPS = 2  # of iterative projection from the eigenvectors, which start close


@takes_any_array
def auxiliary_iva(spectra: Spectra | Products, *, iterations: int | None = None) -> IvaFit:
    """Minimise ``Σ_k w_k V_k w_kᴴ − 2 log|det W|`` in turn with ``V_k = mean_t x xᴴ / r_k``.

    It has the model and the arguments of :func:`natural_gradient_iva`, needs no step size and
    settles in far fewer iterations. Two channels use the closed form (IP2), and more use
    iterative projection.
    """
    descent = Updates(products_of(spectra), lambda w, v, _: update(w, v))
    return run_iva(descent, iterations, _TOLERANCE, _LIMIT)


def update(demixing: Demixing, weighted: Array) -> Demixing:
    """One auxiliary-function step: ``w_kᴴ ∝ (W V_k)⁻¹ e_k`` with ``w_k V_k w_kᴴ = 1``.

    ``weighted`` holds the ``V_k``, ``(bins, sources, channels, channels)``.
    """
    if demixing.shape[2] == 2:
        return _solve_pair(weighted)
    demixing = demixing.copy()
    for source in range(demixing.shape[1]):
        row = adjoint(inverse(demixing @ weighted[:, source])[:, :, source, None])
        row /= np.sqrt(np.abs(sandwich(row, weighted[:, source])) + TINY)
        demixing[:, source] = row[:, 0]
    return demixing


def solve(products: Products, weights: Array) -> Demixing:
    """The demixing matrices for known source weights, with no starting point needed.

    ``weights`` is ``(bins, sources, frames)``, or ``(sources, frames)`` for all bins alike.
    """
    weighted = products.weighted_covariances(weights)
    if products.channels == 2:
        return _solve_pair(weighted)
    # Each row starts as the direction that is quietest, for its power, when its talker is silent.
    whitener = principal_components(products.covariance, products.channels)[:, None]
    vectors = np.linalg.eigh(sandwich(whitener, weighted))[1]
    demixing = (adjoint(vectors[..., :1]) @ whitener)[:, :, 0]
    for _ in range(_SWEEPS):
        demixing = update(demixing, weighted)
    return demixing


def _solve_pair(weighted: Array) -> Demixing:
    """The generalised eigenvectors of ``(V_1, V_2)``, the smaller eigenvalue first."""
    top, bottom, cross = weighted[:, :, 0, 0].real, weighted[:, :, 1, 1].real, weighted[:, :, 0, 1]
    det = np.abs(top * bottom - squared(cross))
    trace = top[:, 0] * bottom[:, 1] + top[:, 1] * bottom[:, 0]
    trace -= 2 * (cross[:, 0] * cross[:, 1].conj()).real
    root = np.abs(trace) + np.sqrt(np.abs(trace**2 - 4 * det[:, 0] * det[:, 1])) + TINY
    # Row k is the null vector of V_k − λ_k V_other, taken from the larger of its two rows.
    eigenvalue = 2 * det / root[:, None]
    a, d, b = (part - eigenvalue * part[:, ::-1] for part in (top, bottom, cross))
    upper = np.abs(a) > np.abs(d)
    first, second = np.where(upper, -b.conj(), d), np.where(upper, a, -b)
    # Where V_1 ∝ V_2 every vector is null; keep the channels as they are.
    undecided = (np.abs(a) + np.abs(d) <= 1e-12 * (top + bottom)).any(axis=1)
    first[undecided], second[undecided] = (1, 0), (0, 1)
    norm = squared(first) * top + squared(second) * bottom
    norm += 2 * (first * second.conj() * cross).real
    scale = 1 / np.sqrt(np.abs(norm) + TINY**2)
    demixing = np.empty((len(weighted), 2, 2), complex, order="F")
    demixing[:, :, 0], demixing[:, :, 1] = first * scale, second * scale
    return demixing
