"""What a user asks for, beside the tracks themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from fdbss._chain.output.levelling import check_level
from fdbss._errors import FdbssError
from fdbss._io.staging import Identities, file_identities
from fdbss._transcript.formats import SUFFIXES
from fdbss._transcript.model import Segment
from fdbss._transcript.obtaining import DEFAULT_MODEL
from fdbss._transcript.recognising import Conversation, recognise
from fdbss._transcript.vocabulary import terms_from
from fdbss._transcript.whisper import Whisper, whisper_for

REPORT_FILE, MIXDOWN_STEM = "report.html", "mixdown"
OF_THE_TRANSCRIPT = ("model", "language", "vocabulary")
TIMELINE_FILES = ("turns.rttm", "turns.txt")
TRANSCRIPT_FILES = tuple(f"transcript{suffix}" for suffix in SUFFIXES)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The flags that shape the results. The record keeps them."""

    format: str = "float"
    images: bool = False
    sync: bool = True
    timeline: bool = False
    video: bool = False
    report: bool = False
    transcript: bool = False
    model: str | None = None
    language: str | None = None
    vocabulary: Path | None = None
    level: float | None = None
    same_people: bool = False

    def __post_init__(self) -> None:
        check_level(self.level)
        for flag in OF_THE_TRANSCRIPT:
            if getattr(self, flag) is not None and not self.transcript:
                raise FdbssError(f"--{flag} belongs to the transcript. Add --transcript.")

    @property
    def needs_exact_turns(self) -> bool:
        return self.timeline or self.report or self.transcript or self.level is not None

    def text_files(self) -> list[str]:
        timeline = TIMELINE_FILES if self.timeline else ()
        transcript = TRANSCRIPT_FILES if self.transcript else ()
        return [*timeline, *transcript, *([REPORT_FILE] if self.report else [])]

    def whisper(self) -> Whisper:
        """Raises whatever stands in the way of a transcript."""
        terms_from(self.vocabulary)
        return whisper_for(self.model or DEFAULT_MODEL, self.language)

    def recognised(self, conversation: Conversation) -> list[Segment]:
        return recognise(self.whisper(), conversation, self.language, terms_from(self.vocabulary))

    def recorded(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(Wanted)}
        if self.model and Path(self.model).is_dir():
            values["model"] = Path(self.model).absolute()
        return values | {"vocabulary": self.vocabulary and self.vocabulary.absolute()}


@dataclass(frozen=True, kw_only=True)
class Asked(Wanted):
    """With those that only say how to go about it."""

    overwrite: bool = False
    show_progress: bool = True
    turns: Path | None = None  # where the labels come from
    flags: Sequence[str] = ()  # as typed, for the report's command

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | {"flags": list(self.flags)}

    @property
    def spared(self) -> Identities:
        """An earlier timeline that the user corrected, and now gives back, is theirs."""
        return file_identities([self.turns] if self.turns else [])
