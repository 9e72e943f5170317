"""Following: a spatial mixture that changes over time, for people who move or are many."""

from fdbss.stages.following._anchors import find_anchors, overlap, steered_anchors
from fdbss.stages.following._arrivals import close_talker_speaks
from fdbss.stages.following._background import background, quiet_cells
from fdbss.stages.following._bands import BLOCK, Bands, blurred, level_quantiles
from fdbss.stages.following._follow import follow
from fdbss.stages.following._gate import frame_energy, gate, per_sample, talker_shares
from fdbss.stages.following._levels import (
    SEGMENT_SECONDS,
    SILENT_DB,
    level_leads,
    level_swings,
    lingering,
    loud_levels,
    segment_levels,
)
from fdbss.stages.following._live import LiveMixture

__all__ = [
    "BLOCK",
    "SEGMENT_SECONDS",
    "SILENT_DB",
    "Bands",
    "LiveMixture",
    "background",
    "blurred",
    "close_talker_speaks",
    "find_anchors",
    "follow",
    "frame_energy",
    "gate",
    "level_leads",
    "level_quantiles",
    "level_swings",
    "lingering",
    "loud_levels",
    "overlap",
    "per_sample",
    "quiet_cells",
    "segment_levels",
    "steered_anchors",
    "talker_shares",
]
