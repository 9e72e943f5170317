"""Score who speaks when. Turns are ``(talker, start, end)``, in seconds."""

import numpy as np
from scipy.ndimage import binary_closing
from scipy.optimize import linear_sum_assignment

from fdbss._recording import true_runs

STEP = 0.01


def true_turns(scene):
    """With talkers from 0: the scene's own, or else each image's sound, bridged over 0.3 s."""
    if turns := scene.geometry.get("turns"):
        return [(talker - 1, start, end) for talker, start, end in turns]
    hop, images = round(STEP * scene.sample_rate), scene.images[:, 0]
    energy = np.sum(images[:, : images.shape[1] // hop * hop].reshape(len(images), -1, hop) ** 2, 2)
    sounding = energy > 1e-3 * np.quantile(energy, 0.95, axis=1, keepdims=True)
    turns = [
        (talker, STEP * start, STEP * stop)
        for talker, row in enumerate(sounding)
        for start, stop in true_runs(binary_closing(row, np.ones(30))).tolist()
    ]
    return sorted(turns, key=lambda turn: turn[1])


def diarization_error(truth, found):
    """Missed, false and confused speech over all speech, with overlaps and with no collar."""
    middles = np.arange(STEP / 2, max(turn[2] for turn in (*truth, *found)), STEP)
    ours, theirs = (_activity(turns, middles) for turns in (truth, found))
    shared = ours @ theirs.T
    right = shared[linear_sum_assignment(shared, maximize=True)].sum()
    return float((np.maximum(ours.sum(axis=0), theirs.sum(axis=0)).sum() - right) / ours.sum())


def _activity(turns, middles):
    rows = {talker: np.zeros(len(middles)) for talker, *_ in turns}
    for talker, start, end in turns:
        rows[talker][slice(*np.searchsorted(middles, (start, end)))] = 1
    return np.reshape(list(rows.values()), (-1, len(middles)))
