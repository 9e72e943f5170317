"""Clean speech for simulations."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdbss._errors import FdbssError
from fdbss._io.finding import AUDIO_SUFFIXES, as_paths, audio_files_in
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
            files += [
                file for file in audio_files_in(path) if file.suffix.lower() in AUDIO_SUFFIXES
            ]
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
    from scipy.signal import resample_poly

    signals = np.zeros((len(files), round(seconds * sample_rate)))
    for signal, file in zip(signals, files, strict=True):
        audio, rate = read_audio(file, seconds=seconds + _SPARE_SECONDS)
        voice = resample_poly(audio[0] - audio[0].mean(dtype=float), sample_rate, rate)
        start = rng.integers(max(1, len(voice) - len(signal)))
        taken = voice[start : start + len(signal)]
        if not taken.any():
            raise FdbssError(f"{file} is silent. Use recordings of speech.")
        signal[: len(taken)] = taken / np.abs(taken).max()
    return signals
