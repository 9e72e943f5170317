"""The stages of the method, each a function from arrays to arrays.

Audio is ``(channels, samples)``, spectra are ``(bins, channels, frames)``, and demixing matrices
are ``(bins, sources, channels)`` with ``y = W @ x``. Indices count from 0.
"""

from fdbss.stages.completion import (
    cancelling_rows,
    complete_guided,
    complete_lasso,
    complete_tdoa,
    complete_weighted_lasso,
    estimate_delays,
    relative_transfer_functions,
    sparse_response,
)
from fdbss.stages.guided import guided_masks, voice_embeddings, who_speaks_when, wiener_images
from fdbss.stages.images import (
    blocking_matrix,
    extract_noise,
    image_transforms,
    inv_transform,
    ls_transform,
    predicted_inv_error,
    predicted_ls_error,
    spatial_covariance,
)
from fdbss.stages.iva import IvaFit, align_bins, auxiliary_iva, natural_gradient_iva, refine_locally
from fdbss.stages.refinement import lengthen_filters, polish_filters, polish_images
from fdbss.stages.transform import active_bins, convolve, impulse_responses, istft, stft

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
