"""Whether the count of people grows with the length of a recording."""

from functools import partial

from harness.running import arguments, publish, run_all
from harness.scenes import RATE
from harness.strangers import PATHS, scene_of

from fdbss._pipeline.offline.learn import learn
from fdbss._pipeline.offline.settings import settings_for
from fdbss._recording import ArrayRecording
from pipelines.training.conversations import Cast

TRIALS = {2: 4, 10: 2, 60: 1}  # by minutes, for each number of people
RIGS = ("line", "circle", "head")


def run(given, task):
    number, (minutes, talkers, trial) = task
    movement = "sway" if minutes == 2 else "reseat"  # which is far quicker to simulate
    rig = "line" if minutes == 60 else RIGS[trial % 3]
    alike = {"one_sex": (trial + talkers) % 2 == 0, "one_microphone": trial % 2 == 0}
    scene = scene_of(given, Cast(talkers, 60 * minutes, "meeting", movement, rig, **alike), number)
    prepared = learn(ArrayRecording(scene.mixture, RATE), settings_for(speakers="auto"))
    found = len(prepared.plan.filters.taps)
    return [{"minutes": minutes, "talkers": talkers, "rig": rig, "found": found}]


if __name__ == "__main__":
    given = arguments(__doc__, paths=PATHS, switches={"--hours": "add meetings of an hour"})
    cases = [(m, n, t) for m, trials in TRIALS.items() for n in range(1, 7) for t in range(trials)]
    cases = [case for case in cases if given.hours or case[0] < 60]
    from benchmarks.long_counting import run  # so that each worker reads the voices once

    rows = run_all(partial(run, given), list(enumerate(cases, 1000))[: 1 if given.quick else None])
    publish(given, "long_counting", rows)
