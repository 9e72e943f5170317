"""Transcripts of arrays, as Python users call for them."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fdbss._api.debleeding import Debled
from fdbss._api.separation import Separation
from fdbss._errors import FdbssError, require_choice
from fdbss._io.staging import staged_file
from fdbss._reports.notebook import shown
from fdbss._reports.tables import Table
from fdbss._transcript.formats import WRITERS, as_text, main_language
from fdbss._transcript.model import Segment
from fdbss._transcript.obtaining import DEFAULT_MODEL
from fdbss._transcript.recognising import recognise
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

    @property
    def language(self) -> str | None:
        """The code of the one that most words are in; ``None`` if there are none."""
        return main_language(self.segments)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a ``.txt``, ``.srt``, ``.vtt``, ``.eaf`` or ``.json`` file, whole or not at all."""
        suffix = Path(path).suffix.lower()
        require_choice("A transcript's extension", suffix, WRITERS)
        with staged_file(Path(path), overwrite=overwrite) as staged:
            staged.write_bytes(WRITERS[suffix](self.segments).encode())

    def __str__(self) -> str:
        return as_text(self.segments)

    def _repr_html_(self) -> str:
        rows = [{"start": x.start, "speaker": x.speaker, "text": x.text} for x in self.segments]
        return shown(repr(self)[1:-1], tables=[Table("", rows)] * bool(rows))

    def __repr__(self) -> str:
        words = sum(len(segment.words) for segment in self.segments)
        return f"<Transcript of {words} words in {len(self.segments)} segments>"


def transcribe(
    result: Separation | Debled,
    *,
    model: str | os.PathLike[str] = DEFAULT_MODEL,
    language: str | None = None,
) -> Transcript:
    """Recognise each talker's words within their own turns. It needs the ``transcript`` extra.

    Args:
        result: What :func:`separate`, :func:`apply` or :func:`debleed` returned.
        model: A Whisper model's name on the Hugging Face hub, to download once, or a folder.
        language: A code such as ``"en"``. By default, it is found once for each talker.

    Raises:
        FdbssError: If the extra, the model or the language is not to be had.
    """
    if not isinstance(result, Separation | Debled):
        raise FdbssError(
            f"transcribe takes the result of separate, apply or debleed, not {type(result)}."
        )
    whisper, rate = whisper_for(model, language), result.sample_rate
    signals = result.sources if isinstance(result, Separation) else result.tracks
    tracks, languages = [partial(_between, x, rate) for x in signals], [language] * len(signals)
    return Transcript(
        tuple(recognise(whisper, tracks, rate, result.names, result.turns, languages))
    )


def _between(signal: Array, rate: int, start: float, end: float) -> Array:
    return signal[round(start * rate) : round(end * rate)]
