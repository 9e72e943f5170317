"""The speech network's forward pass. ``pipelines/training`` makes its weights.

Three convolutions over time and bands lead to three residual ones over time. Two heads read those.
Activations have their channels last, and batch norm is folded into the weights.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    padded = np.pad(x, ((half, half), (half, half), (0, 0)))
    patches = sliding_window_view(padded, weight.shape[:3])[::stride, ::2]
    y = np.empty((*patches.shape[:2], len(bias)), np.float32)
    for first in range(0, len(y), _FRAMES_AT_ONCE):
        some = slice(first, first + _FRAMES_AT_ONCE)
        rows = patches[some].reshape(-1, weight[..., 0].size)
        np.maximum(_linear(rows, weight, bias), 0, out=y[some].reshape(-1, len(bias)))
    return y


def _over_time(x: Array, weight: Array, bias: Array, dilation: int = 1) -> Array:
    if reach := len(weight) // 2 * dilation:
        padded = np.pad(x, ((reach, reach), (0, 0)))
        x = np.hstack([padded[k * dilation :][: len(x)] for k in range(len(weight))])
    y = _linear(x, weight, bias)
    return np.maximum(y, 0, out=y)
