"""The source model's forward pass. ``pipelines/training`` makes its weights.

The bins are joined into bands, which are narrowest where the pitch shows. Each of six residual
blocks mixes a band with its neighbours in time and frequency, and then a few channels across all
bands. The bands are split into bins again, and each cell's own features join in for the last layer.
"""

from pathlib import Path

import numpy as np

from fdbss._numerics.layers import Layers, linear, read_layers
from fdbss._types import Array

WEIGHTS = Path(__file__).with_name("network.npz")
BINS = 256
GROUPS = ((16, 4), (4, 16), (4, 32))  # of bands: how many, and their width in bins
DILATIONS = (1, 2, 4, 1, 8, 2)
ACROSS = 6  # channels that are read across all bands, and as many that are written
_FRAMES_AT_ONCE = 32  # whose activations stay in cache


def forward(features: Array, path: Path = WEIGHTS) -> Array:
    """From ``(9, frames, BINS)`` to complex weights ``(3, frames, BINS)``."""
    layers, frames = read_layers(path), features.shape[1]
    pieces = [slice(first, first + _FRAMES_AT_ONCE) for first in range(0, frames, _FRAMES_AT_ONCE)]
    cells = [np.ascontiguousarray(features[:, some].transpose(1, 2, 0)) for some in pieces]
    x = np.concatenate([_into_bands(some, layers) for some in cells])
    for number, dilation in enumerate(DILATIONS):
        _add_block(x, layers, f"blocks.{number}", dilation, pieces)
    weights = np.empty((3, frames, BINS), np.complex64)
    for some, own in zip(pieces, cells, strict=True):
        hidden = _into_bins(_normalised(x[some]), layers)
        hidden += _layer(own, layers["cell"])
        pairs = _layer(np.maximum(hidden, 0, out=hidden), layers["weights"])
        weights[:, some] = pairs.view(np.complex64).transpose(2, 0, 1)
    return weights


def _into_bands(cells: Array, layers: Layers) -> Array:
    groups = np.split(cells, np.cumsum([count * width for count, width in GROUPS[:-1]]), axis=1)
    bands = [
        _layer(group.reshape(len(cells), count, -1), layers[f"into.{number}"])
        for number, (group, (count, _)) in enumerate(zip(groups, GROUPS, strict=True))
    ]
    return np.asarray(np.concatenate(bands, axis=1) + layers["positions"][0])


def _into_bins(x: Array, layers: Layers) -> Array:
    groups = np.split(x, np.cumsum([count for count, _ in GROUPS[:-1]]), axis=1)
    bins = [_layer(group, layers[f"out.{n}"]).reshape(len(x), -1) for n, group in enumerate(groups)]
    return np.concatenate(bins, axis=1).reshape(len(x), BINS, -1)


def _add_block(x: Array, layers: Layers, name: str, dilation: int, pieces: list[slice]) -> None:
    """A quarter of the channels each also comes from earlier, later, below and above."""
    frames, bands, channels = x.shape
    padded = np.zeros((frames + 2 * dilation, bands + 2, channels), np.float32)
    earlier, later = padded[:frames, 1:-1], padded[2 * dilation :, 1:-1]
    now = padded[dilation:-dilation]
    for some in pieces:
        now[some, 1:-1] = _normalised(x[some])
    around = enumerate([earlier, later, now[:, :-2], now[:, 2:]])
    views = [now[:, 1:-1], *(np.split(y, 4, axis=2)[quarter] for quarter, y in around)]
    for some in pieces:
        hidden = _layer(np.concatenate([y[some] for y in views], axis=2), layers[f"{name}.near"])
        x[some] += _layer(np.maximum(hidden, 0, out=hidden), layers[f"{name}.back"])
    hidden = linear(x[..., :ACROSS].reshape(frames, -1), *layers[f"{name}.gather"])
    across = linear(np.maximum(hidden, 0, out=hidden), *layers[f"{name}.spread"])
    x[..., -ACROSS:] += across.reshape(frames, bands, ACROSS)


def _layer(x: Array, layer: tuple[Array, Array]) -> Array:
    """Over the last axis, as one product of matrices."""
    return linear(x.reshape(-1, x.shape[-1]), *layer).reshape(*x.shape[:-1], -1)


def _normalised(x: Array) -> Array:
    """To a mean of zero and a variance of one over the channels."""
    rows, mean = x.reshape(-1, x.shape[-1]), np.full(x.shape[-1], 1 / x.shape[-1], np.float32)
    rows = rows - (rows @ mean)[:, None]
    rows *= (1 / np.sqrt(np.square(rows) @ mean + 1e-5))[:, None]
    return rows.reshape(x.shape)
