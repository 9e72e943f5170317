"""Add to the fixed filters what people need: a gate between turns, or following."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fdbss._pipeline.input.channels import Modelled
from fdbss._pipeline.input.levels import Levels
from fdbss._pipeline.offline import diagnosis
from fdbss._pipeline.offline.census import (
    Behaviour,
    Census,
    atlas_of,
    behaviour_in,
    census_of,
    stretch_of,
)
from fdbss._pipeline.offline.judgement import Verdict, judge, measure_crosstalk, when_denoising
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters, Following
from fdbss._recording import Recording
from fdbss._types import Array
from fdbss.stages import convolve
from fdbss.stages.following import Atlas, Bands, Stretch, find_anchors, steered_anchors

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

    def audio(self) -> Array:
        return self.modelled.take(self.excerpt)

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
        like = replace(self.stretch, by_delay=True)
        stretch = stretch_of(self.audio(), Bands(self.recording.sample_rate), talkers, like=like)
        if len(stretch.sums) < talkers:
            return self.completed(talkers)
        census = census_of(Atlas(stretch), talkers)
        behaviour = behaviour_in(stretch, census.people.owners)
        regrouped = replace(self, stretch=stretch, census=census, behaviour=behaviour)
        regrouped = replace(regrouped, complete=self.spans == [(0, self.levels.samples)])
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


def adapt(filters: Filters, first: Hearing, settings: Settings, *, fixed: bool) -> Adapted:
    """``fixed`` says whether the ``filters`` were fitted, or only share the sound out."""
    talkers, rate = len(filters.taps), filters.sample_rate
    separated = cache(lambda: convolve(filters.taps[:, filters.reference_mic - 1], first.excerpt))
    leak = 1.0
    if fixed and first.behaviour.takes_turns:
        leak = measure_crosstalk(separated(), first.behaviour, rate).leak
    advised, verdict = _verdicts(first, leak, settings) if fixed else (Verdict(share=1.0),) * 2
    follows = verdict.share > 0 or settings.denoise
    hearing = first.for_following(talkers) if follows else first

    # For each talker of the census, the fixed filters' output.
    delays = hearing.census.delays_ms()
    if fixed and follows:
        outputs = measure_crosstalk(separated(), hearing.behaviour, rate).outputs
    else:
        outputs = _ranks(-delays)
    order = np.arange(talkers)
    if verdict.share == 1:  # filters that go unused may fit nobody, so the census sets the order
        order, outputs = outputs[np.argsort(-delays, kind="stable")], _ranks(-delays)
        filters = replace(filters, taps=filters.taps[order], delays_ms=-np.sort(-delays))
    filters = replace(
        filters,
        gate=verdict.gate,
        skip_knocks=settings.follows is not False,
        following=_following(hearing, outputs, verdict.share, settings.denoise)
        if follows
        else None,
    )

    notes = diagnosis.method_notes(verdict, leak, talkers, settings, fixed=fixed)
    if settings.speakers == "auto":
        notes.insert(0, diagnosis.count_note(first.census, first.behaviour))
    warnings = diagnosis.crosstalk_warnings(first.behaviour, advised, verdict, leak, fixed=fixed)
    warnings += diagnosis.closeness_warnings(first.audio(), rate)
    if hearing.complete:
        warnings += diagnosis.count_warnings(hearing.census, first.behaviour)
    return Adapted(filters, order, _tracks(hearing, outputs), notes, warnings)


def _verdicts(hearing: Hearing, leak: float, settings: Settings) -> tuple[Verdict, Verdict]:
    """What the recording calls for, and what is done given the settings."""
    advised = judge(hearing.behaviour, leak) if hearing.tells_apart else Verdict()
    if settings.follows is not None:
        return advised, Verdict(share=float(settings.follows))
    if settings.denoise and hearing.tells_apart:
        rate = hearing.recording.sample_rate
        return advised, when_denoising(advised, hearing.behaviour, hearing.audio(), rate)
    return advised, advised


def _following(hearing: Hearing, outputs: Array, share: float, denoise: bool) -> Following:
    """``outputs`` gives the output of each of the census's talkers."""
    places = replace(hearing.census.places, owners=outputs[hearing.census.people.owners])
    bands = Bands(hearing.recording.sample_rate)
    spectra = bands.levelled_spectra(hearing.audio(), bands.modelled)[0]
    start = places.speaking(spectra, bands)
    if hearing.stretch.by_delay:
        delays_ms = hearing.census.delays_ms()[np.argsort(outputs)]
        anchors = steered_anchors(spectra, start, delays_ms, bands)
    else:
        anchors = find_anchors(spectra, start)
    return Following(share, denoise, hearing.modelled, places, anchors)


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(values, kind="stable"))


def _tracks(hearing: Hearing, outputs: Array) -> list[Track]:
    seen = hearing.census.sightings
    seconds = seen.time
    if not hearing.complete:
        starts, stops = np.transpose(hearing.spans) / hearing.recording.sample_rate
        ends = np.cumsum(stops - starts)
        seconds = seconds + (stops - ends)[np.searchsorted(ends[:-1], seconds)]
    talker = outputs[hearing.census.people.owners[seen.place]]
    theirs = talker == np.arange(hearing.census.talkers)[:, None]
    return [Track(seconds[own], seen.delays_ms[own, -1]) for own in theirs]
