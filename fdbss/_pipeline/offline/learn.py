"""From a recording as it comes to a plan for it: analyse, fit, decide and order, each once."""

from dataclasses import dataclass, replace

import numpy as np

from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._pipeline.input.silence import without_pauses, without_silence
from fdbss._pipeline.offline import diagnosis
from fdbss._pipeline.offline.analysis import analyse
from fdbss._pipeline.offline.checking import Checked, check
from fdbss._pipeline.offline.decision import Crosstalk, Talk, decide, will_follow_alone
from fdbss._pipeline.offline.estimate import Estimate, estimate
from fdbss._pipeline.offline.naming import names_for, output_order, talker_range, turn_rows
from fdbss._pipeline.offline.settings import Settings
from fdbss._pipeline.offline.starting import Start
from fdbss._pipeline.output.filters import Filters, Following, People
from fdbss._pipeline.output.render import Plan
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss.stages.diarization import Diarization, diarize, mean_voices


@dataclass(frozen=True, eq=False)
class Learning:
    """How the filters came about."""

    microphones: list[int]
    spans: list[tuple[int, int]]
    fixed: Estimate | None  # none for one talker, or for more talkers than microphones
    diarization: Diarization | None  # none under the paper's preset


@dataclass(frozen=True, eq=False)
class Prepared:
    plan: Plan
    notes: list[str]
    warnings: list[str]
    learning: Learning | None = None


def learn(recording: Recording, settings: Settings, labels: Labels | None = None) -> Prepared:
    keep_freed_memory()
    with one_blas_thread:
        settings = settings.for_names(len(labels.names)) if labels else settings
        checked = check(recording, settings, labels)
        if settings.adaptive:
            return _for_people(recording, checked, settings, labels)
        fixed = _fit(checked, recording.sample_rate, settings)
        filters = _filters(checked, recording.sample_rate, settings, len(fixed.taps), fixed)
        warnings = checked.warnings + diagnosis.separation_warnings(fixed.talkers)
        learning = Learning(checked.microphones.kept, checked.excerpt.spans, fixed, None)
        plan = Plan(filters, checked.excerpt.levels, None)
        return Prepared(plan, checked.notes, warnings, learning)


def _for_people(
    recording: Recording, checked: Checked, settings: Settings, labels: Labels | None
) -> Prepared:
    rate, excerpt, turns = recording.sample_rate, checked.excerpt, turn_rows(labels)
    analysis = analyse(recording, excerpt, checked.microphones.modelled(checked.stand_in))
    found = diarize(analysis.segments, *talker_range(settings, labels), turns)
    start = Start.of(found, analysis, turns)
    talk, talkers, mics = Talk.of(start, analysis), found.talkers, checked.microphones.kept

    fixed = crosstalk = None
    if 2 <= talkers <= len(mics):
        method = replace(settings, speakers=talkers)
        if will_follow_alone(talk, talkers, settings):
            method = replace(method, lengthen=False, polish=False)
        fixed = _fit(checked, rate, method)
    filters = _filters(checked, rate, settings, talkers, fixed)

    unseparated = diagnosis.separation_warnings(fixed.talkers) if fixed else []
    if one_place := bool(found.by_voice and unseparated and settings.follows is not False):
        talk = replace(talk, at_once=False)  # their segments are alike, but are no blends
    elif fixed:
        crosstalk = Crosstalk.of(filters, excerpt.audio, analysis, start.shares)
    decision = decide(talk, crosstalk, settings, analysis)
    if decision.share and talk.at_once and not labels:
        grouped = start.by_delay(analysis)
        if not (crosstalk and crosstalk.contradicts(grouped.shares, start.shares)):
            start = grouped

    outputs = crosstalk.outputs(start.shares) if crosstalk else np.arange(talkers)
    delays_ms = start.delays_ms if decision.share == 1 else filters.delays_ms[outputs]
    order = output_order(delays_ms, start.found.balances_db(), labels)
    start, fixed = start.reordered(order), fixed and fixed.reordered(outputs[order])
    found, modelled = start.found, analysis.modelled
    following = Following(decision.share, settings.denoise, modelled, start.places, start.anchors)
    adapts = settings.follows is not False
    filters = replace(
        filters,
        taps=filters.taps[outputs[order]],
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
        *diagnosis.crosstalk_warnings(decision, talk, outnumbered=not fixed),
        *diagnosis.mix_up_warnings(found, decision, talk),
        *diagnosis.count_warnings(found, talk),
        *diagnosis.closeness_warnings(modelled.take(excerpt.audio), rate, found),
        *([diagnosis.ONE_PLACE] if one_place else unseparated * (decision.share < 1)),
    ]
    plan = Plan(filters, excerpt.levels, start.guide)
    return Prepared(plan, notes, warnings, Learning(mics, excerpt.spans, fixed, found))


def _fit(checked: Checked, rate: int, settings: Settings) -> Estimate:
    sound = checked.microphones.levelled(without_silence(checked.excerpt.audio, rate))
    return estimate(without_pauses(sound, rate), rate, settings, checked.stand_in)


def _filters(
    checked: Checked, rate: int, settings: Settings, talkers: int, fixed: Estimate | None
) -> Filters:
    """With nothing fitted, the taps only share the sound out."""
    if fixed:
        taps = checked.microphones.taps_for_all_channels(fixed.taps)
        delays_ms = fixed.talkers.delays_ms
    else:
        each = np.eye(len(checked.excerpt.audio), dtype=np.float32)
        taps, delays_ms = np.tile(each[..., None] / talkers, (talkers, 1, 1, 1)), np.zeros(talkers)
    filters = Filters(taps, rate, checked.reference + 1, delays_ms, bool(settings.mask))
    return replace(filters, dereverb=bool(settings.dereverb))
