import tracemalloc

import numpy as np
import pytest
from scipy.signal import fftconvolve
from support import RATE, quality

import fdbss
from fdbss._chain.chain import plan_for
from fdbss._chain.output import render
from fdbss._chain.settings import Settings


class Meeting:
    """One talker repeats throughout; the other joins for two repeats, three quarters in."""

    sample_rate, channels, gaps = RATE, 2, ()

    def __init__(self, images, repeats):
        self.images, self.repeats, self.notes, self.warnings = images, repeats, [], []
        self.together = (3 * repeats // 4, 3 * repeats // 4 + 1)

    def blocks(self, task):
        rng = np.random.default_rng(0)
        for repeat in range(self.repeats):
            heard = self.images.sum(axis=0) if repeat in self.together else self.images[0]
            yield heard + 1e-4 * rng.standard_normal(heard.shape, np.float32)


@pytest.mark.filterwarnings("ignore:People may be mixed up")
def test_a_late_talker_is_found_and_the_order_holds_throughout(clean_quality):
    scene = fdbss.simulate(duration=20, rt60=0.2)
    meeting, truth = Meeting(scene.images, 30), scene.images[:, 0]
    result = fdbss.separate(np.hstack(list(meeting.blocks(""))), RATE, speakers=2)
    repeats = result.sources.reshape(2, 30, -1)
    assert "learnt on" in result.notes[-1]
    assert quality(repeats[:, meeting.together[0]], truth) > clean_quality - 3
    alone = np.delete(np.sum(repeats**2, axis=2), meeting.together, axis=1)
    assert (alone[0] > 30 * alone[1]).all()


def test_fixed_filters_learn_someone_who_speaks_in_one_minute_of_many():
    scene = fdbss.simulate(duration=8, rt60=0.2)
    meeting = Meeting(scene.images, 40)
    plan = plan_for(meeting, Settings(speakers=2, follow=False))
    first, stop = (8 * RATE * (meeting.together[0] + n) for n in (0, 2))
    assert sum(max(0, min(b, stop) - max(a, first)) for a, b in plan.learning.spans) >= 12 * RATE


def test_memory_does_not_grow_with_length(scene):
    def peak_bytes(repeats):
        meeting = Meeting(scene.images, repeats)
        tracemalloc.start()
        plan = plan_for(meeting, Settings(speakers=2))
        samples = sum(block.shape[2] for block in render.render(meeting, plan, images=False))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert samples == repeats * scene.mixture.shape[1]
        return peak

    assert peak_bytes(100) < 1.05 * peak_bytes(25)


def test_blocks_leave_no_seams(scene, result, monkeypatch):
    mixture = np.tile(scene.mixture - scene.mixture.mean(axis=1, keepdims=True), 5)
    monkeypatch.setattr(render, "_BLOCK_VALUES", 1)
    taps = result.filters.taps[:, 0].astype(float)
    whole = fftconvolve(taps, mixture[None], axes=2).sum(axis=1)[:, taps.shape[2] // 2 :]
    sources = fdbss.apply(result.filters, mixture, RATE).sources
    np.testing.assert_allclose(sources, whole[:, : mixture.shape[1]], atol=1e-5)


@pytest.mark.parametrize("repeats", [2, 5])
def test_the_mask_leaves_none_either(scene, monkeypatch, repeats):
    filters = fdbss.separate(scene.mixture, RATE, mask=True).filters
    mixture = np.tile(scene.mixture, repeats)
    whole = fdbss.apply(filters, mixture, RATE).sources
    monkeypatch.setattr(render, "_BLOCK_VALUES", 1)
    np.testing.assert_allclose(fdbss.apply(filters, mixture, RATE).sources, whole, atol=1e-5)
