"""Knocks and thumps are kept out of the estimate."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from support import RATE, quality

import fdbss


@pytest.mark.parametrize(
    ("seconds", "level", "mics"), [(0.1, 50, [0]), (0.3, 30, [0, 1]), (1, 4, [1])]
)
def test_a_burst_costs_the_rest_little(rng, seconds, level, mics):
    scene, at, length = fdbss.simulate(rt60=0.3), 4 * RATE, int(seconds * RATE)
    mixture, rest = scene.mixture.copy(), np.r_[: at - 10000, at + 28000 : 10 * RATE]
    thump = sosfilt(butter(1, 400, fs=RATE, output="sos"), rng.standard_normal((len(mics), length)))
    mixture[mics, at : at + length] += level * mixture.std() * thump / thump.std()
    clean, struck = (fdbss.separate(x, RATE) for x in (scene.mixture, mixture))
    scores = [quality(r.sources[:, rest], scene.images[:, 0, rest]) for r in (clean, struck)]
    assert scores[1] > scores[0] - 2
    assert "bursts" in struck.notes[0]
    np.testing.assert_allclose(struck.sources.sum(axis=0), mixture[0], atol=1e-4)


def test_a_loud_sibilant_is_not_a_burst(scene, rng):
    hiss = sosfilt(butter(8, 3800, "high", fs=RATE, output="sos"), rng.standard_normal(2400))
    mixture = scene.mixture.copy()
    mixture[:, 3 * RATE :][:, :2400] = 8 * mixture.std() * hiss / hiss.std()
    assert not any("bursts" in note for note in fdbss.separate(mixture, RATE).notes)
