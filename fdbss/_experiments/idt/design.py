"""The settings of an IDT run, and what they choose where the paper is silent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from fdbss import stages
from fdbss._chain.idt.lasso import EPSILON, EPSILON_RANGE, WEIGHTED_EPSILON
from fdbss._errors import FdbssError, require_number
from fdbss._experiments.methods import check_methods
from fdbss._scenes import rooms
from fdbss._scenes.voices import describe_voices
from fdbss._types import Completion

SAMPLE_RATE, WINDOW, HOP, SECONDS, PAPER_ORDER = 16000, 1024, 128, 10, 1  # from the paper
NEAR_DC_HZ, ILL_CONDITIONED = 200, 10
REGULARISATION = 2 / ILL_CONDITIONED**2  # two unit rows' smaller eigenvalue at that condition
_SPACING_METRES = (0.01, 1.5)  # any wider, and a microphone could meet a talker
_MOST_TRIALS, _HIGHEST_ORDER = 10_000, 40


@dataclass(frozen=True)
class Design:
    voices: Sequence[Path]
    seed: int = 0
    trials: int = 20
    orders: Sequence[int] = (PAPER_ORDER, 10)
    active: Sequence[float] = tuple(range(5, 101, 5))
    epsilon: float | None = None
    weighted: bool = False
    spacing: float = rooms.SPACING
    absorption: float = rooms.ABSORPTION
    whole_samples: bool = False
    methods: Mapping[str, Completion] = field(default_factory=dict)  # the user's own

    def __post_init__(self) -> None:
        check_methods(self.methods, ("tdoa", "lasso"))
        if not len(self.orders):
            raise FdbssError("order is empty. Give at least one, or leave it out.")
        require_number("trials", self.trials, 2, _MOST_TRIALS, whole=True)
        require_number("epsilon", self.penalty, *EPSILON_RANGE)
        require_number("spacing, in metres,", self.spacing, *_SPACING_METRES)
        require_number("absorption", self.absorption, 0, 1)
        for order in self.orders:
            require_number("order", order, 0, _HIGHEST_ORDER, whole=True)
        for percent in self.active:
            require_number("active, in percent,", percent, 1, 100)
        object.__setattr__(self, "orders", tuple(sorted(set(self.orders))))

    @property
    def percents(self) -> list[float]:
        """With 100, against which losses are measured."""
        return [int(p) if p % 1 == 0 else p for p in sorted({*self.active, 100})]

    @property
    def penalty(self) -> float:
        usual = WEIGHTED_EPSILON if self.weighted else EPSILON
        return usual if self.epsilon is None else self.epsilon

    def lasso(self) -> Completion:
        method = stages.complete_weighted_lasso if self.weighted else stages.complete_lasso
        return partial(method, epsilon=self.penalty)

    def room(self, rng: np.random.Generator, order: int) -> rooms.Room:
        room = rooms.random_room(rng, order=order, spacing=self.spacing, absorption=self.absorption)
        return rooms.WholeSampleRoom(**vars(room)) if self.whole_samples else room

    def settings(self) -> dict[str, object]:
        return {
            "seed": self.seed,
            "trials": self.trials,
            "orders": self.orders,
            "percents": self.percents,
            "seconds": SECONDS,
            "sample_rate": SAMPLE_RATE,
            "window": WINDOW,
            "hop": HOP,
            "epsilon": self.penalty,
            "weighted": self.weighted,
            "spacing": self.spacing,
            "absorption": self.absorption,
            "whole_samples": self.whole_samples,
            "geometry": rooms.describe_random_rooms(self.spacing, self.absorption),
            "voices": describe_voices(self.voices),
        }

    def choices(self) -> dict[str, str]:
        delays = "are rounded to whole samples" if self.whole_samples else "fall between samples"
        lasso = "our weighted LASSO" if self.weighted else "the LASSO, whose misfit is a mean"
        return {
            "Trials": f"{self.trials}, each in a room of its own, from seed {self.seed}. Every "
            "effect is a difference within a trial, with Student's t interval over the trials.",
            "Rooms": f"{rooms.describe_random_rooms(self.spacing, self.absorption)} "
            f"Responses come from the image method, and delays {delays}.",
            "Speech": f"Each trial takes {SECONDS} s from a random start in two of these: "
            f"{', '.join(describe_voices(self.voices))}.",
            "ε": f"{self.penalty:g}, in {lasso}.",
            "Values of p": f"{', '.join(map(str, self.percents))}.",
            "IVA": "The natural gradient, from the identity, until its loss settles.",
            "The oracle": "In each bin, a talker's relative transfer function is the least-squares "
            "ratio of the two channels of their true image. Each row cancels one talker.",
            "The order of the outputs": "That which has the higher SIR under LS on speech. It is "
            "kept under INV and on white noise, where a swap counts as a loss.",
            "SIR": "Each talker passes through the filters alone, so it is exact. On white noise "
            "the filters learnt on speech are kept, and LS takes its covariance from the noise.",
            "Bias": "The error in a talker's own part of their estimated image, which is what "
            "remains when the other talker is averaged out, over that image's energy.",
            "The remedy for INV": "In completed bins, the rows are scaled to unit length and "
            f"inverted as Wᴴ(WWᴴ + {REGULARISATION:g} I)⁻¹, for both completions alike. A bin is "
            f"ill-conditioned if those rows' condition number is over {ILL_CONDITIONED}, and near "
            f"DC under {NEAR_DC_HZ} Hz.",
        }
