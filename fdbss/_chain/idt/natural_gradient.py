"""IVA by the natural gradient, as in the paper (Kim, Attias, Lee and Lee, 2007)."""

import numpy as np

from fdbss._chain.idt.iva import POWER_FLOOR, Descent, IvaFit, Updates, laplace_loss, run_iva
from fdbss._numerics import core
from fdbss._numerics.algebra import adjoint, multiply
from fdbss._numerics.products import LOADING, Products, aligned, products_of
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Array, Demixing, Spectra

_STEP = 0.3  # the largest that is stable on speech
_BACKOFF = 0.8  # of the step, each time that the loss rises
_TOLERANCE = 2e-5  # of the loss, in nats
_LIMIT = 500  # iterations


@takes_any_array
def natural_gradient_iva(spectra: Spectra | Products, *, iterations: int | None = None) -> IvaFit:
    """``W ← W + μ (I − G) W / max(1, max|G|)``, with ``G = mean_t (y / r) yᴴ``.

    ``r_k² = mean_f |y_k|²`` ties the bins together. Each bin is first scaled to unit power,
    which with the bounded step keeps the iteration stable at any level. ``μ`` starts at 0.3 and
    shrinks by a fifth whenever the loss rises. Pass the active bins alone, ``spectra[active]``.
    With ``iterations`` it runs exactly that many; without, until the loss settles.
    """
    products = products_of(spectra)
    compiled = core.kernels and products.channels == 2
    descent: Descent = _InOnePass(products) if compiled else Updates(products, _step)
    return run_iva(descent, iterations, _TOLERANCE, _LIMIT)


def _step(demixing: Demixing, weighted: Array, setbacks: int) -> Demixing:
    # Row k of G is w_k V_k Wᴴ.
    rows = multiply(demixing[:, :, None], weighted)[:, :, 0]
    gradient = multiply(rows, adjoint(demixing))
    largest = np.abs(gradient).max(axis=(1, 2), keepdims=True)
    step = _STEP * _BACKOFF**setbacks / np.maximum(1, largest)
    updated: Array = demixing + step * (demixing - multiply(gradient, demixing))
    return updated


class _InOnePass:
    """The same descent in the compiled core, which reads the products once an iteration."""

    def __init__(self, products: Products) -> None:
        self._tiles, self._frames = products.tiles(), products.frames
        self.demixing: Array = np.tile(np.eye(2, dtype=complex), (products.bins, 1, 1))
        self._determinants = np.ones(products.bins)
        self._radius = np.empty((2, 4 * len(self._tiles)), np.float32)
        self._coefficients, self._sums = aligned((2, 2, 8 * self._tiles.shape[1]))
        self._coefficients[:] = self._sums[:] = 0
        self._step(0)  # which only fills in the coefficients

    def loss(self) -> float:
        core.kernels.shared_weights(
            self._tiles, self._coefficients, POWER_FLOOR, self._sums, self._radius
        )
        return laplace_loss(self._radius[:, : self._frames], self._determinants)

    def advance(self, setbacks: int) -> None:
        self._sums /= self._frames
        self._step(_STEP * _BACKOFF**setbacks)

    def _step(self, size: float) -> None:
        outputs = (self._coefficients, self._determinants)
        core.kernels.natural_step(self.demixing, self._sums, size, LOADING, *outputs)
