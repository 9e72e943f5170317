"""Independent vector analysis on the active bins, and the order of its outputs."""

from fdbss.stages.iva._alignment import align_bins
from fdbss.stages.iva._auxiliary import auxiliary_iva, solve
from fdbss.stages.iva._iva import MAX_ITERATIONS, IvaFit
from fdbss.stages.iva._local_model import refine_locally
from fdbss.stages.iva._natural_gradient import natural_gradient_iva

__all__ = [
    "MAX_ITERATIONS",
    "IvaFit",
    "align_bins",
    "auxiliary_iva",
    "natural_gradient_iva",
    "refine_locally",
    "solve",
]
