"""What the user has changed, always counted from the results as they were first written."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fdbss._chain.activity.turns import Turn
from fdbss._chain.settings import MAX_SPEAKERS
from fdbss._errors import FdbssError, require_number
from fdbss._io.labels import NOBODY, name_key
from fdbss._jobs.found import Found
from fdbss._numerics.spans import subtracted
from fdbss._reports.tables import printable

_LONGEST_NAME = 200
_SENTENCE = re.compile(r"(\d) (\d{1,9}) (\d{1,9})")


@dataclass(frozen=True)
class Person:
    name: str
    into: int | None = None  # whom they were merged with


@dataclass(frozen=True)
class Span:
    """What talker ``was`` got between those seconds belongs to ``who``.

    People count from 0, and ``None`` is nobody.
    """

    who: int | None
    was: int
    start: float
    end: float
    labelled: bool = True  # whether the user vouches for it, and did not merely cut it off

    def overlaps(self, start: float, end: float) -> bool:
        return self.start < end and self.end > start


@dataclass(frozen=True)
class Edits:
    people: list[Person]  # the talkers, and then any whom the user added
    spans: list[Span] = field(default_factory=list)  # those of one talker never overlap
    texts: dict[str, str] = field(default_factory=dict)  # by :func:`sentence_key`

    @classmethod
    def none(cls, found: Found) -> "Edits":
        return cls(list(map(Person, found.names)))

    @classmethod
    def of(cls, given: Any, found: Found) -> "Edits":
        """From JSON, which is not taken on trust."""
        try:
            people = [Person(**person) for person in given["people"]]
            edits = cls(people, [Span(**span) for span in given["spans"]], dict(given["texts"]))
            return edits.checked(found)
        except FdbssError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, IndexError):
            raise FdbssError("The corrections cannot be read. Load the page again.") from None

    def checked(self, found: Found) -> "Edits":
        talkers, people = len(found.talkers), range(len(self.people))
        require_number("The number of people", len(people), talkers, max(MAX_SPEAKERS, talkers))
        keys = [name_key(NOBODY)]
        for person in self.people:
            if not 0 < len(person.name.strip()) <= _LONGEST_NAME:
                raise FdbssError(f"A name needs from 1 to {_LONGEST_NAME} characters.")
            if person.into is None and name_key(person.name) in keys:
                raise FdbssError(f"The name {person.name} is taken. Merge them, or choose another.")
            if person.into is None:
                keys.append(name_key(person.name))
            elif person.into not in people or self.people[person.into].into is not None:
                raise ValueError
        free = [-1.0] * talkers
        for span in sorted(self.spans, key=lambda span: (span.start, span.end)):
            known = self.owner(span.who) in (None, *people) and span.was in range(talkers)
            if not (known and free[span.was] <= span.start <= span.end < math.inf):
                raise ValueError
            free[span.was] = span.end
        if not all(
            sentence_of(x)[0] < talkers and isinstance(y, str) for x, y in self.texts.items()
        ):
            raise ValueError
        return self

    @property
    def present(self) -> list[int]:
        return [number for number, person in enumerate(self.people) if person.into is None]

    @property
    def moved(self) -> list[Span]:
        """The spans that go to someone else than the rest of their talker's sound does."""
        return [span for span in self.spans if self.owner(span.who) != self.owner(span.was)]

    def owner(self, person: int | None) -> int | None:
        into = None if person is None else self.people[person].into
        return person if into is None else into

    def name_of(self, person: int | None) -> str:
        owner = self.owner(person)
        return NOBODY if owner is None else " ".join(printable(self.people[owner].name).split())

    def parts(self, was: int, start: float, end: float) -> list[Span]:
        """That stretch of a talker's sound, cut wherever a span of theirs begins or ends."""
        own = [span for span in self.spans if span.was == was and span.overlaps(start, end)]
        inside = [replace(x, start=max(x.start, start), end=min(x.end, end)) for x in own]
        rest = subtracted(start, end, [(x.start, x.end) for x in own]) if own else [(start, end)]
        return sorted([*inside, *(Span(was, was, *x, False) for x in rest)], key=lambda x: x.start)

    def pieces(self, found: Found) -> list[Span]:
        """The turns, likewise cut. Where a span's person has none then, the span is one."""
        pieces = [part for k, start, end in found.turns for part in self.parts(k - 1, start, end)]
        for span in self.spans:
            theirs = (x for x in pieces if self.owner(x.who) == self.owner(span.who))
            if not any(span.overlaps(piece.start, piece.end) for piece in theirs):
                pieces.append(span)
        return sorted(pieces, key=lambda piece: (piece.start, piece.was))

    def turns(self, found: Found) -> list[Turn]:
        """Numbered as the people who are present. A cut alone changes no turn."""
        effective, turns = replace(self, spans=self.moved), list[Turn]()
        for piece in effective.pieces(found):
            if (owner := self.owner(piece.who)) is not None:
                turns.append(Turn(self.present.index(owner) + 1, piece.start, piece.end))
        return sorted(turns, key=lambda turn: (turn.start, turn.talker))

    def with_spans(self, new: Sequence[Span]) -> "Edits":
        """They take the place of what their talkers had there."""
        return replace(self, spans=sorted([*_around(self.spans, new), *new], key=lambda x: x.start))


def _around(spans: Iterable[Span], holes: Sequence[Span]) -> Iterator[Span]:
    for span in spans:
        theirs = [(hole.start, hole.end) for hole in holes if hole.was == span.was]
        yield from (
            replace(span, start=a, end=b) for a, b in subtracted(span.start, span.end, theirs)
        )


def sentence_key(talker: int, start: float, end: float) -> str:
    """A sentence is known by its talker and its milliseconds, so a new one can be written too."""
    return f"{talker} {round(1000 * start)} {round(1000 * end)}"


def sentence_of(key: str) -> tuple[int, float, float]:
    if not (found := _SENTENCE.fullmatch(key)):
        raise ValueError(key)
    return int(found[1]), int(found[2]) / 1000, int(found[3]) / 1000
