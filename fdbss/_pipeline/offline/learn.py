"""From a recording as it comes to a plan for it: analyse, fit, decide and order, each once."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._pipeline.input.channels import Subarray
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
from fdbss._pipeline.offline.naming import names_for, output_order, talker_range, turn_rows
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.output.filters import Filters, Following, People
from fdbss._pipeline.output.render import Plan
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss._types import Array
from fdbss.stages.diarization import Diarization, diarize, mean_voices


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


@dataclass(frozen=True, eq=False)
class _Decided:
    decision: Decision
    initial: Initialisation
    conversation: Conversation
    outputs: Array  # of the fixed filters, for each talker
    warnings: list[str]


def learn(recording: Recording, settings: Settings, labels: Labels | None = None) -> Prepared:
    keep_freed_memory()
    with one_blas_thread:
        settings = settings.for_names(len(labels.names)) if labels else settings
        checked = check(recording, settings, labels)
        if not settings.adaptive:
            return _as_in_the_paper(checked, settings)
        mics, excerpt, turns = checked.microphones, checked.excerpt, turn_rows(labels)

        analysis = analyse(recording, excerpt, mics.modelled(checked.stand_in))
        diarization = diarize(analysis.segments, *talker_range(settings, labels), turns)
        initial = Initialisation.of(diarization, analysis, turns)
        conversation = Conversation.of(initial, analysis)

        needed = needs_fixed_filters(conversation, diarization.talkers, len(mics.kept), settings)
        fixed = _fit(checked, settings, diarization.talkers, analysis) if needed else None
        filters = _filters(checked, settings, diarization.talkers, fixed)

        decided = _decide(
            checked, settings, analysis, initial, conversation, filters, fixed, bool(labels)
        )
        decided, filters = _in_order(decided, filters, settings, labels, analysis.modelled)
        notes, warnings = _remarks(checked, settings, decided, analysis)
    fixed = fixed and fixed.reordered(decided.outputs)
    learning = Learning(mics.kept, excerpt.spans, fixed, decided.initial.diarization)
    plan = Plan(filters, excerpt.levels, decided.initial.guide, analysis.heard)
    return Prepared(plan, notes, warnings, learning)


def _as_in_the_paper(checked: Checked, settings: Settings) -> Prepared:
    fixed = _fit(checked, settings, int(settings.speakers), None)
    plan = Plan(_filters(checked, settings, len(fixed.taps), fixed), checked.excerpt.levels, None)
    warnings = checked.warnings + diagnosis.separation_warnings(fixed.talkers)
    learning = Learning(checked.microphones.kept, checked.excerpt.spans, fixed, None)
    return Prepared(plan, checked.notes, warnings, learning)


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
    labelled: bool,
) -> _Decided:
    """Following's share, where it starts from, and which fixed filter is whose."""
    diarization, crosstalk = initial.diarization, None
    unseparated = diagnosis.separation_warnings(fixed.talkers) if fixed else []
    if fixed:
        crosstalk = Crosstalk.of(filters, checked.excerpt.audio, analysis, initial.shares)
    decision = decide(conversation, crosstalk, settings, analysis, checked.excerpt.audio)
    if decision.share and conversation.at_once and not labelled:
        initial = initial.by_delay(analysis)
    outputs = crosstalk.outputs(initial.shares) if crosstalk else np.arange(diarization.talkers)
    warnings = unseparated if decision.share < 1 else [diagnosis.ONE_PLACE] * conversation.one_place
    return _Decided(decision, initial, conversation, outputs, warnings)


def _in_order(
    decided: _Decided,
    filters: Filters,
    settings: Settings,
    labels: Labels | None,
    modelled: Subarray,
) -> tuple[_Decided, Filters]:
    """With the talkers in their final order and under their names."""
    decision, initial = decided.decision, decided.initial
    delays_ms = initial.delays_ms if decision.share == 1 else filters.delays_ms[decided.outputs]
    order = output_order(delays_ms, initial.diarization, labels)
    initial, outputs = initial.reordered(order), decided.outputs[order]
    following = Following(decision.share, settings.denoise, modelled, initial.places, initial.means)
    people = People(modelled, initial.places, mean_voices(initial.diarization))
    adapts = settings.follows is not False
    return replace(decided, initial=initial, outputs=outputs), replace(
        filters,
        taps=filters.taps[outputs],
        delays_ms=delays_ms[order],
        gate=decision.gate,
        skip_knocks=adapts,
        following=following if (decision.share and len(order) > 1) or settings.denoise else None,
        people=people if adapts else None,
        names=names_for(labels, len(order)),
    )


def _remarks(
    checked: Checked, settings: Settings, decided: _Decided, analysis: Analysis
) -> tuple[list[str], list[str]]:
    """Notes on what was done, and warnings of what is doubtful."""
    decision, conversation = decided.decision, decided.conversation
    diarization, audio = decided.initial.diarization, checked.excerpt.audio
    talkers, mics = diarization.talkers, len(checked.microphones.kept)
    counted = [diagnosis.count_note(diarization, conversation)] * (settings.speakers == "auto")
    notes = [
        *counted,
        *checked.notes,
        *analysis.notes,
        *diagnosis.method_notes(decision, talkers, mics, settings),
    ]
    return notes, [
        *checked.warnings,
        *diagnosis.mono_warnings(checked.microphones, talkers),
        *diagnosis.crosstalk_warnings(decision, conversation, outnumbered=talkers > mics),
        *diagnosis.mix_up_warnings(diarization, decision, conversation),
        *diagnosis.count_warnings(diarization, conversation),
        *diagnosis.closeness_warnings(
            audio, analysis.modelled, checked.sample_rate, decided.initial.delays_ms
        ),
        *decided.warnings,
    ]
