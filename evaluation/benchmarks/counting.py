"""How often --speakers auto finds the right number, over varied rooms and behaviour."""

from functools import partial

import numpy as np
from harness.running import arguments, publish, run_all
from harness.scenes import HELD_OUT_SEED, RATE, conversation
from harness.scores import result_of

BEHAVIOURS = ("still", "sway", "reseat", "walk", "brief")
TRIALS = 80


def run(voices, trial):
    rng = np.random.default_rng([HELD_OUT_SEED, trial])
    talkers, behaviour = trial % 4 + 1, BEHAVIOURS[trial // 4 % 5]
    gap = 38 if behaviour in ("reseat", "walk") else 30
    angles = (
        20 + np.sort(rng.uniform(0, 140 - gap * (talkers - 1), talkers)) + gap * np.arange(talkers)
    )
    facts = {"rt60": round(rng.uniform(0.2, 0.8), 2), "snr": int(rng.choice([12, 20, 35, 35]))}
    facts["spacing"] = float(rng.choice([0.06, 0.1, 0.2, 0.3]))
    movement = "sway" if behaviour == "brief" else behaviour
    scene = conversation(voices, trial, angles=rng.permutation(angles), movement=movement, **facts)
    mixture = scene.mixture
    if behaviour == "brief" and talkers > 1:  # the first talker keeps only their turn nearest 5 s
        turns = [(start, end) for talker, start, end in scene.geometry["turns"] if talker == 1]
        start, end = min(turns, key=lambda turn: abs(turn[1] - turn[0] - 5))
        seconds = np.arange(mixture.shape[1]) / RATE
        mixture = mixture - scene.images[0] * ((seconds < start) | (seconds > end + 0.8))
    result = result_of(mixture, speakers="auto")
    sure = next(note for note in result.notes if note.startswith("Found")).split("(")[1]
    row = {"talkers": talkers, "found": len(result.sources), "behaviour": behaviour}
    return [row | facts | {"confidence": sure.split(";")[0].rstrip(").")}]


if __name__ == "__main__":
    given = arguments(__doc__)
    rows = run_all(partial(run, given.voices), range(2 if given.quick else TRIALS))
    publish(given, "counting", rows, "confidence")
