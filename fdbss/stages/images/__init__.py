"""Source images by INV and LS, and the theory of their errors."""

from fdbss.stages.images._images import (
    SCALINGS,
    image_transforms,
    inv_transform,
    ls_transform,
    spatial_covariance,
)
from fdbss.stages.images._theory import (
    blocking_matrix,
    extract_noise,
    predicted_inv_error,
    predicted_ls_error,
)

__all__ = [
    "SCALINGS",
    "blocking_matrix",
    "extract_noise",
    "image_transforms",
    "inv_transform",
    "ls_transform",
    "predicted_inv_error",
    "predicted_ls_error",
    "spatial_covariance",
]
