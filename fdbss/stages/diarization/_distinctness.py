"""How clearly the people of a labelling are different people, by voice and by seat."""

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array, Members
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._place import PlaceEvidence
from fdbss.stages.diarization._voice import VoiceEvidence, voice_gain


def distinctness(
    members: Members, voice: VoiceEvidence, place: PlaceEvidence, *, own_seats: bool
) -> Array:
    """Nats ``(candidates,)``, summed over the merges that lead to one person, the likeliest first.

    A pair who sound alike costs little, and is left to place. With ``own_seats``, two voices from
    one seat count as one person's changes of tone, which can be as large as those between people.
    """
    products = voice.affinities(members) @ members.swapaxes(1, 2)
    meetings, left = place.meetings(members), members.max(axis=2) > 0
    moments = members @ (voice.frames * np.linspace(0, 1, members.shape[2]) ** np.c_[:3]).T
    rows, people, total = np.arange(len(members)), members.shape[1], np.zeros(len(members))
    for _ in range(people - 1):
        nats = _pair_nats(products, meetings, moments, own_seats)
        nats = np.where(np.triu(left[:, None] & left[..., None], 1), nats, np.inf)
        kept, gone = np.divmod(nats.reshape(len(rows), -1).argmin(axis=1), people)
        total += np.nan_to_num(nats[rows, kept, gone], posinf=0)
        for matrix in (products, *meetings):
            matrix[rows, kept] += matrix[rows, gone]
            matrix[rows, :, kept] += matrix[rows, :, gone]
        moments[rows, kept] += moments[rows, gone]
        left[rows, gone] = False
    return total


def _pair_nats(products: Array, meetings: Array, moments: Array, own_seats: bool) -> Array:
    """``(candidates, people, people)``. ``moments`` are those of each person's frames in time."""
    own, frames = products.diagonal(0, 1, 2), moments[..., 0]
    gains = _sums(voice_gain(own, frames)) - voice_gain(_sums(own) + 2 * products, _sums(frames))

    shared = meetings[1] / (meetings[0] + 0.5)
    seated = (meetings[1].diagonal(0, 1, 2) + 0.25) / (meetings[0].diagonal(0, 1, 2) + 0.5)
    seated = np.sqrt(seated[:, None] * seated[..., None])
    one_seat = np.minimum(shared / seated, 1) * np.minimum(seated / tuned.SEATED, 1) ** 3
    gains -= own_seats * gains * one_seat

    mean, square = np.moveaxis(moments[..., 1:] / (frames[..., None] + TINY), 2, 0)
    apart = (mean[:, None] - mean[..., None]) ** 2 / _sums(np.maximum(square - mean**2, 1e-6))
    succession = 1 - 1 / (1 + (apart / 3.5) ** 4)  # two halves are 6 apart

    halved = 2 * frames[:, None] * frames[..., None] / (_sums(frames) + TINY)
    distinct = gains - tuned.ONE_VOICE_NATS * (1 + tuned.IN_SUCCESSION * succession) * halved
    seats = tuned.SEATS_NATS * np.clip(seated - shared, 0, 1) ** tuned.SEATS_POWER
    # One voice that is heard in one seat and then in another has only moved.
    seats -= succession * seats * np.exp(-np.maximum(distinct, 0) / (0.1 * halved + TINY))
    alike = tuned.ALIKE_WEIGHT * gains - tuned.ALIKE_NATS
    return np.asarray(np.maximum(distinct, alike) + own_seats * seats)


def _sums(values: Array) -> Array:
    return np.asarray(values[:, None] + values[..., None])
