"""What the IVA algorithms share: the Laplace model, its loss, and when to stop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdbss._errors import require_number
from fdbss._numerics.algebra import TINY, determinant
from fdbss._numerics.products import Products, products_of
from fdbss._types import Array

MAX_ITERATIONS = 100_000
_POWER_FLOOR = 1e-6
_MANY_ITERATIONS = 20

# (demixing, weighted covariances, how often the loss has risen) -> demixing
Update = Callable[[Array, Array, int], Array]


@dataclass(frozen=True, eq=False)
class IvaFit:
    """Demixing matrices ``(bins, sources, channels)`` and the loss before each iteration."""

    demixing: Array
    loss: Array
    converged: bool

    @property
    def iterations(self) -> int:
        return len(self.loss)


def run_iva(
    spectra: Array | Products, update: Update, iterations: int | None, tolerance: float, limit: int
) -> IvaFit:
    """Minimise ``2 Σ_k mean_t r_k − 2 mean_f log|det W|``, with ``r_k² = mean_f |y_k|²``."""
    if iterations is not None:
        require_number("iterations", iterations, 1, MAX_ITERATIONS, whole=True)
    products = products_of(spectra)
    identity = np.eye(products.channels, dtype=complex)
    demixing: Array = np.asfortranarray(np.tile(identity, (products.bins, 1, 1)))
    loss: list[float] = []
    converged, setbacks = False, 0
    often = (iterations or limit) >= _MANY_ITERATIONS
    for _ in range(iterations or limit):
        radius, weighted = products.radially_weighted(demixing, _POWER_FLOOR, often=often)
        volume = np.log(np.abs(determinant(demixing)) + TINY).mean()
        loss.append(2 * float(radius.sum(dtype=np.float64) / products.frames - volume))
        setbacks += len(loss) > 1 and loss[-1] > loss[-2] + tolerance
        demixing = update(demixing, weighted, setbacks)
        # Two small steps in a row, since one can be a turning point.
        converged = len(loss) > 2 and max(loss[-3:]) - min(loss[-3:]) < 2 * tolerance
        if converged and iterations is None:
            break
    return IvaFit(np.ascontiguousarray(demixing), np.array(loss), converged)
