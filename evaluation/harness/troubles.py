"""What befalls real recordings, added to a scene that has references."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from harness.scenes import HELD_OUT_SEED, RATE


def _rumble(shape):
    noise = np.random.default_rng(HELD_OUT_SEED).standard_normal(shape)
    noise = sosfilt(butter(1, 400, fs=RATE, output="sos"), noise)
    return noise / noise.std()


def room_tone(shape, rng):
    return np.float32(sosfilt(butter(1, 400, fs=RATE, output="sos"), rng.standard_normal(shape)))


def tune(samples, rng):
    """Three voices of decaying notes with overtones and vibrato, which the network never heard."""
    time, parts = np.arange(samples) / RATE, []
    for lowest, length in ((110, 1), (220, 0.5), (440, 0.25)):
        notes = rng.choice([0, 2, 4, 5, 7, 9, 11], int(time[-1] / length) + 1)
        hertz = lowest * 2 ** (notes[(time / length).astype(int)] / 12)
        phase = 2 * np.pi * np.cumsum(hertz * (1 + 0.005 * np.sin(35 * time))) / RATE
        overtones = sum(np.sin(n * phase) / n**1.5 for n in range(1, 6))
        parts.append(overtones * np.exp(-3 * (time % length) / length))
    return np.float32(sum(parts))


def _plus(scene, sound):
    """``sound`` is relative to the mixture's level."""
    return replace(scene, mixture=np.float32(scene.mixture + scene.mixture.std() * sound))


def _during(scene, start, seconds):
    time = np.arange(scene.mixture.shape[1]) / RATE
    return (time > start) & (time < start + seconds)


def knocked(scene):
    """A slam, a fainter knock, and a hand on the last microphone."""
    level = np.tile(
        30 * _during(scene, 2, 0.3) + 9 * _during(scene, 5, 0.1), (len(scene.mixture), 1)
    )
    level[-1] += 4 * _during(scene, 7, 1)
    return _plus(scene, level * _rumble(level.shape))


def humming(scene):
    time = np.arange(scene.mixture.shape[1]) / RATE
    return _plus(scene, 0.4 * sum(np.sin(2 * np.pi * 50 * n * time) / n for n in (1, 2, 3, 5)))


def with_a_fan(scene):
    """Switched on halfway through."""
    later = _during(scene, scene.mixture.shape[1] / RATE / 2, np.inf)
    return _plus(scene, 0.4 * later * _rumble(scene.mixture.shape))


def amid_room_tone(scene):
    """Ten seconds of it at either end."""
    images = np.pad(scene.images, ((0, 0), (0, 0), (10 * RATE, 10 * RATE)))
    return _plus(
        replace(scene, mixture=images.sum(0), images=images), 0.1 * _rumble(images[0].shape)
    )


def with_automatic_gain(scene):
    power = uniform_filter1d(scene.mixture**2, RATE)
    gain = 0.05 / np.sqrt(power + 0.05 * power.mean())
    return replace(scene, mixture=scene.mixture * gain, images=scene.images * gain)


def with_extra_channels(scene):
    """After the microphones, one each of all that a device may add."""
    mix = scene.mixture.mean(axis=0)
    level = uniform_filter1d(np.abs(mix), RATE // 5) / mix.std()
    ridden, gated = mix / (0.1 + level), mix * uniform_filter1d(1.0 * (level > 0.7), 400)
    late, unused = np.roll(np.tanh(3 * mix), 480), 1e-3 * mix.std() * _rumble(mix.shape)
    extra = [ridden, gated, mix, mix[::-1], late, unused, scene.mixture[0].round(4)]
    return replace(scene, mixture=np.vstack([scene.mixture, extra], dtype=np.float32))


def gated(scene):
    """Each track nearly shut while its own talker is silent, as by a call's noise suppression."""
    own = uniform_filter1d(scene.images[np.diag_indices(len(scene.images))] ** 2, RATE // 2)
    is_open = own > 1e-3 * own.mean(axis=1, keepdims=True)
    gain = np.float32(uniform_filter1d(is_open + 1e-4, RATE // 50))
    return replace(scene, mixture=scene.mixture * gain, images=scene.images * gain)


def alone(scene):
    return replace(scene, mixture=scene.images[0], images=scene.images[:1])


def swapped_late(scene):
    images = np.concatenate([*[scene.images] * 3, scene.images[:, ::-1]], axis=2)
    return replace(scene, mixture=images.sum(axis=0), images=images)


def with_a_rare_talker(scene):
    images = np.concatenate([*[scene.images * [[[1]], [[0]]]] * 12, scene.images], axis=2)
    return replace(scene, mixture=np.float32(images.sum(axis=0)), images=images)


def clipped(scene):
    return replace(
        scene, mixture=scene.mixture.clip(*2.2 * scene.mixture.std() * np.array([-1, 1]))
    )
