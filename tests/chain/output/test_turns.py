"""Who speaks when, from the separated signals."""

import numpy as np
import pytest
from sounds import VOICES, unbroken
from support import RATE, write

from fdbss._chain.activity.turns import TurnFinder


def test_turns_match_the_talkers_own_energy(cli, tmp_path, swaying, followed):
    energy = np.sum(swaying.images[:, 0].reshape(2, -1, RATE // 50) ** 2, axis=2)
    level = energy / np.quantile(energy, 0.95, axis=1, keepdims=True)
    marked = np.zeros(level.shape, bool)
    for talker, start, end in followed.turns:
        marked[talker - 1, round(50 * start) : round(50 * end)] = True
    assert marked[level > 10**-2.5].mean() > 0.95
    assert marked[level < 10**-4.5].mean() < 0.03
    cli("separate", write(tmp_path / "our talk.wav", swaying.mixture), "--timeline")
    folder = tmp_path / "separated/our talk"
    rttm = [line.split() for line in (folder / "turns.rttm").read_text().splitlines()]
    labels = [line.split("\t") for line in (folder / "turns.txt").read_text().splitlines()]
    assert {(*row[:3], len(row)) for row in rttm} == {("SPEAKER", "our_talk", "1", 10)}
    expected = np.array(followed.turns)
    np.testing.assert_allclose(
        [(int(n[-1]), float(a), float(b)) for a, b, n in labels], expected, atol=0.021
    )
    np.testing.assert_allclose(
        [(int(r[7][-1]), float(r[3]), float(r[3]) + float(r[4])) for r in rttm],
        expected,
        atol=0.021,
    )


@pytest.mark.parametrize("block", [777, 10 * RATE])
def test_a_gap_between_words_is_bridged_and_a_pause_is_not(rng, block):
    voice = unbroken(VOICES[0])[: 10 * RATE]
    seconds = np.arange(len(voice)) / RATE
    speaks = sum((start < seconds) & (seconds < end) for start, end in [(1, 2), (2.2, 3), (7, 9)])
    track, finder = voice * speaks + 1e-4 * rng.standard_normal(len(voice)), TurnFinder(RATE, 1)
    for first in range(0, len(track), block):
        finder.add(track[None, first : first + block])
    np.testing.assert_allclose(finder.turns(), [(1, 1, 3), (1, 7, 9)], atol=0.05)
