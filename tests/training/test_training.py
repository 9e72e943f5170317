"""The parts of the training that need neither PyTorch nor a corpus."""

import numpy as np
import pytest
from sklearn.metrics import roc_curve
from support import RATE, ROOT

from fdbss._chain.speech.network import activity_odds, voice_features
from fdbss._numerics.algebra import unit_rows
from pipelines.training import examples, meetings
from pipelines.training.conversations import Readers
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
    levels = np.zeros((examples.HOPS // 4, 1), "f4")
    heard = [activity_odds(mels, levels, voice_features(mels))[:, 0] > 0 for mels in batch.mels]
    assert np.mean(heard == (batch.talkers[:, ::2] > 0)) > 0.85
    assert (batch.talkers[batch.spans.any(axis=1)] == 1).all()


def test_the_equal_error_rate_is_scikit_learns(rng):
    clips = rng.standard_normal((5, 1, 8)) + rng.standard_normal((5, 12, 8))
    rows, (first, second) = unit_rows(clips.reshape(60, 8)), np.triu_indices(60, 1)
    false, found, _ = roc_curve(first // 12 == second // 12, (rows @ rows.T)[first, second])
    expected = np.interp(0, false + found - 1, false)
    assert equal_error_rate(clips, lambda clip: clip) == pytest.approx(expected, abs=0.005)


def test_meetings_are_seeded_and_labelled_as_the_network_hears_them(
    readers, rng, tmp_path, monkeypatch
):
    monkeypatch.setattr(meetings, "_ROOMS", 4)
    monkeypatch.setattr(meetings, "_SOUNDS", 6)
    lines = [
        f"SPEAKER x 1 {3 * n + n // 2} 4 <NA> <NA> {'AB'[n % 2]} <NA> <NA>\n" for n in range(9)
    ]
    (tmp_path / "x.rttm").write_text("".join(lines))
    turns, noise = meetings.read_turns([tmp_path / "x.rttm"]), [rng.normal(size=RATE)]
    assert turns[0][:3].tolist() == [[0, 0, 4], [1, 3, 7], [0, 7, 11]]
    made = meetings.Meetings(turns, [readers.voices] * 3, noise, noise, seed=1)
    batch = made.batch(5, 12)
    np.testing.assert_array_equal(made.batch(5, 2).mels, batch.mels[:2])
    odds = np.array(list(map(activity_odds, batch.mels, batch.levels, batch.voice_features)))
    assert np.mean((odds[..., 0] > 0) == (batch.talkers > 0)) > 0.9
    assert odds[batch.talkers > 1, 1].mean() > odds[batch.talkers == 1, 1].mean() + 1
    assert odds[batch.changes, 2].mean() > odds[~batch.changes, 2].mean() + 1
