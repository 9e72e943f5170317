"""Tell people by their delays alone, where they talk at once and no segment is one person's."""

from dataclasses import replace

import numpy as np

from fdbss._numerics.algebra import TINY, squared, unit_rows
from fdbss._numerics.delays import strongest_delays
from fdbss._types import Array, Whitener
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._activity import Places
from fdbss.stages.diarization._search import Diarization
from fdbss.stages.diarization._signatures import Cells, summed
from fdbss.stages.following import Bands


def places_by_delay(
    cells: Cells, whitener: Whitener, talkers: int, bands: Bands
) -> tuple[Places, Array] | None:
    """The commonest delays, in falling order, and their places. ``None`` if there are too few."""
    steps = summed(cells.phases(), tuned.DELAY_FRAMES)
    lags = strongest_delays(steps, cells.bins, bands.window // 2)
    turns = (4 * np.pi / bands.window * np.outer(lags, cells.bins)).astype(np.float32)
    weights = squared(np.vecdot(np.cos(turns) - 1j * np.sin(turns), steps))  # each peak's height
    delays = 1000 * lags / bands.sample_rate
    if not weights.any():
        return None
    spread = np.ptp(np.quantile(delays[weights > 0], [0.1, 0.9]))
    slack = tuned.SLACK_MS + tuned.SLACK_SHARE * spread
    apart, free, centres = np.abs(delays[:, None] - delays) / slack, weights.copy(), []
    for _ in range(talkers):
        if not free.any():
            return None
        centres.append(int((np.exp(-(apart**2)) @ free * (free > 0)).argmax()))
        free[apart[centres[-1]] < tuned.TAKEN_SLACKS] = 0
    members = (apart[sorted(centres, key=lambda step: -delays[step])] < tuned.OWN_SLACKS) * weights
    sums = members.astype(np.float32) @ cells.signatures(whitener, tuned.DELAY_FRAMES)
    places = Places(whitener, unit_rows(sums), np.arange(talkers), talkers)
    return places, members @ delays / (members.sum(axis=1) + TINY)


def seated_at(diarization: Diarization, places: Places) -> Diarization:
    """Each segment goes to the place that it is most like."""
    likeness = diarization.segments.signatures @ places.signatures.T
    return replace(diarization, labels=likeness.argmax(axis=1))
