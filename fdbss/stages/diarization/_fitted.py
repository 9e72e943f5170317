"""The model's parameters, which ``python -m pipelines.training fit`` writes to ``fitted.json``.

Each part of the model is a weighted sum of named terms, which gives log odds or a log likelihood.
"""

import json
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdbss._types import Array

PATH = Path(__file__).with_name("fitted.json")
FORMAT_VERSION = 1

Terms: TypeAlias = dict[str, Array | float]
Parameters: TypeAlias = dict[str, dict[str, float]]  # by part, and then by term


@cache
def fitted() -> Parameters:
    stored: Parameters = json.loads(PATH.read_text(encoding="utf-8"))
    if stored.pop("format_version") != FORMAT_VERSION:  # type: ignore[comparison-overlap]
        raise ValueError(f"{PATH} is not of format version {FORMAT_VERSION}")
    return stored


def weighed(terms: Terms, weights: dict[str, float]) -> Array:
    return np.asarray(sum(weight * terms[name] for name, weight in weights.items()))


def picked(terms: Terms, index: tuple[Array | int | slice, ...]) -> Terms:
    return {name: x[index] if isinstance(x, np.ndarray) else x for name, x in terms.items()}
