"""TDOA completion: null beamformers."""

from collections.abc import Sequence

import numpy as np

from fdbss._chain.idt.completion import (
    fill_from_rtfs,
    missing_bins,
    relative_transfer_functions,
    require_two_microphones,
)
from fdbss._chain.idt.delays import estimate_delays, pure_delays
from fdbss._errors import FdbssError
from fdbss._numerics.algebra import TINY
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Bins, Demixing, Spectra


@takes_any_array
def complete_tdoa(
    demixing: Demixing, active: Bins, spectra: Spectra, *, delays: Sequence[float] | None = None
) -> Demixing:
    """Fill the missing bins with rows ``[e^(−2πifτ_k/window), −1]``. Two microphones only.

    ``delays`` are the two talkers' lags at the second microphone in samples, in either order:
    each is matched to the row that cancels it. Without them they are estimated from ``demixing``.
    """
    missing_bins(demixing, active, spectra)
    require_two_microphones("TDOA completion", spectra.shape[1])
    window = 2 * (len(spectra) - 1)
    known = relative_transfer_functions(demixing)
    lags = estimate_delays(known, active, window) if delays is None else np.asarray(delays, float)
    if lags.shape != (2,) or not np.isfinite(lags).all():
        raise FdbssError(f"delays must be two finite numbers, one for each talker, not {delays}.")
    rtfs = pure_delays(lags, np.arange(len(spectra)), window)
    match = ((known / (np.abs(known) + TINY)) @ rtfs[:, active].conj().T).real
    straight, crossed = match.trace(), match[::-1].trace()
    if abs(crossed) > abs(straight):
        rtfs, straight = rtfs[::-1], crossed
    polarity = -1 if straight < 0 else 1
    return fill_from_rtfs(demixing, active, polarity * rtfs)
