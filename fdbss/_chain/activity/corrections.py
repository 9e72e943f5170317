"""What a user's labels demand of the outputs, whatever the model believes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.labels import contradicts, held
from fdbss._chain.activity.turns import Turn
from fdbss._chain.recording.dropouts import FADE_SECONDS
from fdbss._io.labels import LEEWAY_SECONDS, NOBODY, Labels, name_key
from fdbss._numerics.spans import outside, subtracted
from fdbss._types import Array, TurnRows

_REMARK_SECONDS = 1  # a shorter label within another's turn may be a remark over it


@dataclass(frozen=True, eq=False)
class Corrections:
    """In seconds, with talkers from 0."""

    turns: TurnRows = field(default_factory=lambda: np.zeros((0, 3)))
    nobody: Array = field(default_factory=lambda: np.zeros((0, 2)))
    handovers: Array = field(default_factory=lambda: np.zeros((0, 4)))  # from, to, start, end

    @classmethod
    def of(
        cls, turns: TurnRows, nobody: Array, fit: Diarization, overlap: Array | float
    ) -> "Corrections":
        """Where the ``fit`` gives a turn to others who have no label there, they lose it.

        That is unless two speak in most of it, by the ``overlap`` of each segment.
        """
        spans, moves = turns[:, 1:], []
        within, around = held(fit, spans), held(fit, spans + np.array([-0.5, 0.5]))
        single = 2 * held(fit, spans, overlap).sum(axis=1) < within.sum(axis=1)
        for index in np.flatnonzero(contradicts(fit, turns) & single):
            talker, start, end = turns[index]
            whole = (around - within)[index] < _REMARK_SECONDS / 2
            chief = within[index] > within[index].max() / 3
            for other in np.flatnonzero(chief & (whole | (end - start >= _REMARK_SECONDS))):
                theirs = turns[turns[:, 0] == other, 1:]
                moves += [(other, talker, *span) for span in subtracted(start, end, theirs)]
        return cls(turns, nobody, np.array(moves, float).reshape(-1, 4))

    def with_moves(self, labels: Labels, names: Sequence[str]) -> "Corrections":
        """And the handovers that the labels spell out. Talker -1 is nobody."""
        talkers, moves = {name_key(name): talker for talker, name in enumerate(names)}, []
        for label in labels.labels:
            giver, taker = (talkers.get(name_key(name), -1) for name in (label.was, label.name))
            if label.was and giver not in (-1, taker):
                theirs = self.turns[self.turns[:, 0] == giver, 1:]
                moves += [(giver, taker, *x) for x in subtracted(label.start, label.end, theirs)]
        return replace(self, handovers=np.unique(np.vstack([self.handovers, *moves]), axis=0))

    def renumbered(self, numbers: Array) -> "Corrections":
        """Talker k becomes ``numbers[k]``."""
        turns, handovers = self.turns.copy(), self.handovers.copy()
        for talkers in (turns[:, :1], handovers[:, :2]):
            talkers[:] = np.append(numbers, -1)[talkers.astype(int)]
        return Corrections(turns, self.nobody, handovers)

    def moves(self, first: int, samples: int, rate: int) -> list[tuple[int, int, Array]]:
        """From whom, to whom, and how much of each sample from ``first`` on."""
        found = []
        for pair in np.unique(self.handovers[self.handovers[:, 1] >= 0, :2].astype(int), axis=0):
            spans = self.handovers[(self.handovers[:, :2] == pair).all(axis=1), 2:] * rate
            if (stays := outside(spans, first, samples, FADE_SECONDS * rate)) is not None:
                found.append((int(pair[0]), int(pair[1]), 1 - stays))
        return found

    def obeyed(self, found: tuple[Turn, ...]) -> tuple[Turn, ...]:
        """Without the turns that are nobody's or another's, and with any that were missed."""
        turns = []
        for talker, start, end in found:
            lost = np.vstack([self.nobody, self.handovers[self.handovers[:, 0] == talker - 1, 2:]])
            left = subtracted(start, end, lost)
            cut = left != [(start, end)]
            turns += [Turn(talker, a, b) for a, b in left if not cut or b - a > LEEWAY_SECONDS]
        who, starts, ends = np.reshape(turns, (-1, 3)).T
        for talker, start, end in self.turns.tolist():
            if not ((who == talker + 1) & (starts < end) & (ends > start)).any():
                turns.append(Turn(int(talker) + 1, max(start, 0), end))
        return tuple(sorted(turns, key=lambda turn: (turn.start, turn.talker)))


def turn_rows(labels: Labels | None) -> TurnRows:
    """With the names' numbers for talkers. A point label stands for the moment around it."""
    numbers = {name: number for number, name in enumerate(labels.names if labels else ())}
    named = [label for label in (labels.labels if labels else ()) if label.name != NOBODY]
    turns = np.array([(numbers[x.name], x.start, x.end) for x in named], float).reshape(-1, 3)
    points = turns[:, 1:2] == turns[:, 2:]
    return np.asarray(turns + LEEWAY_SECONDS * points * [0, -1, 1])


def nobodys_spans(labels: Labels | None) -> Array:
    """Less any that someone is named in."""
    spans = [(x.start, x.end) for x in (labels.labels if labels else ()) if x.name == NOBODY]
    named = turn_rows(labels)[:, 1:]
    return np.reshape([part for span in spans for part in subtracted(*span, named)], (-1, 2))


def talkers_named(labels: Labels, names: Sequence[str]) -> Array:
    """For each name in the labels, the talker who bears it already, or -1."""
    talkers = {name_key(name): talker for talker, name in enumerate(names)}
    return np.array([talkers.get(name_key(name), -1) for name in labels.names], int)


def renamed(names: Sequence[str], labels: Labels, owners: Array) -> list[str]:
    """One whose name went to another gets a name that came free."""
    chosen, taken = (
        dict(zip(owners.tolist(), labels.names, strict=True)),
        talkers_named(labels, names),
    )
    free = {talker: name for talker, name in enumerate(names) if talker not in taken}
    spare = (name for talker, name in free.items() if talker in chosen)
    return [chosen.get(talker) or free.get(talker) or next(spare) for talker in range(len(names))]
