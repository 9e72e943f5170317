"""Who is in a recording: where they speak from, how many they are, and how they behave."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fdbss._numerics.algebra import running_extreme
from fdbss._numerics.memory import release_freed_memory
from fdbss._pipeline.input.channels import Modelled
from fdbss._pipeline.input.levels import Levels, without_offset
from fdbss._pipeline.input.survey import shared_blocks
from fdbss._recording import Recording, in_pieces, with_starts
from fdbss._threads import in_threads
from fdbss._types import Array
from fdbss.stages.following import (
    Atlas,
    Bands,
    People,
    Places,
    Sightings,
    Stretch,
    find_people,
    places_in,
)

MOST_COUNTED = 4
_STRETCH_SECONDS, _STRETCH_VALUES = (20, 60), 2_400_000
_ALONE_SECONDS = 0.5
_TURNS, _AT_ONCE = 0.63, 0.53  # one at a time; a lively talk lies between
_MOSTLY_ALONE, _LONG_SECONDS = 0.55, 16
_SOON, _LATER = (0.4, 1.3), 3  # seconds


@dataclass(frozen=True, eq=False)
class Census:
    talkers: int
    people: People
    places: Places
    sightings: Sightings

    def delays_ms(self) -> Array:
        """Each talker's usual delay at the last modelled microphone."""
        whose = self.people.owners[self.sightings.place]
        own = [self.sightings.delays_ms[whose == k, -1] for k in range(self.talkers)]
        return np.array([np.median(delays) if len(delays) else 0.0 for delays in own])


@dataclass(frozen=True, eq=False)
class Behaviour:
    """What the excerpt's segments show."""

    owners: Array  # each segment's talker, or -1
    alone: Array  # whether nobody else speaks within half a second of it
    segment_seconds: float
    steadiness: float  # how alike a talker's segments stay as time passes: 1 if nobody moves
    purity: float

    @property
    def speech_seconds(self) -> float:
        return float((self.owners >= 0).sum()) * self.segment_seconds

    @property
    def alone_share(self) -> float:
        return float(self.alone.sum() / max(1, (self.owners >= 0).sum()))

    @property
    def one_at_a_time(self) -> float:
        """From 0 to 1. Quick turns leave nobody alone for long, but their segments are pure."""
        return (self.alone_share + 2 * self.purity) / 3

    @property
    def takes_turns(self) -> bool:
        """A short clip needs both signs, since its places are less sure."""
        long = self.speech_seconds > _LONG_SECONDS
        return self.one_at_a_time > _TURNS or (long and self.alone_share > _MOSTLY_ALONE)

    @property
    def talks_at_once(self) -> bool:
        return self.one_at_a_time < _AT_ONCE and not self.takes_turns


def stretch_of(
    audio: Array, bands: Bands, talkers: int | None, start: float = 0, like: Stretch | None = None
) -> Stretch:
    """Made ``like`` an earlier one, so that their places can be compared."""
    spectra = bands.levelled_spectra(audio, bands.modelled)[0]
    times = start + np.arange(spectra.shape[1]) * bands.frame_seconds
    place = partial(places_in, spectra, bands, times, talkers or 1)
    return place(like.whitener, by_delay=like.by_delay) if like else place()


def census_of(atlas: Atlas, talkers: int | None) -> Census:
    """``talkers`` is how many there must be, or ``None`` to count them."""
    sightings = atlas.sightings()
    people = find_people(sightings, talkers, MOST_COUNTED)
    talkers = talkers or int(np.clip(people.count, 1, MOST_COUNTED))
    return Census(talkers, people, atlas.places(people.owners, talkers), sightings)


def atlas_of(
    recording: Recording, levels: Levels, modelled: Modelled, talkers: int | None, like: Stretch
) -> Atlas:
    """The places of the whole recording, in one more pass."""
    rate = recording.sample_rate
    longest = np.clip(_STRETCH_VALUES // recording.channels, *np.multiply(_STRETCH_SECONDS, rate))
    count = -(-levels.samples // int(longest))
    size = -(-levels.samples // count)

    def places(placed: tuple[int, Array]) -> Stretch:
        first, piece = placed
        audio = modelled.take(without_offset(piece, levels))
        return stretch_of(audio, Bands(rate), talkers, first / rate, like)

    pieces = in_pieces(shared_blocks(recording, "finding the talkers"), size)
    release_freed_memory()
    stretches = in_threads(places, with_starts(pieces))
    atlas = Atlas(next(stretches))
    for stretch in stretches:
        atlas.add(stretch)
    return atlas


def behaviour_in(stretch: Stretch, place_owners: Array) -> Behaviour:
    owners = np.append(place_owners, -1)[stretch.labels]
    reach, speech = round(_ALONE_SECONDS / stretch.segment_seconds), owners >= 0
    highest = running_extreme(owners, reach, np.maximum)
    lowest = running_extreme(np.where(speech, owners, owners.max()), reach, np.minimum)
    index = np.flatnonzero(speech)
    alike = stretch.signatures[index] @ stretch.signatures[index].T
    same = owners[index, None] == owners[index]
    apart = np.abs(index[:, None] - index) * stretch.segment_seconds
    soon = alike[same & (apart > _SOON[0]) & (apart < _SOON[1])]
    later = alike[same & (apart > _LATER)]
    steadiness = later.mean() / max(soon.mean(), 0.02) if len(soon) and len(later) else 1
    alone = speech & (highest == owners) & (lowest == owners)
    return Behaviour(
        owners, alone, stretch.segment_seconds, float(steadiness), stretch.purity(place_owners)
    )
