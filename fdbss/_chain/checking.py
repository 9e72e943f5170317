"""Whether a recording can be separated as asked, and what to learn from."""

from dataclasses import replace

import numpy as np

from fdbss._chain.diagnosis import of_recording
from fdbss._chain.idt.completion import require_two_microphones
from fdbss._chain.recording.bursts import without_bursts
from fdbss._chain.recording.channels import Microphones, find_microphones
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.close.tracks import find_tracks
from fdbss._chain.recording.dropouts import Dropout
from fdbss._chain.recording.silence import without_silence
from fdbss._chain.recording.survey import excerpt_of, require_sound, survey
from fdbss._chain.settings import TWO_MICROPHONES_ONLY, Cleaning, Settings
from fdbss._chain.stored.filters import Filters, modelled_by, people_to_find, require_suitable
from fdbss._errors import FdbssError, require_number
from fdbss._io.labels import Labels
from fdbss._recording import MAX_CHANNELS, Recording

# The share of the time that a microphone may be dead, and still be used.
_LOST_OF_MANY, _LOST_OF_TWO = 0.02, 0.9


def check(recording: Recording, settings: Settings, labels: Labels | None) -> Checked:
    rate = recording.sample_rate
    _check_channels(recording.channels, settings)
    surveyed = survey(recording)
    excerpt, measured, burst_seconds = excerpt_of(surveyed, rate), surveyed.measured, 0.0
    labels = labels and labels.within(measured.samples / rate)
    if not settings.is_paper:
        audio, burst_seconds = without_bursts(excerpt.audio, rate)
        excerpt = replace(excerpt, audio=audio)
    sound = without_silence(excerpt.audio, rate)
    require_sound(sound, measured.samples, rate)
    microphones = find_microphones(sound, rate, settings.channels)
    dropouts = [x for x in measured.dropouts if microphones.spread[x.channel].any()]
    warnings = of_recording.dropout_warnings(dropouts, measured.samples, rate)
    if dropouts:
        dead = _better_left_out(dropouts, measured.samples, microphones, settings)
        dropouts = [dropout for dropout in dropouts if dropout.channel not in dead]
        sound = without_silence(excerpt.with_dropouts(dropouts, rate).audio, rate)
        require_sound(sound, measured.samples, rate)
        microphones = find_microphones(sound, rate, settings.channels, dead)
    excerpt = excerpt.with_dropouts(dropouts, rate)
    if len(microphones.kept) == 1 and settings.square_options:
        cause, remedy = microphones.why_mono
        raise FdbssError(
            f"{cause}. {settings.square_options[0]} needs two or more microphones at different "
            f"places; {remedy}. Or leave that option out, to go by voice alone."
        )
    settings.require_enough(len(microphones.kept))
    if settings.complete in TWO_MICROPHONES_ONLY:
        require_two_microphones(f"Completion by {settings.complete}", len(microphones.kept))
    notes = [*recording.notes, *(labels.remarks if labels else ()), *microphones.notes]
    notes += of_recording.offset_notes(measured, microphones.kept)
    notes += of_recording.burst_notes(burst_seconds)
    warnings += [
        *recording.warnings,
        *of_recording.clipping_warnings(surveyed.passages, microphones.kept),
    ]
    reference = (settings.reference_mic or microphones.kept[0] + 1) - 1
    return Checked(recording, excerpt, microphones, reference, labels, notes, warnings)


def check_again(recording: Recording, saved: Filters, labels: Labels | None) -> Checked:
    """For the microphones of ``saved`` filters. Any sound will do, however short or silent."""
    rate, reference = recording.sample_rate, saved.reference_mic - 1
    require_suitable(saved, rate, recording.channels)
    modelled = modelled_by(saved)
    microphones = Microphones(modelled.channels.tolist(), modelled.gains, modelled.spread, {})
    excerpt = excerpt_of(survey(recording), rate)
    measured = excerpt.measured
    dropouts = [x for x in measured.dropouts if modelled.spread[x.channel].any()]
    excerpt = excerpt.with_dropouts(dropouts, rate)
    if people_to_find(saved):
        excerpt = replace(excerpt, audio=without_bursts(excerpt.audio, rate)[0])
    notes = [*recording.notes, *of_recording.offset_notes(measured, [reference])]
    warnings = [
        *recording.warnings,
        *of_recording.dropout_warnings(dropouts, measured.samples, rate),
    ]
    return Checked(recording, excerpt, microphones, reference, labels, notes, warnings)


def check_tracks(recording: Recording, cleaning: Cleaning, labels: Labels | None) -> Checked:
    """Close microphones. Each may be muted for a while, and none stands in for another."""
    rate, named = recording.sample_rate, len(labels.names) if labels else 0
    tracks, surveyed = find_tracks(recording, max(cleaning.speakers or 0, named))
    labels = labels and labels.within(surveyed.measured.samples / rate)
    excerpt, microphones = excerpt_of(surveyed, rate), tracks.microphones
    remarks = [*recording.notes, *(labels.remarks if labels else ())], [*recording.warnings]
    return Checked(recording, excerpt, microphones, microphones.kept[0], labels, *remarks, tracks)


def _better_left_out(
    dropouts: list[Dropout], samples: int, microphones: Microphones, settings: Settings
) -> list[int]:
    """The channels that are missed less than the places are, wherever they drop out."""
    lost = np.bincount([x.channel for x in dropouts], [x.stop - x.start for x in dropouts])
    needed = (
        int(settings.speakers) if settings.square_options and settings.speakers != "auto" else 2
    )
    left, dead = len(microphones.kept), list[int]()
    for channel in np.argsort(-lost, kind="stable").tolist():
        most = _LOST_OF_MANY if left > needed else _LOST_OF_TWO if left > 1 else 1
        if lost[channel] > most * samples and channel + 1 != settings.reference_mic:
            left, dead = left - 1, [*dead, channel]
    return dead


def _check_channels(channels: int, settings: Settings) -> None:
    require_number("The number of channels", channels, 1, MAX_CHANNELS)
    if settings.reference_mic is not None:
        require_number("reference-mic", settings.reference_mic, 1, channels)
    for channel in settings.channels or ():
        require_number("channels", channel, 1, channels)
    if channels > 1:
        settings.require_enough(channels)
