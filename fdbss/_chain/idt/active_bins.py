"""Choose the bins that IVA works on."""

import numpy as np

from fdbss._errors import require_number
from fdbss._numerics.shapes import check_spectra, takes_any_array
from fdbss._types import Bins, Spectra


@takes_any_array
def active_bins(spectra: Spectra, percent: float, *, reference: int = 0) -> Bins:
    """Ascending indices of the ``percent`` % of bins with the largest ``mean_t |X[f, ref, t]|``.

    >>> spectra = np.array([1, 5, 2, 9], complex).reshape(4, 1, 1)
    >>> active_bins(spectra, 50).tolist()
    [1, 3]
    """
    check_spectra(spectra)
    require_number("percent", percent, 0, 100)
    require_number("reference", reference, 0, spectra.shape[1] - 1, whole=True)
    magnitude = np.abs(spectra[:, reference]).mean(axis=1)
    count = max(1, round(len(spectra) * percent / 100))
    return np.sort(np.argsort(-magnitude, kind="stable")[:count])
