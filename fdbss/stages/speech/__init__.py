"""What two small trained networks hear: speech, overlaps, changes of speaker, and voices."""

from fdbss.stages.speech._listening import (
    CHUNK_SECONDS,
    FRAME_SECONDS,
    OVERLAP_CHANCE,
    Speech,
    at_times,
    listen,
)
from fdbss.stages.speech._network import EMBEDDING

__all__ = [
    "CHUNK_SECONDS",
    "EMBEDDING",
    "FRAME_SECONDS",
    "OVERLAP_CHANCE",
    "Speech",
    "at_times",
    "listen",
]
