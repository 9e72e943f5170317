"""The stages of the method, each a function from arrays to arrays.

Audio is ``(channels, samples)``, spectra are ``(bins, channels, frames)``, and demixing matrices
are ``(bins, sources, channels)`` with ``y = W @ x``. Indices count from 0.
"""

from fdbss.stages._active import active_bins
from fdbss.stages._alignment import align_bins
from fdbss.stages._auxiliary import auxiliary_iva
from fdbss.stages._completion import cancelling_rows, relative_transfer_functions
from fdbss.stages._delays import estimate_delays
from fdbss.stages._fir import convolve, impulse_responses
from fdbss.stages._guided import complete_guided
from fdbss.stages._images import image_transforms, inv_transform, ls_transform, spatial_covariance
from fdbss.stages._iva import IvaFit
from fdbss.stages._lasso import complete_lasso, complete_weighted_lasso, sparse_response
from fdbss.stages._lengthening import lengthen_filters
from fdbss.stages._local_model import refine_locally
from fdbss.stages._natural_gradient import natural_gradient_iva
from fdbss.stages._polishing import polish_filters, polish_images
from fdbss.stages._stft import istft, stft
from fdbss.stages._tdoa import complete_tdoa
from fdbss.stages._theory import (
    blocking_matrix,
    extract_noise,
    predicted_inv_error,
    predicted_ls_error,
)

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
]
