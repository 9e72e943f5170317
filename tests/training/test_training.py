"""The parts of the training that need neither PyTorch nor a corpus."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_curve
from support import RATE, ROOT

from fdbss._numerics.algebra import sigmoid, unit_rows
from fdbss.stages.diarization._fitted import fitted
from fdbss.stages.speech._network import forward
from pipelines.training import examples, fitting
from pipelines.training.conversations import Cast, Readers, conversation
from pipelines.training.corpora import Voice, speech_hops
from pipelines.training.validation import equal_error_rate


@pytest.fixture(scope="module")
def readers():
    voices = [Voice.of([path]) for path in sorted((ROOT / "fdbss/voices").iterdir())]
    return Readers("tuning", voices, np.array(["M", "F"]))


def test_a_gap_between_words_is_speech_and_a_pause_or_a_click_is_not(rng):
    loud = np.repeat([0, 1, 0, 1, 0, 1, 0], [40, 30, 8, 30, 40, 1, 40])
    samples = np.repeat(loud + 1e-3, 256) * rng.standard_normal(256 * len(loud))
    assert np.flatnonzero(speech_hops(samples)).tolist() == list(range(39, 109))


def test_examples_are_seeded_and_labelled_as_the_network_hears_them(readers, rng, monkeypatch):
    monkeypatch.setattr(examples, "_ROOMS", 10)
    monkeypatch.setattr(examples, "_SOUNDS", 20)
    ping = np.sin(0.2 * np.arange(RATE)) * np.exp(-np.arange(RATE) / 3000)
    made = examples.Examples(readers.voices, readers.voices, [ping], seed=1)
    batch = made.batch(9000, 24)
    np.testing.assert_array_equal(made.batch(9000, 24).mels, batch.mels)
    heard = np.array([forward(mels)[1][:, 0] > 0 for mels in batch.mels])
    assert np.mean(heard == (batch.talkers > 0)) > 0.9
    assert (batch.talkers[batch.spans.any(axis=1)] == 1).all()


def test_the_equal_error_rate_is_scikit_learns(rng):
    clips = rng.standard_normal((5, 1, 8)) + rng.standard_normal((5, 12, 8))
    rows, (first, second) = unit_rows(clips.reshape(60, 8)), np.triu_indices(60, 1)
    false, found, _ = roc_curve(first // 12 == second // 12, (rows @ rows.T)[first, second])
    expected = np.interp(0, false + found - 1, false)
    assert equal_error_rate(clips, lambda clip: clip) == pytest.approx(expected, abs=0.005)


def test_the_logistic_fit_is_scikit_learns(rng):
    values, weights = rng.standard_normal(2000), rng.random(2000)
    truth = rng.random(2000) < sigmoid(2 * values - 1)
    model = LogisticRegression(C=1e6).fit(values[:, None], truth, weights)
    found = fitting._logistic([({"one": 1.0, "value": values}, truth, weights)])
    assert found == pytest.approx(
        {"one": model.intercept_[0], "value": model.coef_[0, 0]}, abs=0.01
    )


def test_the_shipped_parameters_have_the_terms_that_a_fit_gives(readers, rng):
    casts = [Cast(seconds=40, movement="still", talk="turns", readers=x) for x in ((0, 1), (1, 0))]
    scenes = [conversation(readers, cast, number) for number, cast in enumerate(casts)]
    found = fitting.fit([sample for scene in scenes for sample in fitting.samples_of(scene, rng)])
    assert found["known"]["voice"] > 0
    assert {k: list(part) for k, part in found.items()} == {k: list(x) for k, x in fitted().items()}
    assert found["emission"]["voice"] + found["emission"]["clear voice"] > 0
