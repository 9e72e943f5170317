"""From a recording as it comes to a plan for it: guided source separation, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain import diagnosis
from fdbss._chain.activity.analysis import Analysis, analyse
from fdbss._chain.activity.clustering import Diarization, diarize
from fdbss._chain.activity.conversation import Chain, places_tell_nothing
from fdbss._chain.activity.corrections import Corrections, nobodys_spans
from fdbss._chain.activity.holders import holders
from fdbss._chain.activity.naming import Named, by_place, usual_names, with_labels
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.checking import Checked, check
from fdbss._chain.fixed.estimate import Estimate
from fdbss._chain.fixed.long_filters import long_taps
from fdbss._chain.output.separator import Plan
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.recording.dropouts import spans_of
from fdbss._chain.settings import MAX_SPEAKERS, Settings
from fdbss._chain.start import Start, fit_idt
from fdbss._chain.stored.filters import Filters, Following, People
from fdbss._chain.stored.known import Known
from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss._types import Array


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
        settings = settings.for_names(labels.names) if labels else settings
        checked = check(recording, settings, labels)
        if not settings.adaptive:
            return _as_in_the_paper(checked, settings)
        excerpt, (least, most) = checked.excerpt, _talker_range(settings, checked)
        analysis, diarization = _who_speaks_when(recording, checked, settings)
        diarization, recognised = known.among(diarization, merge=least == 1 < most)
        start = Start.of(diarization, analysis, checked, settings)

        order = by_place(start.initial.delays_ms, start.initial.diarization)
        names = usual_names(order, recognised, [*known.voices])
        named = Named(start.initial, names, order, Corrections())
        named = with_labels(named, checked.labels, analysis, at_once=start.people.at_once)
        idt = start.idt and start.idt.reordered(named.order)
        named, chain, analysis = named.in_order(), start.chain, analysis.without_frames()

        filters = _filters(checked, settings, named.initial.delays_ms, idt)
        if chain.long_filters and not idt:
            taps = long_taps(excerpt.audio, analysis, named.initial, checked.reference)
            filters = replace(filters, taps=taps)
        filters = _with_people(filters, named, known, chain, settings, analysis)
        filters = replace(filters, names=tuple(named.names) if labels or known.voices else ())
        plan = Plan(
            filters,
            excerpt.levels,
            named.initial.activity_model,
            analysis.speech if analysis.has_speech else None,
            None if start.people.at_once else holders_of(named, analysis),
            named.corrections,
            long_filters=chain.long_filters,
            crossings=chain.crossings,
            own_channels=None
            if settings.reference_mic
            else OwnChannels.of(named.initial.diarization, analysis.modelled, checked.reference),
        )
        learning = Learning(checked.microphones.kept, excerpt.spans, idt, named.initial.diarization)
        return _with_remarks(plan, learning, checked, settings, analysis, start)


def _who_speaks_when(
    recording: Recording, checked: Checked, settings: Settings
) -> tuple[Analysis, Diarization]:
    """Where the channels do not tell anyone apart, they could only mislead, so one is used."""

    def by(modelled: Subarray) -> tuple[Analysis, Diarization]:
        analysis = analyse(
            recording, checked.excerpt, modelled, nobody=nobodys_spans(checked.labels)
        )
        segments, (least, most) = analysis.segments, _talker_range(settings, checked)
        return analysis, diarize(segments, least, most)

    analysis, fit = by(checked.microphones.modelled(checked.stand_in))
    may_be_mono = len(analysis.modelled.channels) > 1 and not settings.square_options
    if may_be_mono and settings.speakers != 1 and places_tell_nothing(fit):
        is_all_heard = OwnChannels.of(fit, analysis.modelled, checked.reference) is None
        if is_all_heard and (mono := by(checked.microphones.only(checked.stand_in)))[1].talkers > 1:
            return mono
    return analysis, fit


def holders_of(named: Named, analysis: Analysis) -> Array:
    initial = named.initial
    return holders(initial.diarization, analysis.speech.overlap, initial.activity_model.turns)


def _talker_range(settings: Settings, checked: Checked) -> tuple[int, int]:
    """The options of the fixed filters ask for a separation, with a microphone for each talker."""
    if settings.speakers == "auto":
        names = len(checked.labels.names) if checked.labels else 0
        if settings.square_options:
            return max(names, 2), max(names, min(len(checked.microphones.kept), MAX_SPEAKERS))
        return max(names, 1), MAX_SPEAKERS
    return int(settings.speakers), int(settings.speakers)


def _as_in_the_paper(checked: Checked, settings: Settings) -> Prepared:
    fixed = fit_idt(checked.excerpt.audio, checked, settings)
    fixed = fixed.reordered(np.argsort(-fixed.talkers.delays_ms, kind="stable"))
    filters = _filters(checked, settings, fixed.talkers.delays_ms, fixed)
    plan = Plan(filters, checked.excerpt.levels, None)
    warnings = checked.warnings + diagnosis.separation_warnings(fixed.talkers)
    learning = Learning(checked.microphones.kept, checked.excerpt.spans, fixed, None)
    details = diagnosis.excerpt_notes(learning.spans, plan.levels.samples, checked.sample_rate)
    return Prepared(plan, checked.notes, warnings, learning, details=details)


def _filters(
    checked: Checked, settings: Settings, delays_ms: Array, fixed: Estimate | None
) -> Filters:
    """With nothing fitted, the taps only share the sound out."""
    if fixed:
        taps = checked.microphones.taps_for_all_channels(fixed.taps)
    else:
        each = np.eye(len(checked.excerpt.audio), dtype=np.float32)
        taps = np.tile(each[..., None] / len(delays_ms), (len(delays_ms), 1, 1, 1))
    filters = Filters(
        taps, checked.sample_rate, checked.reference + 1, delays_ms, bool(settings.mask)
    )
    return replace(filters, dereverb=bool(settings.dereverb))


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
    share = float(chain.followed)
    following = Following(share, settings.denoise, modelled, initial.places, initial.means)
    voices, absent = known.updated(named.names, initial.voices)
    return replace(
        filters,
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
    start: Start,
) -> Prepared:
    """Notes on what was done, and warnings of what is doubtful."""
    diarization, idt, rate = learning.diarization, learning.fixed, checked.sample_rate
    assert diarization is not None
    people, chain = start.people, start.chain
    talkers, mics, levels = diarization.talkers, len(learning.microphones), plan.levels
    most = mics if settings.square_options else MAX_SPEAKERS
    named = bool(checked.labels and len(checked.labels.names) > diarization.count)
    counted = diagnosis.count_notes(diarization, settings)
    # Without speech, stillness means nothing, and the IDT's outputs are all there is to judge by.
    by_idt = not (chain.followed and analysis.has_speech)
    warnings = [
        *checked.warnings,
        *diagnosis.mono_warnings(checked.microphones, talkers),
        *diagnosis.crosstalk_warnings(chain, people),
        *diagnosis.mix_up_warnings(diarization, chain, people),
        *diagnosis.count_warnings(diarization, most) * (not named),
        *(diagnosis.separation_warnings(idt.talkers) if idt and by_idt else []),
    ]
    if plan.own_channels is None:
        closeness = (checked.excerpt.audio, analysis.modelled, rate, plan.filters.delays_ms)
        warnings += diagnosis.closeness_warnings(*closeness)
    if len(analysis.modelled.channels) < min(mics, 2) or (people.one_place and chain.followed):
        warnings.append(diagnosis.ONE_PLACE)
    doubts = [] if people.at_once else diagnosis.doubtful_passages(diarization)[:, :4].tolist()
    doubts += (np.reshape(spans_of(levels.dropouts), (-1, 2)) / rate).tolist()
    details = diagnosis.method_notes(chain, talkers, mics, settings)
    details += diagnosis.excerpt_notes(learning.spans, levels.samples, rate)
    notes = [*checked.notes, *analysis.notes, *diagnosis.channel_notes(plan), *counted]
    return Prepared(plan, notes, warnings, learning, sorted(doubts), details)
