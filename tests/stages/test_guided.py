"""The public steps of guided source separation."""

import numpy as np
import pytest
from harness.diarization import true_turns
from support import RATE, best_quality, complex_normal

from fdbss import FdbssError, stages


def test_spans_of_one_voice_are_more_alike_than_those_of_two(taking_turns):
    spans = [(0, 15), (15, 30)]
    first, second = (stages.voice_embeddings(x, RATE, spans) for x in taking_turns.images)
    assert min(first[0] @ first[1], second[0] @ second[1]) > (first @ second.T).max() + 0.2
    np.testing.assert_allclose(np.linalg.norm(first, axis=1), 1, atol=1e-5)


def test_the_steps_separate_a_conversation(taking_turns):
    speaks = stages.who_speaks_when(taking_turns.mixture, RATE)
    middles = [(who, round((a + b) / 2 * RATE)) for who, a, b in true_turns(taking_turns)]
    assert len({(who, speaks[:, at].argmax()) for who, at in middles if speaks[:, at].any()}) == 2
    spectra = stages.stft(taking_turns.mixture, 4096, 1024)
    activity = np.abs(stages.stft(speaks + 0.05, 4096, 1024)[0])
    images = stages.wiener_images(spectra, stages.guided_masks(spectra, activity))
    talkers = stages.istft(images, 1024, speaks.shape[1])
    np.testing.assert_allclose(talkers.sum(axis=0), taking_turns.mixture[0], atol=1e-3)
    assert best_quality(talkers, taking_turns.images[:, 0]) > 15


@pytest.mark.parametrize("level", [1e-9, 1e6])
def test_masks_find_each_cells_owner_and_the_filter_cancels(rng, level):
    ways, owner = complex_normal(rng, 20, 3, 2), rng.integers(2, size=(20, 200))
    owner[:, :40], owner[:, 40:80], activity = 0, 1, np.ones((2, 200))
    activity[1, :40] = activity[0, 40:80] = 0
    truth = np.stack([owner == 0, owner == 1], axis=1)
    sources = level * truth * complex_normal(rng, 20, 2, 200)
    masks = stages.guided_masks(ways @ sources, activity)
    np.testing.assert_allclose(masks, truth, atol=0.02)
    images = stages.wiener_images(ways @ sources, masks, reference=2)
    np.testing.assert_allclose(images / level, ways[:, 2, :, None] * sources / level, atol=0.02)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, _: stages.voice_embeddings(x, RATE, [(5, 6)]),
        lambda x, _: stages.who_speaks_when(x.T, RATE),
        lambda _, spectra: stages.guided_masks(spectra, np.ones((2, 3))),
        lambda _, spectra: stages.wiener_images(spectra, -np.abs(spectra)),
    ],
)
def test_what_does_not_fit_is_refused(rng, call):
    audio = rng.standard_normal((2, RATE))
    with pytest.raises(FdbssError):
        call(audio, stages.stft(audio, 256, 64))
