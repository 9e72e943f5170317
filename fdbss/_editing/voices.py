"""The voices of finished results, as their tracks hold them."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fdbss._chain.speech.listening import listen
from fdbss._chain.stored.known import Known
from fdbss._editing.folder import Results
from fdbss._editing.tracks import edited_found
from fdbss._errors import FdbssError
from fdbss._io.placing import keep_aside
from fdbss._threads import one_blas_thread
from fdbss._types import Array

VOICES_FILE = "voices.npz"
_TURNS, _LONGEST_SECONDS = 24, 8  # so the longest turns give about three minutes


def voices_of(results: Results) -> Known:
    found = edited_found(results.found, results.standing, results.applied)
    tracks, voices = found.conversation(results.folder.joinpath).tracks, dict[str, Array]()
    with one_blas_thread():
        for number, (name, track) in enumerate(zip(found.names, tracks, strict=True), 1):
            own = sorted((x for x in found.turns if x.talker == number), key=lambda x: x[1] - x[2])
            sounds = [track(x.start, min(x.end, x.start + _LONGEST_SECONDS)) for x in own[:_TURNS]]
            if sounds:
                heard = listen(np.hstack(sounds)[None], found.sample_rate)
                voices[name] = heard.speaks.astype(np.float32) @ heard.voices
    return Known().joined(voices)


def save_voices(everything: Iterable[Results], path: Path) -> list[str]:
    """Returns notes. A number stands for one person only where the recordings were linked."""
    known, recordings = Known(), list(everything)
    for results in recordings:
        all_count = len(recordings) == 1 or results.run.settings.get("same_people")
        voices = voices_of(results).voices
        known = known.joined(
            {x: voices[x] for x in voices if all_count or not re.fullmatch(r"source_\d+", x)}
        )
    if not known.voices:
        raise FdbssError("Nobody has a name yet. Name the people and apply that, then save them.")
    notes = [keep_aside(path)] if path.exists() else []
    known.save(path)
    return [*notes, f"The voices of {', '.join(known.voices)} are in {path}, for --known."]
