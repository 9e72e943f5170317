"""Matrices over pairs of segments that hold only the pairs a few minutes apart or less."""

import numpy as np

from fdbss._types import Array

_ROWS, _REACH = 64, 128  # segments


class Neighbours:
    """Row i of such a matrix holds segments ``first[i]`` onwards, so its size is linear in time."""

    def __init__(self, count: int) -> None:
        self.width = min(count, _ROWS + 2 * _REACH)
        rows = _ROWS if count > self.width else count
        self.first = np.clip(np.arange(count) // rows * rows - _REACH, 0, count - self.width)
        self.itself = self.first[:, None] + np.arange(self.width) == np.arange(count)[:, None]
        self._blocks = [
            (slice(row, row + rows), slice(self.first[row], self.first[row] + self.width))
            for row in range(0, count, rows)
        ]

    def across(self, values: Array) -> Array:
        """``(segments, width)``, whose entry (i, j) is ``values[j]``."""
        if self.width == len(values):
            return values[None].repeat(self.width, axis=0)
        return np.asarray(np.lib.stride_tricks.sliding_window_view(values, self.width)[self.first])

    def products(self, rows: Array) -> Array:
        """``rows @ rows.T``."""
        return np.vstack([_single(rows[own]) @ _single(rows[near]).T for own, near in self._blocks])

    def times(self, values: Array, matrix: Array) -> Array:
        """``values @ matrix.T``, for ``(..., segments)``."""
        flat = _single(values.reshape(-1, values.shape[-1]))
        parts = [flat[:, near] @ matrix[own].T for own, near in self._blocks]
        return np.hstack(parts).reshape(values.shape)


def _single(values: Array) -> Array:
    return values.astype(np.float32, copy=False)
