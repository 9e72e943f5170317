"""Clean speech for simulations."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.finding import as_paths, audio_files_in
from fdbss._io.reading import read_audio
from fdbss._io.staging import require_file
from fdbss._types import Array, Paths

_BUILT_IN = Path(__file__).resolve().parents[1] / "voices"
_SPARE_SECONDS = 60  # read beyond the duration, to leave a choice of starting points


def find_voices(speech: Paths, talkers: int) -> list[Path]:
    """The files named or held in the folders named; the two synthetic voices if none are."""
    files: list[Path] = []
    for path in as_paths(speech) or [_BUILT_IN]:
        if path.is_dir():
            files += audio_files_in(path)
        else:
            require_file(path)
            files.append(path)
    if len(files) < talkers:
        raise FdbssError(
            f"{talkers} talkers need {talkers} voices, not {len(files)}. Pass more with --speech."
        )
    return [file.absolute() for file in files]


def describe_voices(files: Sequence[Path]) -> list[str]:
    return [f"{f.stem} (built in, synthetic)" if f.parent == _BUILT_IN else f.name for f in files]


def choose_voices(files: Sequence[Path], talkers: int, rng: np.random.Generator) -> list[Path]:
    if len(files) == talkers:
        return list(files)
    return [files[index] for index in rng.choice(len(files), talkers, replace=False)]


def read_voices(
    files: Sequence[Path], seconds: float, sample_rate: int, rng: np.random.Generator
) -> Array:
    """``(talkers, samples)``, each from a random start, and followed by silence if too short."""
    signals = np.zeros((len(files), round(seconds * sample_rate)))
    for signal, file in zip(signals, files, strict=True):
        voice = _read_voice(file, seconds, sample_rate)
        start = rng.integers(max(1, len(voice) - len(signal)))
        taken = voice[start : start + len(signal)]
        _require_sound(file, taken)
        signal[: len(taken)] = taken / np.abs(taken).max()
    return signals


def whole_voices(
    files: Sequence[Path], seconds: float, sample_rate: int, rng: np.random.Generator
) -> list[Array]:
    """Each voice as a loop with a random start."""
    voices = [_read_voice(file, seconds, sample_rate) for file in files]
    return [np.roll(voice, rng.integers(len(voice))) for voice in voices]


def _read_voice(file: Path, seconds: float, sample_rate: int) -> Array:
    from scipy.signal import resample_poly

    audio, rate = read_audio(file, seconds=seconds + _SPARE_SECONDS)
    voice: Array = resample_poly(audio[0] - audio[0].mean(dtype=float), sample_rate, rate)
    _require_sound(file, voice)
    return voice


def _require_sound(file: Path, voice: Array) -> None:
    if not voice.any():
        raise FdbssError(f"{file} is silent. Use recordings of speech.")
