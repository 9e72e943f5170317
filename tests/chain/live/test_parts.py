import numpy as np
from support import complex_normal

from fdbss._chain.live.edges import TurnEdges
from fdbss._chain.live.mixture import LiveMixture
from fdbss._numerics.spatial import unpack


def speak(mixture, rng, talker, way, seconds):
    """Returns each talker's estimate of the second microphone over the first."""
    for _ in range(round(seconds / 0.032)):
        cells = complex_normal(rng, 64) * np.array([[1], [way]]) + 0.01 * complex_normal(rng, 2, 64)
        mixture.step(cells.astype(np.complex64), np.full(64, 1e-3), np.eye(2)[talker], 0, 1)
    matrices = unpack(mixture.sums.mean(axis=1)).mean(axis=1)
    return matrices[:, 1, 0] / (matrices[:, 0, 0] + 1e-9)


def test_a_talker_forgets_their_old_seat_only_while_they_speak(rng):
    mixture = LiveMixture(2, 2, 64, 33, 0.032)
    speak(mixture, rng, 0, 1, 4)
    before = mixture.sums[0].copy()
    np.testing.assert_allclose(speak(mixture, rng, 1, -1, 8), [1, -1], atol=0.05)
    np.testing.assert_allclose(mixture.sums[0], before, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(speak(mixture, rng, 0, 1j, 8), [1j, -1], atol=0.1)


def test_starts_and_stops_are_dated_back_and_a_click_or_a_breath_is_neither():
    sounds = np.zeros(100)
    sounds[5] = sounds[30:50] = sounds[53:60] = 1
    activity, told = TurnEdges(2), []
    for step, share in enumerate(sounds):
        changes = activity.step(np.array([0, share]), True, step / 25, (step + 1) / 25)
        told += [(step, *change) for change in changes]
    assert told == [(32, 1, 1.2), (66, 1, 2.4)]
