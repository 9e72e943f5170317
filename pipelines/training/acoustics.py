"""What lies between a mouth and a file: rooms, microphones and codecs."""

import io

import numpy as np
import soundfile
import soxr
from scipy import fft

from fdbss._chain.speech.features import RATE

# As soundfile names them: the container, the codec and the sample rate.
_CODECS = (("MP3", "MPEG_LAYER_III", RATE), ("OGG", "OPUS", RATE))
_CODECS += (("WAV", "GSM610", 8000), ("WAV", "ULAW", 8000))


def room(
    samples: int, rt60: float, echoes_db: float | None, rng: np.random.Generator
) -> np.ndarray:
    """Two microphones' spectra of the direct sound, a few reflections and a noisy tail."""
    hertz, times = fft.rfftfreq(samples, 1 / RATE), np.arange(RATE, dtype="f4") / RATE
    tails = rng.standard_normal((2, 2, RATE), "f4") * (times > rng.uniform(0.003, 0.02))
    tails *= 10 ** (-3 * times / rt60 / np.array([1, rng.uniform(0.4, 1)])[:, None, None])
    low, high = fft.rfft(tails / np.linalg.norm(tails[0, 0]), samples)
    treble = hertz**2 / (hertz**2 + 2500**2)
    delays = rng.uniform(0.0005, 0.02, 6) + rng.uniform(0, 0.0004, (2, 6))
    early = np.zeros((2, samples))
    np.put_along_axis(early, (delays * RATE).astype(int), rng.normal(0, 0.25, 6), axis=1)
    echoes = low * (1 - treble) + high * treble + fft.rfft(early)
    strength = 10 ** ((rng.triangular(-30, -2, 7) if echoes_db is None else echoes_db) / 20)
    return ((1 + strength * echoes) / np.hypot(1, strength)).astype(np.complex64)


def device(hertz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Gains. Most are flat, but some are telephones, small loudspeakers or sampled at 8 kHz."""
    low = rng.choice([30, rng.uniform(60, 160), rng.uniform(160, 400)], p=[0.55, 0.33, 0.12])
    high = rng.choice(
        [20000, rng.uniform(5500, 8000), rng.uniform(3400, 4000)], p=[0.7, 0.22, 0.08]
    )
    gains = 1 / (1 + (low / (hertz + 1)) ** 3) / (1 + (hertz / high) ** 40)
    return np.maximum(gains, 1e-5).astype(np.float32)


def through_a_codec(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    container, codec, rate = _CODECS[rng.choice(len(_CODECS), p=[0.25, 0.07, 0.35, 0.33])]
    lossy = {"compression_level": rng.uniform(0.85, 0.98)} if rate == RATE else {}
    scaled = soxr.resample(samples * (rng.uniform(0.1, 0.9) / np.abs(samples).max()), RATE, rate)
    soundfile.write(file := io.BytesIO(), scaled, rate, codec, format=container, **lossy)
    file.seek(0)
    decoded = soxr.resample(soundfile.read(file, dtype="float32")[0], rate, RATE)
    return np.resize(decoded, len(samples))
