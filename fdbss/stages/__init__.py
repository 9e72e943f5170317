"""The stages of the method, each a function from arrays to arrays.

Audio is ``(channels, samples)``, spectra are ``(bins, channels, frames)``, and demixing matrices
are ``(bins, sources, channels)`` with ``y = W @ x``. Indices count from 0.
"""

from fdbss._chain.idt.active_bins import active_bins
from fdbss._chain.idt.alignment import align_bins
from fdbss._chain.idt.auxiliary import auxiliary_iva
from fdbss._chain.idt.completion import cancelling_rows, relative_transfer_functions
from fdbss._chain.idt.delays import estimate_delays
from fdbss._chain.idt.guided_completion import complete_guided
from fdbss._chain.idt.images import (
    image_transforms,
    inv_transform,
    ls_transform,
    spatial_covariance,
)
from fdbss._chain.idt.iva import IvaFit
from fdbss._chain.idt.lasso import complete_lasso, complete_weighted_lasso, sparse_response
from fdbss._chain.idt.lengthening import lengthen_filters
from fdbss._chain.idt.local_model import refine_locally
from fdbss._chain.idt.natural_gradient import natural_gradient_iva
from fdbss._chain.idt.polishing import polish_filters, polish_images
from fdbss._chain.idt.tdoa import complete_tdoa
from fdbss._chain.idt.theory import (
    blocking_matrix,
    extract_noise,
    predicted_inv_error,
    predicted_ls_error,
)
from fdbss._chain.transform.fir import convolve, impulse_responses
from fdbss._chain.transform.stft import istft, stft
from fdbss.stages.guided import guided_masks, voice_embeddings, who_speaks_when, wiener_images

__all__ = [
    "IvaFit",
    "active_bins",
    "align_bins",
    "auxiliary_iva",
    "blocking_matrix",
    "cancelling_rows",
    "complete_guided",
    "complete_lasso",
    "complete_tdoa",
    "complete_weighted_lasso",
    "convolve",
    "estimate_delays",
    "extract_noise",
    "guided_masks",
    "image_transforms",
    "impulse_responses",
    "inv_transform",
    "istft",
    "lengthen_filters",
    "ls_transform",
    "natural_gradient_iva",
    "polish_filters",
    "polish_images",
    "predicted_inv_error",
    "predicted_ls_error",
    "refine_locally",
    "relative_transfer_functions",
    "sparse_response",
    "spatial_covariance",
    "stft",
    "voice_embeddings",
    "who_speaks_when",
    "wiener_images",
]
