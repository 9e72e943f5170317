"""The speech network on sound as it arrives."""

import numpy as np

from fdbss._chain.live import tuning as tuned
from fdbss._chain.speech.listening import FRAME_SECONDS, Speech, listen
from fdbss._types import Audio


class Hearing:
    """Runs it a few times a second, on the last second."""

    def __init__(self, mics: int, sample_rate: int) -> None:
        self._rate, self._waiting = sample_rate, list[Audio]()
        samples = round(tuned.HEARD_FRAMES * FRAME_SECONDS * sample_rate)
        self._audio = np.zeros((mics, samples), np.float32)
        self.listen()  # so that the network is loaded before the sound runs

    def add(self, hop: Audio) -> None:
        self._waiting.append(hop)

    def listen(self) -> Speech:
        """The frames up to now. The newest have no sound after them, and are the least sure."""
        self._audio = np.hstack([self._audio, *self._waiting])[:, -self._audio.shape[1] :]
        self._waiting = []
        return listen(self._audio, self._rate)
