"""Tell people by their delays alone, where they talk at once and no segment is one person's."""

from dataclasses import replace

import numpy as np

from fdbss._numerics.algebra import TINY, squared, unit_rows
from fdbss._types import Array
from fdbss.stages.completion import strongest_delays
from fdbss.stages.diarization._guide import Places
from fdbss.stages.diarization._search import Diarization
from fdbss.stages.diarization._signatures import Cells, summed
from fdbss.stages.following import Bands

_STEP_FRAMES, _FAINT = 2, 0.05
_SLACK_MS, _SLACK_SHARE = 0.012, 0.06  # of the spread of all delays
_LEAST_SHARE = 0.005  # of the steps' weight, for a delay to be a talker's
_OWN, _TAKEN = 1.2, 2.5  # within how many slacks a delay is a talker's, and can be no other's


def places_by_delay(
    cells: Cells, whitener: Array, talkers: int, bands: Bands
) -> tuple[Places, Array] | None:
    """The commonest delays, in falling order, and their places. ``None`` if too few stand out."""
    steps = summed(cells.phases(), _STEP_FRAMES)
    lags = strongest_delays(steps, cells.bins, bands.window // 2)
    turns = (4 * np.pi / bands.window * np.outer(lags, cells.bins)).astype(np.float32)
    weights = squared(np.vecdot(np.cos(turns) - 1j * np.sin(turns), steps))  # each peak's height
    weights *= weights > _FAINT * np.quantile(weights, 0.9)
    delays = 1000 * lags / bands.sample_rate
    if not weights.any():
        return None
    slack = _SLACK_MS + _SLACK_SHARE * np.ptp(np.quantile(delays[weights > 0], [0.1, 0.9]))
    apart, free, centres = np.abs(delays[:, None] - delays) / slack, weights.copy(), []
    for _ in range(talkers):
        if not free.any():
            return None
        centres.append(int((np.exp(-(apart**2)) @ free * (free > 0)).argmax()))
        free[apart[centres[-1]] < _TAKEN] = 0
    members = (apart[sorted(centres, key=lambda step: -delays[step])] < _OWN) * weights
    if members.sum(axis=1).min() < _LEAST_SHARE * weights.sum():
        return None
    signatures = unit_rows(members.astype(np.float32) @ cells.signatures(whitener, _STEP_FRAMES))
    places = Places(whitener, signatures, np.arange(talkers), talkers)
    return places, members @ delays / (members.sum(axis=1) + TINY)


def seated_at(found: Diarization, places: Places) -> Diarization:
    """Each segment goes to the place that it is most like."""
    return replace(found, labels=(found.segments.signatures @ places.signatures.T).argmax(axis=1))
