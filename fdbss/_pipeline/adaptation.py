"""Add to the fixed filters what people need: a gate between turns, or following."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._numerics.algebra import TINY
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

    def completed(self, talkers: int | None) -> "Hearing":
        if self.complete:
            return self
        whitener = self.stretch.whitener
        atlas = atlas_of(self.recording, self.levels, self.modelled, talkers, whitener)
        census = census_of(atlas, talkers)
        # The excerpt's own places now take their owners from the whole recording's.
        owners = census.places.owners_of(self.stretch.sums)
        behaviour = behaviour_in(self.stretch, owners)
        return replace(self, census=census, behaviour=behaviour, complete=True)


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
    outputs, leak, verdict = np.arange(talkers), 1.0, Verdict(share=1.0)
    if fixed:
        separated = convolve(filters.taps[:, filters.reference_mic - 1], hearing.excerpt)
        leak = measure_crosstalk(separated, hearing.behaviour, rate).leak
        told_apart = hearing.census.people.apart > _ONE_PERSON
        verdict = judge(hearing.behaviour, leak) if told_apart else Verdict()
    advised = verdict
    if settings.follows is not None and fixed:
        verdict = Verdict(share=float(settings.follows))
    if verdict.share or settings.denoise:
        hearing = hearing.completed(talkers)
    if fixed:
        outputs = measure_crosstalk(separated, hearing.behaviour, rate).outputs

    # Fixed filters that are not used may have fitted nobody, so their delays are not trusted.
    census = hearing.census
    delays = census.delays_ms() if verdict.share == 1 else filters.delays_ms[outputs]
    order = np.argsort(-delays if verdict.share == 1 else outputs, kind="stable")
    owners = np.argsort(order)[census.people.owners]
    following = None
    if verdict.share or settings.denoise:
        places = replace(census.places, owners=owners)
        audio, bands = hearing.modelled.take(hearing.excerpt), Bands(rate)
        spectra = bands.spectra(audio / np.float32(np.abs(audio).mean() + TINY), bands.modelled)
        anchors = find_anchors(spectra, places.speaking(spectra, bands))
        following = Following(verdict.share, settings.denoise, hearing.modelled, places, anchors)
    taps = filters.taps[outputs[order]] if verdict.share == 1 else filters.taps
    filters = replace(filters, taps=taps, delays_ms=delays[order], following=following)
    filters = replace(filters, gate=verdict.gate, skip_knocks=settings.follows is not False)
    notes = diagnosis.method_notes(verdict, leak, talkers, settings, fixed=fixed)
    warnings = diagnosis.crosstalk_warnings(hearing.behaviour, advised, verdict, leak, fixed=fixed)
    warnings += diagnosis.closeness_warnings(hearing.modelled.take(hearing.excerpt), rate)
    if settings.speakers == "auto":
        notes.insert(0, diagnosis.count_note(census, hearing.behaviour))
    if hearing.complete:
        warnings += diagnosis.count_warnings(census, hearing.behaviour)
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
