"""A transcript's parts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Word:
    """The times are in seconds. ``score`` is the model's chance that it is right."""

    word: str
    start: float
    end: float
    score: float


@dataclass(frozen=True)
class Segment:
    """About a sentence of one talker's. ``corrected`` says that a person wrote its text."""

    speaker: str
    start: float
    end: float
    text: str
    words: tuple[Word, ...]
    language: str
    corrected: bool = False

    @property
    def spelt(self) -> list[str]:
        """The words, each with the space that the text has before it. Chinese has few."""
        spelt, rest = [], self.text
        for word in self.words:
            before, _, rest = rest.partition(word.word) if word.word else ("", "", rest)
            spelt.append(" " + word.word if before else word.word)
        return spelt


@dataclass(frozen=True)
class Head:
    """What a transcript is of. ``sounds`` are the files that lie beside it."""

    recording: str = ""
    seconds: float = 0
    model: str = ""
    sounds: tuple[str, ...] = ()


def languages_of(segments: Sequence[Segment]) -> list[str]:
    """The one with most words first."""
    spoken = Counter(segment.language for segment in segments for _ in segment.words)
    return [language for language, _ in spoken.most_common()]


def main_language(segments: Sequence[Segment]) -> str | None:
    return next(iter(languages_of(segments)), None)


def plain(text: str) -> str:
    """On one line, and without what XML or UTF-8 cannot hold."""
    return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", " ".join(text.split()))


def clock(seconds: float, places: int = 3) -> str:
    whole, part = divmod(round(seconds * 10**places), 10**places)
    fraction = f".{part:0{places}}" if places else ""
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"
