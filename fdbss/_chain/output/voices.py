"""The voices of people who never speak alone, from a first run over the excerpt."""

from dataclasses import replace

import numpy as np

from fdbss._chain.activity.crossings import voices_of
from fdbss._chain.activity.speakers import Speakers
from fdbss._chain.gss.separation import guided_source_separation
from fdbss._chain.gss.tuning import QUICK
from fdbss._chain.output.chunks import Cutting, map_chunks
from fdbss._chain.recording.checked import Checked
from fdbss._recording import joined
from fdbss._types import Array


def separated_voices(checked: Checked, speakers: Speakers) -> Array:
    analysis, talkers, rate = speakers.analysis, len(speakers.means), checked.sample_rate
    audio = analysis.modelled.take(checked.excerpt.audio)
    guide = speakers.activity_model.guide(analysis.bands, speakers.means)
    guide = replace(guide, effort=QUICK, refined=False)
    wanted = np.array([(k, mic) for mic in (0, len(audio) - 1) for k in range(talkers)])
    cutting = Cutting.for_gss(audio.shape[1], rate, len(audio), 0)
    rows = map_chunks(
        iter([audio]), cutting, lambda x, n: guided_source_separation(x, n, guide, wanted)
    )
    return voices_of(joined(list(rows)).reshape(2, talkers, -1).swapaxes(0, 1), rate)
