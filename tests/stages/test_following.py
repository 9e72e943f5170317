"""The parts of the tracked mixture."""

import numpy as np
import pytest
from support import RATE, complex_normal

from fdbss.stages.following import Bands, steered_covariances
from fdbss.stages.following._activity import active_blocks


@pytest.mark.parametrize("polarity", [1, -1])
def test_steered_covariances_point_at_talkers_who_share_every_frame(rng, polarity):
    bands, delays_ms = Bands(RATE), np.array([0.3, 0, -0.25])
    hertz = np.arange(bands.modelled) * RATE / bands.window
    ways = polarity * np.exp(-2j * np.pi * np.outer(delays_ms / 1000, hertz))
    owner = rng.integers(3, size=(160, len(hertz)))
    first = complex_normal(rng, *owner.shape)
    spectra = np.array([first, first * np.choose(owner, ways[:, None])], np.complex64)
    means = steered_covariances(spectra, np.full((3, 160), 1 / 3), delays_ms, bands)
    distinct = (hertz > 600) & (hertz < 1200)
    found = means[:, 2] - 1j * means[:, 3]
    np.testing.assert_allclose(found[:, distinct], ways[:, distinct], atol=0.05)


def test_a_talker_is_active_only_in_blocks_where_they_are_heard():
    shares = np.zeros((3, 8))
    shares[0, :6], shares[1, 3], shares[2] = 0.6, 0.3, 0.01
    assert active_blocks(shares, 2, 0.02).tolist() == [
        [True, True, True, False],
        [False, True, False, False],
        [False, False, False, True],
    ]
