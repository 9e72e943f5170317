"""How well embeddings tell unseen voices apart."""

from collections.abc import Callable

import numpy as np
from scipy.signal import fftconvolve

from fdbss._chain.speech.features import HOP, RATE
from fdbss._numerics.algebra import unit_rows
from fdbss._scenes.movement import MirrorImages

from .conversations import Cast, Readers, random_room

_HOPS = 75  # 1.2 s
_CLIPS, _ROOMS = 50, 40


def voice_clips(readers: Readers, head: np.ndarray | None = None) -> np.ndarray:
    """``(readers, clips, samples)`` of speech, each at one microphone in one of many rooms.

    With the responses of a dummy ``head``, every second clip is heard by one of its ears.
    """
    rng = readers.rng(0)
    rooms = [random_room(Cast(talkers=1), rng) for _ in range(_ROOMS)]
    simulated = [MirrorImages(room, RATE, rng).responses(room.talkers[0])[0] for room in rooms]
    responses = [simulated, simulated if head is None else head.reshape(-1, head.shape[2])]
    clips = np.empty((len(readers.voices), _CLIPS, _HOPS * HOP), np.float32)
    for voice, own in zip(readers.voices, clips, strict=True):
        starts = np.flatnonzero(np.convolve(voice.speech, np.ones(_HOPS), "valid") > 0.9 * _HOPS)
        for number, start in enumerate(rng.choice(starts, _CLIPS) * HOP):
            among = responses[number % 2]
            dry = voice.samples[start:][: _HOPS * HOP].astype(np.float32)
            heard = fftconvolve(dry, among[rng.integers(len(among))])[: len(dry)]
            own[number] = heard + rng.normal(0, heard.std() * 10 ** (-35 / 20), len(dry))
    return clips


def equal_error_rate(clips: np.ndarray, embed: Callable[[np.ndarray], np.ndarray]) -> float:
    """Over all pairs of clips, by the cosine of their embeddings."""
    embeddings = unit_rows(np.array([embed(clip) for own in clips for clip in own]))
    first, second = np.triu_indices(len(embeddings), 1)
    order = np.argsort(-(embeddings @ embeddings.T)[first, second], kind="stable")
    same = (first // clips.shape[1] == second // clips.shape[1])[order]
    missed, false = 1 - np.cumsum(same) / same.sum(), np.cumsum(~same) / np.sum(~same)
    return float(false[np.abs(missed - false).argmin()])
