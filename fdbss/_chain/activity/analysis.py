"""Where there is speech, and from whom and where, over the whole of a recording."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdbss._chain.activity.corrections import nobodys_spans
from fdbss._chain.activity.segments import Segments, find_segments
from fdbss._chain.activity.signatures import Cells
from fdbss._chain.recording.channels import Subarray
from fdbss._chain.recording.checked import Checked
from fdbss._chain.recording.dropouts import mended, spans_of
from fdbss._chain.recording.measurements import without_offset
from fdbss._chain.recording.survey import Excerpt, shared_blocks
from fdbss._chain.speech.listening import (
    FRAME_SECONDS,
    Speech,
    at_times,
    listen_to_blocks,
)
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.loudness import per_sample
from fdbss._numerics.memory import release_freed_memory
from fdbss._numerics.spans import covered
from fdbss._recording import Recording, in_chunks, with_starts
from fdbss._threads import in_threads
from fdbss._types import Array, Audio, FrameSpectra, Whitener

_SEGMENTED_SECONDS = (20, 60)
_CHUNK_VALUES = 2_400_000  # samples times channels, for the peak memory
_LEAST_SPEECH_SECONDS = 1
_VOICE_SECONDS = 5  # of speech, to know people by


@dataclass(frozen=True, eq=False)
class Analysis:
    """The excerpt's speech in frames, and the whole recording's in segments."""

    modelled: Subarray
    bands: Bands
    spectra: FrameSpectra  # (modelled microphones, frames, bins), silent but for speech
    cells: Cells
    seconds: Array  # of each frame, in the recording
    whitener: Whitener
    segments: Segments
    speech: Speech  # in the whole recording, without its voices
    has_speech: bool  # if not, all sound counts as speech

    @cached_property
    def heard(self) -> Array:
        return self.speech.heard()

    @property
    def is_mono(self) -> bool:
        return len(self.modelled.channels) == 1

    @property
    def at_once(self) -> bool:
        """Whether hardly anyone speaks alone, and there are microphones to tell them apart."""
        return self.segments.mostly_overlap and not self.is_mono

    @property
    def shows_voices(self) -> bool:
        return not self.at_once and self.segments.seconds >= _VOICE_SECONDS

    def without_frames(self) -> "Analysis":
        """Only the start needs them, and they would add to the long filters' peak memory."""
        nothing = np.empty(0)
        return replace(self, spectra=nothing, cells=Cells(*[nothing] * 5))

    def only_speech(self, excerpt: Audio) -> Audio:
        """With all else faded to digital silence."""
        kept = _is_speech(self.heard, self.seconds + self.bands.frame_seconds / 2, self.bands)
        if kept.all():
            return excerpt
        return np.asarray(
            excerpt * per_sample(kept[None], self.bands.window // 2, excerpt.shape[1])
        )


def analyse(checked: Checked, modelled: Subarray, whitener: Whitener | None = None) -> Analysis:
    recording, excerpt, nobody = checked.recording, checked.excerpt, nobodys_spans(checked.labels)
    bands, speech = Bands(recording.sample_rate), _listen(recording, excerpt, modelled)
    if not (has_speech := speech.seconds >= _LEAST_SPEECH_SECONDS):
        throughout = np.ones_like(speech.overlap)
        speech = replace(speech, speaks=throughout > 0, overlap=throughout)
    speech.speaks[covered(nobody, np.arange(len(speech.speaks)) * FRAME_SECONDS)] = False
    spectra = bands.unit_spectra(modelled.take(excerpt.audio), bands.modelled)[0]
    starts, stops = np.transpose(excerpt.spans) / bands.sample_rate
    seconds, ends = np.arange(spectra.shape[1]) * bands.frame_seconds, np.cumsum(stops - starts)
    seconds += (stops - ends)[np.searchsorted(ends[:-1], seconds)]

    cells, heard = Cells.of(spectra, bands), speech.heard()
    other_sound = ~_is_speech(heard, seconds, bands)
    spectra[:, other_sound] = cells.weights[other_sound] = 0
    whitener = cells.whitener() if whitener is None else whitener
    if excerpt.is_whole:
        segments = find_segments(cells, speech.at(seconds), whitener, bands)
    else:
        segments = _all_segments(recording, excerpt, modelled, speech, whitener)
    speech = replace(speech, voices=speech.voices[:, :0].copy())
    return Analysis(
        modelled, bands, spectra, cells, seconds, whitener, segments, speech, has_speech
    )


def _is_speech(heard: Array, seconds: Array, bands: Bands) -> Array:
    """For the excerpt's frames. If it missed a long recording's speech, other sound must do."""
    speech = at_times(heard, seconds)
    return np.asarray(speech | (speech.sum() * bands.frame_seconds < _LEAST_SPEECH_SECONDS))


def _listen(recording: Recording, excerpt: Excerpt, modelled: Subarray) -> Speech:
    """What the network hears in the whole recording."""
    rate = recording.sample_rate
    if excerpt.is_whole:
        return listen_to_blocks([modelled.take(excerpt.audio)], rate)
    blocks = mended(shared_blocks(recording, "finding speech"), excerpt.measured.dropouts, rate)
    return listen_to_blocks(
        (modelled.take(without_offset(x, excerpt.measured)) for x in blocks), rate
    )


def _all_segments(
    recording: Recording, excerpt: Excerpt, modelled: Subarray, speech: Speech, whitener: Whitener
) -> Segments:
    """In one more pass."""
    bands, measured = Bands(recording.sample_rate), excerpt.measured
    limits = np.multiply(_SEGMENTED_SECONDS, bands.sample_rate)
    count = -(-measured.samples // int(np.clip(_CHUNK_VALUES // recording.channels, *limits)))

    def segments(placed: tuple[int, Audio]) -> Segments:
        first, chunk = placed
        audio, start = modelled.take(without_offset(chunk, measured)), first / bands.sample_rate
        cells = Cells.of(bands.unit_spectra(audio, bands.modelled)[0], bands)
        heard = speech.at(start + np.arange(len(cells.weights)) * bands.frame_seconds)
        return find_segments(cells, heard, whitener, bands, start)

    rate = bands.sample_rate
    blocks = mended(shared_blocks(recording, "finding the talkers"), measured.dropouts, rate)
    chunks = with_starts(in_chunks(blocks, -(-measured.samples // count)))
    release_freed_memory()
    found = Segments.joined(in_threads(segments, chunks))
    found.signatures[covered(spans_of(measured.dropouts), (found.start + found.end) / 2 * rate)] = 0
    return found
