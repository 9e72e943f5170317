"""Fit long fixed filters to the excerpt: blindly by the IDT, or to a rough adaptive result."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.fixed.estimate import Estimate, MixtureSpectra, estimate, refined
from fdbss._chain.fixed.sizes import choose_sizes
from fdbss._chain.gss.separation import Guide, guided_source_separation
from fdbss._chain.idt.lengthening import lengthen_filters
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.silence import without_pauses, without_silence
from fdbss._chain.settings import Settings
from fdbss._chain.transform.bands import BLOCK, Bands
from fdbss._chain.transform.fir import convolve, impulse_responses
from fdbss._numerics.memory import release_freed_memory
from fdbss._recording import joined
from fdbss._threads import in_threads
from fdbss._types import Activity, Array, Audio, FrameSpectra

_CHUNK_BLOCKS = 60  # half a minute
_EFFORT = 0.4  # the filters are as good from a rough result


def idt_of_speech(
    checked: Checked, analysis: Analysis, settings: Settings, talkers: int
) -> Estimate:
    """With its images of the excerpt, at the reference microphone and at the one farthest off."""
    microphones, rate, mic = checked.microphones, checked.sample_rate, checked.stand_in
    speech = analysis.only_speech(checked.excerpt.audio)
    sound = without_pauses(microphones.balanced(without_silence(speech, rate)), rate)
    idt = estimate(sound, rate, replace(settings, speakers=talkers), mic)
    far = 0 if 2 * mic >= len(microphones.kept) else -1
    return replace(idt, images=convolve(idt.taps[:, [mic, far]], microphones.balanced(speech)))


def long_taps(checked: Checked, speakers: Speakers) -> Array:
    """``(talkers, channels out, channels in, length)``, best at the reference channel."""
    modelled, rate = speakers.analysis.modelled, checked.sample_rate
    mic = int(np.abs(modelled.spread[checked.reference]).argmax())
    speech = speakers.analysis.only_speech(checked.excerpt.audio)
    mixture, talkers = _to_fit(modelled.take(speech), speakers, mic)
    release_freed_memory()
    demixing = lengthen_filters(talkers, mixture.spectra, mixture.covariance, rate, reference=mic)
    del talkers  # this step sets the peak memory
    transforms = refined(demixing, mixture, rate, Settings(), mic)
    return modelled.taps_for_all_channels(impulse_responses(transforms, mixture.hop))


def _to_fit(audio: Audio, speakers: Speakers, mic: int) -> tuple[MixtureSpectra, Audio]:
    """The mixture at the long window and the rough talkers, both without the pauses."""
    mics, rate = len(audio), speakers.analysis.bands.sample_rate
    audio = np.vstack([audio, _roughly_separated(audio, speakers, mic)])
    release_freed_memory()
    audio[mics:] *= audio[:mics].any(axis=0)
    audio = without_silence(audio, rate)
    window = choose_sizes(Settings(speakers=2), rate, audio.shape[1]).long_window
    return MixtureSpectra.of(audio[:mics], window, window // 4), audio[mics:].copy()


def _roughly_separated(audio: Audio, speakers: Speakers, mic: int) -> Audio:
    def activity(start: float, spectra: FrameSpectra, bands: Bands) -> Activity:
        frames = round(start / bands.frame_seconds) + np.arange(spectra.shape[1])
        return speakers.activity.take(frames, axis=1, mode="clip")

    guide = Guide(speakers.analysis.bands, activity, speakers.means, effort=_EFFORT, refined=False)
    wanted = np.array([(talker, mic) for talker in range(len(speakers.means))])
    block = guide.bands.window // 2 * BLOCK
    blocks = max(1, audio.shape[1] // block)
    starts = [x[0] * block for x in np.array_split(range(blocks), -(-blocks // _CHUNK_BLOCKS))]

    def chunk(span: tuple[int, int]) -> Audio:
        return guided_source_separation(audio[:, slice(*span)], span[0], guide, wanted)

    return joined(list(in_threads(chunk, zip(starts, [*starts[1:], audio.shape[1]], strict=True))))
