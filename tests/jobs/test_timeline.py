"""Who speaks when, as files."""

import numpy as np
import soundfile
from support import write

from fdbss._io.labels import labels_from
from fdbss._jobs.timeline import TIMELINE_FILES, write_timeline
from fdbss._pipeline.output.turns import Turn, TurnFinder


def test_rttm_keeps_names_apart_that_differ_only_in_their_spaces(tmp_path):
    turns = [Turn(1, 0, 1), Turn(2, 1, 2)]
    write_timeline(tmp_path, "talk", turns, ["Ana B", "Ana_B"], TIMELINE_FILES)
    found = [labels_from(tmp_path / name).names for name in TIMELINE_FILES]
    assert found == [("Ana_B", "Ana_B_2"), ("Ana B", "Ana_B")]


def test_the_timeline_knows_of_the_noise_that_was_taken_out(cli, tmp_path, scene, monkeypatch):
    shown, add = [], TurnFinder.add
    monkeypatch.setattr(TurnFinder, "add", lambda *given: shown.append(given[2]) or add(*given))
    cli("separate", write(tmp_path / "in.wav", scene.mixture), "--denoise", "--timeline")
    noise = soundfile.read(tmp_path / "separated/in/noise.wav")[0]
    np.testing.assert_array_equal(np.hstack(shown), noise)
