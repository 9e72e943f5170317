"""Following: guided source separation whose covariances change over time, as people move."""

from fdbss.stages.following._arrivals import close_talker_speaks
from fdbss.stages.following._background import background
from fdbss.stages.following._bands import BLOCK, Bands, blurred, half_overlapped
from fdbss.stages.following._fixed import blended, holds_still
from fdbss.stages.following._gate import gate, talker_shares
from fdbss.stages.following._levels import (
    SEGMENT_SECONDS,
    SILENT_DB,
    SPEECH_DB,
    level_leads,
    level_swings,
    lingering,
    loud_levels,
    segment_levels,
)
from fdbss.stages.following._means import masked_covariances, mean_covariances
from fdbss.stages.following._separation import guided_source_separation
from fdbss.stages.following._steering import steered_masks

__all__ = [
    "BLOCK",
    "SEGMENT_SECONDS",
    "SILENT_DB",
    "SPEECH_DB",
    "Bands",
    "background",
    "blended",
    "blurred",
    "close_talker_speaks",
    "gate",
    "guided_source_separation",
    "half_overlapped",
    "holds_still",
    "level_leads",
    "level_swings",
    "lingering",
    "loud_levels",
    "masked_covariances",
    "mean_covariances",
    "segment_levels",
    "steered_masks",
    "talker_shares",
]
