"""From a recording as it comes to filters for it."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._numerics.memory import keep_freed_memory
from fdbss._pipeline.input.bursts import without_bursts
from fdbss._pipeline.input.channels import Microphones, find_microphones, refuse_mono
from fdbss._pipeline.input.levels import Levels
from fdbss._pipeline.input.silence import without_pauses, without_silence
from fdbss._pipeline.input.survey import excerpt, measure, require_sound, survey
from fdbss._pipeline.offline import diagnosis
from fdbss._pipeline.offline.adaptation import Track, adapt, listen
from fdbss._pipeline.offline.estimate import Estimate, estimate
from fdbss._pipeline.offline.settings import TWO_MICROPHONES_ONLY, Settings
from fdbss._pipeline.output.filters import Filters
from fdbss._recording import MAX_CHANNELS, Recording
from fdbss._threads import one_blas_thread
from fdbss._types import Array
from fdbss.stages.completion import require_two_microphones


@dataclass(frozen=True, eq=False)
class Learning:
    """How the filters came about."""

    microphones: list[int]
    spans: list[tuple[int, int]]
    fixed: Estimate | None  # none for one talker, or for more talkers than microphones
    tracks: list[Track]


@dataclass(frozen=True, eq=False)
class Prepared:
    """Filters, with all else that is needed to run them over one recording."""

    filters: Filters
    levels: Levels
    notes: list[str]
    warnings: list[str]
    learning: Learning | None = None


def learn(recording: Recording, settings: Settings) -> Prepared:
    keep_freed_memory()
    with one_blas_thread:
        return _learn(recording, settings)


def _learn(recording: Recording, settings: Settings) -> Prepared:
    rate = recording.sample_rate
    _check_channels(recording.channels, settings)
    found = survey(recording)
    levels, spans = found.levels, found.spans
    whole, burst_seconds = excerpt(found, rate), 0.0
    if settings.adaptive:
        whole, burst_seconds = without_bursts(whole, rate)
    sound = without_silence(whole, rate)
    require_sound(sound, levels.samples, rate)
    microphones = find_microphones(sound, rate, settings.channels)
    _check_microphones(settings, microphones)
    reference = (settings.reference_mic or microphones.kept[0] + 1) - 1
    stand_in = microphones.stand_in_for(reference)
    notes = [*recording.notes, *microphones.notes, *_offset_notes(levels, microphones.kept)]
    notes += diagnosis.excerpt_notes(spans, levels.samples, burst_seconds, rate)
    warnings = [*recording.warnings, *diagnosis.clipping_warnings(found.passages, microphones.kept)]
    sound = microphones.levelled(sound)
    del found

    hearing = listen(recording, levels, spans, whole, microphones.modelled(stand_in), settings)
    talkers = hearing.census.talkers if hearing else int(settings.speakers)
    fixed = None
    if 2 <= talkers <= len(microphones.kept):
        sound, method = without_pauses(sound, rate), replace(settings, speakers=talkers)
        if hearing and hearing.will_follow_fully(settings):  # so the long filters would never run
            method = replace(method, lengthen=False, polish=False)
        fixed = estimate(sound, rate, method, stand_in)
    del sound
    filters = Filters(
        taps=microphones.taps_for_all_channels(fixed.taps) if fixed else _even(talkers, len(whole)),
        sample_rate=rate,
        reference_mic=reference + 1,
        delays_ms=fixed.talkers.delays_ms if fixed else np.zeros(talkers),
        mask=bool(settings.mask),
    )
    tracks: list[Track] = []
    if hearing:
        adapted = adapt(filters, hearing, settings, fixed=fixed is not None)
        filters, tracks = adapted.filters, adapted.tracks
        notes, warnings = notes + adapted.notes, warnings + adapted.warnings
        fixed = fixed and fixed.reordered(adapted.order)
    if fixed and not (filters.following and filters.following.share == 1):
        warnings += diagnosis.separation_warnings(fixed.talkers)
    learning = Learning(microphones.kept, spans, fixed, tracks)
    return Prepared(filters, levels, notes, warnings, learning)


def reuse(recording: Recording, filters: Filters) -> Prepared:
    """Check that saved filters suit a recording."""
    require_suitable(filters, recording.sample_rate, recording.channels)
    levels = measure(recording)
    notes = [*recording.notes, *_offset_notes(levels, [filters.reference_mic - 1])]
    return Prepared(filters, levels, notes, list(recording.warnings))


def require_suitable(filters: Filters, sample_rate: int, channels: int) -> None:
    if sample_rate != filters.sample_rate:
        raise FdbssError(
            f"The filters are for a sample rate of {filters.sample_rate} Hz, but the recording is "
            f"at {sample_rate} Hz. Resample it, or learn new filters."
        )
    if channels != filters.taps.shape[2]:
        raise FdbssError(
            f"The filters are for {filters.taps.shape[2]} channels, but the recording has "
            f"{channels}. Use the same microphones in the same order."
        )


def _even(talkers: int, channels: int) -> Array:
    """Taps that only share the sound out."""
    return np.tile(np.eye(channels, dtype=np.float32)[..., None] / talkers, (talkers, 1, 1, 1))


def _check_channels(channels: int, settings: Settings) -> None:
    refuse_mono(channels)
    require_number("The number of channels", channels, 2, MAX_CHANNELS)
    if settings.reference_mic is not None:
        require_number("reference-mic", settings.reference_mic, 1, channels)
    for channel in settings.channels or ():
        require_number("channels", channel, 1, channels)
    settings.require_enough(channels)


def _check_microphones(settings: Settings, microphones: Microphones) -> None:
    settings.require_enough(len(microphones.kept))
    if settings.complete in TWO_MICROPHONES_ONLY:
        require_two_microphones(f"Completion by {settings.complete}", len(microphones.kept))


def _offset_notes(levels: Levels, channels: list[int]) -> list[str]:
    return ["A DC offset was removed."] if np.any(levels.offset_is_large[channels]) else []
