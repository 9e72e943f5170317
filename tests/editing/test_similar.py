"""Find more like this."""

import numpy as np
import pytest
from support import RATE, write

from fdbss._chain.activity.turns import Turn
from fdbss._editing.edits import Edits, Span
from fdbss._editing.folder import Results
from fdbss._editing.similar import Similar
from fdbss._io.results import Destination
from fdbss._jobs.found import Found, Talker


@pytest.mark.parametrize("seed", range(3))
def test_one_correction_each_puts_two_who_are_mixed_up_throughout_right(tmp_path, swaying, seed):
    rng, tracks = np.random.default_rng(seed), np.zeros_like(swaying.images[:, 0])
    turns = swaying.geometry["turns"]
    truth = [(k - 1, a, min(a + 1.5, b)) for k, first, b in turns for a in np.arange(first, b, 1.5)]
    wrongly = rng.permutation(len(truth)) % 2
    for (who, start, end), track in zip(truth, wrongly, strict=True):
        span = np.s_[round(start * RATE) : round(end * RATE)]
        tracks[track, span] += swaying.images[who, 0, span]
    listed = [
        Turn(int(k) + 1, start, end) for k, (_, start, end) in zip(wrongly, truth, strict=True)
    ]
    found = Found(RATE, tracks.shape[1], [Talker(x, f"{x}.wav") for x in "ab"], listed)
    with Destination(tmp_path / "talk", "separate", overwrite=False).filled() as staged:
        for name, track in zip("ab", tracks, strict=True):
            write(staged.path / f"{name}.wav", track)
        staged.found = found.recorded()

    right = [Span(who, k - 1, a, b) for (who, a, b), (k, *_) in zip(truth, listed, strict=True)]
    mistakes = [span for span in right if span.who != span.was and span.end - span.start > 1]
    edits = Edits.none(found).with_spans([next(x for x in mistakes if x.who == k) for k in (0, 1)])
    proposed = Similar(Results.of(tmp_path / "talk")).proposals(edits)
    assert not set(proposed) & set(edits.spans)
    now = {(x.was, x.start): x.who for x in (*edits.spans, *proposed)}
    agrees = [now.get((x.was, x.start), x.was) == x.who for x in right]
    assert np.average(agrees, weights=[x.end - x.start for x in right]) > 0.9
