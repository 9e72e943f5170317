"""Following: a spatial mixture that changes over time, for people who move or are many."""

from fdbss.stages.following._anchors import find_anchors, steered_anchors
from fdbss.stages.following._arrivals import close_talker_speaks
from fdbss.stages.following._bands import Bands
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
from fdbss.stages.following._people import People, find_people
from fdbss.stages.following._places import Atlas, Places, Sightings, Stretch, places_in
from fdbss.stages.following._signatures import signature_shape

__all__ = [
    "SEGMENT_SECONDS",
    "SILENT_DB",
    "Atlas",
    "Bands",
    "LiveMixture",
    "People",
    "Places",
    "Sightings",
    "Stretch",
    "close_talker_speaks",
    "find_anchors",
    "find_people",
    "follow",
    "frame_energy",
    "gate",
    "level_leads",
    "level_swings",
    "lingering",
    "loud_levels",
    "per_sample",
    "places_in",
    "segment_levels",
    "signature_shape",
    "steered_anchors",
    "talker_shares",
]
