"""Read speech from folders in each corpus' own layout."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from fdbss._chain.speech.features import HOP, RATE

# The readers of the benchmarks' ten-second scenes, who stay unseen.
_HELD_OUT = {
    *(103, 163, 198, 200, 226, 229, 250, 307, 332, 1040, 1069, 1098, 1116, 1235, 1246, 1263),
    *(1334, 1502, 1578, 1594, 1723, 1737, 1841, 1867, 1970, 1992, 2002, 2092, 2136, 2182),
    *(2289, 2384, 2416, 2436, 2514, 2836, 2893, 2911, 2952, 3240),
}
LEVEL = 1500  # of speech, in 16-bit samples, which take half the memory
_PAUSE_HOPS = 13  # a shorter gap belongs to the speech around it
_KEPT_HOPS = 19  # of silence at either side of speech


@dataclass(frozen=True, eq=False)
class Voice:
    """Utterances end to end at ``LEVEL``, and for each hop, whether it is speech."""

    samples: np.ndarray
    speech: np.ndarray

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "Voice":
        samples, speech = zip(*(_trimmed(read_mono(path)) for path in paths), strict=True)
        return cls(np.concatenate(samples), np.concatenate(speech))


def read_mono(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return audio[:, 0] if rate == RATE else soxr.resample(audio[:, 0], rate, RATE)


def librispeech_files(folders: Iterable[Path]) -> dict[int, list[Path]]:
    """By reader. Files are named ``reader-chapter-utterance.flac``."""
    named = {path.name: path for folder in folders for path in folder.rglob("*-*-*.flac")}
    readers = defaultdict(list)
    for name in sorted(named):
        readers[int(name.split("-")[0])].append(named[name])
    return dict(readers)


def librispeech_voices(folders: Iterable[Path]) -> list[Voice]:
    return [
        Voice.of(own) for who, own in librispeech_files(folders).items() if who not in _HELD_OUT
    ]


def speechocean_voices(folder: Path) -> list[Voice]:
    return [Voice.of(sorted(own.glob("*.WAV"))) for own in sorted(folder.glob("WAVE/SPEAKER*"))]


def unlabelled_voices(common_voice: Path) -> list[Voice]:
    """A clip each. Nothing is learnt about who speaks in them, as the corpus' terms ask."""
    voices = (Voice.of([path]) for path in sorted(common_voice.glob("*/clips/*.mp3")))
    return [voice for voice in voices if voice.speech.sum() * HOP > RATE]


def room_sounds(common_voice: Path) -> list[np.ndarray]:
    """What real rooms hold before and after a clip's speech: breaths, clicks, rustles and hum."""
    sounds = []
    for samples in map(read_mono, sorted(common_voice.glob("*/clips/*.mp3"))):
        spoken = np.flatnonzero(maximum_filter1d(speech_hops(samples), _KEPT_HOPS)) * HOP
        ends = (samples[: spoken[0]], samples[spoken[-1] :]) if len(spoken) else ()
        sounds += [np.trim_zeros(end) for end in ends]
    return [sound for sound in sounds if len(sound) > RATE // 2 and sound.std() > 1e-5]


def speech_hops(samples: np.ndarray) -> np.ndarray:
    """Where a clean utterance is within 30 dB of its loud parts, and well above its background."""
    hops = samples[: len(samples) // HOP * HOP].reshape(-1, HOP)
    emphasised = hops[:, 1:] - 0.8 * hops[:, :-1]
    level = 10 * np.log10(np.mean(emphasised**2, axis=1) + 1e-12)
    quiet, loud = np.quantile(level, [0.1, 0.95])
    above = level > min(max(loud - 30, quiet + 10), loud - 15)
    lasting = maximum_filter1d(minimum_filter1d(above, 3), 3)  # a click is shorter
    return minimum_filter1d(maximum_filter1d(lasting, _PAUSE_HOPS + 2), _PAUSE_HOPS)


def _trimmed(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    speech = speech_hops(samples)
    hops = samples[: len(speech) * HOP].reshape(-1, HOP)
    kept = maximum_filter1d(speech, _KEPT_HOPS)
    level = hops[speech].std() if speech.any() else 1
    scaled = hops[kept].ravel() * (LEVEL / (level + 1e-9))
    return scaled.clip(-32767, 32767).astype(np.int16), speech[kept]
