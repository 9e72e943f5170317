"""Keep each voice in one output when people who talk at once pass each other.

Their outputs go by place, so they swap there. For two outputs, a hidden Markov model has the states
s = +1 (as they are) and s = −1 (swapped), with ``log p(d_t | s) = c · s · d_t · u``. Here d is the
difference of their voice embeddings, and the unit vector u is that of the two people's voices.
"""

from itertools import combinations

import numpy as np

from fdbss._chain.activity import tuning as tuned
from fdbss._chain.activity.model import forward_backward
from fdbss._chain.speech.listening import FRAME_SECONDS, voices_in
from fdbss._numerics.algebra import TINY, best_pairing, shares_of, unit_rows
from fdbss._numerics.loudness import frame_energy, per_sample
from fdbss._recording import true_runs
from fdbss._types import Array, Images

_STEP_FRAMES = 4
_STEP_SECONDS = _STEP_FRAMES * FRAME_SECONDS
_SWAP_SECONDS = 2  # between swaps: walkers' outputs also change places where nobody passes
_NATS = 0.4  # c
_SURE = 0.05  # a smaller chance mixes nothing in, since a listener would mind a faint second voice
_UNSURE = 0.2  # of the other output that is mixed in, for a warning
_SOUND_SECONDS = 0.6  # which the network hears around a moment


def voices_of(images: Images, sample_rate: int) -> Array:
    """``(talkers, EMBEDDING)``: the voice that each separated image holds most of the time."""
    embeddings = _embeddings(images, sample_rate)
    for a, b in combinations(range(len(images)), 2):
        _exchange(embeddings, (a, b), _blind_swaps(embeddings[a], embeddings[b])[:, None])
    return unit_rows(embeddings.sum(axis=1))


def keep_voices(
    images: Images, heard_at: list[int], sample_rate: int, voices: Array
) -> tuple[Images, Array]:
    """The ``images`` with those ``voices`` in turn, and the seconds (start, end) in doubt.

    There they are mixed, and their sum stays. One microphone would hear a place's colour as part
    of the voice, so ``heard_at`` has several.
    """
    embeddings = _embeddings(images[:, heard_at], sample_rate)
    order = best_pairing(voices @ unit_rows(embeddings.sum(axis=1)).T)
    hop, images, embeddings = round(_STEP_SECONDS * sample_rate), images[order], embeddings[order]
    energy = frame_energy(images[:, heard_at[0]], hop).sum(axis=0)
    unsure = np.zeros(len(energy), bool)
    for a, b in combinations(range(len(images)), 2):
        differences = _differences(embeddings[a], embeddings[b])
        chances = _swap_chances(_NATS * differences @ unit_rows(voices[a] - voices[b]))
        unsure |= np.minimum(chances, 1 - chances) > _UNSURE
        _exchange(embeddings, (a, b), chances[:, None])
        _exchange(images, (a, b), per_sample(chances[None], hop, images.shape[2]))
    doubts = true_runs(unsure & (energy > 0.01 * energy.mean())) * _STEP_SECONDS
    return images, doubts[np.diff(doubts)[:, 0] > _SOUND_SECONDS]


def _embeddings(images: Images, sample_rate: int) -> Array:
    """``(talkers, steps, EMBEDDING)``. A track that only holds another's leak counts for less."""
    energy = frame_energy(images, round(_STEP_SECONDS * sample_rate)).sum(axis=1)
    steps = energy.shape[1]
    voices = np.array([voices_in(image, sample_rate) for image in images], np.float32)
    voices /= np.sqrt(np.vecdot(voices, voices).mean()) + TINY
    frames = np.arange(steps * _STEP_FRAMES).reshape(steps, -1)
    weights = np.sqrt(np.minimum(len(images) * shares_of(energy), 1), dtype=np.float32)
    return np.asarray(voices.take(frames, axis=1, mode="clip").sum(axis=2) * weights[..., None])


def _differences(one: Array, other: Array) -> Array:
    """Less what both voices share, which would only say who is louder."""
    shared = unit_rows((one + other).sum(axis=0))
    return np.asarray(one - other - np.outer((one - other) @ shared, shared))


def _swap_chances(nats: Array) -> Array:
    if len(nats) * _STEP_SECONDS < 2 * _SOUND_SECONDS:  # too little to tell
        return np.zeros(len(nats), np.float32)
    change = _STEP_SECONDS / _SWAP_SECONDS
    transitions = np.tile([[1 - change, change], [change, 1 - change]], (len(nats) - 1, 1, 1))
    swapped = forward_backward(np.exp([nats, -nats] - np.abs(nats)), transitions)[1]
    return np.asarray(np.interp(swapped, (_SURE, 1 - _SURE), (0, 1)), np.float32)


def _blind_swaps(one: Array, other: Array) -> Array:
    """By EM. Whatever the state, d keeps its direction for a while, and so gives the first u."""
    differences, steps = _differences(one, other), np.arange(len(one))
    seconds = np.abs(steps[:, None] - steps) * _STEP_SECONDS
    # Moments that share a sound are alike whoever speaks, so they must not vouch for each other.
    distinct = seconds > _SOUND_SECONDS
    lasting = distinct * np.exp(-seconds / tuned.PLACE_SECONDS)
    contrast = np.linalg.eigh(differences.T @ lasting @ differences)[1][:, -1]
    for _ in range(3):
        swapped = _swap_chances(_NATS * np.vecdot(differences, contrast))
        contrast = unit_rows(distinct * (1 - 2 * swapped) @ differences)
    return swapped if swapped.mean() < 0.5 else 1 - swapped


def _exchange(rows: Array, pair: tuple[int, int], part: Array) -> None:
    moved = part * (rows[pair[1]] - rows[pair[0]])
    rows[pair[0]] += moved
    rows[pair[1]] -= moved
