"""A hidden Markov model of who speaks in each segment, with voice and place as its evidence.

With w seconds of clear speech, an embedding v and a spatial signature s, segment t has

    log p(v, s | person k) = √w · (VOICE_NATS · cos(v, μ_k) + PLACE_NATS · (s · m_k − c_k / 2))

Here μ_k is the person's mean voice, m_k their mean place, and c_k how well their own segments fit
that. Neither mean holds the segment itself, so a person who consists of a few chance segments dies
out. Posteriors are ``(people, segments)``.
"""

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.segments import Segments
from fdbss._numerics.algebra import shares_of, sigmoid, weighted_quantile
from fdbss._types import Array, Posteriors


class SpeakerModel:
    """A person is a mean voice, and a mean place.

    Attributes:
        weights: How much each segment says about its speaker, in seconds, if it is ``new``.
        places: The signatures, scaled so that neighbours from one place have a product near one.
        sharpness: That product before the scaling. Echo, noise and movement lower it.
        stays: For each segment but the first, the chance that the speaker is the one before.
    """

    def __init__(self, segments: Segments, new: Array | bool = True) -> None:
        self.segments, self.voices = segments, segments.voices
        self._sizes = np.sqrt(segments.weights)
        self.weights = np.where(new, segments.weights, np.float32(1e-6))
        self.places = segments.signatures.astype(np.float32)
        before = np.vecdot(self.places, np.roll(self.places, 1, axis=0))
        usual = weighted_quantile(before, self.weights * np.roll(self.weights, 1), 0.6)
        self.sharpness = max(float(usual), 0.1)
        self.places /= self.sharpness**0.5
        self.stays = self._staying(np.minimum(before[1:] / self.sharpness, 1))

    def refined(self, posteriors: Posteriors, labelled: Array, boldness: float = 1) -> Posteriors:
        """One round of EM. ``labelled`` is what the user's turns add for the first people."""
        members = (posteriors * self.weights).astype(np.float32)
        nats = tuned.VOICE_NATS * self._voice_fit(members)
        nats = nats + tuned.PLACE_NATS * self._place_fit(members)
        nats = boldness * self._sizes * nats
        nats[: len(labelled)] += labelled
        # A turn goes to the others by how much they speak.
        stay = np.eye(len(posteriors))
        change = shares_of((1 - stay) * (posteriors.sum(axis=1) + 1), axis=1)
        transitions = change + self.stays[:, None, None] * (stay - change)
        return forward_backward(np.exp(nats - nats.max(axis=0)), transitions)

    def _staying(self, same_place: Array) -> Array:
        """Neither the network nor the place can tell after a long pause."""
        segments, change = self.segments, self.segments.change[1:].clip(0.01, 0.9)
        nats = tuned.CHANGE_TRUST * np.log((1 - change) / change)
        if self.places.size:
            both = np.sqrt(segments.purity[1:] * segments.purity[:-1])
            nats = nats + tuned.PLACE_NATS * (same_place - 0.5) * both
        pauses = np.maximum(segments.start[1:] - segments.end[:-1], 0)
        return sigmoid(nats * np.exp(-pauses / tuned.PLACE_SECONDS))

    def _voice_fit(self, members: Array) -> Array:
        sums = members @ self.voices
        products, sizes = sums @ self.voices.T, np.vecdot(sums, sums)[:, None]
        without_itself = np.maximum(sizes - 2 * members * products + members**2, 0)
        return np.asarray((products - members) / np.sqrt(without_itself + 0.05))

    def _place_fit(self, members: Array) -> Array:
        itself = members * np.vecdot(self.places, self.places)
        others = members.sum(axis=1, keepdims=True) - members
        fit = (members @ self.places @ self.places.T - itself) / (others + 0.5)
        return np.asarray(fit - np.vecdot(shares_of(members, axis=1), fit)[:, None] / 2)


def forward_backward(likelihoods: Array, transitions: Array) -> Posteriors:
    """Rabiner (1989), with every first speaker equally likely. The two passes share a loop."""
    people, count = likelihoods.shape
    likelihoods = likelihoods.T + 1e-12
    into = transitions * likelihoods[1:, None]
    steps = np.stack([into, into[::-1].swapaxes(1, 2)], axis=1)
    messages = np.ones((count, 2, 1, people))
    messages[0, 0] = likelihoods[0]
    for number, step in enumerate(steps, 1):
        message = np.matmul(messages[number - 1], step, out=messages[number])
        if number % 8 == 0:  # which is often enough to stay in range
            message /= message.sum(axis=2, keepdims=True)
    forward, backward = (m / m.sum(axis=1, keepdims=True) for m in messages[:, :, 0].swapaxes(0, 1))
    return shares_of((forward * backward[::-1]).T)
