"""Whisper hears the whole conversation, and each word then goes to the track that holds it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdbss._chain.activity.turns import Turn
from fdbss._numerics.spans import subtracted, united
from fdbss._progress import progress
from fdbss._transcript.model import Segment, Word
from fdbss._transcript.sentences import sentences
from fdbss._transcript.untangling import Piece, Reader, untangled
from fdbss._transcript.whisper import RATE, SURE_LANGUAGE, Whisper
from fdbss._types import Array

_CONTEXT_SECONDS = 2  # beside a turn, in which a word may still be the turn's
_BATCH_SECONDS = 300  # after which Whisper starts anew at a pause, so that memory stays flat
_WINDOW_SECONDS = 30
_FAINT_PEAK = 0.01  # Whisper knows usual levels, so a recording is raised to this or lowered to one
_SILENT_SHARE = 0.002  # of the energy in a word's span, before which the word has not begun
_SURE_SECONDS = 8  # from which a person's language is known


@dataclass(frozen=True)
class Conversation:
    tracks: Sequence[Reader]
    sample_rate: int
    seconds: float
    names: Sequence[str]
    turns: Sequence[Turn]

    def played(self, pieces: Sequence[Piece]) -> Array:
        """At Whisper's rate."""
        import soxr

        parts = [sum(self.tracks[k](x.start, x.end) for k in x.tracks) for x in pieces]
        return np.asarray(soxr.resample(np.hstack(parts).astype("f4"), self.sample_rate, RATE))


def recognise(
    whisper: Whisper,
    conversation: Conversation,
    language: str | None = None,
    vocabulary: Sequence[str] = (),
) -> list[Segment]:
    """In order of time."""
    pieces = untangled(conversation.tracks, conversation.turns, conversation.seconds)
    pieces = [part for x in pieces for part in _with_silences(whisper, conversation, x)]
    pieces = [x for x in pieces if not (x.silent and x.seconds > _WINDOW_SECONDS)]
    groups = [pieces] if language else _by_language(whisper, conversation, pieces)
    batches = [batch for group in groups for batch in _batches(group)]
    batches = [batch for batch in batches if not all(piece.silent for piece in batch)]
    said = [list[tuple[Word, str]]() for _ in conversation.names]
    for batch in progress(batches, len(batches), "transcribing"):
        signal, starts = conversation.played(batch), np.cumsum([0, *(x.seconds for x in batch)])
        peak = float(np.abs(signal).max(initial=0)) or 1
        for word, spoken in whisper.words(
            signal * np.clip(peak, _FAINT_PEAK, 1) / peak, language, vocabulary
        ):
            piece, talker, word = _placed(word, batch, starts, conversation.tracks)
            if not piece.silent:  # where Whisper makes words up
                said[talker].append((word, spoken))
    segments = (
        segment
        for name, own in zip(conversation.names, said, strict=True)
        for segment in sentences(name, own)
    )
    return sorted(segments, key=lambda segment: segment.start)


def _with_silences(whisper: Whisper, conversation: Conversation, piece: Piece) -> Iterator[Piece]:
    """Far from any turn, all is silent that a second detector does not take for speech."""
    if piece.talker is not None:
        yield piece
        return
    before = piece.start + _CONTEXT_SECONDS if piece.start > 0 else piece.start
    after = piece.end - _CONTEXT_SECONDS if piece.end < conversation.seconds else piece.end
    spans = [(piece.start, min(before, piece.end)), (max(after, piece.start), piece.end)]
    for start in np.arange(before, after, _BATCH_SECONDS).tolist():
        part = replace(piece, start=start, end=min(start + _BATCH_SECONDS, after))
        found = whisper.speech(conversation.played([part]))
        spans += [(start + first, min(start + last, part.end)) for first, last in found]
    spans = [(a, b) for a, b in united(spans) if b > a]
    silences = subtracted(piece.start, piece.end, spans)
    for span in sorted(spans + silences):
        yield replace(piece, start=span[0], end=span[1], silent=span in silences)


def _by_language(
    whisper: Whisper, conversation: Conversation, pieces: list[Piece]
) -> list[list[Piece]]:
    """Whisper hears one language at a time, so people who speak different ones are heard apart."""
    own = defaultdict[int | None, list[Piece]](list)
    for piece in (piece for piece in pieces if piece.talker is not None):
        if (room := _WINDOW_SECONDS - sum(x.seconds for x in own[piece.talker])) > 0.1:
            own[piece.talker].append(replace(piece, end=min(piece.end, piece.start + room)))
    long = {k: x for k, x in own.items() if sum(piece.seconds for piece in x) >= _SURE_SECONDS}
    if len(long) < 2:
        return [pieces]
    found = {talker: whisper.language(conversation.played(x)) for talker, x in long.items()}
    spoken = {k: language for k, (language, chance) in found.items() if chance >= SURE_LANGUAGE}
    groups, language = defaultdict(list), next(iter(spoken.values()), "")
    for piece in pieces:
        language = spoken.get(piece.talker, language)
        groups[language].append(piece)
    return list(groups.values())


def _batches(pieces: list[Piece]) -> Iterator[list[Piece]]:
    batch, seconds = list[Piece](), 0.0
    for piece in pieces:
        if seconds > _BATCH_SECONDS and piece.talker != batch[-1].talker:
            yield batch
            batch, seconds = [], 0
        batch.append(piece)
        seconds += piece.seconds
    if batch:
        yield batch


def _placed(
    word: Word, pieces: list[Piece], starts: Array, tracks: Sequence[Reader]
) -> tuple[Piece, int, Word]:
    """Whose it is, and when in the recording. Whisper lets it start in the pause before."""
    heard: list[tuple[float, Piece, int, float, float]] = []
    first = min(int(np.searchsorted(starts, word.start, "right")), len(pieces)) - 1
    for piece, at in zip(pieces[first:], starts[first:], strict=False):
        if heard and at >= word.end:
            break
        start, end = (
            min(max(x - at, 0), piece.seconds) + piece.start for x in (word.start, word.end)
        )
        for track in piece.tracks:
            sound = tracks[track](start, max(end, start + 0.05))
            heard.append((float(sound @ sound), piece, track, start, end))
    _, piece, talker, start, end = max(heard, key=lambda part: part[0])
    for _, _, track, other_start, other_end in heard:  # it may run on into the next piece
        if track == talker and other_start <= end and start <= other_end:
            start, end = min(start, other_start), max(end, other_end)
    energy = np.cumsum(tracks[talker](start, end) ** 2)
    if len(energy):
        start += (end - start) * np.mean(energy < _SILENT_SHARE * energy[-1])
    return piece, talker, Word(word.word, *(round(float(x), 3) for x in (start, end, word.score)))
