"""A quick separation of the excerpt, to learn long filters or voices from."""

import numpy as np

from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.gss.separation import Guide, guided_source_separation
from fdbss._chain.transform.bands import BLOCK, Bands
from fdbss._recording import joined
from fdbss._threads import in_threads
from fdbss._types import Activity, Audio, FrameSpectra, Images

_CHUNK_BLOCKS = 60  # half a minute
_EFFORT = 0.4  # what is learnt is as good as from more


def rough_images(audio: Audio, speakers: Speakers, mics: list[int]) -> Images:
    """``(talkers, mics, samples)``, from the excerpt at the modelled microphones."""

    def activity(start: float, spectra: FrameSpectra, bands: Bands) -> Activity:
        frames = round(start / bands.frame_seconds) + np.arange(spectra.shape[1])
        return speakers.activity.take(frames, axis=1, mode="clip")

    guide = Guide(speakers.analysis.bands, activity, speakers.means, effort=_EFFORT, refined=False)
    wanted = np.array([(k, mic % len(audio)) for mic in mics for k in range(len(guide.means))])
    block = guide.bands.window // 2 * BLOCK
    blocks = max(1, audio.shape[1] // block)
    starts = [x[0] * block for x in np.array_split(range(blocks), -(-blocks // _CHUNK_BLOCKS))]

    def chunk(span: tuple[int, int]) -> Audio:
        return guided_source_separation(audio[:, slice(*span)], span[0], guide, wanted)

    rows = joined(list(in_threads(chunk, zip(starts, [*starts[1:], audio.shape[1]], strict=True))))
    return rows.reshape(len(mics), len(guide.means), -1).swapaxes(0, 1)
