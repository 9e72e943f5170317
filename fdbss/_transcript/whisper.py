"""Whisper (Radford and others, 2022), run by CTranslate2: half a minute of sound to timed words."""

import os
import zlib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fdbss._errors import FdbssError
from fdbss._threads import thread_count
from fdbss._transcript.model import Word
from fdbss._transcript.obtaining import model_folder
from fdbss._transcript.vocabulary import Vocabulary
from fdbss._types import Array

RATE, SECONDS = 16_000, 30
_WINDOW, _HOP = 400, 160
_UNSPACED = ("zh", "ja", "th", "lo", "my", "yue")  # each character is then a word
# The limits of Whisper's authors, for text that loops and for text that was made up.
_LOOPING, _NO_SPEECH, _UNLIKELY = 2.4, 0.6, -1


class Whisper:
    def __init__(self, folder: Path) -> None:
        import ctranslate2

        self._engine = ctranslate2.models.Whisper(
            str(folder), compute_type="int8", intra_threads=thread_count()
        )
        self._vocabulary = vocabulary = Vocabulary(folder)
        spoken = [vocabulary.tokens[code][2:-2] for code in vocabulary.languages()]
        self.languages = spoken if self._engine.is_multilingual else ["en"]

    def encode(self, signal: Array) -> Any:
        from ctranslate2 import StorageView

        return self._engine.encode(StorageView.from_array(log_mels(signal, self._engine.n_mels)))

    def language(self, encoded: Any) -> str:
        if len(self.languages) == 1:
            return self.languages[0]
        return str(self._engine.detect_language(encoded)[0][0][0][2:-2])

    def words(self, encoded: Any, samples: int, language: str) -> list[Word]:
        """Each keeps the space before it."""
        task = [language, "transcribe"] * (len(self.languages) > 1)
        prompt = [self._vocabulary.marker(name) for name in ("startoftranscript", *task)]
        if not (tokens := self._tokens(encoded, prompt)):
            return []
        aligned = self._engine.align(encoded, prompt, [tokens], max(samples // _HOP, 8))[0]
        numbers, frames = np.transpose(aligned.alignments)
        starts = frames.take(np.searchsorted(numbers, np.arange(len(tokens) + 1)), mode="clip")
        seconds = (starts * 2 * _HOP / RATE).tolist()
        return [
            Word(
                text,
                seconds[first],
                seconds[stop],
                float(np.mean(aligned.text_token_probs[first:stop])),
            )
            for text, first, stop in self._grouped(tokens, language)
        ]

    def _tokens(self, encoded: Any, prompt: list[int]) -> list[int]:
        end = self._vocabulary.marker("endoftext")
        asked = {"return_scores": True, "return_no_speech_prob": True}
        for search in ({"beam_size": 1}, {"beam_size": 5}, {"no_repeat_ngram_size": 4}):
            found = self._engine.generate(encoded, [prompt], **search, **asked)[0]
            tokens = [token for token in found.sequences_ids[0] if token < end]
            text = self._vocabulary.text(tokens).encode()
            if len(text) <= _LOOPING * len(zlib.compress(text)):
                break
        return [] if found.no_speech_prob > _NO_SPEECH and found.scores[0] < _UNLIKELY else tokens

    def _grouped(self, tokens: list[int], language: str) -> list[tuple[str, int, int]]:
        """Words with their punctuation, and the range of the tokens that are heard in each."""
        words: list[tuple[str, int, int]] = []
        first = 0
        for stop in range(1, len(tokens) + 1):
            text = self._vocabulary.text(tokens[first:stop])
            if text.endswith("\ufffd") and stop < len(tokens):  # part of a character
                continue
            heard = any(character.isalnum() for character in text)
            if not words or text[:1].isspace() or (heard and language in _UNSPACED):
                words.append((text, first, stop))
            else:
                before, start, end = words.pop()
                words.append((before + text, start, stop if heard else end))
            first = stop
        return words


def whisper_for(model: str | os.PathLike[str], language: str | None) -> Whisper:
    """Raises whatever stands in the way of a transcript."""
    folder = model_folder(model)
    try:
        whisper = _loaded(folder)
    except Exception as error:  # a damaged file can cause any
        raise FdbssError(
            f"The model in {folder} cannot be loaded ({error}). Delete it, and get it again."
        ) from None
    if language is not None and language not in whisper.languages:
        raise FdbssError(
            f"language must be one of {' '.join(sorted(whisper.languages))}, not {language!r}."
        )
    return whisper


_loaded = lru_cache(maxsize=1)(Whisper)


def log_mels(signal: Array, bands: int) -> Array:
    """``(1, bands, 3000)``, as Whisper was trained on."""
    padded = np.pad(np.pad(signal, (0, SECONDS * RATE - len(signal))), _WINDOW // 2, "reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::_HOP][:-1]
    power = np.abs(np.fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))) ** 2
    logs = np.log10(np.maximum(_mel_filters(bands) @ power.T, 1e-10))
    return np.ascontiguousarray(np.maximum(logs, logs.max() - 8)[None] / 4 + 1, np.float32)


@cache
def _mel_filters(bands: int) -> Array:
    """Slaney's: triangles of one area, evenly spaced up to 1 kHz and by ratio from there."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, bands + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))
    hertz, corners = (
        np.fft.rfftfreq(_WINDOW, 1 / RATE),
        zip(edges, edges[1:], edges[2:], strict=False),
    )
    return np.array([np.interp(hertz, x, (0, 2 / (x[2] - x[0]), 0)) for x in corners], np.float32)
