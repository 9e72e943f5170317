"""Whisper (Radford and others, 2022), as faster-whisper runs it."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from fdbss._errors import FdbssError
from fdbss._threads import thread_count
from fdbss._transcript.model import Word
from fdbss._transcript.obtaining import model_folder
from fdbss._types import Array

RATE = 16_000
# Text that compresses well is taken for a loop. With three bytes to a letter, all text does.
_OF_LONG_LETTERS = re.compile("am|as|bn|bo|gu|hi|ka|km|kn|lo|ml|mr|my|ne|pa|sa|si|ta|te|th")
_LONG_LETTERS_RATIO = 3.6
_SPEECH_CHANCE = 0.7  # for the detector, which takes some music for speech at its usual 0.5
SURE_LANGUAGE = 0.8  # the chance from which a change of language is believed
_MOST_TOKENS = 224  # of one pass


class Whisper:
    def __init__(self, folder: Path) -> None:
        from faster_whisper import WhisperModel
        from faster_whisper.feature_extractor import FeatureExtractor

        self._model = model = WhisperModel(
            str(folder), "cpu", compute_type="int8", cpu_threads=thread_count()
        )
        model.feature_extractor = FeatureExtractor(model.model.n_mels)
        self._decode, model.generate_with_fallback = model.generate_with_fallback, self._window
        self._language, self._follows, self._was_cut = "", False, False
        self.languages: list[str] = model.supported_languages

    def language(self, signal: Array) -> tuple[str, float]:
        """Of its first half minute, with the chance that this is right."""
        if len(self.languages) == 1:
            return self.languages[0], 1
        language, chance, _ = self._model.detect_language(signal)
        return language, chance

    def speech(self, signal: Array) -> list[tuple[float, float]]:
        """Its spans, by the detector that comes with faster-whisper."""
        from faster_whisper.vad import get_speech_timestamps

        found = get_speech_timestamps(signal, threshold=_SPEECH_CHANCE)
        return [(x["start"] / RATE, x["end"] / RATE) for x in found]

    def words(
        self, signal: Array, language: str | None, vocabulary: Sequence[str]
    ) -> Iterator[tuple[Word, str]]:
        """Each with the space before it, and its language, which may change if none is given."""
        self._follows, self._language = language is None and len(self.languages) > 1, ""
        segments, _ = self._model.transcribe(
            signal,
            language or "en",  # which each window's own replaces
            word_timestamps=True,
            hotwords=", ".join(vocabulary) or None,
        )
        for segment in segments:
            for x in segment.words:
                yield Word(x.word, *map(float, (x.start, x.end, x.probability))), self._language

    def _window(self, encoded: Any, prompt: list[int], tokenizer: Any, options: Any) -> Any:
        """faster-whisper keeps a window's language to itself, and changes it on a guess."""
        if self._follows:
            token, chance = self._model.model.detect_language(encoded)[0][0]
            if chance >= SURE_LANGUAGE or not self._language:
                tokenizer.language = tokenizer.tokenizer.token_to_id(token)
                tokenizer.language_code = token.strip("<|>")
                prompt[prompt.index(tokenizer.sot) + 1] = tokenizer.language
        self._language = tokenizer.language_code
        if _OF_LONG_LETTERS.fullmatch(self._language):
            options = replace(options, compression_ratio_threshold=_LONG_LETTERS_RATIO)
        if self._was_cut:  # and the words before the cut would be heard again in the short rest
            prompt = prompt[prompt.index(tokenizer.sot) :]
        decoded = self._decode(encoded, prompt, tokenizer, options)
        self._was_cut = len(decoded[0].sequences_ids[0]) >= _MOST_TOKENS
        return decoded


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
