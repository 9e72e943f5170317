"""From a recording as it comes to a plan for it: analyse, fit, decide and order, each once."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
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
class _Analysed:
    analysis: Analysis
    start: Initialisation
    talk: Conversation


@dataclass(frozen=True, eq=False)
class _Decided:
    decision: Decision
    start: Initialisation
    talk: Conversation
    outputs: Array  # of the fixed filters, for each talker
    warnings: list[str]


def learn(recording: Recording, settings: Settings, labels: Labels | None = None) -> Prepared:
    keep_freed_memory()
    with one_blas_thread:
        settings = settings.for_names(len(labels.names)) if labels else settings
        checked = check(recording, settings, labels)
        if not settings.adaptive:
            return _as_in_the_paper(checked, settings)
        analysed = _analyse(recording, checked, settings, labels)
        found, mics = analysed.start.found, len(checked.microphones.kept)
        needed = needs_fixed_filters(analysed.talk, found, mics, settings)
        fixed = _fit(checked, settings, found.talkers) if needed else None
        filters = _filters(checked, settings, found.talkers, fixed)
        decided = _decide(checked, settings, analysed, filters, fixed, labelled=bool(labels))
        return _order(checked, settings, labels, analysed.analysis, decided, filters, fixed)


def _as_in_the_paper(checked: Checked, settings: Settings) -> Prepared:
    fixed = _fit(checked, settings, int(settings.speakers))
    plan = Plan(_filters(checked, settings, len(fixed.taps), fixed), checked.excerpt.levels, None)
    warnings = checked.warnings + diagnosis.separation_warnings(fixed.talkers)
    learning = Learning(checked.microphones.kept, checked.excerpt.spans, fixed, None)
    return Prepared(plan, checked.notes, warnings, learning)


def _analyse(
    recording: Recording, checked: Checked, settings: Settings, labels: Labels | None
) -> _Analysed:
    turns, modelled = turn_rows(labels), checked.microphones.modelled(checked.stand_in)
    analysis = analyse(recording, checked.excerpt, modelled)
    found = diarize(analysis.segments, *talker_range(settings, labels), turns)
    start = Initialisation.of(found, analysis, turns)
    return _Analysed(analysis, start, Conversation.of(start, analysis))


def _fit(checked: Checked, settings: Settings, talkers: int) -> Estimate:
    rate = checked.sample_rate
    sound = checked.microphones.levelled(without_silence(checked.excerpt.audio, rate))
    method = replace(settings, speakers=talkers)
    return estimate(without_pauses(sound, rate), rate, method, checked.stand_in)


def _decide(
    checked: Checked,
    settings: Settings,
    analysed: _Analysed,
    filters: Filters,
    fixed: Estimate | None,
    *,
    labelled: bool,
) -> _Decided:
    analysis, start, talk, crosstalk = analysed.analysis, analysed.start, analysed.talk, None
    unseparated = diagnosis.separation_warnings(fixed.talkers) if fixed else []
    if one_place := bool(start.found.by_voice and unseparated and settings.follows is not False):
        talk = replace(talk, at_once=False)  # their segments are alike, but are no blends
    elif fixed:
        crosstalk = Crosstalk.of(filters, checked.excerpt.audio, analysis, start.shares)
    decision = decide(talk, crosstalk, settings, analysis)
    if decision.share and talk.at_once and not labelled:
        grouped = start.by_delay(analysis)
        if not (crosstalk and crosstalk.contradicts(grouped.shares, start.shares)):
            start = grouped
    outputs = crosstalk.outputs(start.shares) if crosstalk else np.arange(start.found.talkers)
    warnings = [diagnosis.ONE_PLACE] if one_place else unseparated * (decision.share < 1)
    return _Decided(decision, start, talk, outputs, warnings)


def _order(
    checked: Checked,
    settings: Settings,
    labels: Labels | None,
    analysis: Analysis,
    decided: _Decided,
    filters: Filters,
    fixed: Estimate | None,
) -> Prepared:
    """Put the talkers in their order, name them, and say what was done and what is doubtful."""
    decision = decided.decision
    talk = decided.talk
    start = decided.start
    mics = checked.microphones.kept
    delays_ms = start.delays_ms if decision.share == 1 else filters.delays_ms[decided.outputs]
    order = output_order(delays_ms, start.found.balances_db(), labels)
    start, outputs = start.reordered(order), decided.outputs[order]
    found, modelled, talkers = start.found, analysis.modelled, len(order)
    following = Following(decision.share, settings.denoise, modelled, start.places, start.means)
    adapts = settings.follows is not False
    filters = replace(
        filters,
        taps=filters.taps[outputs],
        delays_ms=delays_ms[order],
        gate=decision.gate,
        skip_knocks=adapts,
        following=following if (decision.share and talkers > 1) or settings.denoise else None,
        people=People(modelled, start.places, mean_voices(found)) if adapts else None,
        names=names_for(labels, talkers),
    )
    notes = [diagnosis.count_note(found, talk)] * (settings.speakers == "auto") + checked.notes
    notes += diagnosis.method_notes(decision, talkers, len(mics), settings)
    warnings = [
        *checked.warnings,
        *diagnosis.crosstalk_warnings(decision, talk, outnumbered=talkers > len(mics)),
        *diagnosis.mix_up_warnings(found, decision, talk),
        *diagnosis.count_warnings(found, talk),
        *diagnosis.closeness_warnings(checked.excerpt.audio, modelled, checked.sample_rate, found),
        *decided.warnings,
    ]
    learning = Learning(mics, checked.excerpt.spans, fixed and fixed.reordered(outputs), found)
    return Prepared(Plan(filters, checked.excerpt.levels, start.guide), notes, warnings, learning)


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
