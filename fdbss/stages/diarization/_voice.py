"""What voice says about who speaks: little in one segment, but it does not fade with time.

A segment's embedding is its mean cepstrum, whitened by how cepstra vary within segments. Each
person is a Gaussian about a mean of their own. Members are ``(candidates, people, segments)``.
"""

import numpy as np

from fdbss._numerics.algebra import TINY, unit_rows
from fdbss._types import Array, Members
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._place import PlaceEvidence
from fdbss.stages.diarization._segments import Segments


class VoiceEvidence:
    """Every segment is judged by voices that were learnt without it and its neighbours."""

    def __init__(self, segments: Segments, near: Neighbours, place: PlaceEvidence) -> None:
        self._near, frames = near, segments.frames
        sums = _centred(segments.cepstra, frames) @ cepstral_whitener(segments)
        # A long vowel lies far from the mean, but says no more of the voice than other sounds.
        sizes = np.vecdot(sums, sums) / (frames + 2) ** 2
        sums /= np.sqrt(sizes / (np.median(sizes) + TINY) + 0.01)[:, None]
        seat = np.vecdot(place.ties * np.exp(-place.gaps / tuned.SEAT_SECONDS), near.across(frames))
        best = np.sort(near.products(unit_rows(sums)) * ~near.itself)[:, -4:]
        repeated = (np.ptp(best, axis=1) / tuned.REPEAT) ** 4
        weights = 1 / (1 + seat / tuned.SEAT_FRAMES) / (1 + repeated)
        self.frames = frames = (weights * frames).astype(np.float32)
        self.sums = sums = _centred(weights[:, None] * sums, frames).astype(np.float32)
        self.embeddings = sums / (frames + 5 * weights)[:, None]

        # The products of all pairs need no matrix. Only the changes to those of neighbours do.
        products, lengths = near.products(sums), np.linalg.norm(sums, axis=1) + 1e-9
        largest, far = lengths[:, None] * near.across(lengths), place.gaps > tuned.NEIGHBOUR_SECONDS
        cap = np.quantile((products / largest)[far], 1 - tuned.SAME_WORDS) if far.any() else 1
        changes = np.minimum(products, cap * largest) * far - products
        close = frames[:, None] * near.across(frames) * ~far
        self._bias = -changes.sum() / (frames.sum() ** 2 - close.sum() + 1)
        self._changes = (changes - self._bias * close).astype(np.float32)

    def affinities(self, members: Members) -> Array:
        """``(candidates, people, segments)``: each segment's product with all of each person's."""
        everyone = members @ self.sums @ self.sums.T
        everyone += self._bias * (members @ self.frames)[..., None] * self.frames
        return np.asarray(everyone + self._near.times(members, self._changes))

    def votes(self, members: Members) -> Array:
        """In that shape, nats for each segment being each person's, against its likeliest."""
        affinities, frames = self.affinities(members), members @ self.frames + tuned.PRIOR_FRAMES
        own = np.maximum(np.vecdot(affinities, members), 0) / (2 * frames**2)
        fits = affinities / frames[..., None] - own[..., None] * self.frames
        present = members.any(axis=2, keepdims=True)
        best = np.where(present, fits, -np.inf).max(axis=1, keepdims=True)
        return np.asarray(tuned.SUREST_NATS * np.tanh((fits - best) / tuned.SUREST_NATS))

    def spread(self, members: Members) -> Array:
        """Nats that each candidate gains over a single voice."""
        own = np.vecdot(self.affinities(members), members)
        return np.asarray(voice_gain(own, members @ self.frames).sum(axis=1))


def voice_gain(products: Array, frames: Array) -> Array:
    """Nats for a voice of its own, from the sum of a group's products."""
    return np.asarray(products / (2 * (frames + tuned.PRIOR_FRAMES)))


def cepstral_whitener(segments: Segments) -> Array:
    """``(cepstra, cepstra)``, for rows on its left."""
    covariance = segments.scatter / max(1, segments.frames.sum())
    # Loaded, for a clip with fewer frames than there are cepstra.
    loading = np.trace(covariance) / len(covariance) / (1 + segments.frames.sum() / 10) + 1e-6
    return np.linalg.inv(np.linalg.cholesky(covariance + loading * np.eye(len(covariance)))).T


def _centred(sums: Array, frames: Array) -> Array:
    return np.asarray(sums - frames[:, None] * sums.sum(axis=0) / (frames.sum() + 1e-9))
