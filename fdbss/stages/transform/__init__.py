"""Signals to spectra and back: the STFT, the active bins, FIR filters and masks."""

from fdbss.stages.transform._active import active_bins
from fdbss.stages.transform._fir import Convolver, convolve, impulse_responses
from fdbss.stages.transform._mask import relative_power, sharp_shares, soft_mask
from fdbss.stages.transform._stft import istft, stft

__all__ = [
    "Convolver",
    "active_bins",
    "convolve",
    "impulse_responses",
    "istft",
    "relative_power",
    "sharp_shares",
    "soft_mask",
    "stft",
]
