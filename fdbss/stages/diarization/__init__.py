"""Diarization: who speaks when, from voice and place."""

from fdbss.stages.diarization._delays import places_by_delay, seated_at
from fdbss.stages.diarization._guide import Guide, Places
from fdbss.stages.diarization._recognition import mean_voices, recognise
from fdbss.stages.diarization._search import Diarization, diarize
from fdbss.stages.diarization._seating import Seating
from fdbss.stages.diarization._segments import Segments, find_segments
from fdbss.stages.diarization._signatures import Cells, folded, signature_shape

__all__ = [
    "Cells",
    "Diarization",
    "Guide",
    "Places",
    "Seating",
    "Segments",
    "diarize",
    "find_segments",
    "folded",
    "mean_voices",
    "places_by_delay",
    "recognise",
    "seated_at",
    "signature_shape",
]
