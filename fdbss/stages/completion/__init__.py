"""Demixing matrices for the bins that IVA left out."""

from fdbss.stages.completion._completion import (
    cancelling_rows,
    complete_identity,
    relative_transfer_functions,
    require_two_microphones,
)
from fdbss.stages.completion._delays import estimate_delays
from fdbss.stages.completion._guided import complete_guided
from fdbss.stages.completion._lasso import (
    EPSILON,
    EPSILON_RANGE,
    WEIGHTED_EPSILON,
    complete_lasso,
    complete_weighted_lasso,
    sparse_response,
)
from fdbss.stages.completion._tdoa import complete_tdoa

__all__ = [
    "EPSILON",
    "EPSILON_RANGE",
    "WEIGHTED_EPSILON",
    "cancelling_rows",
    "complete_guided",
    "complete_identity",
    "complete_lasso",
    "complete_tdoa",
    "complete_weighted_lasso",
    "estimate_delays",
    "relative_transfer_functions",
    "require_two_microphones",
    "sparse_response",
]
