"""From one talker's words to their sentences."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from fdbss._transcript.model import Segment, Word

_PAUSE_SECONDS = 1  # which ends a segment, as a full stop does
_STOP = re.compile(r"[.?!。？！।॥؟۔።։][\"'”’»)）」』]*$")
# A title, an initial, "z. B.", or an ordinal such as "3."
_SHORTENED = re.compile(r"\W*(Mrs?|Ms|Dr|Prof|St|Sra?|Nr|bzw|ca|vs|(\w\.)*(?!I\.)[^\W\d])\.")
_ORDINAL = re.compile(r"\d{1,2}\.")
_LATIN = re.compile(r"[0-9A-Za-zÀ-ɏ]{2}")


def sentences(speaker: str, said: list[tuple[Word, str]]) -> Iterator[Segment]:
    """``said`` has each word, with the space before it, and its language."""
    said = _whole_words(said)
    stops = [n for n, pair in enumerate(pairwise(said), 1) if _parts(*pair)]
    for first, stop in pairwise([0, *stops, len(said)]):
        own = [word for word, _ in said[first:stop]]
        text = "".join(word.word for word in own).strip()
        if any(character.isalnum() for character in text):
            words = tuple(replace(word, word=word.word.strip()) for word in own)
            end = max(word.end for word in own)
            yield Segment(speaker, own[0].start, end, text, words, said[first][1])


def _parts(one: tuple[Word, str], other: tuple[Word, str]) -> bool:
    (before, language), (word, next_language) = one, other
    if word.start - before.end > _PAUSE_SECONDS or language != next_language:
        return True
    last = before.word.strip()
    is_ordinal = language != "en" and _ORDINAL.fullmatch(last)
    goes_on = _SHORTENED.fullmatch(last) or is_ordinal or word.word.strip()[0].islower()
    return bool(_STOP.search(last)) and not goes_on


def _whole_words(said: list[tuple[Word, str]]) -> list[tuple[Word, str]]:
    """In a language without spaces, Whisper cuts Latin words up and gives spaces on their own."""
    words, space = list[tuple[Word, str]](), ""
    for word, language in said:
        text, space = space + word.word, ""
        if not text.strip():
            space = " "
        elif words and (_LATIN.match(words[-1][0].word[-1] + text) or text[0] in "」』）।؟"):
            last = words[-1][0]
            score = min(last.score, word.score)
            words[-1] = Word(last.word + text, last.start, word.end, score), language
        else:
            words.append((replace(word, word=text), language))
    return words
