"""Under which conditions do the paper's two doubtful claims hold?"""

from dataclasses import replace
from functools import partial

import numpy as np
from common import arguments, publish

from fdbss import stages
from fdbss._experiments.idt import claims as idt_claims
from fdbss._experiments.idt import trials as idt
from fdbss._parallel import Workers
from fdbss._scenes import rooms


class WholeSampleRoom(rooms.Room):
    """Every echo lands on one sample, as in simulators that round their delays."""

    def responses(self, sample_rate: int) -> np.ndarray:
        model = self.image_model(sample_rate)
        model.image_source_model()
        responses = np.zeros((len(self.talkers), len(self.microphones), sample_rate // 4))
        for taps, source in zip(responses, model.sources, strict=True):
            for mic, position in enumerate(self.microphones):
                distance = np.linalg.norm(source.images.T - position, axis=1)
                lags = np.round(distance / rooms.SPEED_OF_SOUND * sample_rate).astype(int)
                np.add.at(taps[mic], lags, source.damping[0] / distance)
        return responses

    def delays(self) -> np.ndarray:
        lags = self.responses(idt.SAMPLE_RATE).argmax(axis=2)
        return (lags[:, -1] - lags[:, 0]) / idt.SAMPLE_RATE


def whole_sample_room(rng: np.random.Generator, **options: float) -> WholeSampleRoom:
    return WholeSampleRoom(**vars(rooms.random_room(rng, **options)))


WEIGHTED = {"lasso": stages.complete_weighted_lasso, "epsilon": 0.05}
CONDITIONS = {
    "as in reproduce idt": {},
    "ε = 0.003": {"epsilon": 0.003},
    "microphones 1 m apart": {"draw_room": partial(rooms.random_room, spacing=1.0)},
    "no reflections": {"orders": (0,)},
    "weighted LASSO": WEIGHTED,
    "weighted LASSO, 1 m apart": WEIGHTED | {"draw_room": partial(rooms.random_room, spacing=1.0)},
    "weighted LASSO, no reflections": WEIGHTED | {"orders": (0,)},
    "whole-sample delays": {"draw_room": whole_sample_room},
    "whole-sample delays, 1 m apart": {"draw_room": partial(whole_sample_room, spacing=1.0)},
    "whole-sample delays, 1 m apart, absorption 0.99": {
        "draw_room": partial(whole_sample_room, spacing=1.0, absorption=0.99)
    },
    "whole-sample delays, no reflections": {"draw_room": whole_sample_room, "orders": (0,)},
}

if __name__ == "__main__":
    given = arguments(__doc__)
    base = idt.Design(given.voices, orders=(1,), percents=(30, 35, 50, 65, 80, 100))
    base = replace(base, trials=2) if given.quick else base
    rows = []
    for name, changes in CONDITIONS.items():
        design = replace(base, **changes)
        gains, order = idt.measure(design, Workers(-1)), design.orders[0]
        for claim, verdict in {
            "LASSO's lead over TDOA": idt_claims.lasso_beats_tdoa(gains, order),
            "loss on noise, IVA": idt_claims.little_is_lost_on_noise(gains, order),
            "loss on noise, oracle": idt_claims.little_is_lost_on_noise(gains, order, "oracle"),
        }.items():
            kept = ("outcome", "effect_db", "low_db", "high_db")
            rows.append({"condition": name, "claim": claim} | {k: vars(verdict)[k] for k in kept})
    publish(given, "idt_conditions", rows)
