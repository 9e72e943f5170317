"""All the notes and warnings of one plan."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.seating import keep_their_seats, share_one_place
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.diagnosis import of_people, of_recording
from fdbss._chain.diagnosis.of_fixed_filters import separation_warnings
from fdbss._chain.output.plan import Plan
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.dropouts import spans_of
from fdbss._chain.settings import MAX_SPEAKERS, Settings
from fdbss._chain.stored.filters import Filters, talker_names

_BY_VOICE = "told apart by voice alone, and what they say at once is not separated"


def with_remarks(
    plan: Plan, checked: Checked, speakers: Speakers, settings: Settings, saved: Filters | None
) -> Plan:
    fit, analysis, rate = speakers.diarization, speakers.analysis, checked.sample_rate
    notes = [*checked.notes, *_channel_notes(plan), *of_people.count_notes(fit, settings)]
    if not analysis.has_speech:
        notes.append(
            "Hardly any speech was heard, so all sound was treated as talkers who speak at once."
        )
    warnings = [*checked.warnings, *_limits(plan, checked, speakers)]
    doubts = (np.reshape(spans_of(plan.measured.dropouts), (-1, 2)) / rate).tolist()
    if not speakers.at_once:
        doubts += of_people.doubtful_passages(fit)[:, :4].tolist()
        warnings += of_people.mix_up_warnings(fit) if plan.is_adaptive else []
    if saved is None:
        warnings += _about_the_request(plan, checked, speakers, settings)
    elif saved.people and saved.people.voices is not None and not checked.labels:
        warnings += of_people.stranger_warnings(fit, speakers.names, saved.people.voices)
    details = _method_notes(plan, speakers, settings) + of_recording.excerpt_notes(checked)
    return replace(plan, notes=notes, warnings=warnings, doubts=sorted(doubts), details=details)


def _about_the_request(
    plan: Plan, checked: Checked, speakers: Speakers, settings: Settings
) -> list[str]:
    """Where another count, or another command, would suit the recording better."""
    fit, modelled, warnings = speakers.diarization, speakers.analysis.modelled, []
    if not (checked.labels and len(checked.labels.names) > fit.count):
        most = len(checked.microphones.kept) if settings.square_options else MAX_SPEAKERS
        warnings += of_people.count_warnings(fit, most)
    # Without speech, the IDT's outputs are all there is to judge by.
    idt = plan.learning and plan.learning.idt
    if idt and not (plan.is_adaptive and speakers.analysis.has_speech):
        warnings += separation_warnings(idt.talkers)
    if plan.own_channels is None:
        audio, rate = checked.excerpt.audio, checked.sample_rate
        warnings += of_recording.closeness_warnings(audio, modelled, rate, speakers.delays_ms)
    return warnings


def _limits(plan: Plan, checked: Checked, speakers: Speakers) -> list[str]:
    """What these microphones and these filters cannot do for these people."""
    fit, analysis = speakers.diarization, speakers.analysis
    if fit.talkers == 1:
        return []
    if len(checked.microphones.kept) == 1:
        cause, remedy = checked.microphones.why_mono
        return [
            f"{cause}. People were {_BY_VOICE}. That takes two or more microphones at different "
            f"places; {remedy}."
        ]
    if speakers.at_once and plan.is_adaptive:
        enough = fit.talkers <= len(analysis.modelled.channels)
        return [
            "Crosstalk remains: people talk over each other most of the time and "
            f"{'seem to move' if enough else 'outnumber the microphones'}. "
            "Listen before you rely on it; more or closer microphones would help."
        ]
    if speakers.at_once:
        return []
    goes_by_place = fit.count > 1 and plan.is_adaptive and not checked.labels
    if analysis.is_mono or (goes_by_place and share_one_place(fit)):
        return [
            f"The channels hear everyone alike, as from one place, so people were {_BY_VOICE}. "
            "Listen before you rely on it."
        ]
    if not (plan.is_adaptive or keep_their_seats(fit)):
        return [
            "Fixed filters leave crosstalk here, most likely because people move. "
            "Let fdbss follow them."
        ]
    return []


def _method_notes(plan: Plan, speakers: Speakers, settings: Settings) -> list[str]:
    """Plain fixed filters need no note, unless they were asked for."""
    talkers, mics = speakers.diarization.talkers, len(speakers.analysis.modelled.channels)
    if talkers == 1 or mics == 1:
        return []
    if talkers > mics:
        return [
            f"The {talkers} talkers outnumber the microphones, so they were followed over time."
        ]
    if settings.follow is not None:
        how = "The talkers were followed over time" if settings.follow else "Only fixed filters ran"
        return [f"{how}, as asked."]
    if plan.has_fixed_filters and not speakers.at_once and not settings.method_options:
        return ["The talkers hold still, so long fixed filters separated their overlaps."]
    return ["The talkers were followed over time."] if plan.is_adaptive else []


def _channel_notes(plan: Plan) -> list[str]:
    reference, notes = plan.filters.reference_mic, []
    own = () if plan.own_channels is None else plan.own_channels.own
    for name, row in zip(talker_names(plan.filters), own, strict=False):
        if (channels := (np.flatnonzero(row) + 1).tolist()) != [reference]:
            hears = "channel {} hears" if len(channels) == 1 else "channels {} hear"
            whom = f"some of {name}" if row[reference - 1] else name
            notes.append(
                f"Microphone {reference} hardly hears {whom}, "
                f"who comes as {hears.format(' and '.join(map(str, channels)))} them."
            )
    return notes
