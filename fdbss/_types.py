"""Array conventions, stated once.

==============  ==========================================================================
Audio           ``(channels, samples)``
Spectra         ``(bins, channels, frames)``: for IVA and its filters, a bin at a time
FrameSpectra    ``(channels, frames, bins)``: for diarization and following, across bins
Packed          ``(..., M², bins)``: Hermitian matrices, as ``_numerics.spatial`` packs them
demixing        ``(bins, sources, channels)``, with ``y = W @ x``
active          ascending indices into the bins
==============  ==========================================================================
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Audio: TypeAlias = Array
Spectra: TypeAlias = Array
FrameSpectra: TypeAlias = Array
Packed: TypeAlias = Array
Paths: TypeAlias = Sequence[str | os.PathLike[str]] | str | os.PathLike[str]

# (demixing on the active bins, active, spectra) -> demixing on every bin
Completion: TypeAlias = Callable[[Array, Array, Spectra], Array]
