"""What the two networks share: their file, and a linear layer."""

from functools import cache
from pathlib import Path

import numpy as np

from fdbss._types import Array

FORMAT_VERSION = 1
Layers = dict[str, tuple[Array, Array]]


@cache
def read_layers(path: Path) -> Layers:
    """Each layer's weight, with its outputs last, and its bias."""
    with np.load(path) as stored:
        if stored["format_version"] != FORMAT_VERSION:
            raise ValueError(f"{path} is not of format version {FORMAT_VERSION}")
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        return {
            name: (stored[f"{name}.weight"].astype(np.float32, order="C"), stored[f"{name}.bias"])
            for name in names
        }


def linear(x: Array, weight: Array, bias: Array) -> Array:
    y: Array = x @ weight.reshape(-1, len(bias))
    y += bias
    return y
