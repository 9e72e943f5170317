"""Ranks, and how far the scenes can tell the methods apart."""

from collections.abc import Callable, Mapping

import numpy as np

from fdbss._experiments.statistics import mean_interval
from fdbss._reports.tables import Row
from fdbss._types import Array

RULE = (
    "Two methods are told apart if the 95 % interval of their difference within a scene, widened "
    "for the number of pairs (Bonferroni), excludes zero. A method's interval runs from the "
    "best rank to the worst that it could have among those that it is not told apart from. "
    "One scene tells no methods apart."
)


def ranks(scores: Mapping[str, Array], columns: Callable[[str], Row] = lambda _: {}) -> list[Row]:
    """A row for each method, best first, from its score in each scene, with its ``columns``."""
    names = sorted(scores, key=lambda name: -scores[name].mean())
    values = np.transpose([scores[name] for name in names])
    pairs = len(names) * (len(names) - 1) // 2
    beats = mean_interval(values[:, :, None] - values[:, None], comparisons=pairs)[1] > 0
    tied = ~(beats | beats.T | np.eye(len(names), dtype=bool))
    return [
        {
            "rank": index + 1,
            "interval": f"{1 + beats[:, index].sum()} to {len(names) - beats[index].sum()}",
            "method": name,
            **columns(name),
            "not told apart from": ", ".join(names[other] for other in np.flatnonzero(tied[index])),
        }
        for index, name in enumerate(names)
    ]
