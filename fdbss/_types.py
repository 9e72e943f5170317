"""Array conventions, stated once.

=========  ==============================
audio      ``(channels, samples)``
spectra    ``(bins, channels, frames)``
demixing   ``(bins, sources, channels)``, with ``y = W @ x``
active     ascending indices into the bins
=========  ==============================
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Paths: TypeAlias = Sequence[str | os.PathLike[str]] | str | os.PathLike[str]

# (demixing on the active bins, active, spectra) -> demixing on every bin
Completion: TypeAlias = Callable[[Array, Array, Array], Array]
