"""First labellings for the model to improve, by Ward's clustering of voices and places."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fdbss._numerics.algebra import TINY
from fdbss._types import Array
from fdbss.stages.diarization import _tuning as tuned
from fdbss.stages.diarization._model import SpeakerModel, in_batches, members_of

_AT_ONCE, _KEPT = 256, 32  # a long recording's rows are clustered in runs, and then those clusters


def starts(model: SpeakerModel, most: int) -> Iterator[Array]:
    """Labels ``(segments,)``: for each view of the segments, and each count up to ``most``."""
    place, near = model.place, model.near
    weights = model.segments.steps * place.trust
    described = (model.voice.embeddings, _principal(model.segments.signatures, weights))
    clusterings = []
    for seconds, voice_share, clusters in tuned.STARTS:
        pooling = place.ties * np.exp(-place.gaps / seconds) * near.across(weights)
        pooling += 1e-6 * near.itself
        pooling /= pooling.sum(axis=1, keepdims=True)
        voices, places = (_standardised(near.times(rows.T, pooling).T) for rows in described)
        points = np.hstack([voice_share**0.5 * voices, (1 - voice_share) ** 0.5 * places])
        clusterings.append(_ward(points, weights, clusters))
    labels = np.array(clusterings)
    for people in range(labels.max() + 1, 1, -1):
        rows = np.flatnonzero(labels.max(axis=1) + 1 == people)
        if people <= most:
            yield from labels[rows]
        kept, gone = np.transpose(list(combinations(range(people), 2)))[..., None]
        merged = np.where(labels[rows, None] == gone, kept, labels[rows, None])
        merged -= merged > gone
        scores = in_batches(model.rough_score, merged.reshape(-1, labels.shape[1]))
        labels[rows] = merged[np.arange(len(rows)), scores.reshape(len(rows), -1).argmax(axis=1)]
    yield labels[0]
    if model.labelled.any():
        voices = model.labelled @ described[0] / (model.labelled.sum(axis=1)[:, None] + TINY)
        yield (voices @ described[0].T - np.vecdot(voices, voices)[:, None] / 2).argmax(axis=0)


def _principal(signatures: Array, weights: Array) -> Array:
    """A few values for each that keep their distances."""
    marks = [int(weights.argmax())]
    columns: list[Array] = []
    left = np.ones(len(signatures))
    rows = signatures.astype(np.float32)
    # A pivoted Cholesky factor: each column comes from the segment that the others explain least.
    while len(columns) < tuned.PLACE_VALUES and left[marks[-1]] > 1e-2:
        column = rows @ rows[marks[-1]] - sum(c * c[marks[-1]] for c in columns)
        columns.append(column / np.sqrt(left[marks[-1]]))
        left -= columns[-1] ** 2
        marks.append(int((left * weights).argmax()))
    return np.transpose(columns)


def _standardised(points: Array) -> Array:
    points = points - points.mean(axis=0)
    return np.asarray(points / (np.linalg.norm(points) + TINY))


def _ward(points: Array, weights: Array, clusters: int) -> Array:
    """Merge the pair that adds least to the weighted variance, down to that many clusters."""
    count = len(points)
    if count > _AT_ONCE:
        runs = np.array_split(np.arange(count), -(-count // _AT_ONCE))
        parts = [members_of(_ward(points[run], weights[run], _KEPT)[None])[0] for run in runs]
        shares = [part * weights[run] for part, run in zip(parts, runs, strict=True)]
        sizes = np.concatenate([share.sum(axis=1) for share in shares])
        sums = np.vstack([share @ points[run] for share, run in zip(shares, runs, strict=True)])
        within = np.concatenate([n * _KEPT + part.argmax(axis=0) for n, part in enumerate(parts)])
        return np.asarray(_ward(sums / sizes[:, None], sizes, clusters)[within])
    sizes, labels, products = weights.astype(float), np.arange(count), points @ points.T
    costs = products.diagonal()[:, None] + products.diagonal() - 2 * products
    costs = costs * np.outer(sizes, sizes) / (sizes[:, None] + sizes)
    np.fill_diagonal(costs, np.inf)
    for _ in range(count - clusters):
        kept, gone = divmod(int(costs.argmin()), count)
        row = (sizes[kept] + sizes) * costs[kept] + (sizes[gone] + sizes) * costs[gone]
        sizes[kept] += sizes[gone]
        costs[kept] = costs[:, kept] = (row - sizes * costs[kept, gone]) / (sizes[kept] + sizes)
        costs[gone] = costs[:, gone] = np.inf
        labels[labels == gone] = kept
    return np.unique(labels, return_inverse=True)[1]
