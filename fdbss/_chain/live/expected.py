"""What is known of the talkers before they speak: saved voices, and saved seats."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.model import SpeakerModel
from fdbss._chain.activity.recognition import known_odds
from fdbss._chain.activity.segments import Segments
from fdbss._chain.live import tuning as tuned
from fdbss._chain.live.memory import Heard, cells_of
from fdbss._chain.speech.network import EMBEDDING
from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array, Posteriors


def expected(voices: Array | None, seats: Array | None, shape: tuple[int, int, int]) -> Heard:
    """A segment from long ago for each such talker.

    ``seats`` are covariances ``(talkers, bins, M, M)``. ``shape`` gives the microphones, the bins
    and the values of a signature.
    """
    mics, bins, values = shape
    count = max((len(known) for known in (voices, seats) if known is not None), default=0)
    seats = np.zeros((count, bins, mics, mics)) if seats is None else seats
    # A covariance's eigenvectors stand in for frames from that seat, weighted by their shares.
    powers, ways = np.linalg.eigh(seats)
    shares = (powers / (powers.sum(axis=2, keepdims=True) + 1e-30)).astype(np.float32)
    cells = [
        cells_of(np.ascontiguousarray(way.transpose(1, 2, 0), np.complex64), share.T.clip(0).copy())
        for way, share in zip(ways, shares, strict=True)
    ]
    ones, zeros = np.ones(count), np.zeros(count)
    voices = np.zeros((count, EMBEDDING)) if voices is None else voices
    ends = 100.0 * (np.arange(count) - count)
    rows = voices.astype(np.float32), np.zeros((count, values), np.float16)
    segments = Segments(
        ends - 1, ends, ones, ones, zeros, ones / 2, *rows, zeros, np.zeros((count, 0))
    )
    return Heard(segments, cells, np.arange(count))


def with_usual_voice(seeds: Heard, heard: Heard) -> Heard:
    """One of whom only the seat is known must not lose to others by having no voice."""
    voices, usual = seeds.segments.voices, unit_rows(heard.segments.voices.sum(0, keepdims=True))
    voices = np.where(voices.any(axis=1, keepdims=True), voices, usual)
    return replace(seeds, segments=replace(seeds.segments, voices=voices))


def expected_nats(model: SpeakerModel, found: Posteriors, seeds: Segments, talkers: int) -> Array:
    """``(found, talkers)``: for each person who was found being each talker, not a stranger."""
    members, nats = found * model.weights, np.zeros((len(found), talkers))
    if seeds.voices.any():
        voices = unit_rows(members @ model.voices)
        nats[:, : len(seeds)] = known_odds(voices, members.sum(axis=1), seeds.voices)
    elif len(seeds):
        likeness = unit_rows(members @ model.places) @ seeds.signatures.T
        nats[:, : len(seeds)] = tuned.SEAT_NATS * (likeness - likeness.mean(axis=1, keepdims=True))
    return nats
