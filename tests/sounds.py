"""Speech and other sounds for tests, made by other means than the network's training data."""

import numpy as np
import soundfile
from scipy.linalg import solve_toeplitz
from scipy.signal import fftconvolve, lfilter
from support import RATE, ROOT

VOICES = [soundfile.read(path)[0] for path in sorted((ROOT / "fdbss/voices").iterdir())]


def unbroken(voice):
    """Without its pauses."""
    frames = voice[: len(voice) // 320 * 320].reshape(-1, 320)
    return frames[frames.std(axis=1) > 0.15 * voice.std()].ravel()


def whisper(voice, rng):
    """Noise through each frame's linear predictor."""
    voice, window, output = lfilter([1, -0.9], [1], voice), np.hanning(512), np.zeros(len(voice))
    for start in range(0, len(voice) - 512, 256):
        frame = voice[start : start + 512] * window
        lags = np.correlate(frame, frame, "full")[511:][:17] + np.eye(17)[0] * 1e-9
        hiss = lfilter([1], [1, *-solve_toeplitz(lags[:-1], lags[1:])], rng.standard_normal(512))
        output[start : start + 512] += window * hiss * frame.std() / hiss.std()
    return output * voice.std() / output.std()


def tune(seconds, rng):
    """Plucked strings, by Karplus and Strong's method."""
    notes = []
    for period in rng.choice([36, 41, 46, 54, 61, 73, 82], 3 * seconds):
        pluck = np.pad(rng.standard_normal(period), (0, RATE // 3 + 1 - period))
        notes.append(lfilter([1], [1, *[0] * (period - 1), -0.498, -0.498], pluck))
    return np.concatenate(notes)[: seconds * RATE]


def crowd(seconds, rng):
    """The two voices at many speeds and times, in a hall."""
    times = np.arange(seconds * RATE)
    each = [
        VOICES[k % 2].take((times * speed + 40_000 * k).astype(int), mode="wrap")
        for k, speed in enumerate(rng.uniform(0.85, 1.2, 20))
    ]
    hall = rng.standard_normal(RATE) * 10 ** (-3 * np.arange(RATE) / RATE)
    return fftconvolve(np.sum(each, axis=0), hall)[: len(times)]


def hiss(seconds, rng):
    return lfilter([1], [1, -0.8], rng.standard_normal(seconds * RATE))
