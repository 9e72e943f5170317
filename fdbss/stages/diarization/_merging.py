"""What says whether two people of a fit are one person.

Every term is a mean or levels off with the amount of speech, so that length adds no evidence.
"""

import numpy as np

from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array, Posteriors
from fdbss.stages.diarization._fitted import Terms
from fdbss.stages.diarization._model import SpeakerModel


def merge_terms(model: SpeakerModel, posteriors: Posteriors) -> Terms:
    """For those log odds, ``(people, people)``. What is said of one is of the lesser of the two."""
    members, near = (posteriors * model.weights).astype(np.float32), model.near
    seconds = members.sum(axis=1)
    scant = 1 / (1 + _lesser(seconds))
    means = (unit_rows(members @ rows) for rows in (model.voices, model.places))
    voice, seat = (mean @ mean.T for mean in means)
    distance = _distance(members, model.voices)

    # Two who keep to places of their own over the same minutes are two, whatever their voices.
    kernels = (model.lately * model.likeness, model.lately)
    alike, met = (near.times(members, kernel) @ members.T for kernel in kernels)
    steady = _lesser(np.clip((alike.diagonal() + 1) / (met.diagonal() + 2), 0, 1))
    together = np.minimum(met / (np.sqrt(np.outer(met.diagonal(), met.diagonal())) + 2), 1)
    apart = np.maximum(steady * met - alike, 0) / (met + 2)
    steadily_apart = apart * together * steady**2

    # Where one follows on the other, that looks like one turn or like two.
    links = model.purity[1:] * model.purity[:-1] * near.previous(model.just_now)
    follows = (posteriors[:, :-1] * links * chance for chance in (model.stays, 1 - model.stays))
    runs_on, breaks = (x + x.T for x in (each @ posteriors[:, 1:].T for each in follows))
    breaks /= runs_on + breaks + 2
    return {
        "one": 1.0,
        "one microphone": float(model.places.size == 0),
        "scant": scant,
        "purity": _lesser((seconds + 0.1) / (posteriors @ model.segments.lengths + 0.2)),
        "voice": voice,
        "distance": distance,
        "scant distance": distance * scant,
        "steady distance": distance * steady * model.sharpness,
        "seat": seat,
        "apart": apart,
        "steadily apart": steadily_apart,
        "unlike and apart": steadily_apart * (1 - voice),
        "runs on": runs_on * scant,
        "change of tone": distance * np.minimum(runs_on * scant, 1),
        "breaks": breaks,
        "sharply apart": steadily_apart * model.sharpness,
        "together": together,
    }


def _distance(members: Array, voices: Array) -> Array:
    """Half the squared distance between mean voices, less what chance adds to it."""
    seconds, sums, itself = members.sum(axis=1), members @ voices, members @ members.T
    products, pairs = sums @ sums.T - itself, np.outer(seconds, seconds) - itself
    usual = products.trace() / (pairs.trace() + 1e-3)  # for someone with few pairs of their own
    own = (products.diagonal() + 2 * usual) / (pairs.diagonal() + 2)
    return np.asarray(np.add.outer(own, own) / 2 - products / (pairs + 1e-3))


def _lesser(values: Array) -> Array:
    return np.asarray(np.minimum.outer(values, values))
