"""From a recording as it comes to filters for it."""

from dataclasses import dataclass

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._pipeline.channels import Microphones, find_microphones, refuse_mono
from fdbss._pipeline.diagnosis import clipping_warnings, separation_warnings
from fdbss._pipeline.estimate import estimate
from fdbss._pipeline.filters import Filters
from fdbss._pipeline.settings import TWO_MICROPHONES_ONLY, Settings
from fdbss._pipeline.silence import without_pauses
from fdbss._pipeline.survey import Levels, excerpt, measure, survey
from fdbss._pipeline.talkers import Talkers
from fdbss._recording import MAX_CHANNELS, Recording
from fdbss._types import Array
from fdbss.stages.completion import require_two_microphones

MIN_SECONDS = 0.5


@dataclass(frozen=True, eq=False)
class Learning:
    """How the filters came about."""

    talkers: Talkers
    microphones: list[int]
    spans: list[tuple[int, int]]
    loss: Array


@dataclass(frozen=True, eq=False)
class Prepared:
    """Filters, with all else that is needed to run them over one recording."""

    filters: Filters
    levels: Levels
    notes: list[str]
    warnings: list[str]
    learning: Learning | None = None


def learn(recording: Recording, settings: Settings) -> Prepared:
    rate = recording.sample_rate
    refuse_mono(recording.channels)
    require_number("The number of channels", recording.channels, 2, MAX_CHANNELS)
    if settings.reference_mic is not None:
        require_number("reference-mic", settings.reference_mic, 1, recording.channels)
    _check_counts(settings, recording.channels)

    found = survey(recording)
    audio = excerpt(found, rate)
    _check_length(audio, found.levels.samples, rate)
    microphones = find_microphones(audio, rate)
    _check_microphones(settings, microphones)
    reference = (settings.reference_mic or microphones.kept[0] + 1) - 1
    notes = [*recording.notes, *microphones.notes, *_offset_notes(found.levels, microphones.kept)]
    warnings = [*recording.warnings, *clipping_warnings(found.passages, microphones.kept)]
    levels, spans = found.levels, found.spans
    audio = without_pauses(microphones.levelled(audio), rate)
    del found

    result = estimate(audio, rate, settings, microphones.stand_in_for(reference))
    filters = Filters(
        taps=microphones.taps_for_all_channels(result.taps),
        sample_rate=rate,
        reference_mic=reference + 1,
        delays_ms=result.talkers.delays_ms,
        mask=bool(settings.mask),
    )
    if (used := sum(stop - start for start, stop in spans)) < levels.samples:
        notes.append(f"The filters were learnt on {used / rate:.0f} s chosen from the whole file.")
    warnings += separation_warnings(result.talkers)
    learning = Learning(result.talkers, microphones.kept, spans, result.iva.loss)
    return Prepared(filters, levels, notes, warnings, learning)


def reuse(recording: Recording, filters: Filters) -> Prepared:
    """Check that saved filters suit a recording."""
    if recording.sample_rate != filters.sample_rate:
        raise FdbssError(
            f"The filters are for a sample rate of {filters.sample_rate} Hz, but the recording is "
            f"at {recording.sample_rate} Hz. Resample it, or learn new filters."
        )
    if recording.channels != filters.taps.shape[2]:
        raise FdbssError(
            f"The filters are for {filters.taps.shape[2]} channels, but the recording has "
            f"{recording.channels}. Use the same microphones in the same order."
        )
    levels = measure(recording)
    notes = [*recording.notes, *_offset_notes(levels, [filters.reference_mic - 1])]
    return Prepared(filters, levels, notes, list(recording.warnings))


def _check_length(audio: Array, samples: int, rate: int) -> None:
    if samples >= MIN_SECONDS * rate and not (audio != audio[:, :1]).any():
        raise FdbssError("The recording is silent. Check the microphones and the export settings.")
    if audio.shape[1] < MIN_SECONDS * rate:
        raise FdbssError(
            f"The recording is too short: it has {audio.shape[1] / rate:.3g} s of sound. "
            f"Separation needs at least {MIN_SECONDS} s, and 10 s or more is best."
        )


def _check_counts(settings: Settings, microphones: int) -> None:
    if settings.speakers > microphones:
        raise FdbssError(
            f"{settings.speakers} speakers need {settings.speakers} microphones, but the recording "
            f"has {microphones} live ones. Lower speakers, or record with more microphones."
        )


def _check_microphones(settings: Settings, microphones: Microphones) -> None:
    _check_counts(settings, len(microphones.kept))
    if settings.complete in TWO_MICROPHONES_ONLY:
        require_two_microphones(f"Completion by {settings.complete}", len(microphones.kept))


def _offset_notes(levels: Levels, channels: list[int]) -> list[str]:
    return ["A DC offset was removed."] if np.any(levels.offset_is_large[channels]) else []
