"""Real conversations: a sound file and an RTTM of the same name for each."""

from dataclasses import dataclass

import numpy as np
import soundfile
import soxr

from harness.scenes import RATE

TALKS = {"--talks": "a folder of real conversations: NAME.flac, with its turns in NAME.rttm"}


@dataclass(frozen=True)
class Talk:
    name: str
    audio: np.ndarray  # a call has a side in each channel
    turns: list[tuple[str, float, float]]

    @property
    def mono(self):
        return self.audio.sum(axis=0)


def talks_in(folder):
    talks = []
    for path in sorted(folder.glob("*.rttm")):
        audio, rate = soundfile.read(path.with_suffix(".flac"), dtype="float32", always_2d=True)
        rows = (line.split() for line in path.read_text().splitlines())
        turns = [(x[7], float(x[3]), float(x[3]) + float(x[4])) for x in rows]
        talks.append(Talk(path.stem, soxr.resample(audio, rate, RATE).T, turns))
    return talks
