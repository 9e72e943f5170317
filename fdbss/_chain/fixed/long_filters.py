"""Long fixed filters for people who hold still, fitted to the chain's own outputs."""

import numpy as np

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.speakers import Initialisation
from fdbss._chain.fixed.estimate import MixtureSpectra, refined
from fdbss._chain.fixed.sizes import choose_sizes
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.idt.lengthening import lengthen_filters
from fdbss._chain.recording.silence import without_silence
from fdbss._chain.settings import Settings
from fdbss._chain.transform.bands import BLOCK
from fdbss._chain.transform.fir import impulse_responses
from fdbss._numerics.memory import release_freed_memory
from fdbss._recording import joined
from fdbss._threads import in_threads
from fdbss._types import Activity, Array, Audio

_CHUNK_BLOCKS = 60  # half a minute
_EFFORT = 0.4  # the filters are as good from a rough result, with no refinement


def long_taps(excerpt: Audio, analysis: Analysis, initial: Initialisation, reference: int) -> Array:
    """``(talkers, channels out, channels in, length)``, best at the ``reference`` channel."""
    modelled, rate = analysis.modelled, analysis.bands.sample_rate
    mic = int(np.abs(modelled.spread[reference]).argmax())
    mixture, talkers = _to_fit(modelled.take(analysis.only_speech(excerpt)), analysis, initial, mic)
    release_freed_memory()
    demixing = lengthen_filters(talkers, mixture.spectra, mixture.covariance, rate, reference=mic)
    del talkers  # this step sets the peak memory
    transforms = refined(demixing, mixture, rate, Settings(), mic)
    return modelled.taps_for_all_channels(impulse_responses(transforms, mixture.hop))


def _to_fit(
    audio: Audio, analysis: Analysis, initial: Initialisation, mic: int
) -> tuple[MixtureSpectra, Audio]:
    """The mixture at the long window and the chain's talkers, both without the pauses."""
    mics, rate = len(audio), analysis.bands.sample_rate
    audio = np.vstack([audio, _followed(audio, analysis, initial, mic)])
    release_freed_memory()
    audio[mics:] *= audio[:mics].any(axis=0)
    audio = without_silence(audio, rate)
    window = choose_sizes(Settings(speakers=2), rate, audio.shape[1]).long_window
    return MixtureSpectra.of(audio[:mics], window, window // 4), audio[mics:].copy()


def _followed(audio: Audio, analysis: Analysis, initial: Initialisation, mic: int) -> Audio:
    bands, activity = analysis.bands, initial.activity
    hop, blocks = bands.window // 2, max(1, audio.shape[1] // (bands.window // 2 * BLOCK))
    starts = [x[0] * BLOCK for x in np.array_split(range(blocks), -(-blocks // _CHUNK_BLOCKS))]
    wanted = np.array([(talker, mic) for talker in range(len(activity))])

    def chunk(span: tuple[int, int]) -> Audio:
        def speaking(spectra: Array, _: object) -> Activity:
            return activity.take(span[0] + np.arange(spectra.shape[1]), axis=1, mode="clip")

        part = audio[:, span[0] * hop : span[1] * hop]
        return guided_source_separation(
            part, bands, speaking, initial.means, wanted, effort=_EFFORT, refined=False
        )

    return joined(
        list(in_threads(chunk, zip(starts, [*starts[1:], activity.shape[1]], strict=True)))
    )
