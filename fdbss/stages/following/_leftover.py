"""How well some filters have separated people who talk at once, without knowing the truth."""

import numpy as np

from fdbss._numerics.algebra import TINY, evenly_spread
from fdbss._types import FrameSpectra
from fdbss.stages.following._bands import BLOCK, half_overlapped, tilt
from fdbss.stages.overlaps import untangling

_SECONDS = 12  # that are heard, spread over the whole; fewer would often mislead


def leftover(outputs: FrameSpectra) -> float:
    """The share of the active band's energy that the source model finds in the wrong output.

    It is zero for a clip that is too short to tell.
    """
    if (count := outputs.shape[1] // (2 * BLOCK)) < _SECONDS:
        return 0
    frames = (2 * BLOCK * evenly_spread(count, _SECONDS)[:, None] + np.arange(2 * BLOCK)).ravel()
    window = 2 * (outputs.shape[2] - 1)
    cells = outputs[:, frames] * tilt(outputs.shape[2])
    signals = half_overlapped(window).back(cells, len(frames) * window // 2)
    moved = untangling(signals, signals, window // 2)
    return float(np.vdot(moved, moved) / (np.vdot(signals, signals) + TINY))
