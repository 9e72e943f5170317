"""What saved filters know their talkers by in another recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fdbss._chain.activity.activity import Places
from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.recognition import mean_voices
from fdbss._chain.recording.channels import Subarray
from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array, Audio


@dataclass(frozen=True, eq=False)
class People:
    modelled: Subarray
    places: Places
    voices: Array | None  # (talkers, EMBEDDING), which an old file lacks
    absent: dict[str, Array] = field(default_factory=dict)  # others' voices, by name

    def likeness(self, diarization: Diarization, analysis: Analysis, excerpt: Audio) -> Array:
        """``(found, saved)``, on the scale of a cosine."""
        assert self.voices is not None
        return np.asarray(mean_voices(diarization) @ self.voices.T)

    def regrouped(self, members: Array, names: Sequence[str]) -> "People":
        """``members`` is ``(new, old)``. Someone who was absent may be among the new after all."""
        voices = members @ np.asarray(self.voices)
        voices += [self.absent.get(name, 0 * voices[0]) for name in names]
        absent = {name: voice for name, voice in self.absent.items() if name not in names}
        return replace(self, voices=unit_rows(voices), absent=absent)

    def arrays(self) -> dict[str, Array]:
        """As a file holds them."""
        arrays = {"voices": np.asarray(self.voices)}
        if self.absent:
            arrays["absent_names"] = np.array(list(self.absent), str)
            arrays["absent_voices"] = np.array(list(self.absent.values()))
        return arrays
