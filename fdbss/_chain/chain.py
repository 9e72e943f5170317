"""From a recording to a plan for separating it, top to bottom.

    recording → speech, voices → who speaks when ──┐
              → IDT, where nobody speaks alone ────┴→ activity → fixed filters → plan

Three values pass between the steps: the ``Checked`` recording, its ``Speakers``, and the ``Plan``.
``output/render`` then runs the plan: masks, Wiener filters, overlaps, images and edits.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.crossings import voices_of
from fdbss._chain.activity.finding import who_speaks_when
from fdbss._chain.activity.naming import named
from fdbss._chain.activity.recognition import recognise
from fdbss._chain.activity.rough import rough_images
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.checking import check, check_again
from fdbss._chain.diagnosis.remarks import with_remarks
from fdbss._chain.fixed import choosing
from fdbss._chain.fixed.estimate import Estimate
from fdbss._chain.fixed.long_filters import idt_of_speech, long_taps
from fdbss._chain.output.plan import Plan
from fdbss._chain.paper import as_in_the_paper
from fdbss._chain.recording.checked import Checked
from fdbss._chain.settings import Settings
from fdbss._chain.stored.filters import Filters, Gss, people_to_find, talker_names
from fdbss._chain.stored.known import Known
from fdbss._chain.stored.people import People
from fdbss._io.labels import Labels
from fdbss._numerics.memory import keep_freed_memory
from fdbss._recording import Recording
from fdbss._threads import one_blas_thread
from fdbss._types import Array


@one_blas_thread()
def plan_for(
    recording: Recording,
    method: Settings | Filters,
    labels: Labels | None = None,
    known: Known | None = None,
) -> Plan:
    """With saved filters for a ``method``, their people are looked for, in whichever seats."""
    keep_freed_memory()
    saved, known = method if isinstance(method, Filters) else None, known or Known()
    settings = _settings(method, labels, known)

    checked = check_again(recording, saved, labels) if saved else check(recording, settings, labels)
    if settings.is_paper:
        return as_in_the_paper(checked, settings)
    if saved and not people_to_find(saved):
        return Plan.as_saved(saved, checked)

    analysis, diarization = _who_speaks_when(checked, settings, saved)
    if saved and not analysis.shows_voices:
        return Plan.as_saved(saved, checked, at_once=analysis.at_once and analysis.has_speech)
    diarization, names, order = _recognised(diarization, analysis, checked, settings, saved, known)

    idt = None
    if choosing.needs_idt(diarization, analysis, settings):
        idt = idt_of_speech(checked, analysis, settings, diarization.talkers)
    use = choosing.filters_for(diarization, analysis, checked, settings, idt)
    speakers = _activity(diarization, analysis, checked, idt, use)
    speakers, order = named(speakers, names, [*known.voices], checked.labels, order)
    if idt:
        idt = idt.reordered(order if speakers.at_once else speakers.paired_with(idt.outputs))
    analysis = analysis.without_frames()
    speakers = replace(speakers, analysis=analysis)

    taps = _fixed_filters(checked, speakers, idt, use)
    if idt and not use.adaptive:
        speakers = replace(speakers, delays_ms=idt.talkers.delays_ms)
    filters = _filters(taps, checked, speakers, settings, use, saved, known)
    plan = Plan.of(filters, checked, speakers, idt, at_reference=bool(settings.reference_mic))
    return with_remarks(plan, checked, speakers, settings, saved)


def _settings(method: Settings | Filters, labels: Labels | None, known: Known) -> Settings:
    if isinstance(method, Filters):
        denoise = bool(method.following and method.following.denoise)
        return Settings(len(method.taps), denoise, method.dereverb, mask=method.mask)
    settings = method.for_known_people() if known.voices else method
    return settings.for_names(labels.names) if labels else settings


def _who_speaks_when(
    checked: Checked, settings: Settings, saved: Filters | None
) -> tuple[Analysis, Diarization]:
    names = len(checked.labels.names) if checked.labels else 0
    talkers = settings.talker_range(names, len(checked.microphones.kept))
    if saved and saved.people:
        return who_speaks_when(checked, talkers, saved.people.places.whitener, may_be_mono=False)
    return who_speaks_when(checked, talkers, may_be_mono=not settings.square_options)


def _recognised(
    diarization: Diarization,
    analysis: Analysis,
    checked: Checked,
    settings: Settings,
    saved: Filters | None,
    known: Known,
) -> tuple[Diarization, Sequence[str | None], Array | None]:
    """With any names that the talkers are known by, and their order if that is settled."""
    if not (saved and saved.people):
        return *known.among(diarization, merge=settings.speakers == "auto"), None
    likeness = saved.people.likeness(diarization, analysis, checked.excerpt.audio)
    diarization, order = recognise(diarization, likeness, saved.people.places)
    return diarization, [talker_names(saved)[k] for k in order.argsort()], order


def _activity(
    diarization: Diarization,
    analysis: Analysis,
    checked: Checked,
    idt: Estimate | None,
    use: choosing.Use,
) -> Speakers:
    """Where nobody speaks alone, no segment shows a talker's place or voice."""
    if not analysis.at_once or diarization.talkers == 1:
        return Speakers.in_turns(diarization, analysis)
    if not idt:
        return Speakers.from_delays(diarization, analysis)
    speakers = Speakers.from_outputs(diarization, analysis, idt.outputs, idt.talkers.delays_ms)
    if not (use.adaptive and analysis.has_speech):
        return speakers
    images = rough_images(analysis.modelled.take(checked.excerpt.audio), speakers, [0, -1])
    voices = voices_of(images, checked.sample_rate)
    return replace(speakers, voices=voices, may_change_outputs=True)


def _fixed_filters(
    checked: Checked, speakers: Speakers, idt: Estimate | None, use: choosing.Use
) -> Array:
    """Where none are used, the taps only share the sound out."""
    if not use.fixed:
        talkers, each = len(speakers.names), np.eye(checked.recording.channels, dtype=np.float32)
        return np.tile(each[..., None] / talkers, (talkers, 1, 1, 1))
    if idt:
        return checked.microphones.taps_for_all_channels(idt.taps)
    return long_taps(checked, speakers)


def _filters(
    taps: Array,
    checked: Checked,
    speakers: Speakers,
    settings: Settings,
    use: choosing.Use,
    saved: Filters | None,
    known: Known,
) -> Filters:
    """With where the adaptive filters start from, and what the people are known by next time."""
    modelled, gss, people = speakers.analysis.modelled, None, None
    if settings.denoise or (use.adaptive and len(taps) > 1):
        gss = Gss(use.adaptive, settings.denoise, modelled, speakers.places, speakers.means)
    if saved:
        people = saved.people
    elif settings.follows is not False:
        people = People(modelled, speakers.places, *known.updated(speakers.names, speakers.voices))
    has_names = checked.labels or known.voices or (saved and saved.names)
    return Filters(
        taps,
        checked.sample_rate,
        checked.reference + 1,
        speakers.delays_ms,
        settings.mask,
        skip_knocks=settings.follows is not False,
        following=gss,
        people=people,
        names=tuple(speakers.names) if has_names else (),
        dereverb=settings.dereverb,
    )
