"""From saved filters to a plan for another recording, in which people may sit elsewhere."""

from dataclasses import replace

import numpy as np

from fdbss._chain import diagnosis
from fdbss._chain.activity.activity import ActivityModel
from fdbss._chain.activity.analysis import analyse
from fdbss._chain.activity.clustering import diarize
from fdbss._chain.activity.conversation import Chain, Conversation
from fdbss._chain.activity.corrections import Corrections, nobodys_spans
from fdbss._chain.activity.naming import Named, with_labels
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.activity.recognition import mean_voices, recognise
from fdbss._chain.activity.speakers import Initialisation
from fdbss._chain.chain import Learning, Prepared, holders_of
from fdbss._chain.fixed.long_filters import long_taps
from fdbss._chain.output.separator import Plan
from fdbss._chain.recording.bursts import without_bursts
from fdbss._chain.recording.dropouts import Dropout
from fdbss._chain.recording.measurements import Levels
from fdbss._chain.recording.survey import excerpt_of, measure, survey
from fdbss._chain.settings import Settings
from fdbss._chain.stored.cepstra import cepstral_likeness
from fdbss._chain.stored.filters import Filters, Following, People, talker_names
from fdbss._errors import FdbssError
from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread

_LEAST_SECONDS = 5  # of speech, to know a voice by


def reuse(recording: Recording, filters: Filters, labels: Labels | None = None) -> Prepared:
    require_suitable(filters, recording.sample_rate, recording.channels)
    keep_freed_memory()
    with one_blas_thread:
        if filters.people and (len(filters.taps) > 1 or filters.following):
            prepared = _for_known_people(recording, filters, filters.people, labels)
        else:
            prepared = _as_saved(filters, measure(recording))
    if labels and not prepared.learning:
        raise FdbssError(
            "These filters ran as they were saved, which labels cannot change. Use fdbss separate."
        )
    levels, rate = prepared.plan.levels, filters.sample_rate
    notes = [*recording.notes, *diagnosis.offset_notes(levels, [filters.reference_mic - 1])]
    notes += prepared.notes
    dead = diagnosis.dropout_warnings(levels.dropouts, levels.samples, rate)
    return replace(prepared, notes=notes, warnings=[*recording.warnings, *dead, *prepared.warnings])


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


def _as_saved(filters: Filters, levels: Levels, *, crossings: bool = False) -> Prepared:
    activity_model = ActivityModel.timeless(filters.following.places) if filters.following else None
    levels = replace(levels, dropouts=_dropouts(filters, levels))
    return Prepared(Plan(filters, levels, activity_model, crossings=crossings), [], [])


def _dropouts(filters: Filters, levels: Levels) -> tuple[Dropout, ...]:
    """Of the channels that the filters use."""
    model = filters.people or filters.following
    used = model.modelled.spread.any(axis=1) if model else filters.taps.any(axis=(0, 1, 3))
    return tuple(dropout for dropout in levels.dropouts if np.take(used, dropout.channel))


def _for_known_people(
    recording: Recording, filters: Filters, people: People, labels: Labels | None
) -> Prepared:
    """The way of :func:`learn`, with the talkers' order already given."""
    rate, talkers, saved = filters.sample_rate, len(filters.taps), filters.following
    excerpt = excerpt_of(survey(recording), rate)
    excerpt = excerpt.with_dropouts(_dropouts(filters, excerpt.levels), rate)
    excerpt = replace(excerpt, audio=without_bursts(excerpt.audio, rate)[0])
    whitener, nobody = people.places.whitener, nobodys_spans(labels)
    analysis = analyse(recording, excerpt, people.modelled, whitener, nobody)
    if analysis.segments.seconds < _LEAST_SECONDS:
        return _as_saved(filters, excerpt.levels)
    diarization = diarize(analysis.segments, talkers, talkers)
    if people.by_cepstra:
        likeness = cepstral_likeness(excerpt.audio, analysis, diarization, people.voices)
    else:
        likeness = mean_voices(diarization) @ people.voices.T
    diarization, order = recognise(diarization, likeness, people.places)
    conversation = Conversation.of(diarization, len(people.modelled.channels))
    if conversation.at_once:
        # No segment's voice is clear, so they start from their seats.
        followed = bool(saved and saved.share == 1) and conversation.cancellable
        return _as_saved(filters, excerpt.levels, crossings=followed and not people.by_cepstra)

    denoise, names = bool(saved and saved.denoise), list(talker_names(filters))
    chain = Chain.of(conversation, Settings(denoise=denoise), analysis, excerpt.audio)
    initial = Initialisation.of(diarization, analysis).reordered(order)
    named = Named(initial, names, np.arange(talkers), Corrections())
    named = with_labels(named, labels, analysis, at_once=False)
    initial, taps = named.initial, filters.taps
    analysis = analysis.without_frames()
    if chain.long_filters:
        taps = long_taps(excerpt.audio, analysis, initial, filters.reference_mic - 1)
    filters = replace(
        filters,
        taps=taps,
        delays_ms=initial.delays_ms,
        gate=0,
        following=Following(1, denoise, people.modelled, people.places, initial.means),
        names=tuple(named.names) if labels else filters.names,
    )
    warnings = diagnosis.mix_up_warnings(initial.diarization, chain, conversation)
    warnings += [diagnosis.BY_VOICE] * (len(people.modelled.channels) == 1 < talkers)
    if not people.by_cepstra and not labels:
        warnings += diagnosis.stranger_warnings(initial.diarization, names, people.voices)
    plan = Plan(
        filters,
        excerpt.levels,
        initial.activity_model,
        analysis.speech,
        holders_of(named, analysis),
        named.corrections,
        chain.long_filters,
        own_channels=OwnChannels.of(
            initial.diarization, people.modelled, filters.reference_mic - 1
        ),
    )
    learning = Learning(people.modelled.channels.tolist(), excerpt.spans, None, initial.diarization)
    doubts = diagnosis.doubtful_passages(initial.diarization)[:, :4].tolist()
    return Prepared(plan, diagnosis.channel_notes(plan), warnings, learning, doubts)
