"""Checks of the arrays that the stages take."""

import numpy as np

from fdbss._errors import FdbssError
from fdbss._types import Array


def check_spectra(spectra: Array) -> None:
    if np.ndim(spectra) != 3 or not np.iscomplexobj(spectra) or np.size(spectra) == 0:
        raise FdbssError(
            f"spectra must be complex, (bins, channels, frames), as stft returns them, "
            f"not {np.asarray(spectra).dtype} {np.shape(spectra)}."
        )


def check_demixing(demixing: Array, bins: int, channels: int, *, wide: bool = False) -> None:
    """``wide`` allows fewer sources than channels."""
    shapes = [(bins, sources, channels) for sources in range(2 if wide else channels, channels + 1)]
    if np.shape(demixing) not in shapes:
        raise FdbssError(
            f"demixing must have shape ({bins}, {'sources' if wide else channels}, {channels}) to "
            f"match its bins of the spectra, not {np.shape(demixing)}."
        )
