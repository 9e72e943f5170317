"""IVA by the natural gradient, as in the paper."""

import numpy as np

from fdbss._numerics.algebra import adjoint, multiply
from fdbss._numerics.products import Products
from fdbss._types import Array
from fdbss.stages.iva._iva import IvaFit, run_iva

_STEP, _BACKOFF = 0.3, 0.8
_TOLERANCE = 2e-5
_LIMIT = 500


def natural_gradient_iva(spectra: Array | Products, *, iterations: int | None = None) -> IvaFit:
    """``W ← W + μ (I − G) W / max(1, max|G|)``, with ``G = mean_t (y / r) yᴴ``.

    ``r_k² = mean_f |y_k|²`` ties the bins together. Each bin is first scaled to unit power,
    which with the bounded step keeps the iteration stable at any level. ``μ`` starts at 0.3 and
    shrinks by a fifth whenever the loss rises. Pass the active bins alone, ``spectra[active]``.
    With ``iterations`` it runs exactly that many; without, until the loss settles.
    """
    return run_iva(spectra, _step, iterations, _TOLERANCE, _LIMIT)


def _step(demixing: Array, weighted: Array, setbacks: int) -> Array:
    # Row k of G is w_k V_k Wᴴ.
    rows = multiply(demixing[:, :, None], weighted)[:, :, 0]
    gradient = multiply(rows, adjoint(demixing))
    step = (
        _STEP * _BACKOFF**setbacks / np.maximum(1, np.abs(gradient).max(axis=(1, 2), keepdims=True))
    )
    updated: Array = demixing + step * (demixing - multiply(gradient, demixing))
    return updated
