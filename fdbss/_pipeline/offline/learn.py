"""From a recording as it comes to a plan for it: guided source separation, step by step."""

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
from fdbss._pipeline.offline.conversation import Chain, Conversation
from fdbss._pipeline.offline.estimate import Estimate, estimate
from fdbss._pipeline.offline.initialisation import Initialisation
from fdbss._pipeline.offline.known import Known
from fdbss._pipeline.offline.long_filters import long_taps, outputs_of
from fdbss._pipeline.offline.naming import Named, by_place, usual_names, with_labels
from fdbss._pipeline.offline.settings import MAX_SPEAKERS, Settings
from fdbss._pipeline.output.corrections import Corrections, nobodys_spans
from fdbss._pipeline.output.filters import Filters, Following, People
from fdbss._pipeline.output.render import Plan
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss.stages.diarization import Diarization, diarize


@dataclass(frozen=True, eq=False)
class Learning:
    """How the filters came about."""

    microphones: list[int]
    spans: list[tuple[int, int]]
    fixed: Estimate | None  # the IDT, if it ran
    diarization: Diarization | None  # none under the paper's preset


@dataclass(frozen=True, eq=False)
class Prepared:
    plan: Plan
    notes: list[str]
    warnings: list[str]
    learning: Learning | None = None
    doubts: Sequence[Sequence[float]] = ()  # the spans in which people may be mixed up
    details: Sequence[str] = ()  # notes about the method, which the command prints only if asked


def learn(
    recording: Recording,
    settings: Settings,
    labels: Labels | None = None,
    known: Known | None = None,
) -> Prepared:
    """The start and the fixed filters. The masks and Wiener filters run as the plan is rendered."""
    keep_freed_memory()
    with one_blas_thread:
        known = known or Known()
        settings = settings.for_known_people() if known.voices else settings
        settings = settings.for_names(len(labels.names)) if labels else settings
        checked = check(recording, settings, labels)
        if not settings.adaptive:
            return _as_in_the_paper(checked, settings)
        mics, excerpt = checked.microphones, checked.excerpt
        nobody = nobodys_spans(checked.labels)

        analysis = analyse(recording, excerpt, mics.modelled(checked.stand_in), nobody=nobody)
        least, most = _talker_range(settings, checked.labels)
        diarization = diarize(analysis.segments, least, most)
        diarization, recognised = known.among(diarization, merge=least == 1 < most)
        people = Conversation.of(diarization, len(mics.kept))
        chain = Chain.of(people, settings, analysis, excerpt.audio)

        initial = Initialisation.of(diarization, analysis)
        initial = initial.by_delay(analysis) if people.at_once and chain.followed else initial
        idt = _paired_idt(checked, settings, analysis, initial) if chain.idt else None
        delays_ms = idt.talkers.delays_ms if idt and chain.followed < 1 else initial.delays_ms
        order = by_place(delays_ms, initial.diarization)
        names = usual_names(order, recognised, [*known.voices])
        named = Named(initial, names, order, Corrections())
        named = with_labels(named, checked.labels, analysis, at_once=people.at_once)
        idt, named = idt and idt.reordered(named.order), named.in_order()

        filters = _filters(checked, settings, diarization.talkers, idt)
        if chain.long_filters and not idt:
            taps = long_taps(excerpt.audio, analysis, named.initial, checked.reference)
            filters = replace(filters, taps=taps)
        filters = _with_people(filters, named, known, chain, settings, analysis)
        filters = replace(filters, names=tuple(named.names) if labels or known.voices else ())
        guide, heard = named.initial.guide, analysis.heard
        plan = Plan(filters, excerpt.levels, guide, heard, named.corrections, chain.long_filters)
        learning = Learning(mics.kept, excerpt.spans, idt, named.initial.diarization)
        return _with_remarks(plan, learning, checked, settings, analysis, people, chain)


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


def _paired_idt(
    checked: Checked, settings: Settings, analysis: Analysis, initial: Initialisation
) -> Estimate:
    """With its outputs in the order of the talkers who were found."""
    talkers = initial.diarization.talkers
    idt = _fit(checked, settings, talkers, analysis)
    filters = _filters(checked, settings, talkers, idt)
    return idt.reordered(outputs_of(filters, checked.excerpt.audio, analysis, initial.shares))


def _with_people(
    filters: Filters,
    named: Named,
    known: Known,
    chain: Chain,
    settings: Settings,
    analysis: Analysis,
) -> Filters:
    """With where following starts from, and what the people are known by next time."""
    initial, modelled, adapts = named.initial, analysis.modelled, settings.follows is not False
    follows = settings.denoise or (chain.followed and len(named.names) > 1)
    following = Following(chain.followed, settings.denoise, modelled, initial.places, initial.means)
    voices, absent = known.updated(named.names, initial.diarization)
    return replace(
        filters,
        delays_ms=initial.delays_ms if chain.followed == 1 else filters.delays_ms,
        skip_knocks=adapts,
        following=following if follows else None,
        people=People(modelled, initial.places, voices, absent=absent) if adapts else None,
    )


def _with_remarks(
    plan: Plan,
    learning: Learning,
    checked: Checked,
    settings: Settings,
    analysis: Analysis,
    people: Conversation,
    chain: Chain,
) -> Prepared:
    """Notes on what was done, and warnings of what is doubtful."""
    diarization, idt, rate = learning.diarization, learning.fixed, checked.sample_rate
    assert diarization is not None
    talkers, mics, levels = diarization.talkers, len(learning.microphones), plan.levels
    most = mics if settings.square_options else MAX_SPEAKERS
    named = bool(checked.labels and len(checked.labels.names) > diarization.count)
    counted = [diagnosis.count_note(diarization, people)] * (settings.speakers == "auto")
    warnings = [
        *checked.warnings,
        *diagnosis.mono_warnings(checked.microphones, talkers),
        *diagnosis.crosstalk_warnings(chain, people),
        *diagnosis.mix_up_warnings(diarization, chain, people),
        *diagnosis.count_warnings(diarization, people, most) * (not named),
        *diagnosis.closeness_warnings(
            checked.excerpt.audio, analysis.modelled, rate, plan.filters.delays_ms
        ),
        *[diagnosis.ONE_PLACE] * (people.one_place and chain.followed == 1),
        *(diagnosis.separation_warnings(idt.talkers) if idt and chain.followed < 1 else []),
    ]
    doubts = [] if people.at_once else diagnosis.doubtful_passages(diarization)[:, :2].tolist()
    doubts += (np.reshape(spans_of(levels.dropouts), (-1, 2)) / rate).tolist()
    details = diagnosis.method_notes(chain, talkers, mics, settings)
    details += diagnosis.excerpt_notes(learning.spans, levels.samples, rate)
    notes = [*counted, *checked.notes, *analysis.notes]
    return Prepared(plan, notes, warnings, learning, sorted(doubts), details)
