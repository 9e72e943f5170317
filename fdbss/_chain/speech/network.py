"""The two networks' forward passes. ``pipelines/training`` makes their weights.

Each has three convolutions over time and bands, and then residual ones over time. The activity
network also reads the voice network's body, and sees about two seconds either way.
Activations have their channels last, and batch norm is folded into the weights.
"""

from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdbss._numerics.algebra import sigmoid
from fdbss._types import Array

VOICE_WEIGHTS, ACTIVITY_WEIGHTS = (
    Path(__file__).with_name(x) for x in ("voice.npz", "activity.npz")
)
FORMAT_VERSION = 1
EMBEDDING = 128
VOICE_DILATIONS, ACTIVITY_DILATIONS = (1, 2, 3), (1, 2, 4, 8, 1, 12)
_Layers: TypeAlias = dict[str, tuple[Array, Array]]  # each one's weight and bias
_FRAMES_AT_ONCE = 48  # whose patches stay in cache


def voice_features(mels: Array) -> Array:
    """``(frames, channels)`` for every second frame of ``mels``: the voice network's body."""
    layers = _layers(VOICE_WEIGHTS)
    return _in_context(_over_all_bands(mels, layers, 1), layers, VOICE_DILATIONS)


def voice_parts(features: Array) -> Array:
    """Each of those frames' part of a voice embedding, ``(frames, EMBEDDING)``."""
    layers = _layers(VOICE_WEIGHTS)
    voice = _linear(_over_time(features, *layers["wide"]), *layers["voice"])
    return np.asarray(voice[:, 1:] * sigmoid(voice[:, :1]))


def activity_odds(mels: Array, levels: Array, features: Array) -> Array:
    """For every fourth frame, the log odds of speech, of overlap and of a change of speaker."""
    layers = _layers(ACTIVITY_WEIGHTS)
    x = _over_all_bands(mels, layers, 2)
    x = _in_context(
        np.hstack([x, features.reshape(len(x), -1), levels]), layers, ACTIVITY_DILATIONS
    )
    return _linear(x, *layers["odds"])


def _over_all_bands(mels: Array, layers: _Layers, last_stride: int) -> Array:
    x = _over_bands(mels[..., None] / 3 + 1, *layers["bands.0"], stride=2)
    x = _over_bands(_over_bands(x, *layers["bands.1"]), *layers["bands.2"], stride=last_stride)
    return x.reshape(len(x), -1)


def _in_context(x: Array, layers: _Layers, dilations: tuple[int, ...]) -> Array:
    x = _over_time(x, *layers["join"])
    for number, dilation in enumerate(dilations):
        x += _over_time(x, *layers[f"context.{number}"], dilation)
    return x


@cache
def _layers(path: Path) -> _Layers:
    with np.load(path) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"{path} is not of format version {FORMAT_VERSION}")
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        return {
            name: (stored[f"{name}.weight"].astype(np.float32, order="C"), stored[f"{name}.bias"])
            for name in names
        }


def _linear(x: Array, weight: Array, bias: Array) -> Array:
    y: Array = x @ weight.reshape(-1, len(bias))
    y += bias
    return y


def _over_bands(x: Array, weight: Array, bias: Array, stride: int = 1) -> Array:
    """From ``(frames, bands, channels)`` to half as many bands."""
    half = len(weight) // 2
    padded = np.zeros((len(x) + 2 * half, x.shape[1] + 2 * half, x.shape[2]), np.float32)
    padded[half:-half, half:-half] = x
    y = np.empty((-(-len(x) // stride), x.shape[1] // 2, len(bias)), np.float32)
    strides = (stride * padded.strides[0], 2 * padded.strides[1], *padded.strides)
    patches = np.ndarray((*y.shape[:2], *weight.shape[:3]), np.float32, padded, strides=strides)
    for first in range(0, len(y), _FRAMES_AT_ONCE):
        some = slice(first, first + _FRAMES_AT_ONCE)
        rows = patches[some].reshape(-1, weight[..., 0].size)
        np.maximum(_linear(rows, weight, bias), 0, out=y[some].reshape(-1, len(bias)))
    return y


def _over_time(x: Array, weight: Array, bias: Array, dilation: int = 1) -> Array:
    middle = len(weight) // 2
    y = _linear(x, weight[middle], bias)
    for tap in range(1, middle + 1):
        lag = tap * dilation
        y[lag:] += x[:-lag] @ weight[middle - tap]
        y[:-lag] += x[lag:] @ weight[middle + tap]
    return np.maximum(y, 0, out=y)
