"""From a recording to a plan for separating it, top to bottom.

    recording → speech, voices → who speaks when ──┐
              → IDT, where nobody speaks alone ────┴→ activity → fixed filters → plan

``output/render`` then runs the plan: masks, Wiener filters, overlaps, images and edits.
"""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.crossings import voices_of
from fdbss._chain.activity.finding import who_speaks_when
from fdbss._chain.activity.naming import in_output_order, usually_named
from fdbss._chain.activity.own_channels import OwnChannels
from fdbss._chain.activity.recognition import recognise
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.checking import check, check_again
from fdbss._chain.diagnosis.remarks import with_remarks
from fdbss._chain.fixed import choosing
from fdbss._chain.fixed.long_filters import idt_of_speech, long_taps
from fdbss._chain.output.plan import Learning, Plan
from fdbss._chain.paper import as_in_the_paper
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
    people = people_to_find(saved) if saved else None
    settings = _settings(method, labels, known)

    # The recording
    checked = check_again(recording, saved, labels) if saved else check(recording, settings, labels)
    if settings.is_paper:
        return as_in_the_paper(checked, settings)
    if saved and not people:
        return Plan.as_saved(saved, checked)

    # Who speaks when
    analysis, diarization = who_speaks_when(
        checked,
        settings.talker_range(len(labels.names) if labels else 0, len(checked.microphones.kept)),
        people.places.whitener if people else None,
        may_be_mono=not (saved or settings.square_options),
    )
    if saved and people:
        if not analysis.shows_voices:
            return Plan.as_saved(saved, checked, at_once=analysis.at_once and analysis.has_speech)
        likeness = people.likeness(diarization, analysis, checked.excerpt.audio)
        diarization, order = recognise(diarization, likeness, people.places)
    else:
        diarization, names = known.among(diarization, merge=settings.speakers == "auto")

    # The activity, which comes from the IDT where nobody speaks alone
    idt, images, by_voice = None, None, False
    if choosing.needs_idt(diarization, analysis, settings):
        idt, images = idt_of_speech(checked, analysis, settings, diarization.talkers)
    use = choosing.filters_for(diarization, analysis, checked, settings, images)
    if not analysis.at_once or diarization.talkers == 1:
        speakers = Speakers.in_turns(diarization, analysis)
    elif idt and images is not None:
        speakers = Speakers.from_outputs(diarization, analysis, images[:, 0], idt.talkers.delays_ms)
        if by_voice := use.adaptive and analysis.has_speech:
            speakers = replace(speakers, voices=voices_of(images, checked.sample_rate))
    else:
        speakers = Speakers.from_delays(diarization, analysis)

    # Their names and their order
    if saved:
        speakers = replace(speakers.reordered(order), names=list(talker_names(saved)))
        speakers, order = in_output_order(speakers, checked.labels, keep_order=True)
    else:
        speakers = usually_named(speakers, names, [*known.voices])
        speakers, order = in_output_order(speakers, checked.labels)
    if idt and images is not None:
        idt = idt.reordered(order if speakers.at_once else speakers.paired_with(images[:, 0]))
    if idt and not use.adaptive:
        speakers = replace(speakers, delays_ms=idt.talkers.delays_ms)
    analysis = analysis.without_frames()
    speakers = replace(speakers, analysis=analysis)

    # Fixed filters
    if not use.fixed:
        taps = _even_shares(diarization.talkers, recording.channels)
    elif idt:
        taps = checked.microphones.taps_for_all_channels(idt.taps)
    else:
        taps = long_taps(checked, speakers)

    # The plan
    modelled, places = analysis.modelled, speakers.places
    voices, absent = known.updated(speakers.names, speakers.voices)
    runs_gss = settings.denoise or (use.adaptive and diarization.talkers > 1)
    adapts = settings.follows is not False
    filters = Filters(
        taps,
        checked.sample_rate,
        checked.reference + 1,
        speakers.delays_ms,
        settings.mask,
        skip_knocks=adapts,
        following=Gss(use.adaptive, settings.denoise, modelled, places, speakers.means)
        if runs_gss
        else None,
        people=people or (People(modelled, places, voices, absent) if adapts else None),
        names=tuple(speakers.names) if labels or known.voices or (saved and saved.names) else (),
        dereverb=settings.dereverb,
    )
    own_channels = OwnChannels.of(speakers.diarization, modelled, checked.reference)
    plan = Plan(
        filters,
        checked.excerpt.measured,
        speakers.activity_model,
        analysis.speech if analysis.has_speech else None,
        speakers.holders,
        speakers.corrections,
        speakers.voices if by_voice else None,
        None if settings.reference_mic else own_channels,
        Learning(checked, speakers.diarization, idt, idt.iva.loss if idt else speakers.loss),
    )
    return with_remarks(plan, checked, speakers, settings, saved)


def _settings(method: Settings | Filters, labels: Labels | None, known: Known) -> Settings:
    if isinstance(method, Filters):
        denoise = bool(method.following and method.following.denoise)
        return Settings(len(method.taps), denoise, method.dereverb, mask=method.mask)
    settings = method.for_known_people() if known.voices else method
    return settings.for_names(labels.names) if labels else settings


def _even_shares(talkers: int, channels: int) -> Array:
    """Taps that only share the sound out."""
    return np.tile(np.eye(channels, dtype=np.float32)[..., None] / talkers, (talkers, 1, 1, 1))
