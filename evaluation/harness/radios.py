"""Two people at radio microphones, which lead each other by little and whose delay jumps."""

import numpy as np

import fdbss
from harness.scenes import HELD_OUT_SEED, RATE


def on_the_radio(voices, trial, seconds=60):
    """The tracks, each wearer's own sound in theirs, and the turns."""
    rng = np.random.default_rng([HELD_OUT_SEED, trial])
    room = {"spacing": rng.uniform(0.25, 0.5), "distance": rng.uniform(0.8, 1.3), "snr": 40}
    room |= {"angles": (rng.uniform(15, 45), rng.uniform(135, 165)), "rt60": rng.uniform(0.2, 0.5)}
    chosen = [voices[k] for k in rng.permutation(len(voices))[:2]]
    scene = fdbss.simulate(
        chosen, talk="turns", movement="sway", duration=seconds, seed=trial, **room
    )
    heard = np.vstack([scene.images, (scene.mixture - scene.images.sum(axis=0))[None]])
    edges = np.sort(rng.integers(0, seconds * RATE, 1 + trial % 3))
    late = heard[:, 1].copy()
    for start in (0, *edges):
        heard[:, 1, start:] = np.roll(late, round(rng.uniform(0.003, 0.01) * RATE), 1)[:, start:]
    heard[:, 1] *= 10 ** rng.uniform(-0.5, 0.5)
    return heard.sum(axis=0), heard[[0, 1], [0, 1]], scene.geometry["turns"]


def most_lost_db(own, cleaned, turns):
    """By how much a wearer is turned down in the worst of their turns of over a second."""
    spans = ((k - 1, slice(round(a * RATE), round(b * RATE))) for k, a, b in turns if b - a > 1)
    kept = [cleaned[k, x] @ own[k, x] / (own[k, x] @ own[k, x]) for k, x in spans]
    return float(-20 * np.log10(max(min(kept), 1e-3)))
