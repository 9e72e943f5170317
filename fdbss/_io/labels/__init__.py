"""Who speaks when, as users bring it: in a file of any usual kind, or in a list."""

from fdbss._io.labels.matching import labels_for_each, rttm_field
from fdbss._io.labels.model import LEEWAY_SECONDS, NOBODY, Label, Labels, name_key
from fdbss._io.labels.reading import GivenTurns, labels_from
from fdbss._io.labels.subtitles import JOINER
from fdbss._io.labels.tables import label_line, name_before_words

__all__ = [
    "JOINER",
    "LEEWAY_SECONDS",
    "NOBODY",
    "GivenTurns",
    "Label",
    "Labels",
    "label_line",
    "labels_for_each",
    "labels_from",
    "name_before_words",
    "name_key",
    "rttm_field",
]
