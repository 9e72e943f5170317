"""What completion methods share, and the baseline that does nothing.

Every method takes ``(demixing, active, spectra)``: the matrices on the active bins, those bins'
indices, and the spectra on all bins. It returns matrices for all bins.
"""

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.shapes import check_demixing, check_spectra, takes_any_array
from fdbss._types import Array, Bins, Demixing, Spectra

_LARGEST_RTF = 1e6


def complete_identity(demixing: Demixing, active: Bins, spectra: Spectra) -> Demixing:
    """Leave the missing bins unseparated: ``W = I`` there."""
    missing_bins(demixing, active, spectra)
    completed = np.tile(np.eye(spectra.shape[1], dtype=complex), (len(spectra), 1, 1))
    completed[active] = demixing
    return completed


@takes_any_array
def relative_transfer_functions(demixing: Demixing) -> Array:
    """``h[k, f] = −W[f, k, 0] / W[f, k, 1]``, ``(2, bins)``: the talker that row k cancels.

    It is that talker's response at the second microphone over their response at the first.
    """
    require_two_microphones("A relative transfer function", demixing.shape[-1])
    first, second = demixing[:, :, 0].T, demixing[:, :, 1].T
    floor = np.abs(first) / _LARGEST_RTF + np.finfo(float).tiny
    rtfs: Array = -first / np.where(np.abs(second) < floor, floor, second)
    return rtfs


@takes_any_array
def cancelling_rows(rtfs: Array) -> Demixing:
    """The demixing matrices with rows ``[h_k, −1]``, from ``rtfs`` of shape ``(2, bins)``.

    >>> cancelling_rows(np.array([[1.0], [0.5]])).real
    array([[[ 1. , -1. ],
            [ 0.5, -1. ]]])
    """
    return np.stack([rtfs.T, -np.ones_like(rtfs.T)], axis=-1).astype(complex)


def fill_from_rtfs(demixing: Demixing, active: Bins, rtfs: Array) -> Demixing:
    completed = cancelling_rows(rtfs)
    completed[active] = demixing
    return completed


def missing_bins(demixing: Demixing, active: Bins, spectra: Spectra) -> Bins:
    """Check a completion method's arguments and return the bins it has to fill."""
    check_spectra(spectra)
    active = np.asarray(active)
    if (
        active.ndim != 1
        or active.dtype.kind not in "iu"
        or len(active) == 0
        or not 0 <= active.min() <= active.max() < len(spectra)
    ):
        raise FdbssError(f"active must list bin indices from 0 to {len(spectra) - 1}.")
    check_demixing(demixing, len(active), spectra.shape[1])
    return np.delete(np.arange(len(spectra)), active)


def require_two_microphones(what: str, channels: int) -> None:
    if channels != 2:
        raise FdbssError(
            f"{what} is defined only for two microphones, and there are {channels}. "
            "Use guided completion, or pass two of the channels."
        )
