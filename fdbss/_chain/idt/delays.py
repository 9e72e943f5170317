"""Delays between microphones, from relative transfer functions."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._numerics.delays import strongest_delays
from fdbss._numerics.shapes import takes_any_array
from fdbss._types import Array, Bins


@takes_any_array
def estimate_delays(rtfs: Array, active: Bins, window: int) -> Array:
    """``τ_k = argmax_τ ± Re Σ_f (h_k / |h_k|) e^(2πifτ/window)``, in samples and fractions.

    ``rtfs`` is ``(talkers, active bins)``. A positive delay means that the second microphone
    hears the talker later. The sign, one for all talkers, allows for opposite polarity.
    """
    return strongest_delays(rtfs / (np.abs(rtfs) + TINY), active, window)


def pure_delays(delays: Array, bins: Bins, window: int) -> Array:
    """``e^(−2πifτ/window)``, ``(talkers, bins)``."""
    return np.asarray(np.exp(-2j * np.pi * np.outer(delays, bins) / window))
