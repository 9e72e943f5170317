"""Fit long fixed filters to the excerpt: blindly by the IDT, or to who speaks when."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.fixed.estimate import Estimate, MixtureSpectra, estimate
from fdbss._chain.fixed.sizes import long_window_for
from fdbss._chain.idt.guided_completion import solved_by_activity
from fdbss._chain.idt.images import image_transforms
from fdbss._chain.idt.polishing import polish_filters
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.silence import without_silence
from fdbss._chain.settings import Settings
from fdbss._chain.transform.fir import convolve, impulse_responses
from fdbss._numerics.algebra import multiply, shares_of
from fdbss._numerics.fourier import Framing
from fdbss._numerics.memory import release_freed_memory
from fdbss._numerics.subspace import reduce_channels
from fdbss._numerics.windows import HANN
from fdbss._types import Activity, Array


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
    speech = modelled.take(speakers.analysis.only_speech(checked.excerpt.audio))
    window = long_window_for(int(np.count_nonzero(speech[0])), rate)
    release_freed_memory()
    mixture = MixtureSpectra.of(speech, window, window // 4)
    del speech  # the next steps set the peak memory
    spectra, covariance = mixture.spectra, mixture.covariance
    activity = _in_long_frames(speakers, window, spectra.shape[2])
    reduction, reduced = reduce_channels(spectra, covariance, len(activity))
    demixing = multiply(solved_by_activity(reduced, activity), reduction)
    demixing = polish_filters(demixing, spectra, covariance, rate, reference=mic, steps=2)
    transforms = image_transforms(demixing, covariance, "inv")
    return modelled.taps_for_all_channels(impulse_responses(transforms, mixture.hop))


def _in_long_frames(speakers: Speakers, window: int, frames: int) -> Activity:
    """Each talker's mean activity under each frame's taper."""
    framing, hop = Framing.of(window, window // 4, HANN), speakers.analysis.bands.window // 2
    starts = np.arange(frames) * framing.hop - framing.lead
    within = np.c_[: speakers.activity.shape[1]] * hop - starts
    return np.asarray(speakers.activity @ shares_of(framing.taper.take(within, mode="clip") ** 2))
