"""The speech network's forward pass. ``pipelines/training`` makes its weights.

Three convolutions over time and bands lead to three residual ones over time. Two heads read those.
Activations have their channels last, and batch norm is folded into the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from fdbss._numerics.algebra import sigmoid
from fdbss._types import Array

WEIGHTS = Path(__file__).with_name("network.npz")
FORMAT_VERSION = 1
EMBEDDING = 128
DILATIONS, HEAD_DILATION = (1, 2, 3), 4
_FRAMES_AT_ONCE = 48  # whose patches stay in cache


def forward(mels: Array, path: Path = WEIGHTS) -> tuple[Array, Array]:
    """For every second frame of ``mels``: its part of a voice embedding, ``(frames, EMBEDDING)``,
    and the log odds ``(frames, 2)`` of speech, and of that being two people's at once."""
    layers = _layers(path)
    x = _over_bands(mels[..., None] / 3 + 1, *layers["bands.0"], stride=2)
    x = _over_bands(_over_bands(x, *layers["bands.1"]), *layers["bands.2"])
    x = _over_time(x.reshape(len(x), -1), *layers["join"])
    for number, dilation in enumerate(DILATIONS):
        x += _over_time(x, *layers[f"context.{number}"], dilation)
    voice = _linear(_over_time(x, *layers["wide"]), *layers["voice"])
    head = _over_time(_over_time(x, *layers["head.0"]), *layers["head.1"], HEAD_DILATION)
    return voice[:, 1:] * sigmoid(voice[:, :1]), _linear(head, *layers["talkers"])


@cache
def _layers(path: Path) -> dict[str, tuple[Array, Array]]:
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
