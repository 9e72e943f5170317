"""The paper's experiment on incomplete demixing transforms: the measurements."""

from functools import partial
from itertools import product

import numpy as np

from fdbss import stages
from fdbss._chain.fixed.estimate import MixtureSpectra, checked_completion
from fdbss._chain.idt.images import SCALINGS
from fdbss._experiments.energies import TalkerSpectra
from fdbss._experiments.idt.design import (
    HOP,
    ILL_CONDITIONED,
    NEAR_DC_HZ,
    REGULARISATION,
    SAMPLE_RATE,
    SECONDS,
    WINDOW,
    Design,
)
from fdbss._experiments.statistics import decibels
from fdbss._numerics.algebra import TINY, adjoint, inverse, sandwich, squared, unit_rows
from fdbss._parallel import Workers
from fdbss._progress import progress
from fdbss._reports.tables import Row
from fdbss._scenes import rooms
from fdbss._scenes.scenes import scene_in
from fdbss._types import Array, Completion

HERTZ = np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE)
REPAIRS = ("ls_near_dc_db", "ls_ill_conditioned_db", "regularised_db")  # SIR gains, for INV
# Rounding moves the iteration at which IVA stops, and a few bins still swing from one to the next.
# A completion from few bins magnifies that.
_LATER_ITERATIONS, _UNSTEADY_PERCENT = 3, 50


def measure(design: Design, workers: Workers) -> list[Row]:
    tasks = list(product(design.orders, range(design.trials)))
    results = progress(workers.map(partial(_rows, design), tasks), len(tasks), "idt")
    return [row for rows in results for row in rows]


class Trial:
    """One room, with speech and with white noise from the same two places."""

    def __init__(self, design: Design, order: int, number: int) -> None:
        # The seed leaves out the order, so that a trial differs between orders in nothing else.
        rng = np.random.default_rng([design.seed, number])
        room = design.room(rng, order)
        speech = scene_in(room, design.voices, rng, duration=SECONDS).images
        noise = rooms.white_noise_in(room, speech.shape[2], SAMPLE_RATE, rng)
        signals = {"speech": speech, "noise": noise}
        self.talkers = {name: TalkerSpectra(x, 2 * WINDOW) for name, x in signals.items()}
        mixture = MixtureSpectra.of(speech.sum(axis=0), WINDOW, HOP)
        self.spectra = mixture.spectra
        self.covariances = {"speech": mixture.covariance, "noise": _covariance(noise.sum(axis=0))}
        self.oracle, self.delays = oracle_demixing(speech), room.sample_delays(SAMPLE_RATE)
        self.completions: dict[str, Completion] = {
            "tdoa": partial(stages.complete_tdoa, delays=list(self.delays)),
            "lasso": design.lasso(),
            **{name: partial(checked_completion, own) for name, own in design.methods.items()},
        }

    def completed(self, known: Array, active: Array, completion: str) -> Array:
        demixing = self.completions[completion](known, active, self.spectra)
        taps = taps_of(self.transforms(demixing, "ls", "speech"))
        return demixing[:, ::-1] if self.talkers["speech"].sir_gain(taps) < 0 else demixing

    def transforms(self, demixing: Array, scaling: str, signal: str) -> Array:
        """To the images at the first microphone, ``(bins, talkers, microphones)``."""
        return stages.image_transforms(demixing, self.covariances[signal], scaling)[:, :, 0]

    def later_gains(
        self, active: Array, iterations: int, completion: str
    ) -> dict[tuple[str, str], float]:
        """The SIR gains by signal and scaling, had IVA stopped after so many iterations."""
        known = stages.natural_gradient_iva(self.spectra[active], iterations=iterations).demixing
        demixing = self.completed(known, active, completion)
        return {
            (signal, scaling): talkers.sir_gain(taps_of(self.transforms(demixing, scaling, signal)))
            for (signal, talkers), scaling in product(self.talkers.items(), SCALINGS)
        }

    def scores(self, demixing: Array, active: Array) -> dict[str, dict[str, Row]]:
        """By signal, and then by scaling."""
        missing = ~np.isin(np.arange(len(demixing)), active)
        near_dc = missing & (HERTZ < NEAR_DC_HZ)
        ill_conditioned = missing & (condition_numbers(demixing) > ILL_CONDITIONED)
        regularised, scores = regularised_inv(demixing), {}
        for signal, talkers in self.talkers.items():
            inv, ls = (self.transforms(demixing, scaling, signal) for scaling in ("inv", "ls"))
            repaired = [
                np.where(bins[:, None, None], other, inv)
                for bins, other in ((near_dc, ls), (ill_conditioned, ls), (missing, regularised))
            ]
            gains = [round(talkers.sir_gain(taps_of(transforms)), 3) for transforms in repaired]
            coherence = output_coherence(demixing, self.covariances[signal])
            shared = {
                "coherence_db": decibels(coherence[missing if missing.any() else active].mean())
            }
            scores[signal] = {
                "inv": _errors(talkers, inv) | shared | dict(zip(REPAIRS, gains, strict=True)),
                "ls": _errors(talkers, ls) | shared | dict.fromkeys(REPAIRS),
            }
        return scores


def _errors(talkers: TalkerSpectra, transforms: Array) -> Row:
    values = np.round(talkers.scores(taps_of(transforms)), 3).tolist()
    return dict(zip(("sir_gain_db", "bias_db", "error_db"), values, strict=True))


def oracle_demixing(images: Array, window: int = WINDOW, hop: int = HOP) -> Array:
    """Row k cancels the other talker, whose RTF is the least-squares ratio of their channels."""
    covariances = np.array([MixtureSpectra.of(x, window, hop).covariance for x in images[::-1]])
    return stages.cancelling_rows(covariances[..., 1, 0] / (covariances[..., 0, 0] + TINY))


def taps_of(transforms: Array) -> Array:
    return stages.impulse_responses(transforms, HOP)


def output_coherence(demixing: Array, covariance: Array) -> Array:
    """The two outputs' squared correlation in each bin: 0 where they are orthogonal."""
    outputs = sandwich(demixing, covariance)
    return np.asarray(
        squared(outputs[:, 0, 1]) / (np.abs(outputs[:, 0, 0] * outputs[:, 1, 1]) + TINY)
    )


def condition_numbers(demixing: Array) -> Array:
    largest, least = np.linalg.svd(unit_rows(demixing), compute_uv=False).T
    return np.asarray(largest / np.maximum(least, 1e-9))


def regularised_inv(demixing: Array) -> Array:
    """INV at the first microphone, with Tikhonov's inverse."""
    rows = unit_rows(demixing)
    mixing = adjoint(rows) @ inverse(rows @ adjoint(rows) + REGULARISATION * np.eye(2))
    return np.asarray(mixing[:, 0, :, None] * rows)


def _rows(design: Design, task: tuple[int, int]) -> list[Row]:
    trial, rows = Trial(design, *task), []
    for percent in design.percents:
        active = stages.active_bins(trial.spectra, percent)
        fit = stages.natural_gradient_iva(trial.spectra[active])
        known = {"oracle": trial.oracle[active], "iva": fit.demixing}
        for estimate, completion in product(known, trial.completions):
            demixing = trial.completed(known[estimate], active, completion)
            scores = trial.scores(demixing, active)
            later = None
            if estimate == "iva" and completion != "tdoa" and percent <= _UNSTEADY_PERCENT:
                later = trial.later_gains(active, fit.iterations + _LATER_ITERATIONS, completion)
            rows += [
                {
                    "order": task[0],
                    "trial": task[1],
                    "percent": percent,
                    "estimate": estimate,
                    "completion": completion,
                    "scaling": scaling,
                    "signal": signal,
                    **scores[signal][scaling],
                    "unsteady_db": later
                    and round(
                        abs(later[signal, scaling] - scores[signal][scaling]["sir_gain_db"]), 3
                    ),
                }
                for scaling, signal in product(SCALINGS, scores)
            ]
    return rows


def _covariance(audio: Array) -> Array:
    return MixtureSpectra.of(audio, WINDOW, HOP).covariance
