"""One frame through the live chain."""

import numpy as np

from fdbss._chain.activity.signatures import SIGNATURE_BINS, SIGNATURE_MICROPHONES
from fdbss._chain.live import tuning as tuned
from fdbss._chain.live.diarizer import LiveDiarizer
from fdbss._chain.live.floor import NoiseFloor
from fdbss._chain.live.hearing import Hearing
from fdbss._chain.live.mixture import LiveMixture
from fdbss._chain.speech.listening import FRAME_SECONDS, Speech
from fdbss._chain.transform.bands import Bands
from fdbss._numerics.algebra import TINY, evenly_spread, squared
from fdbss._numerics.delays import phase_transform, strongest_delays
from fdbss._numerics.spatial import unpack
from fdbss._types import Array, Audio, Packed

_BAND_HZ = 4000  # two such have priors of their own, since sibilants show only in the upper
_DEAD = 1e-7  # of the loudest channel's power


class LiveSeparator:
    """Who speaks, guided masks and a Wiener filter, with no look at the future.

    Attributes:
        shares: Each talker's share of the last frame, if that was clear sound; else zeros.
    """

    def __init__(self, talkers: int, mics: int, window: int, hop: int, sample_rate: int) -> None:
        self._hop, self._window, self._rate = hop, window, sample_rate
        self._seconds, bins, bin_hz = hop / sample_rate, window // 2 + 1, sample_rate / window
        width, self.modelled = (min(bins, round(n * _BAND_HZ / bin_hz) + 1) for n in (1, 2))
        stride = max(1, round(2 * window / Bands(sample_rate).window))  # the signature's spacing
        placed = np.arange(round(125 / bin_hz), round(0.9 * bins), stride)[:SIGNATURE_BINS]
        self._placed = placed, evenly_spread(mics, SIGNATURE_MICROPHONES)
        self._floor = NoiseFloor(self.modelled, self._seconds)
        self._hearing = Hearing(min(mics, 2), sample_rate)
        self._diarizer = LiveDiarizer(talkers, len(self._placed[1]), len(placed), self._seconds)
        self._mixture = LiveMixture(talkers, mics, self.modelled, width, self._seconds)
        self.shares: Array = np.zeros(talkers)
        self._last = self._hops = self._frames = 0
        self._silent, self._unread = np.inf, list[Speech]()
        self.delay_ms(0)  # so that NumPy loads its FFT before the sound runs

    @property
    def hears_speech(self) -> bool:
        return bool(self._silent < tuned.SPEECH_SECONDS)

    def expect(self, voices: Array | None, covariances: Packed | None) -> None:
        """The first talkers' voices, and their covariances ``(talkers, M², modelled)``."""
        seats, (bins, mics) = None, self._placed
        if covariances is not None:
            self._mixture.warm(covariances)
            seats = unpack(covariances[..., bins])[..., mics[:, None], mics]
        self._diarizer.expect(voices, seats)

    def delay_ms(self, talker: int) -> float:
        """At the last microphone against the first, as they have been heard of late."""
        low = self._mixture.sums[talker, 0]
        bins = np.arange(self._placed[0][0], low.shape[1])
        cross = unpack(low[:, bins])[None, :, -1, 0].copy()
        lag = strongest_delays(phase_transform(cross), bins, self._window)[0]
        return float(1000 * lag / self._rate) if cross.any() else 0.0

    def step(self, frame: Array, newest: Audio, scale: float, reference: int) -> Array:
        """Each talker's part, ``(talkers, bins)``, of a ``frame`` that was divided by ``scale``.

        ``newest`` is the hop of sound that has come since the last frame.
        """
        power = squared(frame[:, : self.modelled])
        energy, channels = power.sum(axis=0), power.sum(axis=1)
        images = np.zeros((len(self.shares), frame.shape[1]), np.complex64)
        if np.count_nonzero(channels > _DEAD * channels.max()) == 1:
            images[self._last], self.shares = frame[reference], 0 * self.shares
            return images
        level = tuned.ABOVE_NOISE * self._floor.step(energy * np.float64(scale) ** 2) / scale**2
        floor = np.minimum(level, 1e20).astype(np.float32) + TINY
        weights = np.square(energy / (energy + floor))
        clarity = min(1.0, float(weights.sum()) / len(weights) / tuned.CLEAR)
        bins, mics = self._placed
        activity = self._who_speaks(frame[mics[:, None], bins], weights[bins], newest)
        images[:, : self.modelled] = self._mixture.step(
            frame[:, : self.modelled], floor, activity, reference, clarity * self.hears_speech
        )
        if (above := frame[reference, self.modelled :]).size:
            top = squared(images[:, self.modelled // 2 : self.modelled]).sum(axis=1) + TINY
            images[:, self.modelled :] = np.outer(top / top.sum(), above)
        self.shares, self._last = clarity * self._mixture.priors[:, 0], int(activity.argmax())
        return images

    def _who_speaks(self, cells: Array, weights: Array, newest: Audio) -> Array:
        """The activity. Slower work takes turns, a piece to a hop, so that no hop takes long."""
        self._hearing.add(newest[evenly_spread(len(newest), 2)])
        self._hops, self._silent = self._hops + 1, self._silent + self._seconds
        if self._unread:
            self._diarizer.hear(self._unread.pop())
        elif (self._frames + 1) % tuned.LISTENING_FRAMES or not self._frame_is_due():
            self._diarizer.work()
        while self._frame_is_due():
            self._diarizer.frames.add(cells, weights)
            self._frames += 1
            if self._frames % tuned.LISTENING_FRAMES == 0:
                self._unread.append(speech := self._hearing.listen())
                if speech.speaks.any():
                    self._silent = speech.speaks[::-1].argmax() * FRAME_SECONDS
        return self._diarizer.activity(cells, weights)

    def _frame_is_due(self) -> bool:
        """Whether one of the network's frames has passed."""
        return (self._frames + 1) * FRAME_SECONDS <= self._hops * self._seconds + 1e-9
