"""Scenes whose talkers are also known without their late reverberation, and scenes in a café."""

from dataclasses import dataclass

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from fdbss._scenes import rooms
from fdbss._scenes.talk import plan_turns, spoken
from fdbss._scenes.voices import choose_voices, whole_voices
from harness import scenes
from harness.scenes import RATE

EARLY_SECONDS = 0.05


@dataclass(frozen=True)
class Heard:
    mixture: np.ndarray
    wanted: np.ndarray  # (talkers, samples), at the first microphone
    dry: np.ndarray | None = None


def in_a_room(voices, trial, rt60, *, talk="turns", talkers=2, mics=2, seconds=40):
    """Still talkers: mirror images for 50 ms, and then a diffuse tail at the level of Sabine's."""
    rng = np.random.default_rng([scenes.HELD_OUT_SEED, trial])
    size, distances = rng.uniform([6, 5, 2.8], [9, 7, 3.5]), rng.uniform(1, 1.8, talkers)
    room = rooms.arrange(
        size,
        rng,
        mics=mics,
        spacing=(0.1, 0.17, 0.06)[trial % 3],
        angles=rooms.random_angles(rng, talkers),
        distance=distances,
        absorption=min(0.95, 0.161 * size.prod() / (2 * size @ np.roll(size, 1)) / rt60),
        order=8,
    )
    speech = whole_voices(choose_voices(voices, talkers, rng), seconds, RATE, rng)
    dry = spoken(speech, plan_turns(talk, talkers, seconds, rng), seconds * RATE, RATE)
    early, whole = [], []
    for signal, mirrored, metres in zip(dry, room.responses(RATE), distances, strict=True):
        direct = int(np.abs(mirrored[0]).argmax())
        edge = direct + round(EARLY_SECONDS * RATE)
        power = np.sum(mirrored[0, direct - 20 : direct + 20] ** 2)
        first = np.pad(mirrored, ((0, 0), (0, edge)))[:, :edge]
        decay = 10 ** (-3 * np.arange(round(rt60 * RATE)) / RATE / rt60)
        tail = _diffuse(room.microphones, len(decay), rng) * decay / np.linalg.norm(decay)
        tail *= (
            power**0.5
            * metres
            / (0.057 * (size.prod() / rt60) ** 0.5)
            * 10 ** (-3 * EARLY_SECONDS / rt60)
        )
        early.append(fftconvolve(first[0], signal)[: len(signal)])
        whole.append(fftconvolve(np.hstack([first, tail]), signal[None], axes=1)[:, : len(signal)])
    mixture = np.sum(whole, axis=0)
    mixture += _diffuse(room.microphones, dry.shape[1], rng) * mixture.std() * 10 ** (-45 / 20)
    scale = 0.5 / np.abs(mixture).max()
    return Heard(np.float32(scale * mixture), scale * np.array(early), dry)


def in_a_cafe(scene, noises, trial):
    """Two-channel recordings of noise, end to end and equally loud, 10 dB below the talkers."""
    clips = [soundfile.read(path)[0].T for path in np.roll(noises, -2 * trial)]
    noise = np.hstack([clip / clip.std() for clip in clips])
    noise = noise.take(np.arange(scene.mixture.shape[1]), axis=1, mode="wrap")
    mixture = scene.mixture + noise * scene.mixture.std() / noise.std() * 10 ** (-10 / 20)
    return Heard(np.float32(mixture), scene.images[:, 0])


def _diffuse(microphones, samples, rng):
    """White, with the coherence of sound that comes from all sides."""
    apart = np.linalg.norm(microphones[:, None] - microphones, axis=2)
    hertz = np.fft.rfftfreq(samples, 1 / RATE)[:, None, None]
    mixing = np.linalg.cholesky(np.sinc(2 * hertz * apart / 343) + 1e-4 * np.eye(len(apart)))
    white = np.fft.rfft(rng.standard_normal((len(apart), samples))).T[..., None]
    return np.fft.irfft((mixing @ white)[..., 0].T, samples)
