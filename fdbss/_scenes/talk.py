"""Who speaks when in a simulated scene."""

import numpy as np

from fdbss._recording import faded
from fdbss._types import Array

TALKS = ("together", "turns", "monologue", "absence")
_TURN_SECONDS = (1.5, 6.5)
_HANDOVER_SECONDS = (-1.8, 0.7)  # from the end of one turn to the start of the next
_OPENING_SECONDS, _REMARK_SECONDS, _BETWEEN_REMARKS = 5, (0.4, 1.0), (5, 10)
_FADE_SECONDS = 0.02

PlannedTurn = tuple[int, float, float]  # the talker, and the start and end in seconds


def plan_turns(
    talk: str, talkers: int, seconds: float, rng: np.random.Generator
) -> list[PlannedTurn]:
    if talk == "together":
        return [(talker, 0.0, seconds) for talker in range(talkers)]
    turns = (_monologue if talk == "monologue" else _taking_turns)(talkers, seconds, rng)
    if talk == "absence":  # the first talker is away for the middle half
        turns = [turn for turn in turns if turn[0] or not 0.25 < turn[1] / seconds < 0.75]
    return [(who, round(a, 3), round(min(b, seconds), 3)) for who, a, b in turns if a < seconds]


def spoken(voices: list[Array], turns: list[PlannedTurn], samples: int, sample_rate: int) -> Array:
    """``(talkers, samples)``. Each voice goes on where it left off, and repeats if it runs out."""
    signals = np.zeros((len(voices), samples))
    said, levels = [0] * len(voices), [voice.std() for voice in voices]
    for talker, start, end in turns:
        slot = signals[talker, round(start * sample_rate) : round(end * sample_rate)]
        words = voices[talker].take(said[talker] + np.arange(len(slot)), mode="wrap")
        slot += faded(words, round(_FADE_SECONDS * sample_rate)) / levels[talker]
        said[talker] += len(slot)
    return signals


def _taking_turns(talkers: int, seconds: float, rng: np.random.Generator) -> list[PlannedTurn]:
    """Everyone speaks once in each round. In a short scene the turns shrink to fit."""
    pace = min(1.0, seconds / (talkers * _TURN_SECONDS[1]))
    turns: list[PlannedTurn] = []
    free, now = np.zeros(talkers), 0.0
    while now < seconds:
        for talker in rng.permutation(talkers).tolist():
            start = max(now, float(free[talker]))
            free[talker] = end = start + pace * rng.uniform(*_TURN_SECONDS)
            turns.append((talker, start, end))
            now = max(start + pace, end + pace * rng.uniform(*_HANDOVER_SECONDS))
    return turns


def _monologue(talkers: int, seconds: float, rng: np.random.Generator) -> list[PlannedTurn]:
    """The others have one turn each, and then only throw in remarks while the first speaks."""
    opening = min(_OPENING_SECONDS, seconds / talkers)
    turns: list[PlannedTurn] = [(k, (k - 1) * opening, k * opening) for k in range(1, talkers)]
    now = (talkers - 1) * opening
    turns.append((0, now, seconds))
    while talkers > 1 and (now := now + rng.uniform(*_BETWEEN_REMARKS)) < seconds:
        turns.append((int(rng.integers(1, talkers)), now, now + rng.uniform(*_REMARK_SECONDS)))
    return turns
