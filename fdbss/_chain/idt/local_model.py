"""Refine IVA with source models that are local in frequency."""

from fdbss._chain.idt.auxiliary import update
from fdbss._chain.idt.iva import MAX_ITERATIONS
from fdbss._errors import FdbssError, require_number
from fdbss._numerics.products import Products, products_of
from fdbss._numerics.shapes import check_demixing, takes_any_array
from fdbss._types import Demixing, Spectra

_FLOOR = 1e-3


@takes_any_array
def refine_locally(
    demixing: Demixing, spectra: Spectra | Products, *, neighbours: int, iterations: int
) -> Demixing:
    """Auxiliary-function steps with Gaussian weights ``φ_k(f, t) = 1 / (r_k(f, t) + 0.001)``.

    ``r`` is the output power, scaled to unit mean in each bin and averaged over ``neighbours``
    bins (odd). Unlike IVA's one variance per frame, it follows each talker's harmonics.
    """
    products = products_of(spectra)
    check_demixing(demixing, products.bins, products.channels)
    require_number("neighbours", neighbours, 1, 1001, whole=True)
    require_number("iterations", iterations, 0, MAX_ITERATIONS, whole=True)
    if neighbours % 2 == 0:
        raise FdbssError(f"neighbours must be odd, not {neighbours}.")
    for _ in range(iterations):
        demixing = update(demixing, products.locally_weighted(demixing, neighbours, _FLOOR))
    return demixing
