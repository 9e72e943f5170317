"""Judge, without references, which does better: fixed filters, following, or a blend.

Fixed filters are as good as the crosstalk that they leave, however much people overlap. Following
is as good as there are frames with one talker to learn from.
"""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.algebra import TINY, best_pairing, moving_sum, squared, weighted_quantile
from fdbss._numerics.spatial import trace
from fdbss._pipeline.offline.analysis import Analysis
from fdbss._pipeline.offline.initialisation import Initialisation
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters
from fdbss._types import Array, Audio, Shares
from fdbss.stages import convolve
from fdbss.stages.diarization import Seating
from fdbss.stages.following import BLOCK, background, overlap

_PATCH_FRAMES = 32  # 2 s
_PATCH_BANDS = 8  # of 500 Hz each: a patch nearly always holds some of one talker alone
_CELL_BINS = 4  # 31 Hz, over which chance nulls even out
_CLEANEST = 0.15  # of a patch's energy, taken to be one talker's
_OVERLAP_POWER = 2  # in turns, following's error goes as this power of the overlap
_OVERLAP_DB = -13.4  # and is then so far from the fixed filters' leak at the balance
_BLEND_DB = 3.25  # either side of which the two errors differ enough for a blend to beat both
_USUAL_LEAK = 0.03  # what fixed filters tend to leave of two people with no steady place
# Where people talk at once: the crosstalk for a share of none, half and all.
_FLOORS_DB = (-33.7, -30.4, -22)
_PER_RESTLESS_DB = 0.75  # added for each dB by which their signatures change
_SHORT_DB_SECONDS = 38  # taken off, over the seconds of speech: on little, following starts badly
_TURNS_OVERLAP = (0.28, 0.38)  # from taking turns to talking at once
_CHANCE_SECONDS = 0.3  # over the seconds of speech, the overlap that a clip may hide
_AT_ONCE = 0.32  # of the speech, in which the network hears two; turns stay under 0.27
_ONE_PLACE = 0.9  # the blend of people who share a place
_GATE_MARGIN = 20  # times the leak, under which an output is taken for crosstalk
_HIGHEST_GATE = 0.07  # of the others' power; any higher would cut quiet speech
# The background over the mean power, from which fixed filters pass on too much.
_NOISY = 10 ** (-16 / 10)


@dataclass(frozen=True)
class Conversation:
    """How people behave."""

    overlap: float  # as the cells of each frame show it, or else the network
    at_once: bool  # by the network alone, since the cells of people who walk seem to overlap too
    one_place: bool  # whether there are people whom only their voices tell apart
    seating: Seating
    seconds: float  # of speech

    @classmethod
    def of(cls, initial: Initialisation, analysis: Analysis) -> "Conversation":
        diarization, seating = initial.diarization, Seating.of(initial.diarization)
        seconds = max(diarization.segments.seconds, 0.1)
        if diarization.talkers == 1 or len(analysis.spectra) == 1:
            return cls(0, False, False, seating, seconds)
        crowding, active = diarization.segments.overlapped / _AT_ONCE, slice(analysis.bands.active)
        by_cells = overlap(analysis.spectra[..., active], initial.means[..., active])
        one_place = seating.blend > _ONE_PLACE and diarization.count > 1 and crowding <= 1
        heard = _TURNS_OVERLAP[1] * min(crowding, 1)
        return cls(max(by_cells, heard), crowding > 1, one_place, seating, seconds)

    @property
    def takes_turns(self) -> float:
        """From 0 to 1. The talkers of the segments can be relied on only as far as this."""
        chance = _CHANCE_SECONDS / self.seconds
        return float(np.interp(self.overlap + chance, _TURNS_OVERLAP, (1, 0)))


@dataclass(frozen=True, eq=False)
class Crosstalk:
    """What the fixed filters leave of the excerpt."""

    floor: float  # the share of the power that is in the other outputs, in the cleanest cells
    leak: float  # and in the cleanest quarter of each talker's frames
    energy: Array  # (outputs, frames)

    @classmethod
    def of(cls, filters: Filters, audio: Audio, analysis: Analysis, shares: Shares) -> "Crosstalk":
        outputs = convolve(filters.taps[:, filters.reference_mic - 1], analysis.only_speech(audio))
        power = squared(analysis.bands.levelled_spectra(outputs, analysis.bands.active)[0])
        speech, energy = analysis.cells.weights.mean(axis=1), power.sum(axis=2)
        around, wanted = moving_sum(energy.T, 3) + TINY, _paired(energy, shares)[shares.argmax(0)]
        total = around.sum(axis=1)
        leaks = 1 - around[np.arange(len(wanted)), wanted] / total
        own = wanted == np.c_[: len(energy)]
        each = [weighted_quantile(leaks, np.sqrt(total) * speech * row, 0.25) for row in own]
        leak = float(np.average(each, weights=own @ total))
        return cls(_floor(power, speech), leak, energy)

    def outputs(self, shares: Shares) -> Array:
        """The output for each talker, who has those ``shares`` of the frames."""
        return _paired(self.energy, shares)


@dataclass(frozen=True)
class Decision:
    share: float  # of the result that comes from following
    gate: float
    advised: float  # the share, had the user not chosen


def decide(
    conversation: Conversation,
    crosstalk: Crosstalk | None,
    settings: Settings,
    analysis: Analysis,
    excerpt: Audio,
) -> Decision:
    """With no ``crosstalk`` there are no fixed filters."""
    if crosstalk is None:
        return Decision(1, 0, 1)
    advised = share = _share(conversation, crosstalk.leak, crosstalk.floor)
    if conversation.at_once and settings.method_options:  # the crosstalk may come from those alone
        advised = share = 0
    if settings.follows is not None:
        return Decision(float(settings.follows), 0, advised)
    if settings.denoise and _is_noisy(excerpt, analysis):  # fixed filters pass the noise on
        return Decision(max(share, 0.5 if conversation.at_once else 1), 0, advised)
    gate = conversation.takes_turns * min(_GATE_MARGIN * crosstalk.leak, _HIGHEST_GATE)
    return Decision(share, gate * (share < 1), advised)


def needs_fixed_filters(
    conversation: Conversation, talkers: int, mics: int, settings: Settings
) -> bool:
    """Not if following is sure to give all of the result, or so nearly that they are not worth it.

    Where people talk at once, their crosstalk also shows how far to trust it.
    """
    if not 2 <= talkers <= mics:
        return False
    if conversation.at_once or settings.method_options:
        return True
    if settings.follows is not None:
        return not settings.follows
    if conversation.one_place:
        return False
    leak = _USUAL_LEAK * ((talkers - 1) * (1 - conversation.seating.steadiness)) ** 2
    return _share(conversation, leak, leak) < 0.8


def _paired(energy: Array, shares: Shares) -> Array:
    return best_pairing(shares @ (energy / np.sqrt(energy.sum(axis=0) + TINY)).T)


def _floor(power: Array, speech: Array) -> float:
    """Even in an overlap, the cleanest cells of each patch of the spectra hold one talker."""
    talkers, frames, bins = power.shape
    rows, columns = min(frames, _PATCH_FRAMES), bins // (_PATCH_BANDS * _CELL_BINS)
    whole = power[:, : frames // rows * rows, -columns * _PATCH_BANDS * _CELL_BINS :]
    cells = sum(whole[..., first::_CELL_BINS] for first in range(_CELL_BINS))
    cells = np.reshape(cells, (talkers, -1, rows, _PATCH_BANDS, columns)).swapaxes(2, 3)
    cells = cells.reshape(talkers, -1, rows * columns)
    total = cells.sum(axis=0) + TINY
    leaks = weighted_quantile(1 - cells.max(axis=0) / total, total, _CLEANEST)
    spoken = speech[: whole.shape[1]].reshape(-1, rows).mean(axis=1).repeat(_PATCH_BANDS)
    return float(np.average(leaks, weights=np.sqrt(total.sum(axis=1)) * spoken**2 + TINY))


def _share(conversation: Conversation, leak: float, floor: float) -> float:
    """In tenths, since less of either result is not worth its time."""
    seating, seconds = conversation.seating, conversation.seconds
    lead = _decibels(leak + seating.misplaced) - _OVERLAP_POWER * _decibels(conversation.overlap)
    in_turns = 0.5 + (lead - _OVERLAP_DB) / (2 * _BLEND_DB)
    floor_db = _decibels(floor) + _PER_RESTLESS_DB * _decibels(1 - seating.steadiness)
    otherwise = np.interp(floor_db - _SHORT_DB_SECONDS / seconds, _FLOORS_DB, (0, 0.5, 1))
    share = otherwise + conversation.takes_turns * (in_turns - otherwise)
    return round(float(np.clip(share, 0, 1)), 1)


def _is_noisy(excerpt: Audio, analysis: Analysis) -> bool:
    """From the excerpt itself, since the analysis has silenced its pauses."""
    bands = analysis.bands
    spectra = bands.levelled_spectra(analysis.modelled.take(excerpt), bands.active)[0]
    noise = trace(background(spectra, BLOCK, bands.frame_seconds))
    return bool(noise.mean() > _NOISY * len(spectra) * squared(spectra).mean())


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-6)))
