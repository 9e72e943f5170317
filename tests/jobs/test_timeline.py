"""Who speaks when, as files."""

import numpy as np
from harness.scores import quietly
from support import RATE

import fdbss
from fdbss._chain.activity.turns import Turn
from fdbss._io.labels import labels_from
from fdbss._jobs.finishing import finish
from fdbss._jobs.found import Found, Outcome, Talker
from fdbss._jobs.request import TIMELINE_FILES, Wanted


def test_rttm_keeps_names_apart_that_differ_only_in_their_spaces(tmp_path):
    turns = [Turn(1, 0, 1), Turn(2, 1, 2)]
    talkers = [Talker(name, "") for name in ("Ana B", "Ana_B")]
    finish(tmp_path, Outcome(Found(RATE, RATE, talkers, turns)), Wanted(timeline=True), None)
    found = [labels_from(tmp_path / name).names for name in TIMELINE_FILES]
    assert found == [("Ana_B", "Ana_B_2"), ("Ana B", "Ana_B")]


def test_noise_is_not_listed_whether_or_not_it_is_taken_out(taking_turns, rng):
    talk = np.pad(taking_turns.mixture[:, : 12 * RATE], ((0, 0), (0, 5 * RATE)))
    noisy = talk + 0.2 * talk.std() * rng.standard_normal(talk.shape)
    for denoise in (False, True):
        turns = quietly(fdbss.separate, noisy, RATE, denoise=denoise).turns
        assert 11.5 < max(turn.end for turn in turns) < 12.4
