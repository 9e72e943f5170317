"""From a recording to a plan for separating it, top to bottom.

    recording → speech, voices → who speaks when ──┐
              → levels at close microphones ───────┼→ activity → names → fixed filters → plan
              → IDT, where nobody speaks alone ────┘

Three values pass between the steps: the ``Checked`` recording, its ``Speakers``, and the ``Plan``.
``output/`` then runs the plan: masks, Wiener filters, overlaps, images and edits.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis, analyse
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.finding import who_speaks_when
from fdbss._chain.activity.naming import named
from fdbss._chain.activity.recognition import recognise
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.activity.wearers import at_their_tracks, by_levels
from fdbss._chain.checking import check, check_again, check_tracks
from fdbss._chain.diagnosis.of_tracks import with_track_remarks
from fdbss._chain.diagnosis.remarks import with_remarks
from fdbss._chain.fixed import choosing
from fdbss._chain.fixed.estimate import Estimate
from fdbss._chain.fixed.long_filters import idt_of_speech, long_taps
from fdbss._chain.output.plan import Plan
from fdbss._chain.output.voices import separated_voices
from fdbss._chain.paper import as_in_the_paper
from fdbss._chain.recording.checked import Checked
from fdbss._chain.settings import Cleaning, Settings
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
    method: Settings | Filters | Cleaning,
    labels: Labels | None = None,
    known: Known | None = None,
) -> Plan:
    """The ``method`` is that of ``separate``, ``apply`` or ``debleed``."""
    keep_freed_memory()
    saved, known = method if isinstance(method, Filters) else None, known or Known()
    checked, settings = _checked(recording, method, labels, known)
    if settings.is_paper:
        return as_in_the_paper(checked, settings)
    if saved and not people_to_find(saved):
        return Plan.as_saved(saved, checked)

    analysis, diarization = _who_speaks_when(checked, settings, saved)
    if saved and not analysis.shows_voices:
        return Plan.as_saved(saved, checked, at_once=analysis.at_once and analysis.has_speech)
    diarization, names, order = _recognised(diarization, analysis, checked, settings, saved, known)

    idt = None
    if choosing.needs_idt(diarization, analysis, checked, settings):
        idt = idt_of_speech(checked, analysis, settings, diarization.talkers)
    use = choosing.filters_for(diarization, analysis, checked, settings, idt)
    speakers = _activity(diarization, analysis, checked, idt, use)

    if isinstance(method, Cleaning):
        speakers, idt = at_their_tracks(speakers, checked, method.titles), None
        names = known.renamed(speakers.names, speakers.diarization)
        order = np.arange(len(names))
    speakers, order = named(speakers, names, [*known.voices], checked.labels, order)
    if idt:
        idt = idt.reordered(order if speakers.at_once else speakers.paired_with(idt.outputs))
    if idt and not use.adaptive:
        speakers = replace(speakers, delays_ms=idt.talkers.delays_ms)
    analysis = analysis.without_frames()
    speakers = replace(speakers, analysis=analysis)

    taps = _fixed_filters(checked, speakers, idt, use)
    filters = _filters(taps, checked, speakers, settings, use, saved, known)
    plan = Plan.of(filters, checked, speakers, idt, at_reference=bool(settings.reference_mic))
    if isinstance(method, Cleaning):
        return with_track_remarks(plan, checked, method.called)
    return with_remarks(plan, checked, speakers, settings, saved)


def _checked(
    recording: Recording, method: Settings | Filters | Cleaning, labels: Labels | None, known: Known
) -> tuple[Checked, Settings]:
    if isinstance(method, Filters):
        denoise = bool(method.following and method.following.denoise)
        settings = Settings(len(method.taps), denoise, method.dereverb, mask=method.mask)
        return check_again(recording, method, labels), settings
    if isinstance(method, Cleaning):
        return check_tracks(recording, method, labels), method.settings
    settings = method.for_known_people() if known.voices else method
    settings = settings.for_names(labels.names) if labels else settings
    return check(recording, settings, labels), settings


def _who_speaks_when(
    checked: Checked, settings: Settings, saved: Filters | None
) -> tuple[Analysis, Diarization]:
    names, mics = len(checked.labels.names) if checked.labels else 0, len(checked.microphones.kept)
    least, most = settings.talker_range(names, mics)
    if checked.by_levels:
        analysis = analyse(checked, checked.microphones.modelled(0))
        return analysis, by_levels(analysis.segments, checked.by_levels)
    if checked.tracks:
        return who_speaks_when(checked, (max(least, names), min(most, mics)), may_be_mono=False)
    if saved and saved.people:
        whitener = saved.people.places.whitener
        return who_speaks_when(checked, (least, most), whitener, may_be_mono=False)
    return who_speaks_when(checked, (least, most), may_be_mono=not settings.square_options)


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
        merge = settings.speakers == "auto" and not checked.tracks
        return *known.among(diarization, merge=merge), None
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
    if checked.by_levels:  # the tracks are a rough separation already
        outputs = analysis.modelled.take(checked.excerpt.audio)
        return Speakers.from_outputs(diarization, analysis, outputs, np.zeros(len(outputs)))
    if not idt:
        return Speakers.from_delays(diarization, analysis)
    speakers = Speakers.from_outputs(diarization, analysis, idt.outputs, idt.talkers.delays_ms)
    if checked.tracks or not (use.adaptive and analysis.has_speech):
        return speakers
    return replace(speakers, voices=separated_voices(checked, speakers), may_change_outputs=True)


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
    has_names = checked.labels or known.voices or checked.tracks or (saved and saved.names)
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
