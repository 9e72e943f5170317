"""Diarization: who speaks when, from voice and place."""

from fdbss.stages.diarization._activity import ActivityModel, Places
from fdbss.stages.diarization._crossings import keep_voices, voices_of
from fdbss.stages.diarization._fitted import fitted
from fdbss.stages.diarization._labels import Timeline, believable, best_start, taught, with_owners
from fdbss.stages.diarization._model import SpeakerModel
from fdbss.stages.diarization._recognition import (
    identified,
    known_odds,
    mean_voices,
    recognise,
    spoken_seconds,
)
from fdbss.stages.diarization._search import Diarization, count_chances, diarize, levels
from fdbss.stages.diarization._seating import Seating
from fdbss.stages.diarization._segments import Segments, find_segments
from fdbss.stages.diarization._signatures import Cells, folded, signature_shape
from fdbss.stages.diarization._tuning import (
    LABEL_NATS_PER_SECOND,
    LEAST_PURITY,
    PLACE_SECONDS,
    SIGNATURE_BINS,
    SIGNATURE_MICROPHONES,
)

__all__ = [
    "LABEL_NATS_PER_SECOND",
    "LEAST_PURITY",
    "PLACE_SECONDS",
    "SIGNATURE_BINS",
    "SIGNATURE_MICROPHONES",
    "ActivityModel",
    "Cells",
    "Diarization",
    "Places",
    "Seating",
    "Segments",
    "SpeakerModel",
    "Timeline",
    "believable",
    "best_start",
    "count_chances",
    "diarize",
    "find_segments",
    "fitted",
    "folded",
    "identified",
    "keep_voices",
    "known_odds",
    "levels",
    "mean_voices",
    "recognise",
    "signature_shape",
    "spoken_seconds",
    "taught",
    "voices_of",
    "with_owners",
]
