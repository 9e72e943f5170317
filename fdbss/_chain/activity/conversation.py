"""How people behave, which chooses the start of the chain and its last filters.

Where people take turns, who speaks when is the start; where they never do, the paper's IDT is.
Where they hold still, long fixed filters cancel more than the mixture's Wiener filters can.
"""

from dataclasses import dataclass

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.seating import apartness, stillness
from fdbss._chain.gss.background import background
from fdbss._chain.settings import Settings
from fdbss._chain.transform.bands import BLOCK
from fdbss._numerics.algebra import TINY, squared
from fdbss._numerics.spatial import trace
from fdbss._types import Audio

_AT_ONCE = 0.6  # of the speech, in which the network hears two
_ONE_PLACE = 0.15  # the apartness of people who share a place
_STILL = 0.98  # the stillness of people who hold still
# Fixed filters must cancel everyone all the time, and following only the two who overlap.
_MOST_CANCELLED = 3
# The background over the mean power, from which fixed filters pass on too much.
_NOISY = 10 ** (-16 / 10)


def talk_at_once(diarization: Diarization) -> bool:
    return diarization.segments.overlapped > _AT_ONCE


def places_tell_nothing(diarization: Diarization) -> bool:
    return not talk_at_once(diarization) and apartness(diarization) < _ONE_PLACE


@dataclass(frozen=True)
class Conversation:
    talkers: int
    at_once: bool = False
    one_place: bool = False  # whether there are people whom only their voices tell apart
    cancellable: bool = False  # whether there are several people, and a microphone for each
    holds_still: bool = False  # and can be cancelled

    @classmethod
    def of(cls, diarization: Diarization, microphones: int) -> "Conversation":
        if (talkers := diarization.talkers) == 1 or microphones == 1:
            return cls(talkers)
        at_once = talk_at_once(diarization)
        one_place = diarization.count > 1 and places_tell_nothing(diarization)
        cancellable = talkers <= microphones
        # Little speech measures it less well.
        still = stillness(diarization) > min(_STILL, 1 - 1 / (diarization.segments.seconds + TINY))
        return cls(
            talkers, at_once, one_place, cancellable, cancellable and still and not one_place
        )


@dataclass(frozen=True)
class Chain:
    """Which filters give the result."""

    followed: bool  # whether the mixture's Wiener filters do, rather than the IDT's
    long_filters: bool = False  # whether fixed filters then take over in the overlaps
    crossings: bool = False  # whether outputs that swap as people pass are put back by voice

    @classmethod
    def of(
        cls, people: Conversation, settings: Settings, analysis: Analysis, excerpt: Audio
    ) -> "Chain":
        if not people.cancellable:
            return cls(True)
        if settings.follows is not None:
            return cls(settings.follows, crossings=settings.follows and people.at_once)
        noisy = bool(settings.denoise) and _is_noisy(excerpt, analysis)
        if people.at_once:
            followed = noisy or not settings.method_options
            return cls(followed, followed and not noisy, crossings=followed)
        return cls(True, people.holds_still and people.talkers <= _MOST_CANCELLED and not noisy)


def _is_noisy(excerpt: Audio, analysis: Analysis) -> bool:
    """From the excerpt itself, since the analysis has silenced its pauses."""
    bands = analysis.bands
    spectra = bands.levelled_spectra(analysis.modelled.take(excerpt), bands.active)[0]
    noise = trace(background(spectra, BLOCK, bands.frame_seconds))
    return bool(noise.mean() > _NOISY * len(spectra) * squared(spectra).mean())
