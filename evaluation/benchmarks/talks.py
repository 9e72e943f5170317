"""Who speaks when in real conversations, with no flags, beside Senko. pyannote.metrics scores both.

Senko brings many packages, so it runs in a Python of its own.
"""

import json
import subprocess
import time

import numpy as np
import soundfile
from harness.running import arguments, publish, scratch_folder
from harness.scenes import RATE
from harness.scores import quietly
from harness.talks import TALKS, talks_in
from pyannote.core import Annotation, Segment, Timeline
from pyannote.metrics.diarization import DiarizationErrorRate

import fdbss

LEAST_SECONDS = 3  # whoever says less may be counted or not
SENKO = """
import json, sys, time, senko
diarizer = senko.Diarizer(device="cpu")
for path in sys.argv[1:]:
    started, found = time.process_time(), diarizer.diarize(path)
    turns = [(x["speaker"], x["start"], x["end"]) for x in found["raw_segments"]] if found else []
    json.dump([turns, time.process_time() - started], open(path + ".json", "w"))
"""


def annotation(turns):
    whole = Annotation()
    for number, (speaker, start, end) in enumerate(turns):
        whole[Segment(start, end), number] = str(speaker)
    return whole.support()


def scored(talk, turns):
    truth, found = annotation(talk.turns), annotation(turns)
    whole = Timeline([Segment(0, len(talk.mono) / RATE)])
    errors = DiarizationErrorRate()(truth, found, uem=whole, detailed=True)
    alone = DiarizationErrorRate(skip_overlap=True)(truth, found, uem=whole, detailed=True)
    true_overlap, overlap = truth.get_overlap(), found.get_overlap()
    least = sum(seconds >= LEAST_SECONDS for _, seconds in truth.chart())
    seconds = {
        "speech": errors["total"],
        "error": errors["confusion"] + errors["missed detection"] + errors["false alarm"],
        "alone": alone["confusion"] + alone["correct"],
        "confused": alone["confusion"],
        "true_overlap": true_overlap.duration(),
        "found_overlap": overlap.duration(),
        "right_overlap": overlap.crop(true_overlap).duration(),
    }
    counts = {"people": len(truth.labels()), "found": len(found.labels())}
    counts["counted_right"] = int(least <= counts["found"] <= counts["people"])
    return counts | {name: round(value, 2) for name, value in seconds.items()}


def by_senko(python, talks):
    folder = scratch_folder()
    for talk in talks:
        soundfile.write(folder / f"{talk.name}.wav", talk.mono / np.abs(talk.mono).max(), RATE)
    paths = [folder / f"{talk.name}.wav" for talk in talks]
    subprocess.run([python, "-c", SENKO, *paths], check=True)
    return [json.loads(path.with_suffix(".wav.json").read_text()) for path in paths]


def by_fdbss(talk):
    started, result = time.process_time(), quietly(fdbss.separate, talk.mono, RATE)
    return result.turns, time.process_time() - started


if __name__ == "__main__":
    given = arguments(__doc__, paths=TALKS | {"--senko": "a Python that has senko installed"})
    talks = talks_in(given.talks)[: 1 if given.quick else None]
    systems = {"fdbss": map(by_fdbss, talks), "Senko": by_senko(given.senko, talks)}
    rows = [
        {"kind": "calls" if len(talk.audio) > 1 else "meetings", "recording": talk.name}
        | {"system": system, "seconds": round(seconds, 2)}
        | scored(talk, turns)
        for system, found in systems.items()
        for talk, (turns, seconds) in zip(talks, found, strict=True)
    ]
    publish(given, "talks", rows)
