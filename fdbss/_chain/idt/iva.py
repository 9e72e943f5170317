"""What the IVA algorithms share: the Laplace model, its loss, and when to stop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fdbss._errors import require_number
from fdbss._numerics.algebra import TINY, determinant
from fdbss._numerics.products import Products
from fdbss._types import Array, Demixing

MAX_ITERATIONS = 100_000
POWER_FLOOR = 1e-6

# (demixing, weighted covariances, how often the loss has risen) -> demixing
Update = Callable[[Array, Array, int], Array]


@dataclass(frozen=True, eq=False)
class IvaFit:
    """Demixing matrices ``(bins, sources, channels)`` and the loss before each iteration."""

    demixing: Demixing
    loss: Array
    converged: bool

    @property
    def iterations(self) -> int:
        return len(self.loss)


class Descent(Protocol):
    """Demixing matrices on their way from the identity."""

    demixing: Demixing

    def loss(self) -> float: ...

    def advance(self, setbacks: int) -> None:
        """One iteration, after :meth:`loss`. The loss has risen ``setbacks`` times so far."""


class Updates:
    """The loss is ``2 Σ_k mean_t r_k − 2 mean_f log|det W|``, with ``r_k² = mean_f |y_k|²``."""

    def __init__(self, products: Products, update: Update) -> None:
        self._products, self._update = products, update
        identity = np.eye(products.channels, dtype=complex)
        self.demixing: Array = np.asfortranarray(np.tile(identity, (products.bins, 1, 1)))

    def loss(self) -> float:
        self._radius = np.sqrt(self._products.mean_power(self.demixing) + POWER_FLOOR)
        return laplace_loss(self._radius, np.abs(determinant(self.demixing)))

    def advance(self, setbacks: int) -> None:
        weighted = self._products.weighted_covariances(1 / self._radius)
        self.demixing = self._update(self.demixing, weighted, setbacks)


def laplace_loss(radius: Array, determinants: Array) -> float:
    """From ``r``, ``(sources, frames)``, and ``|det W|``, ``(bins,)``."""
    volume = np.log(determinants + TINY).sum() / len(determinants)
    return 2 * float(radius.sum(dtype=np.float64) / radius.shape[1] - volume)


def run_iva(descent: Descent, iterations: int | None, tolerance: float, limit: int) -> IvaFit:
    if iterations is not None:
        require_number("iterations", iterations, 1, MAX_ITERATIONS, whole=True)
    loss: list[float] = []
    converged, setbacks = False, 0
    for _ in range(iterations or limit):
        loss.append(descent.loss())
        setbacks += len(loss) > 1 and loss[-1] > loss[-2] + tolerance
        descent.advance(setbacks)
        # Two small steps in a row, since one can be a turning point.
        converged = len(loss) > 2 and max(loss[-3:]) - min(loss[-3:]) < 2 * tolerance
        if converged and iterations is None:
            break
    return IvaFit(np.ascontiguousarray(descent.demixing), np.array(loss), converged)
