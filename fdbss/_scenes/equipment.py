"""What a recording holds besides its talkers: background noise, and the recorders' clocks."""

import numpy as np

from fdbss._scenes.rooms import SPEED_OF_SOUND, Room
from fdbss._types import Array
from fdbss.stages import istft, stft

_WINDOW = 1024
_CORNER_HZ = 120
_OWN_SHARE = 0.03


def diffuse_noise(room: Room, samples: int, sample_rate: int, rng: np.random.Generator) -> Array:
    """Pink above 120 Hz, from all directions alike, and of unit power at the first microphone."""
    hertz = np.fft.rfftfreq(_WINDOW, 1 / sample_rate)[:, None, None]
    apart = np.linalg.norm(room.microphones[:, None] - room.microphones, axis=2)
    coherence = np.sinc(2 * hertz * apart / SPEED_OF_SOUND)
    if room.patterns is not None:  # a figure of eight takes a third of a diffuse field's power
        coherence *= room.patterns * [1, 1 / 3, 1 / 3, 1 / 3] @ room.patterns.T
    values, vectors = np.linalg.eigh(coherence + _OWN_SHARE * np.eye(len(apart)))
    mixing = vectors * np.sqrt(values[:, None]) @ vectors.swapaxes(1, 2)
    colour = np.sqrt(hertz) / np.hypot(hertz, _CORNER_HZ)
    white = stft(rng.standard_normal((len(apart), samples)), _WINDOW, _WINDOW // 4)
    noise = istft(colour * mixing @ white, _WINDOW // 4, samples)
    return np.asarray(noise / noise[0].std())


def on_another_clock(signal: Array, sample_rate: int, drift_ppm: float, late: float) -> Array:
    """What a recorder gets that starts ``late`` seconds in, and whose clock runs fast."""
    import soxr

    rest = signal[round(late * sample_rate) :]
    return np.asarray(soxr.resample(rest, sample_rate, sample_rate * (1 + drift_ppm / 1e6), "VHQ"))
