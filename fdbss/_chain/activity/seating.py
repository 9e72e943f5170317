"""How well people keep to places of their own, over a whole recording."""

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.neighbours import Neighbours
from fdbss._chain.activity.tuning import PLACE_SECONDS
from fdbss._numerics.algebra import TINY, shares_of
from fdbss._types import Array

_ONE_PLACE = 0.15  # the apartness of people who share a place
_SAME_SEAT = 0.8  # the likeness of two people's places, over that of each to itself
_STILL = 0.98  # the stillness of people who keep their seats


def share_one_place(diarization: Diarization) -> bool:
    return apartness(diarization) < _ONE_PLACE


def keep_their_seats(diarization: Diarization) -> bool:
    """Each has one of their own. Little speech measures that less well."""
    still = stillness(diarization) > min(_STILL, 1 - 1 / (diarization.segments.seconds + TINY))
    return still and not (diarization.count > 1 and share_one_place(diarization))


def apartness(diarization: Diarization) -> float:
    """The most by which two people's places, at one time, are less alike than each is to itself.

    It is near 0 where all share a place, and where the channels differ only by noise.
    """
    likeness, itself = _likeness(diarization)
    return float((itself - likeness).max())


def same_place(diarization: Diarization) -> Array:
    """``(talkers, talkers)``: whether two speak from one place, as through one loudspeaker."""
    likeness, itself = _likeness(diarization)
    return np.asarray((likeness > _SAME_SEAT * np.abs(itself)) | np.eye(len(likeness), dtype=bool))


def stillness(diarization: Diarization) -> float:
    """The likeness of one person's places at any two times, over that a second or two apart.

    It is about one for people who hold still, whatever noise, echo and overlap there are.
    """
    segments = diarization.segments
    if len(segments) == 0:
        return 1
    alike, met = _nearby(diarization, 1).trace(axis1=1, axis2=2)
    members = (diarization.members * segments.lengths).astype(np.float32)
    sums, own = members @ segments.signatures, np.vdot(members, members)
    pairs = np.sum(members.sum(axis=1) ** 2) - own
    enough = pairs > 1e-3 * own and alike > 0
    return float((np.vdot(sums, sums) - own) / pairs * met / alike) if enough else 1


def _likeness(diarization: Diarization) -> tuple[Array, Array]:
    """Of each two people's places at one time, and the mean of each one's to itself."""
    if len(diarization.segments) == 0:
        return (nothing := np.zeros((diarization.talkers,) * 2)), nothing
    alike, met = _nearby(diarization, PLACE_SECONDS)
    # Those who never speak near each other in time are compared by their mean places.
    means = shares_of(diarization.members, axis=1) @ diarization.segments.signatures
    likeness = (alike + 0.1 * means @ means.T) / (met + 0.1)
    return likeness, np.add.outer(likeness.diagonal(), likeness.diagonal()) / 2


def _nearby(diarization: Diarization, seconds: float) -> Array:
    """Between people: the summed likeness of their segments' places, and the sum of the weights."""
    segments = diarization.segments
    members = (diarization.members * segments.lengths).astype(np.float32)
    near, times = Neighbours(len(segments)), (segments.start + segments.end) / 2
    close = np.exp(-np.abs(times[:, None] - near.across(times)) / seconds) * ~near.itself
    kernels = (close * near.products(segments.signatures), close)
    return np.array([near.times(members, kernel) @ members.T for kernel in kernels])
