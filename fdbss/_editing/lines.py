"""``corrections.txt``: the edits as labels, and labels that were written by hand as edits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fdbss._editing.edits import Edits, Person, Span
from fdbss._errors import FdbssError
from fdbss._io.labels import LEEWAY_SECONDS, NOBODY, Label, label_line, name_key
from fdbss._jobs.found import Found


def as_labels(edits: Edits, found: Found) -> str:
    """Only what the user vouches for, so that ``--turns`` is free to learn from it elsewhere.

    Enough of each person's other turns go with those to keep their name where it is.
    """
    pieces, moved, chosen = edits.pieces(found), edits.moved, dict[Span, None]()
    for person in edits.present:
        own = [piece for piece in pieces if piece.was == edits.owner(piece.who) == person]
        own.sort(key=lambda x: (any(x.overlaps(*d[:2]) for d in found.doubts), x.start - x.end))
        given = sum(person in (span.was, span.who) for span in edits.spans)
        chosen |= dict.fromkeys(own[: 1 + 2 * given])
    first = list({edits.owner(span.who): span for span in reversed(chosen)}.values())[::-1]
    merged = len(edits.present) < len(edits.people)
    for piece in pieces:
        labelled = any(k - 1 == piece.was and piece.overlaps(a, b) for k, a, b in found.labels)
        near = any(piece.overlaps(span.start, span.end) for span in moved)
        stays = edits.owner(piece.who) == edits.owner(piece.was)
        if stays and (merged or near or labelled or piece.labelled):
            chosen[piece] = None
    rest = [span for span in (*chosen, *moved, *_from_the_run(edits, found)) if span not in first]
    nobodys = (label_line(NOBODY, start, end) for k, start, end in found.labels if k == 0)
    spans = first + sorted(rest, key=lambda span: span.start)
    return "".join([*(line_of(edits, span) for span in spans), *nobodys])


def _from_the_run(edits: Edits, found: Found) -> Iterator[Span]:
    """What the run's own labels moved still holds, and goes on to whoever has that sound now."""
    for giver, taker, start, end in (move for move in found.moves if move[1] >= 0):
        yield from (replace(part, was=int(giver)) for part in edits.parts(int(taker), start, end))


def line_of(edits: Edits, span: Span) -> str:
    name, was = edits.name_of(span.who), edits.name_of(span.was)
    return label_line(name, max(span.start, 0), span.end, "" if was == name else was)


def with_labels(edits: Edits, labels: Sequence[Label], found: Found) -> tuple[Edits, list[str]]:
    """Also returns notes. Each label speaks of the results as they stand before any is obeyed."""
    reader, notes, claimed = _Reader(edits, found), list[str](), list[tuple[Span, Label]]()
    for label in (x for x in labels if not x.was and not reader.knows(x.name)):
        if not reader.knows(label.name):
            notes.append(reader.name(label))
    for label in labels:
        if not reader.knows(label.name):
            reader.add(label.name)
            notes.append(f"{label.origin}: {label.name} is someone new.")
        for span in reader.spans(label):
            for other, origin in claimed:
                if other.was == span.was and other.who != span.who and _shared(other, span):
                    raise FdbssError(
                        f"{label.origin} gives away sound that {origin.origin} gives to someone "
                        "else. Correct the times, or delete one of them."
                    )
            claimed.append((span, label))
    edits = reader.edits
    for span, _ in claimed:
        edits = edits.with_spans([span])
    return _merged_where_all_is_given(edits, found).checked(found), notes


def _shared(one: Span, other: Span) -> bool:
    return min(one.end, other.end) - max(one.start, other.start) > LEEWAY_SECONDS


def _merged_where_all_is_given(edits: Edits, found: Found) -> Edits:
    seconds = found.samples / found.sample_rate
    for span in edits.moved:
        takes = any(edits.owner(other.who) == span.was for other in edits.moved)
        if span.who is not None and span.end - span.start > seconds - LEEWAY_SECONDS and not takes:
            people = [
                replace(person, into=span.who) if edits.owner(number) == span.was else person
                for number, person in enumerate(edits.people)
            ]
            edits = replace(edits, people=people, spans=[x for x in edits.spans if x != span])
    return edits


class _Reader:
    """Finds whom a label means. The names of the first results go on working."""

    def __init__(self, edits: Edits, found: Found) -> None:
        self.edits, self._talkers, self._pieces = edits, len(found.talkers), edits.pieces(found)
        self._people: dict[str, int | None] = {name_key(NOBODY): None}
        for number, name in enumerate(found.names):
            self._people[name_key(name)] = edits.owner(number)
        self._people |= {name_key(edits.people[number].name): number for number in edits.present}
        self._named: dict[int, Label] = {}

    def knows(self, name: str) -> bool:
        return name_key(name) in self._people

    def add(self, name: str) -> None:
        self._people[name_key(name)] = len(self.edits.people)
        self.edits = replace(self.edits, people=[*self.edits.people, Person(name)])

    def name(self, label: Label) -> str:
        """As with ``--turns``, a new name is that of whoever speaks there. Returns a note."""
        seconds = self._spoken(label)
        if not seconds:
            raise self._unclear(label, "nobody speaks")
        person, people = max(seconds, key=seconds.__getitem__), list(self.edits.people)
        if (earlier := self._named.setdefault(person, label)) != label:
            raise self._unclear(label, f"{earlier.name} speaks")
        note = f"{label.origin}: {people[person].name} is now called {label.name}."
        people[person], self._people[name_key(label.name)] = Person(label.name), person
        self.edits = replace(self.edits, people=people)
        return note

    def spans(self, label: Label) -> list[Span]:
        taker, start, end = self._people[name_key(label.name)], max(label.start, 0), label.end
        if start == end:  # a point stands for the turn around it
            around = [x for x in self._pieces if x.start <= start <= x.end]
            start, end = next(((x.start, x.end) for x in around), (start, end))
        parts = [part for k in range(self._talkers) for part in self.edits.parts(k, start, end)]
        givers = self._givers(label, taker)
        held = [part for part in parts if self.edits.owner(part.who) in givers]
        return [replace(part, who=taker, labelled=True) for part in held]

    def _givers(self, label: Label, taker: int | None) -> list[int | None]:
        if label.was and not self.knows(label.was):
            names = ", ".join(map(self.edits.name_of, self.edits.present))
            raise FdbssError(f"{label.origin}: nobody here is called {label.was}. Use {names}.")
        if label.was:
            return [self._people[name_key(label.was)]]
        if taker is None:
            return [*self.edits.present]
        seconds = self._spoken(label)
        if 2 * seconds.pop(taker, 0) > max(seconds.values(), default=0):
            return []
        if len(others := [k for k, x in seconds.items() if 3 * x > max(seconds.values())]) != 1:
            who = " and ".join(map(self.edits.name_of, others))
            raise self._unclear(label, f"{who} speak" if others else "nobody speaks")
        return [*others]

    def _spoken(self, label: Label) -> dict[int, float]:
        """For how long each person who speaks in the label does."""
        seconds, reach = dict[int, float](), LEEWAY_SECONDS * (label.start == label.end)
        start, end = label.start - reach, label.end + reach
        for piece in (piece for piece in self._pieces if piece.overlaps(start, end)):
            if (person := self.edits.owner(piece.who)) is not None:
                seconds[person] = (
                    seconds.get(person, 0) + min(piece.end, end) - max(piece.start, start)
                )
        return seconds

    def _unclear(self, label: Label, who: str) -> FdbssError:
        return FdbssError(
            f"{label.origin}: {who} there, so it is unclear whose sound {label.name} should get. "
            "Add a fourth cell, such as was: " + self.edits.name_of(self.edits.present[0])
        )
