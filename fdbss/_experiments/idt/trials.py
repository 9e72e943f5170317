"""The paper's experiment on incomplete demixing transforms: the measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from fdbss import stages
from fdbss._numerics.algebra import TINY
from fdbss._parallel import Workers
from fdbss._progress import progress
from fdbss._reports.tables import Row
from fdbss._scenes import rooms
from fdbss._scenes.scenes import scene_in
from fdbss._types import Array, Completion
from fdbss.stages.completion import EPSILON
from fdbss.stages.images import SCALINGS

SAMPLE_RATE, WINDOW, HOP = 16000, 1024, 128


@dataclass(frozen=True)
class Design:
    voices: Sequence[Path]
    seed: int = 0
    trials: int = 20
    orders: tuple[int, ...] = (1, 10)
    percents: tuple[int, ...] = tuple(range(5, 101, 5))
    draw_room: Callable[..., rooms.Room] = rooms.random_room
    epsilon: float = EPSILON
    lasso: Callable[..., Array] = stages.complete_lasso


def measure(design: Design, workers: Workers) -> list[Row]:
    tasks = list(product(design.orders, range(design.trials)))
    results = progress(workers.map(partial(_trial, design), tasks), len(tasks), "idt")
    return [row for rows in results for row in rows]


def oracle_demixing(images: Array) -> Array:
    """Row k cancels the other talker, whose RTF is the least-squares ratio of their channels."""
    covariances = np.array([_covariance(image) for image in images[::-1]])
    return stages.cancelling_rows(covariances[..., 1, 0] / (covariances[..., 0, 0] + TINY))


def sir_gain(taps: Array, images: Array) -> float:
    """Exact, since each talker passes through the filters alone. Output k is meant for talker k.

    The two talkers' input ratios are opposite, so the mean output SIR is also the mean gain.
    """
    energy = np.array(
        [np.square(stages.convolve(taps, image), dtype=float).sum(axis=1) for image in images]
    )
    return float(5 * np.log10(energy[0, 0] * energy[1, 1] / (energy[0, 1] * energy[1, 0])))


def _trial(design: Design, task: tuple[int, int]) -> list[Row]:
    order, trial = task
    # The seed leaves out the order, so that a trial differs between orders in nothing else.
    rng = np.random.default_rng([design.seed, trial])
    room = design.draw_room(rng, order=order)
    speech = scene_in(room, design.voices, rng).images
    noise = rooms.hear(room.responses(SAMPLE_RATE), rng.standard_normal(speech.shape[::2]))
    signals = {"speech": speech, "noise": rooms.equally_loud(noise)}
    covariances = {name: _covariance(images.sum(axis=0)) for name, images in signals.items()}
    spectra = stages.stft(speech.sum(axis=0), WINDOW, HOP)
    oracle = oracle_demixing(speech)
    completions: dict[str, Completion] = {
        "tdoa": partial(stages.complete_tdoa, delays=list(room.delays() * SAMPLE_RATE)),
        "lasso": partial(design.lasso, epsilon=design.epsilon),
    }

    def gain(demixing: Array, scaling: str, signal: str) -> float:
        transforms = stages.image_transforms(demixing, covariances[signal], scaling)
        return sir_gain(stages.impulse_responses(transforms[:, :, 0], HOP), signals[signal])

    rows: list[Row] = []
    for percent in design.percents:
        active = stages.active_bins(spectra, percent)
        known = {
            "oracle": oracle[active],
            "iva": stages.natural_gradient_iva(spectra[active]).demixing,
        }
        for estimate, completion in product(known, completions):
            demixing = completions[completion](known[estimate], active, spectra)
            # IVA's order is arbitrary. It is settled once, so a swap on noise counts as a loss.
            if gain(demixing, "ls", "speech") < 0:
                demixing = demixing[:, ::-1]
            rows += [
                {
                    "order": order,
                    "trial": trial,
                    "percent": percent,
                    "estimate": estimate,
                    "completion": completion,
                    "scaling": scaling,
                    "signal": signal,
                    "sir_gain_db": round(gain(demixing, scaling, signal), 3),
                }
                for scaling, signal in product(SCALINGS, signals)
            ]
    return rows


def _covariance(audio: Array) -> Array:
    return stages.spatial_covariance(stages.stft(audio, WINDOW, HOP))
