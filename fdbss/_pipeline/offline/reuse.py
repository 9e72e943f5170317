"""From saved filters to a plan for another recording, in which people may sit elsewhere."""

from dataclasses import replace

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.memory import keep_freed_memory
from fdbss._pipeline.input.bursts import without_bursts
from fdbss._pipeline.input.levels import Levels
from fdbss._pipeline.input.survey import excerpt_of, measure, survey
from fdbss._pipeline.offline import diagnosis
from fdbss._pipeline.offline.analysis import analyse
from fdbss._pipeline.offline.cepstra import cepstral_likeness
from fdbss._pipeline.offline.decision import Conversation, Crosstalk, decide
from fdbss._pipeline.offline.initialisation import Initialisation
from fdbss._pipeline.offline.learn import Prepared
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters, Following, People
from fdbss._pipeline.output.render import Plan
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss.stages.diarization import Guide, diarize, mean_voices, recognise

_LEAST_SECONDS = 5  # of speech, to know a voice by


def reuse(recording: Recording, filters: Filters) -> Prepared:
    require_suitable(filters, recording.sample_rate, recording.channels)
    keep_freed_memory()
    with one_blas_thread:
        if filters.people and (len(filters.taps) > 1 or filters.following):
            plan, warnings = _for_known_people(recording, filters, filters.people)
        else:
            plan, warnings = _as_saved(filters, measure(recording)), []
    notes = [*recording.notes, *diagnosis.offset_notes(plan.levels, [filters.reference_mic - 1])]
    return Prepared(plan, notes, [*recording.warnings, *warnings])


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


def _as_saved(filters: Filters, levels: Levels) -> Plan:
    guide = Guide.timeless(filters.following.places) if filters.following else None
    return Plan(filters, levels, guide)


def _for_known_people(
    recording: Recording, filters: Filters, people: People
) -> tuple[Plan, list[str]]:
    """The way of :func:`learn`, with the taps and the talkers' order already given."""
    rate, talkers, saved = filters.sample_rate, len(filters.taps), filters.following
    excerpt = excerpt_of(survey(recording), rate)
    excerpt = replace(excerpt, audio=without_bursts(excerpt.audio, rate)[0])
    analysis = analyse(recording, excerpt, people.modelled, people.places.whitener)
    if analysis.segments.seconds < _LEAST_SECONDS:
        return _as_saved(filters, excerpt.levels), []
    diarization = diarize(analysis.segments, talkers, talkers)
    if people.by_cepstra:
        likeness = cepstral_likeness(excerpt.audio, analysis, diarization, people.voices)
    else:
        likeness = mean_voices(diarization) @ people.voices.T
    diarization, order = recognise(diarization, likeness, people.places)
    initial = Initialisation.of(diarization, analysis)
    conversation, denoise = Conversation.of(initial, analysis), bool(saved and saved.denoise)
    rough = saved and saved.share == 1
    if conversation.at_once:
        return _as_saved(filters, excerpt.levels), []  # no voice is clear, so they keep their seats

    crosstalk = None if rough else Crosstalk.of(filters, excerpt.audio, analysis, initial.shares)
    decision = decide(conversation, crosstalk, Settings(denoise=denoise), analysis, excerpt.audio)
    initial = initial.reordered(order)
    outputs = crosstalk.outputs(initial.shares) if crosstalk else np.arange(talkers)
    following = Following(decision.share, denoise, people.modelled, people.places, initial.means)
    filters = replace(
        filters,
        taps=filters.taps[outputs],
        delays_ms=initial.delays_ms if decision.share == 1 else filters.delays_ms[outputs],
        gate=decision.gate,
        following=following if decision.share or denoise else None,
    )
    warnings = diagnosis.mix_up_warnings(initial.diarization, decision, conversation)
    warnings += [diagnosis.BY_VOICE] * (len(people.modelled.channels) == 1 < talkers)
    return Plan(filters, excerpt.levels, initial.guide, analysis.heard), warnings
