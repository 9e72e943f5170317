"""A hidden Markov model of who speaks in each segment, with voice and place as its evidence.

Posteriors are ``(people, segments)``. Each part of the model is a weighted sum of the terms that
one method here gives, with the fitted weights.
"""

import numpy as np

from fdbss._numerics.algebra import TINY, shares_of, sigmoid, unit_rows, weighted_quantile
from fdbss._types import Array, Posteriors
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._fitted import Parameters, Terms, weighed
from fdbss.stages.diarization._neighbours import Neighbours
from fdbss.stages.diarization._segments import Segments


class SpeakerModel:
    """A person is a mean voice, and a mean place that drifts over time.

    Attributes:
        purity: Per segment, from 0 for an even overlap to 1 for one person.
        weights: How much each segment says about its speaker, in seconds.
        places: The signatures, scaled so that neighbours from one place have a product near one.
        sharpness: That product before the scaling. Echo, noise and movement lower it.
        likeness: Between neighbours, the product of their places.
        just_now, lately: Between neighbours, weights that fall with the time between them.
        same_turn: Between neighbours, the chance that the speaker never changed.
        stays: For each segment but the first, the chance that the speaker is the one before.
    """

    def __init__(self, segments: Segments, parameters: Parameters) -> None:
        self.segments, self.parameters, self.voices = segments, parameters, segments.voices
        self.near = near = Neighbours(len(segments))
        self.purity = sigmoid(weighed(self.purity_terms(), parameters["purity"]))
        self.weights = (segments.lengths * self.purity + 1e-6).astype(np.float32)

        self.places = segments.signatures.astype(np.float32)
        before = np.vecdot(self.places, np.roll(self.places, 1, axis=0))
        usual = weighted_quantile(before, self.weights * np.roll(self.weights, 1), 0.6)
        self.sharpness = max(float(usual), 0.1)
        self.places /= self.sharpness**0.5
        self.likeness = near.products(self.places)
        start, end = segments.start, segments.end
        apart = np.maximum(start[:, None] - near.across(end), near.across(start) - end[:, None])
        gaps = np.where(near.itself, np.inf, np.maximum(apart, 0)).astype(np.float32)
        self.just_now, self.lately = (np.exp(-gaps / reach) for reach in tuned.PLACE_SECONDS)

        self.stays = sigmoid(weighed(self.stay_terms(), parameters["stay"]))
        turn = np.append(0, -np.log(self.stays).cumsum())
        self.same_turn = np.exp(-np.abs(turn[:, None] - near.across(turn))).astype(np.float32)

    def purity_terms(self) -> Terms:
        """For the log odds that a segment is one person's."""
        segments = self.segments
        usual = weighted_quantile(segments.coherence, segments.lengths, 0.7)
        return {
            "one": 1.0,
            "overlap": segments.overlap,
            "coherence": np.log((segments.coherence + 0.02) / (usual + 0.02)),
            "length": np.log(segments.lengths),
        }

    def stay_terms(self) -> Terms:
        """For the log odds of ``stays``. A place says little if all around share it."""
        near, both = self.near, self.purity[1:] * self.purity[:-1]
        around = self.lately * near.across(self.weights)
        usual = np.vecdot(around, self.likeness) / (around.sum(axis=1) + TINY)
        likeness, voice = near.previous(self.likeness), np.vecdot(self.voices[1:], self.voices[:-1])
        shared = np.clip((usual[1:] + usual[:-1]) / 2, 0, 1) if self.places.size else both**0
        return {
            "one": 1.0,
            "no pause": near.previous(self.just_now),
            "same voice": voice,
            "same place": np.minimum(likeness, 1) * both,
            "shared place": shared,
            "same voice in a shared place": voice * shared,
            "one microphone": both * (self.places.size == 0),
        }

    def emission_terms(self, posteriors: Posteriors) -> Terms:
        """For each person's log likelihood of each segment."""
        members = (posteriors * self.weights).astype(np.float32)
        shares, clear = shares_of(members, axis=1), np.sqrt(self.segments.lengths) * self.purity
        voice = unit_rows(members @ self.voices) @ self.voices.T
        terms: Terms = {"voice": voice, "clear voice": voice * clear}
        # Each mean of places falls back on the longer one before it, which is worth a second.
        place = shares @ self.places @ self.places.T
        for name, kernel in (("place lately", self.lately), ("place just now", self.just_now)):
            # The chain already ties a segment to its own turn, which must not vouch for it again.
            kernel = kernel * (1 - self.same_turn)
            sums, seconds = (self.near.times(members, k) for k in (kernel * self.likeness, kernel))
            place = (sums + place) / (seconds + 1)
            terms[name] = place - np.vecdot(shares, place)[:, None] / 2  # as for a Gaussian
        return terms

    def transitions(self, posteriors: Posteriors) -> Array:
        """``(segments − 1, from, to)``. A turn goes to the others by how much they speak."""
        stay = np.eye(len(posteriors))
        change = shares_of((1 - stay) * (posteriors.sum(axis=1) + 1), axis=1)
        return np.asarray(change + self.stays[:, None, None] * (stay - change))

    def refined(self, posteriors: Posteriors, labelled: Array) -> Posteriors:
        """One round of EM. ``labelled`` is what the user's turns add for the first people."""
        nats = weighed(self.emission_terms(posteriors), self.parameters["emission"])
        nats[: len(labelled)] += labelled
        return forward_backward(np.exp(nats - nats.max(axis=0)), self.transitions(posteriors))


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
