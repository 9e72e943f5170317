"""Gather the benchmarks' nine voices from Debian's packages. No setting was tuned on them."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

PACKAGES = (
    "asterisk-core-sounds-en-g722 asterisk-core-sounds-fr-g722 asterisk-core-sounds-it-g722 "
    "asterisk-core-sounds-ru-g722 fillets-ng-data-cs fillets-ng-data-nl pocketsphinx-testdata"
)
VOICES = {  # under usr/share
    "english/prompts": "asterisk/sounds/en_US_f_Allison/vm-*.g722",
    "english/reading": "pocketsphinx/test/data/librivox/*.wav",
    "french": "asterisk/sounds/fr_CA_f_June/vm-*.g722",
    "italian": "asterisk/sounds/it_IT_m_Carlo/vm-*.g722",
    "russian": "asterisk/sounds/ru_RU_f_IvrvoiceRU/vm-*.g722",
    "czech_1": "games/fillets-ng/sound/*/cs/*-m-*.ogg",
    "czech_2": "games/fillets-ng/sound/*/cs/*-v-*.ogg",
    "dutch_1": "games/fillets-ng/sound/*/nl/*-m-*.ogg",
    "dutch_2": "games/fillets-ng/sound/*/nl/*-v-*.ogg",
}
RATE, SECONDS, SHORTEST_SECONDS = 16000, 90, 1.5


def read_clip(path: Path) -> np.ndarray:
    if path.suffix == ".g722":
        with av.open(str(path), format="g722") as file:
            return np.hstack([frame.to_ndarray()[0] for frame in file.decode()]) / 2**15
    audio, rate = soundfile.read(path, always_2d=True)
    return soxr.resample(audio[:, 0], rate, RATE)


def trimmed(clip: np.ndarray) -> np.ndarray:
    """Long silences between sentences would make overlaps rare, and the scenes easy."""
    first, last = np.flatnonzero(np.abs(clip) > 0.03 * np.abs(clip).max())[[0, -1]]
    return clip[max(0, first - RATE // 10) : last + RATE // 10]


def joined(paths: Iterable[Path]) -> np.ndarray:
    """Whole sentences, equally loud, end to end."""
    voice = np.zeros(0)
    for clip in map(trimmed, map(read_clip, paths)):
        if len(clip) > SHORTEST_SECONDS * RATE:
            voice = np.append(voice, clip / clip.std())
        if len(voice) > SECONDS * RATE:
            break
    return 0.9 * voice / np.abs(voice).max()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the folder to write")
    parser.add_argument("--root", type=Path, default="/", help="where the packages are unpacked")
    given = parser.parse_args()
    clips = {name: sorted(given.root.glob(f"usr/share/{files}")) for name, files in VOICES.items()}
    if not all(clips.values()):
        parser.error(f"Some voices are missing. Run: apt-get install {PACKAGES}")
    for name, paths in clips.items():
        target = given.output / f"{name}.flac"
        target.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(target, joined(paths), RATE, "PCM_24")
        print(target)
