"""Tell two people apart by place alone, as correlation clustering by mean-field annealing.

Two segments attract if their places are more alike than those around them, and else repel. Those
that are close in time count most, since people move.
"""

import numpy as np

from fdbss._chain.activity.model import SpeakerModel
from fdbss._chain.activity.neighbours import Neighbours
from fdbss._chain.activity.tuning import PLACE_SECONDS
from fdbss._chain.activity.ward import ward
from fdbss._chain.speech.listening import OVERLAP_CHANCE
from fdbss._numerics.algebra import TINY, shares_of
from fdbss._types import Posteriors

_DISTANT = 0.02  # the weight of a segment that is far off, which carries across a long turn


def two_places(model: SpeakerModel) -> Posteriors:
    near, segments = Neighbours(len(model.segments)), model.segments
    times, sizes = (segments.start + segments.end) / 2, np.sqrt(model.weights)
    close = np.exp(-np.abs(times[:, None] - near.across(times)) / PLACE_SECONDS) + _DISTANT
    weights, alike = close * near.across(sizes) * ~near.itself, near.products(model.places)
    usual = np.vecdot(shares_of(weights, axis=1), alike)
    pulls = weights * (alike - (usual[:, None] + near.across(usual)) / 2)
    pulls /= np.abs(pulls).sum(axis=1, keepdims=True) + TINY
    seats = ward(model.places, segments.lengths, 2)
    if segments.overlapped > 0.5:  # there are no turns to follow
        return np.asarray(1.0 * (seats == np.c_[:2]))
    sides = 0.2 * seats - 0.1
    for coldness in np.geomspace(2, 12, 30):
        sides = (sides + np.tanh(coldness * near.times(sides, pulls))) / 2

    def contrast(members: Posteriors) -> float:
        both, met = (near.times(members, x) @ members.T for x in (weights * alike, weights))
        return float(np.sum(both / (met + TINY) * [[1, -1], [-1, 1]]))

    # Someone who never speaks alone shows only where the network hears two.
    annealed = np.array([1 - sides, 1 + sides]) / 2
    overlaps = 1.0 * ((segments.overlap > OVERLAP_CHANCE) == np.c_[:2])
    if segments.overlapped and contrast(overlaps) > contrast(annealed.round()):
        return np.asarray(overlaps)
    return np.asarray(0.5 + (annealed - 0.5) * np.clip(contrast(annealed.round()), 1e-3, 1))
