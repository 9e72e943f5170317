"""From a recording as it comes to a plan for it: analyse, fit, decide and order, each once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._pipeline.input.dropouts import spans_of
from fdbss._pipeline.input.silence import without_pauses, without_silence
from fdbss._pipeline.offline import diagnosis
from fdbss._pipeline.offline.analysis import Analysis, analyse
from fdbss._pipeline.offline.checking import Checked, check
from fdbss._pipeline.offline.decision import (
    Conversation,
    Crosstalk,
    Decision,
    decide,
    needs_fixed_filters,
)
from fdbss._pipeline.offline.estimate import Estimate, estimate
from fdbss._pipeline.offline.initialisation import Initialisation
from fdbss._pipeline.offline.known import Known
from fdbss._pipeline.offline.naming import Named, by_place, usual_names, with_labels
from fdbss._pipeline.offline.settings import MAX_SPEAKERS, Settings
from fdbss._pipeline.output.corrections import Corrections, nobodys_spans
from fdbss._pipeline.output.filters import Filters, Following, People
from fdbss._pipeline.output.render import Plan
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss._types import Array
from fdbss.stages.diarization import Diarization, diarize


@dataclass(frozen=True, eq=False)
class Learning:
    """How the filters came about."""

    microphones: list[int]
    spans: list[tuple[int, int]]
    fixed: Estimate | None  # none if following gives the whole result
    diarization: Diarization | None  # none under the paper's preset


@dataclass(frozen=True, eq=False)
class Prepared:
    plan: Plan
    notes: list[str]
    warnings: list[str]
    learning: Learning | None = None
    doubts: Sequence[Sequence[float]] = ()  # the spans in which people may be mixed up
    details: Sequence[str] = ()  # notes about the method, which the command prints only if asked


@dataclass(frozen=True, eq=False)
class _Decided:
    decision: Decision
    initial: Initialisation
    conversation: Conversation
    outputs: Array  # of the fixed filters, for each talker
    warnings: list[str]


def learn(
    recording: Recording,
    settings: Settings,
    labels: Labels | None = None,
    known: Known | None = None,
) -> Prepared:
    keep_freed_memory()
    with one_blas_thread:
        known = known or Known()
        settings = settings.for_known_people() if known.voices else settings
        settings = settings.for_names(len(labels.names)) if labels else settings
        checked = check(recording, settings, labels)
        if not settings.adaptive:
            return _as_in_the_paper(checked, settings)
        mics, excerpt, labels = checked.microphones, checked.excerpt, checked.labels

        modelled = mics.modelled(checked.stand_in)
        analysis = analyse(recording, excerpt, modelled, nobody=nobodys_spans(labels))
        least, most = _talker_range(settings, labels)
        diarization = diarize(analysis.segments, least, most)
        diarization, recognised = known.among(diarization, merge=least == 1 < most)
        initial = Initialisation.of(diarization, analysis)
        conversation = Conversation.of(initial, analysis)

        needed = needs_fixed_filters(conversation, diarization.talkers, len(mics.kept), settings)
        fixed = _fit(checked, settings, diarization.talkers, analysis) if needed else None
        filters = _filters(checked, settings, diarization.talkers, fixed)
        decided = _decide(checked, settings, analysis, initial, conversation, filters, fixed)

        initial, outputs, share = decided.initial, decided.outputs, decided.decision.share
        delays_ms = initial.delays_ms if share == 1 else filters.delays_ms[outputs]
        order = by_place(delays_ms, initial.diarization)
        named = Named(
            initial, usual_names(order, recognised, [*known.voices]), order, Corrections()
        )
        named = with_labels(named, labels, analysis, at_once=conversation.at_once)
        order, names = named.order, [named.names[talker] for talker in named.order]
        initial = named.initial.reordered(order)

        following = Following(share, settings.denoise, modelled, initial.places, initial.means)
        voices, absent = known.updated(names, initial.diarization)
        adapts = settings.follows is not False
        filters = replace(
            filters,
            taps=filters.taps[outputs[order]],
            delays_ms=initial.delays_ms if share == 1 else delays_ms[order],
            gate=decided.decision.gate,
            skip_knocks=adapts,
            following=following if (share and len(order) > 1) or settings.denoise else None,
            people=People(modelled, initial.places, voices, absent=absent) if adapts else None,
            names=tuple(names) if labels or known.voices else (),
        )
        notes, warnings = _remarks(checked, settings, replace(decided, initial=initial), analysis)
    fixed = fixed and fixed.reordered(outputs[order])
    learning = Learning(mics.kept, excerpt.spans, fixed, initial.diarization)
    corrections = named.corrections.renumbered(order.argsort())
    plan = Plan(filters, excerpt.levels, initial.guide, analysis.heard, corrections)
    doubts = diagnosis.doubtful_passages(initial.diarization)[:, :2].tolist()
    doubts = [] if conversation.at_once else doubts
    doubts += (
        np.reshape(spans_of(excerpt.levels.dropouts), (-1, 2)) / checked.sample_rate
    ).tolist()
    details = diagnosis.method_notes(decided.decision, len(order), len(mics.kept), settings)
    details += diagnosis.excerpt_notes(excerpt.spans, excerpt.levels.samples, checked.sample_rate)
    return Prepared(plan, notes, warnings, learning, sorted(doubts), details)


def _talker_range(settings: Settings, labels: Labels | None) -> tuple[int, int]:
    if settings.speakers == "auto":
        return max(len(labels.names) if labels else 0, 1), MAX_SPEAKERS
    return int(settings.speakers), int(settings.speakers)


def _as_in_the_paper(checked: Checked, settings: Settings) -> Prepared:
    fixed = _fit(checked, settings, int(settings.speakers), None)
    plan = Plan(_filters(checked, settings, len(fixed.taps), fixed), checked.excerpt.levels, None)
    warnings = checked.warnings + diagnosis.separation_warnings(fixed.talkers)
    learning = Learning(checked.microphones.kept, checked.excerpt.spans, fixed, None)
    details = diagnosis.excerpt_notes(learning.spans, plan.levels.samples, checked.sample_rate)
    return Prepared(plan, checked.notes, warnings, learning, details=details)


def _fit(checked: Checked, settings: Settings, talkers: int, analysis: Analysis | None) -> Estimate:
    rate, audio = checked.sample_rate, checked.excerpt.audio
    audio = analysis.only_speech(audio) if analysis else audio
    sound = checked.microphones.levelled(without_silence(audio, rate))
    method = replace(settings, speakers=talkers)
    return estimate(without_pauses(sound, rate), rate, method, checked.stand_in)


def _filters(checked: Checked, settings: Settings, talkers: int, fixed: Estimate | None) -> Filters:
    """With nothing fitted, the taps only share the sound out."""
    if fixed:
        taps = checked.microphones.taps_for_all_channels(fixed.taps)
        delays_ms = fixed.talkers.delays_ms
    else:
        each = np.eye(len(checked.excerpt.audio), dtype=np.float32)
        taps, delays_ms = np.tile(each[..., None] / talkers, (talkers, 1, 1, 1)), np.zeros(talkers)
    filters = Filters(
        taps, checked.sample_rate, checked.reference + 1, delays_ms, bool(settings.mask)
    )
    return replace(filters, dereverb=bool(settings.dereverb))


def _decide(
    checked: Checked,
    settings: Settings,
    analysis: Analysis,
    initial: Initialisation,
    conversation: Conversation,
    filters: Filters,
    fixed: Estimate | None,
) -> _Decided:
    """Following's share, where it starts from, and which fixed filter is whose."""
    diarization, crosstalk = initial.diarization, None
    unseparated = diagnosis.separation_warnings(fixed.talkers) if fixed else []
    if fixed:
        crosstalk = Crosstalk.of(filters, checked.excerpt.audio, analysis, initial.shares)
    decision = decide(conversation, crosstalk, settings, analysis, checked.excerpt.audio)
    if decision.share and conversation.at_once:
        initial = initial.by_delay(analysis)
    outputs = crosstalk.outputs(initial.shares) if crosstalk else np.arange(diarization.talkers)
    warnings = unseparated if decision.share < 1 else [diagnosis.ONE_PLACE] * conversation.one_place
    return _Decided(decision, initial, conversation, outputs, warnings)


def _remarks(
    checked: Checked, settings: Settings, decided: _Decided, analysis: Analysis
) -> tuple[list[str], list[str]]:
    """Notes on what was done, and warnings of what is doubtful."""
    decision, conversation = decided.decision, decided.conversation
    diarization, audio = decided.initial.diarization, checked.excerpt.audio
    talkers, mics = diarization.talkers, len(checked.microphones.kept)
    most = mics if settings.square_options else MAX_SPEAKERS
    named = bool(checked.labels and len(checked.labels.names) > diarization.count)
    counted = [diagnosis.count_note(diarization, conversation)] * (settings.speakers == "auto")
    return [*counted, *checked.notes, *analysis.notes], [
        *checked.warnings,
        *diagnosis.mono_warnings(checked.microphones, talkers),
        *diagnosis.crosstalk_warnings(decision, conversation, outnumbered=talkers > mics),
        *diagnosis.mix_up_warnings(diarization, decision, conversation),
        *diagnosis.count_warnings(diarization, conversation, most) * (not named),
        *diagnosis.closeness_warnings(
            audio, analysis.modelled, checked.sample_rate, decided.initial.delays_ms
        ),
        *decided.warnings,
    ]
