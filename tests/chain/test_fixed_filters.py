"""Where fixed filters serve, and where adaptive ones must."""

import numpy as np
import pytest
from support import RATE, best_quality

import fdbss
from fdbss._chain.fixed.blending import blended, holds_still

pytestmark = pytest.mark.filterwarnings("ignore:Crosstalk remains", "ignore:People may have ch")


def test_fixed_filters_count_in_overlaps_but_not_where_they_disagree(rng):
    """Two equal noises have an error of about a third of the power, in each cell."""
    adaptive = rng.standard_normal((2, 1, 3, RATE)).astype(np.float32)
    adaptive[1, :, 0] = 0
    apart = np.array([[0.1], [0.1], [0.8]], np.float32) * rng.standard_normal(adaptive.shape, "f4")
    both = blended(adaptive.reshape(2, 1, -1), (adaptive + apart).reshape(2, 1, -1), 0, RATE, 0.2)
    middles = np.s_[..., RATE // 3 : -RATE // 3]
    moved, apart = (both.reshape(adaptive.shape) - adaptive)[middles], apart[middles]
    weights = (moved * apart).sum(axis=(0, 1, 3)) / (apart**2).sum(axis=(0, 1, 3))
    np.testing.assert_allclose(weights, [0, 1, 0.75 / 3 / 0.8**2], atol=0.04)


@pytest.mark.parametrize(("seconds", "still"), [(np.inf, True), (8, False)])
def test_a_leak_that_drifts_shows_that_someone_moves(truth, seconds, still):
    leak = 0.2 * np.sin(2 * np.pi * np.arange(truth.shape[1]) / RATE / seconds)
    assert holds_still((truth + leak * truth[::-1]).astype(np.float32), RATE) == still


@pytest.mark.filterwarnings("ignore:The result looks unseparated")
@pytest.mark.parametrize(
    "room",
    [
        pytest.param({}, id="still"),
        pytest.param({"movement": "walk"}, id="walking"),
        pytest.param({"movement": "sway", "spacing": 0.45, "distance": 0.8}, id="lapels"),
    ],
)
def test_people_at_once_lose_little_to_either_flag(room):
    scene = fdbss.simulate(duration=12, angles=(25, 150), **room)
    chosen, *forced = (
        best_quality(fdbss.separate(scene.mixture, RATE, follow=x).sources, scene.images[:, 0])
        for x in (None, True, False)
    )
    assert chosen > max(forced) - 1


def test_a_flag_of_the_method_runs_the_idt_at_any_value(taking_turns):
    mixture = taking_turns.mixture[:, : 12 * RATE]
    usual, asked, same = (
        fdbss.separate(mixture, RATE, **flag) for flag in ({}, {"iva": "auxiliary"}, {"active": 50})
    )
    assert (usual.iterations, asked.iterations) == (2, 4)
    assert usual.loss[-1] < usual.loss[0] and asked.loss[-1] < asked.loss[0]
    np.testing.assert_array_equal(asked.sources, same.sources)
