"""A transcript's parts."""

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
    def spaced(self) -> bool:
        """Whether spaces stand between its words, as they do not in Chinese."""
        return len(self.text.split()) >= len(self.words)
