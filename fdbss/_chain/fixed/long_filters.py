"""Fit long fixed filters to the excerpt: blindly by the IDT, or to who speaks when."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.fixed.estimate import Estimate, MixtureSpectra, estimate
from fdbss._chain.fixed.sizes import choose_sizes
from fdbss._chain.idt.images import image_transforms
from fdbss._chain.idt.lengthening import lengthen_filters
from fdbss._chain.idt.polishing import polish_filters
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.silence import without_silence
from fdbss._chain.settings import Settings
from fdbss._chain.transform.fir import convolve, impulse_responses
from fdbss._numerics.loudness import per_sample
from fdbss._numerics.memory import release_freed_memory
from fdbss._types import Array, Audio


def idt_of_speech(
    checked: Checked, analysis: Analysis, settings: Settings, talkers: int
) -> Estimate:
    """With its outputs for the excerpt."""
    microphones, rate, mic = checked.microphones, checked.sample_rate, checked.stand_in
    speech = analysis.only_speech(checked.excerpt.audio)
    sound = microphones.balanced(without_silence(speech, rate))
    idt = estimate(sound, rate, replace(settings, speakers=talkers), mic)
    return replace(idt, outputs=convolve(idt.taps[:, mic], microphones.balanced(speech)))


def long_taps(checked: Checked, speakers: Speakers) -> Array:
    """``(talkers, channels out, channels in, length)``, best at the reference channel."""
    modelled, rate = speakers.analysis.modelled, checked.sample_rate
    mic = int(np.abs(modelled.spread[checked.reference]).argmax())
    speech = speakers.analysis.only_speech(checked.excerpt.audio)
    mixture, talkers = _to_fit(modelled.take(speech), speakers, mic)
    release_freed_memory()
    demixing = lengthen_filters(talkers, mixture.spectra, mixture.covariance, rate, reference=mic)
    del talkers  # this step sets the peak memory
    demixing = polish_filters(demixing, mixture.spectra, mixture.covariance, rate, reference=mic)
    transforms = image_transforms(demixing, mixture.covariance, "inv")
    return modelled.taps_for_all_channels(impulse_responses(transforms, mixture.hop))


def _to_fit(audio: Audio, speakers: Speakers, mic: int) -> tuple[MixtureSpectra, Audio]:
    """The mixture at the long window and each talker's turns in it, both without the pauses."""
    mics, bands, activity = len(audio), speakers.analysis.bands, speakers.activity
    # Frames are centred on whole hops, and the gains on the middles between those.
    gains = per_sample((activity[:, 1:] + activity[:, :-1]) / 2, bands.window // 2, audio.shape[1])
    audio, rate = np.vstack([audio, gains * audio[mic]]), bands.sample_rate
    audio = without_silence(audio, rate)
    window = choose_sizes(Settings(speakers=2), rate, audio.shape[1]).long_window
    return MixtureSpectra.of(audio[:mics], window, window // 4), audio[mics:].copy()
