"""Array layouts, stated once. An argument of one of these types has that shape."""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Audio: TypeAlias = Array  # (channels, samples)
Images: TypeAlias = Array  # (sources, channels, samples): each source at each microphone

# IVA and its filters work on a bin at a time.
Spectra: TypeAlias = Array  # (bins, channels, frames)
Bins: TypeAlias = Array  # ascending indices into the bins, such as the active ones
Covariance: TypeAlias = Array  # (bins, channels, channels)
Demixing: TypeAlias = Array  # (bins, sources, channels), with y = W @ x
Transforms: TypeAlias = Array  # (bins, sources, channels, channels), from the mixture to the images

# Diarization and guided source separation work across the bins.
FrameSpectra: TypeAlias = Array  # (channels, frames, bins)
Packed: TypeAlias = Array  # (..., M², bins): Hermitian matrices, as _numerics.spatial packs them
Whitener: TypeAlias = Array  # (bins, M, M), lower triangular
Activity: TypeAlias = Array  # (talkers, frames): each talker's chance of leading each frame
TurnRows: TypeAlias = Array  # (turns, 3): the talker from 0, the start and the end in seconds
Posteriors: TypeAlias = Array  # (people, segments): the chance that each segment is each one's
TrackLevels: TypeAlias = Array  # (tracks, segments), in decibels

Paths: TypeAlias = Sequence[str | os.PathLike[str]] | str | os.PathLike[str]

# From the demixing on the active bins, those bins and all spectra, to the demixing on every bin.
Completion: TypeAlias = Callable[[Demixing, Bins, Spectra], Demixing]
