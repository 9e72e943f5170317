"""How people behave, which chooses the start of the chain and its last filters.

Where people take turns, who speaks when is the start; where they never do, the paper's IDT is.
Where they hold still, long fixed filters cancel more than the mixture's Wiener filters can.
"""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import squared
from fdbss._numerics.spatial import trace
from fdbss._pipeline.offline.analysis import Analysis
from fdbss._pipeline.offline.settings import Settings
from fdbss._types import Audio
from fdbss.stages.diarization import Diarization, Seating
from fdbss.stages.following import BLOCK, background

_AT_ONCE = 0.32  # of the speech, in which the network hears two; turns stay under 0.27
_ONE_PLACE = 0.9  # the blend of people who share a place
_STILL, _STILL_AT_ONCE = 0.98, 0.935  # stillness, which is measured less well in overlaps
_ROAMING = 0.6  # below which the IDT's filters are of no use
_LEAST_FOLLOWED = 0.6  # of the result, for people who talk at once and do not hold still
# Fixed filters must cancel everyone all the time, and following only the two who overlap.
_MOST_CANCELLED = 3
# The background over the mean power, from which fixed filters pass on too much.
_NOISY = 10 ** (-16 / 10)


@dataclass(frozen=True)
class Conversation:
    at_once: bool
    one_place: bool  # whether there are people whom only their voices tell apart
    stillness: float
    cancellable: bool  # whether there are several people, and a microphone for each
    talkers: int

    @classmethod
    def of(cls, diarization: Diarization, microphones: int) -> "Conversation":
        if (talkers := diarization.talkers) == 1 or microphones == 1:
            return cls(False, False, 1, False, talkers)
        seating, at_once = Seating.of(diarization), diarization.segments.overlapped > _AT_ONCE
        one_place = seating.blend > _ONE_PLACE and diarization.count > 1 and not at_once
        return cls(at_once, one_place, seating.stillness, talkers <= microphones, talkers)

    @property
    def holds_still(self) -> bool:
        least = _STILL_AT_ONCE if self.at_once else _STILL
        return self.cancellable and self.stillness > least and not self.one_place


@dataclass(frozen=True)
class Chain:
    """Which links run."""

    idt: bool
    followed: float  # the weight of the Wiener filters' result, against that of the IDT's filters
    long_filters: bool  # whether fixed filters then take over in the overlaps

    @classmethod
    def of(
        cls, people: Conversation, settings: Settings, analysis: Analysis, excerpt: Audio
    ) -> "Chain":
        if not people.cancellable:
            return cls(False, 1, False)
        asked = bool(settings.method_options)
        if settings.follows is not None:
            return cls(asked or not settings.follows, float(settings.follows), False)
        noisy = bool(settings.denoise) and _is_noisy(excerpt, analysis)
        if not people.at_once:
            few = people.talkers <= _MOST_CANCELLED
            return cls(asked, 1, people.holds_still and few and not noisy)
        if people.holds_still or asked:
            return cls(True, _LEAST_FOLLOWED * noisy, False)
        followed = np.interp(people.stillness, (_ROAMING, _STILL_AT_ONCE), (1, _LEAST_FOLLOWED))
        return cls(people.stillness > _ROAMING, float(followed), False)


def _is_noisy(excerpt: Audio, analysis: Analysis) -> bool:
    """From the excerpt itself, since the analysis has silenced its pauses."""
    bands = analysis.bands
    spectra = bands.levelled_spectra(analysis.modelled.take(excerpt), bands.active)[0]
    noise = trace(background(spectra, BLOCK, bands.frame_seconds))
    return bool(noise.mean() > _NOISY * len(spectra) * squared(spectra).mean())
