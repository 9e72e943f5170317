"""Diarization: who speaks when, from voice and place."""

from fdbss.stages.diarization._activity import ActivityModel, Places
from fdbss.stages.diarization._clustering import (
    Diarization,
    by_place_alone,
    count_chances,
    diarize,
    merging,
)
from fdbss.stages.diarization._crossings import keep_voices, voices_of
from fdbss.stages.diarization._labels import Timeline, believable, best_start, taught, with_owners
from fdbss.stages.diarization._model import SpeakerModel
from fdbss.stages.diarization._recognition import (
    identified,
    known_odds,
    matched,
    mean_voices,
    recognise,
    spoken_seconds,
)
from fdbss.stages.diarization._seating import apartness, stillness
from fdbss.stages.diarization._segments import Segments, find_segments
from fdbss.stages.diarization._signatures import (
    SIGNATURE_BINS,
    SIGNATURE_MICROPHONES,
    Cells,
    folded,
    signature_shape,
)
from fdbss.stages.diarization._timeline import holders
from fdbss.stages.diarization._tuning import (
    LABEL_NATS_PER_SECOND,
    LEAST_PURITY,
    PLACE_SECONDS,
    SOME_OVERLAP,
)

__all__ = [
    "LABEL_NATS_PER_SECOND",
    "LEAST_PURITY",
    "PLACE_SECONDS",
    "SIGNATURE_BINS",
    "SIGNATURE_MICROPHONES",
    "SOME_OVERLAP",
    "ActivityModel",
    "Cells",
    "Diarization",
    "Places",
    "Segments",
    "SpeakerModel",
    "Timeline",
    "apartness",
    "believable",
    "best_start",
    "by_place_alone",
    "count_chances",
    "diarize",
    "find_segments",
    "folded",
    "holders",
    "identified",
    "keep_voices",
    "known_odds",
    "matched",
    "mean_voices",
    "merging",
    "recognise",
    "signature_shape",
    "spoken_seconds",
    "stillness",
    "taught",
    "voices_of",
    "with_owners",
]
