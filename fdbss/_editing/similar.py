"""Propose other turns that sound like those which the user corrected."""

from dataclasses import replace
from itertools import product

import numpy as np

from fdbss._chain.speech.listening import voices_in
from fdbss._chain.speech.network import EMBEDDING
from fdbss._editing.edits import Edits, Span
from fdbss._editing.folder import Results
from fdbss._editing.mixing import Originals
from fdbss._numerics.algebra import unit_rows
from fdbss._threads import one_blas_thread
from fdbss._types import Array

_ROUNDS, _STARTS = 5, 8


class Similar:
    """It remembers each turn's voice, so only the first question takes time."""

    def __init__(self, results: Results) -> None:
        self.results, self._voices = results, dict[tuple[int, float, float], Array]()

    def proposals(self, edits: Edits) -> list[Span]:
        """By k-means on the turns' voices, which starts from the corrected turns and keeps them."""
        pieces = edits.pieces(self.results.found)
        people = [*edits.present, None]
        now = np.array([people.index(edits.owner(piece.who)) for piece in pieces], int)
        pinned = np.array([piece.labelled for piece in pieces], bool)
        if not pinned.any():
            return []
        voices = self._voices_of(pieces)
        # Someone who has no corrected turn starts from all that they have. A corrected turn may
        # be unusual, so other starts each add one long turn to it.
        start = (now == np.c_[: len(people)]) & (pinned | ~np.isin(now, now[pinned]))
        longest = np.argsort(-np.vecdot(voices, voices), kind="stable")[:_STARTS]
        starts = [start]
        for person, turn in product(np.unique(now[pinned]), longest):
            starts.append(start.copy())
            starts[-1][person, turn] = True
        fits = (_k_means(voices, members, np.where(pinned, now, -1)) for members in starts)
        chosen = max(fits, key=lambda fit: fit[1])[0]
        wanted = (chosen != now) & np.isin(chosen, now[pinned])
        return [
            replace(pieces[k], who=people[chosen[k]], labelled=True) for k in np.flatnonzero(wanted)
        ]

    def _voices_of(self, pieces: list[Span]) -> Array:
        """Sums over their frames, so that a long turn counts for more."""
        keys, rate = [(x.was, x.start, x.end) for x in pieces], self.results.found.sample_rate
        with Originals(self.results) as originals, one_blas_thread():
            for key in (key for key in keys if key not in self._voices):
                frames = (voices_in(block, rate) for block in originals.blocks(*key))
                self._voices[key] = sum(
                    (x.sum(axis=0, dtype=float) for x in frames), np.zeros(EMBEDDING)
                )
        return np.array([self._voices[key] for key in keys])


def _k_means(voices: Array, members: Array, pinned: Array) -> tuple[Array, float]:
    """Each turn's person, and how alike the people's turns then are. ``pinned`` is -1 if free."""
    for _ in range(_ROUNDS):
        likeness = unit_rows(members @ voices) @ voices.T
        likeness[~members.any(axis=1)] = -np.inf
        chosen = np.where(pinned < 0, likeness.argmax(axis=0), pinned)
        members = chosen == np.c_[: len(members)]
    return chosen, float(np.linalg.norm(members @ voices, axis=1).sum())
