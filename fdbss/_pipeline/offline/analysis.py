"""Who speaks when, over the whole of a recording."""

from dataclasses import dataclass

import numpy as np

from fdbss._numerics.memory import release_freed_memory
from fdbss._pipeline.input.channels import Subarray
from fdbss._pipeline.input.levels import without_offset
from fdbss._pipeline.input.survey import Excerpt, shared_blocks
from fdbss._recording import Recording, in_chunks, with_starts
from fdbss._threads import in_threads
from fdbss._types import Array, Audio, FrameSpectra, Whitener
from fdbss.stages.diarization import Cells, Segments, find_segments
from fdbss.stages.following import Bands

_CHUNK_SECONDS, _CHUNK_VALUES = (20, 60), 2_400_000  # samples times channels, for the peak memory


@dataclass(frozen=True, eq=False)
class Analysis:
    """The excerpt in frames, and the whole recording in segments."""

    modelled: Subarray
    bands: Bands
    spectra: FrameSpectra  # (modelled microphones, frames, bins)
    cells: Cells
    seconds: Array  # of each frame, in the recording
    whitener: Whitener
    segments: Segments


def analyse(
    recording: Recording, excerpt: Excerpt, modelled: Subarray, whitener: Whitener | None = None
) -> Analysis:
    """With an earlier recording's ``whitener``, places can be compared with that one's."""
    bands, audio = Bands(recording.sample_rate), modelled.take(excerpt.audio)
    spectra = bands.levelled_spectra(audio, bands.modelled)[0]
    cells = Cells.of(spectra, bands)
    whitener = cells.whitener() if whitener is None else whitener
    if excerpt.spans == [(0, excerpt.levels.samples)]:
        segments = find_segments(audio, cells, whitener, bands)
    else:
        del audio
        segments = _all_segments(recording, excerpt, modelled, whitener)
    starts, stops = np.transpose(excerpt.spans) / bands.sample_rate
    seconds, ends = np.arange(spectra.shape[1]) * bands.frame_seconds, np.cumsum(stops - starts)
    seconds += (stops - ends)[np.searchsorted(ends[:-1], seconds)]
    return Analysis(modelled, bands, spectra, cells, seconds, whitener, segments)


def _all_segments(
    recording: Recording, excerpt: Excerpt, modelled: Subarray, whitener: Whitener
) -> Segments:
    """In one more pass."""
    bands, levels = Bands(recording.sample_rate), excerpt.levels
    limits = np.multiply(_CHUNK_SECONDS, bands.sample_rate)
    count = -(-levels.samples // int(np.clip(_CHUNK_VALUES // recording.channels, *limits)))

    def segments(placed: tuple[int, Audio]) -> Segments:
        first, chunk = placed
        audio = modelled.take(without_offset(chunk, levels))
        cells = Cells.of(bands.levelled_spectra(audio, bands.modelled)[0], bands)
        return find_segments(audio, cells, whitener, bands, first / bands.sample_rate)

    chunks = in_chunks(shared_blocks(recording, "finding the talkers"), -(-levels.samples // count))
    release_freed_memory()
    return Segments.joined(in_threads(segments, with_starts(chunks)))
