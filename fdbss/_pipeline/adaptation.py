"""Add to the fixed filters what people need: a gate between turns, or following."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fdbss._pipeline import diagnosis
from fdbss._pipeline.census import (
    Behaviour,
    Census,
    atlas_of,
    behaviour_in,
    census_of,
    stretch_of,
)
from fdbss._pipeline.channels import Modelled
from fdbss._pipeline.filters import Filters, Following
from fdbss._pipeline.judgement import Verdict, judge, measure_crosstalk
from fdbss._pipeline.settings import Settings
from fdbss._pipeline.survey import Levels
from fdbss._recording import Recording
from fdbss._types import Array
from fdbss.stages import convolve
from fdbss.stages.following import Atlas, Bands, Stretch, find_anchors

_ONE_PERSON = 0.7  # jumps between two supposed talkers, below which they are one


@dataclass(frozen=True, eq=False)
class Track:
    """One talker's direction over time, as their delay at the last microphone."""

    seconds: Array
    delays_ms: Array


@dataclass(frozen=True, eq=False)
class Hearing:
    """The census of the excerpt, or of the whole recording once that is needed."""

    recording: Recording
    levels: Levels
    spans: list[tuple[int, int]]
    excerpt: Array
    modelled: Modelled
    stretch: Stretch
    census: Census
    behaviour: Behaviour
    complete: bool

    @property
    def tells_apart(self) -> bool:
        return self.census.people.apart > _ONE_PERSON

    def will_follow_fully(self, settings: Settings) -> bool:
        """Whatever the fixed filters turn out to leave."""
        if settings.follows is not None:
            return settings.follows
        return self.tells_apart and judge(self.behaviour, leak=0).share == 1

    def completed(self, talkers: int | None) -> "Hearing":
        if self.complete:
            return self
        atlas = atlas_of(self.recording, self.levels, self.modelled, talkers, self.stretch)
        census = census_of(atlas, talkers)
        # The excerpt's own places now take their owners from the whole recording's.
        owners = census.places.owners_of(self.stretch.sums)
        return replace(
            self, census=census, behaviour=behaviour_in(self.stretch, owners), complete=True
        )

    def for_following(self, talkers: int) -> "Hearing":
        """Complete, and grouped by delay if people mostly talk at once."""
        if self.behaviour.takes_turns or talkers == 1:
            return self.completed(talkers)
        audio, bands = self.modelled.take(self.excerpt), Bands(self.recording.sample_rate)
        stretch = stretch_of(audio, bands, talkers, like=replace(self.stretch, by_delay=True))
        census = census_of(Atlas(stretch), talkers)
        if len(stretch.sums) < talkers:
            return self.completed(talkers)
        behaviour, whole = (
            behaviour_in(stretch, census.people.owners),
            self.spans == [(0, self.levels.samples)],
        )
        regrouped = replace(
            self, stretch=stretch, census=census, behaviour=behaviour, complete=whole
        )
        return regrouped.completed(talkers)


@dataclass(frozen=True, eq=False)
class Adapted:
    filters: Filters
    order: Array  # of the fixed filters' outputs
    tracks: list[Track]
    notes: list[str]
    warnings: list[str]


def listen(
    recording: Recording,
    levels: Levels,
    spans: list[tuple[int, int]],
    excerpt: Array,
    modelled: Modelled,
    settings: Settings,
) -> Hearing | None:
    if not settings.adaptive:
        return None
    talkers = None if settings.speakers == "auto" else int(settings.speakers)
    stretch = stretch_of(modelled.take(excerpt), Bands(recording.sample_rate), talkers)
    census = census_of(Atlas(stretch), talkers)
    behaviour = behaviour_in(stretch, census.people.owners)
    complete = spans == [(0, levels.samples)]
    hearing = Hearing(
        recording, levels, spans, excerpt, modelled, stretch, census, behaviour, complete
    )
    return hearing if talkers else hearing.completed(None)


def adapt(filters: Filters, hearing: Hearing, settings: Settings, *, fixed: bool) -> Adapted:
    talkers, rate = len(filters.taps), filters.sample_rate

    @cache
    def fixed_outputs() -> Array:
        return convolve(filters.taps[:, filters.reference_mic - 1], hearing.excerpt)

    first, leak, advised = hearing, 1.0, Verdict(share=1.0)
    if fixed:
        if first.behaviour.takes_turns:
            leak = measure_crosstalk(fixed_outputs(), first.behaviour, rate).leak
        advised = judge(first.behaviour, leak) if first.tells_apart else Verdict()
    forced = settings.follows is not None and fixed
    verdict = Verdict(share=float(bool(settings.follows))) if forced else advised
    outputs = np.arange(talkers)
    if verdict.share or settings.denoise:
        hearing = hearing.for_following(talkers)
    if fixed and (verdict.share or settings.denoise):
        outputs = measure_crosstalk(fixed_outputs(), hearing.behaviour, rate).outputs
    elif fixed:  # only the report's colours depend on it
        ranks = np.argsort(np.argsort(-hearing.census.delays_ms(), kind="stable"))
        outputs = outputs[ranks]

    # Fixed filters that are not used may have fitted nobody, so their delays are not trusted.
    census = hearing.census
    delays = census.delays_ms() if verdict.share == 1 else filters.delays_ms[outputs]
    order = np.argsort(-delays if verdict.share == 1 else outputs, kind="stable")
    owners = np.argsort(order)[census.people.owners]
    following = None
    if verdict.share or settings.denoise:
        places = replace(census.places, owners=owners)
        audio, bands = hearing.modelled.take(hearing.excerpt), Bands(rate)
        spectra = bands.levelled_spectra(audio, bands.modelled)[0]
        anchors = find_anchors(spectra, places.speaking(spectra, bands))
        following = Following(verdict.share, settings.denoise, hearing.modelled, places, anchors)
    taps = filters.taps[outputs[order]] if verdict.share == 1 else filters.taps
    filters = replace(filters, taps=taps, delays_ms=delays[order], following=following)
    filters = replace(filters, gate=verdict.gate, skip_knocks=settings.follows is not False)
    notes = diagnosis.method_notes(verdict, leak, talkers, settings, fixed=fixed)
    warnings = diagnosis.crosstalk_warnings(first.behaviour, advised, verdict, leak, fixed=fixed)
    warnings += diagnosis.closeness_warnings(hearing.modelled.take(hearing.excerpt), rate)
    if settings.speakers == "auto":
        notes.insert(0, diagnosis.count_note(first.census, first.behaviour))
    if hearing.complete:
        warnings += diagnosis.count_warnings(census, first.behaviour)
    return Adapted(filters, outputs[order], _tracks(hearing, owners), notes, warnings)


def _tracks(hearing: Hearing, owners: Array) -> list[Track]:
    seen = hearing.census.sightings
    seconds = seen.time
    if not hearing.complete:
        starts, stops = np.transpose(hearing.spans) / hearing.recording.sample_rate
        ends = np.cumsum(stops - starts)
        seconds = seconds + (stops - ends)[np.searchsorted(ends[:-1], seconds)]
    theirs = owners[seen.place] == np.arange(hearing.census.talkers)[:, None]
    return [Track(seconds[own], seen.delays_ms[own, -1]) for own in theirs]
