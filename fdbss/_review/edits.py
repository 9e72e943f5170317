"""What the user has changed on the page, and the labels that say the same."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdbss._errors import FdbssError, require_number
from fdbss._io.labels import LEEWAY_SECONDS, NOBODY, label_line, name_key
from fdbss._jobs.found import Found
from fdbss._numerics.spans import subtracted
from fdbss._pipeline.offline.settings import MAX_SPEAKERS
from fdbss._reports.tables import printable
from fdbss._review.folder import Results

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Person:
    name: str
    into: int | None = None  # whom they were merged with


@dataclass(frozen=True)
class EditedTurn:
    """People count from 0, and ``None`` is nobody."""

    who: int | None
    was: int | None  # in the results as they stand
    start: float
    end: float
    labelled: bool = False  # whether the user vouches for it

    def overlaps(self, start: float, end: float) -> bool:
        return self.start < end and self.end > start


@dataclass(frozen=True)
class Edits:
    people: list[Person]  # the talkers, and then any whom the user added
    turns: list[EditedTurn]
    texts: dict[str, str] = field(default_factory=dict)  # by the segment's number

    @classmethod
    def none(cls, results: Results) -> "Edits":
        found = results.found
        who, starts, ends = np.reshape(found.labels, (-1, 3)).T
        turns = [
            EditedTurn(k - 1, k - 1, a, b, bool(((who == k) & (starts < b) & (ends > a)).any()))
            for k, a, b in found.turns
        ]
        turns += [EditedTurn(None, None, a, b, True) for k, a, b in found.labels if k == 0]
        return cls(list(map(Person, found.names)), sorted(turns, key=lambda turn: turn.start))

    @classmethod
    def of(cls, given: Any, results: Results) -> "Edits":
        """From the page's JSON, which is not taken on trust."""
        try:
            people = [Person(**person) for person in given["people"]]
            edits = cls(
                people, [EditedTurn(**turn) for turn in given["turns"]], dict(given["texts"])
            )
            edits._check(results)
        except FdbssError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise FdbssError("The corrections cannot be read. Load the page again.") from None
        return edits

    def _check(self, results: Results) -> None:
        talkers, people = len(results.found.talkers), range(len(self.people))
        require_number("The number of people", len(people), talkers, MAX_SPEAKERS)
        keys = [name_key(NOBODY)]
        for person in self.people:
            if not 0 < len(person.name.strip()) <= _LONGEST_NAME:
                raise FdbssError(f"A name needs from 1 to {_LONGEST_NAME} characters.")
            if person.into is None and name_key(person.name) in keys:
                raise FdbssError(f"The name {person.name} is taken. Merge them, or choose another.")
            if person.into is not None and self.people[person.into].into is not None:
                raise ValueError
            keys += [name_key(person.name)] * (person.into is None)
        for turn in self.turns:
            known = turn.who in (None, *people) and turn.was in (None, *range(talkers))
            if not (known and -1 < turn.start <= turn.end < math.inf) or isinstance(
                turn.who, float
            ):
                raise ValueError
        if not all(
            results.transcript[int(n)] and isinstance(x, str) for n, x in self.texts.items()
        ):
            raise ValueError

    def owner(self, person: int | None) -> int | None:
        into = None if person is None else self.people[person].into
        return person if into is None else into

    def name_of(self, person: int | None) -> str:
        owner = self.owner(person)
        return NOBODY if owner is None else " ".join(printable(self.people[owner].name).split())

    @property
    def moved(self) -> list[EditedTurn]:
        """The turns that are no longer whose they were."""
        return [turn for turn in self.turns if self.owner(turn.who) != turn.was]

    @property
    def speakers(self) -> int:
        """How many are left, counting those who never had a turn but not those who lost all."""
        lost = {turn.was for turn in self.moved} - {self.owner(turn.who) for turn in self.turns}
        return sum(x.into is None and k not in lost for k, x in enumerate(self.people))

    def labels(self, found: Found) -> str:
        """Only what the user vouches for, so that fdbss is free to learn from it elsewhere.

        Enough of each person's other turns go with those to keep their name where it is.
        """
        moved, chosen = self.moved, dict[EditedTurn, None]()
        merged = any(person.into is not None for person in self.people)
        for person in range(len(self.people)):
            own = [turn for turn in self.turns if turn.was == self.owner(turn.who) == person]
            own.sort(
                key=lambda x: (any(x.overlaps(*span) for span in found.doubts), x.start - x.end)
            )
            given = [x for x in self.turns if person in (x.was, x.who) and x.labelled]
            chosen |= dict.fromkeys(own[: 1 + 2 * len(given)])
        first = list({self.owner(turn.who): turn for turn in reversed(chosen)}.values())[::-1]
        for turn in self.turns:
            if merged or turn.labelled or any(turn.overlaps(x.start, x.end) for x in moved):
                chosen[turn] = None
        rest = [turn for turn in (*chosen, *self._earlier_moves(found)) if turn not in first]
        return "".join(map(self._line, first + sorted(rest, key=lambda turn: turn.start)))

    def _earlier_moves(self, found: Found) -> Iterator[EditedTurn]:
        """What was applied before still holds, and goes on to whoever has that sound now."""
        moved = self.moved
        for giver, taker, start, end in found.moves:
            holder = None if taker < 0 else int(taker)
            later = [turn for turn in moved if turn.was == holder and turn.overlaps(start, end)]
            for span in subtracted(start, end, [(turn.start, turn.end) for turn in later]):
                yield from [EditedTurn(holder, int(giver), *span)] * (
                    not later or span[1] - span[0] > LEEWAY_SECONDS
                )
            yield from (
                EditedTurn(x.who, int(giver), max(start, x.start), min(end, x.end)) for x in later
            )

    def _line(self, turn: EditedTurn) -> str:
        name, was = self.name_of(turn.who), self.name_of(turn.was)
        return label_line(name, max(turn.start, 0), turn.end, "" if was in (name, NOBODY) else was)
