"""How often --speakers auto finds the right number, over varied rooms, behaviour and lengths."""

from functools import partial

import numpy as np
from harness.running import arguments, publish, run_all
from harness.scenes import HELD_OUT_SEED, RATE, conversation
from harness.strangers import PATHS, scene_of

from fdbss._chain.chain import plan_for
from fdbss._chain.settings import settings_for
from fdbss._recording import ArrayRecording
from pipelines.training.conversations import Cast

BEHAVIOURS = ("still", "sway", "reseat", "walk", "brief")
TRIALS = 80
MEETINGS = {2: 4, 10: 2, 60: 1}  # by minutes, for each number of people
RIGS = ("line", "circle", "head")


def counted(mixture):
    """How many were found, and how sure fdbss says that it is."""
    plan = plan_for(ArrayRecording(mixture, RATE), settings_for(speakers="auto"))
    sure = next(note for note in plan.notes if note.startswith("Found")).split("(")[1]
    return {"found": len(plan.filters.taps), "confidence": sure.split(";")[0].rstrip(").")}


def in_a_minute(voices, trial):
    rng = np.random.default_rng([HELD_OUT_SEED, trial])
    talkers, behaviour = trial % 4 + 1, BEHAVIOURS[trial // 4 % 5]
    gap = 38 if behaviour in ("reseat", "walk") else 30
    angles = (
        20 + np.sort(rng.uniform(0, 140 - gap * (talkers - 1), talkers)) + gap * np.arange(talkers)
    )
    facts = {"rt60": round(rng.uniform(0.2, 0.8), 2), "snr": int(rng.choice([12, 20, 35, 35]))}
    facts["spacing"] = float(rng.choice([0.06, 0.1, 0.2, 0.3]))
    movement = "sway" if behaviour == "brief" else behaviour
    scene = conversation(voices, trial, angles=rng.permutation(angles), movement=movement, **facts)
    mixture = scene.mixture
    if behaviour == "brief" and talkers > 1:  # the first talker keeps only their turn nearest 5 s
        turns = [(start, end) for talker, start, end in scene.geometry["turns"] if talker == 1]
        start, end = min(turns, key=lambda turn: abs(turn[1] - turn[0] - 5))
        seconds = np.arange(mixture.shape[1]) / RATE
        mixture = mixture - scene.images[0] * ((seconds < start) | (seconds > end + 0.8))
    return [{"talkers": talkers, "behaviour": behaviour} | facts | counted(mixture)]


def in_a_meeting(given, task):
    number, (minutes, talkers, trial) = task
    movement = "sway" if minutes == 2 else "reseat"  # which is far quicker to simulate
    rig = "line" if minutes == 60 else RIGS[trial % 3]
    alike = {"one_sex": (trial + talkers) % 2 == 0, "one_microphone": trial % 2 == 0}
    scene = scene_of(given, Cast(talkers, 60 * minutes, "meeting", movement, rig, **alike), number)
    return [{"minutes": minutes, "talkers": talkers, "rig": rig} | counted(scene.mixture)]


if __name__ == "__main__":
    given = arguments(__doc__, paths=PATHS, switches={"--hours": "add meetings of an hour"})
    few = slice(1 if given.quick else None)
    rows = run_all(partial(in_a_minute, given.voices), range(TRIALS)[few])
    publish(given, "counting", rows, "confidence")
    cases = [(m, n, t) for m, count in MEETINGS.items() for n in range(1, 7) for t in range(count)]
    cases = [case for case in cases if given.hours or case[0] < 60]
    rows = run_all(partial(in_a_meeting, given), list(enumerate(cases, 1000))[few])
    publish(given, "long_counting", rows)
