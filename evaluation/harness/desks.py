"""Recordings for debleed: people at close microphones, calls, and a mixing desk's tracks."""

import numpy as np

from harness.scenes import HELD_OUT_SEED, RATE, conversation

SEATS = {"distance": 0.8, "close_mics": True, "movement": "sway"}


def seated(voices, trial, talkers, seconds):
    angles = np.linspace(10, 170, talkers)
    return conversation(voices, trial, angles=angles, duration=seconds, **SEATS)


def call(voices, trial, seconds=None):
    """Two sides that share no sound. They take turns or not, over hiss or digital silence."""
    talk, seconds = ("turns", "together")[trial % 5 == 4], seconds or (20, 40, 60)[trial % 3]
    options = {"talk": talk, "duration": seconds, "rt60": None, "order": 0, "snr": None}
    sides = conversation(voices, trial, **options).images[:, 0]
    hiss = 1e-3 * np.random.default_rng([HELD_OUT_SEED, trial]).standard_normal(sides.shape)
    return np.float32(sides + hiss if trial % 2 else sides * (np.abs(sides) > 1e-4))


def desk(voices, trial, seconds=40, talkers=4):
    """A stereo mix, the microphones and a stereo jingle; and each microphone's own talker."""
    scene = seated(voices, trial, talkers, seconds)
    rng = np.random.default_rng([HELD_OUT_SEED, trial])
    time = np.arange(scene.mixture.shape[1]) / RATE
    notes = (
        220 * 2 ** (rng.integers(0, 24, (6, 1 + int(4 * seconds))) / 12)[:, (4 * time).astype(int)]
    )
    tones = (
        np.sin(2 * np.pi * notes * time) * np.exp(-8 * (time % 0.25)) * (time % (seconds / 2) < 3)
    )
    jingle = 0.04 * rng.uniform(0.2, 1, (2, 6)) @ tones
    pans = rng.uniform(0.3, 0.7, talkers) if trial % 2 else np.full(talkers, 0.5)
    mix = np.array([pans, 1 - pans]) @ scene.mixture + 0.6 * jingle
    mix = np.tanh(2 * mix) / 2 if trial % 3 == 2 else mix  # through a limiter
    own = scene.images[np.arange(talkers), np.arange(talkers)]
    return np.vstack([mix, scene.mixture, jingle]).astype(np.float32), own
