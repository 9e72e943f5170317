"""Transcripts of arrays, as Python users call for them."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from fdbss._api.debleeding import Debled
from fdbss._api.separation import Separation
from fdbss._errors import FdbssError, require_choice
from fdbss._io.staging import staged_file
from fdbss._reports.notebook import shown
from fdbss._reports.tables import Table
from fdbss._transcript.formats import SUFFIXES, write
from fdbss._transcript.model import Head, Segment, main_language
from fdbss._transcript.obtaining import DEFAULT_MODEL, shown_name
from fdbss._transcript.prose import as_text
from fdbss._transcript.recognising import Conversation, recognise
from fdbss._transcript.vocabulary import GivenTerms, terms_from
from fdbss._transcript.whisper import whisper_for
from fdbss._types import Array


@dataclass(frozen=True, repr=False)
class Transcript:
    """Who said what. Printing it gives the plain text.

    Attributes:
        segments: In order of time, each with ``speaker``, ``start``, ``end``, ``text``,
            ``language`` and ``words``. A word has ``word``, ``start``, ``end`` and ``score``.
    """

    segments: tuple[Segment, ...]
    _head: Head = field(default_factory=Head)

    @property
    def language(self) -> str | None:
        """The code of the one that most words are in; ``None`` if there are none."""
        return main_language(self.segments)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a ``.txt``, ``.docx``, ``.srt``, ``.vtt``, ``.eaf`` or ``.json`` file."""
        suffix = Path(path).suffix.lower()
        require_choice("A transcript's extension", suffix, SUFFIXES)
        with staged_file(Path(path), overwrite=overwrite) as staged:
            write(self.segments, self._head, staged, suffix)

    def __str__(self) -> str:
        return as_text(self.segments, self._head)

    def _repr_html_(self) -> str:
        rows = [{"start": x.start, "speaker": x.speaker, "text": x.text} for x in self.segments]
        return shown(repr(self)[1:-1], tables=([Table("", rows)] if rows else []))

    def __repr__(self) -> str:
        words = sum(len(segment.words) for segment in self.segments)
        return f"<Transcript of {words} words in {len(self.segments)} segments>"


def transcribe(
    result: Separation | Debled,
    *,
    model: str | os.PathLike[str] = DEFAULT_MODEL,
    language: str | None = None,
    vocabulary: GivenTerms | None = None,
) -> Transcript:
    """Recognise the words, and say whose each is. It needs the ``transcript`` extra.

    Args:
        result: What :func:`separate`, :func:`apply` or :func:`debleed` returned.
        model: A Whisper model's name on the Hugging Face hub, to download once, or a folder.
        language: A code such as ``"en"``. By default, it is found, and may change.
        vocabulary: Names and terms to spell right, or a file with one on each line.

    Raises:
        FdbssError: If the extra, the model or the language is not to be had.
    """
    if not isinstance(result, Separation | Debled):
        raise FdbssError(
            f"transcribe takes the result of separate, apply or debleed, not {type(result)}."
        )
    terms, whisper, rate = terms_from(vocabulary), whisper_for(model, language), result.sample_rate
    signals = result.sources if isinstance(result, Separation) else result.tracks
    tracks, seconds = [partial(_between, x, rate) for x in signals], signals.shape[1] / rate
    conversation = Conversation(tracks, rate, seconds, result.names, result.turns)
    segments = recognise(whisper, conversation, language, terms)
    return Transcript(tuple(segments), Head(seconds=seconds, model=shown_name(model)))


def _between(signal: Array, rate: int, start: float, end: float) -> Array:
    return signal[round(start * rate) : round(end * rate)]
