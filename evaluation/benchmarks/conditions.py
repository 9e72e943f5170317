"""fdbss and its peers on still talkers who all speak at once, in hard conditions."""

import time
from functools import partial
from itertools import product

import numpy as np
from harness import peers
from harness.running import arguments, publish, run_all
from harness.scenes import HELD_OUT_SEED, RATE
from harness.scores import score, separated

from fdbss._scenes import rooms
from fdbss._scenes.voices import choose_voices, read_voices

SPACINGS = (0.05, 0.1, 0.2, 0.5, 1.0)
CONDITIONS = {  # talkers, microphones, seconds
    "3 s clips": (2, 2, 3),
    "one talker 15 dB quieter": (2, 2, 10),
    "three talkers, three microphones": (3, 3, 10),
    "four microphones": (2, 4, 10),
    "three talkers, two microphones": (3, 2, 10),
    "four talkers, two microphones": (4, 2, 10),
}


def draw_room(rng, trial, talkers, mics):
    size = rooms.random_size(rng)
    absorption, order = rooms.walls_for(rng.uniform(0.16, 0.42), size)
    return rooms.arrange(
        size,
        rng,
        mics=mics,
        spacing=SPACINGS[trial] / (mics - 1),
        angles=rooms.random_angles(rng, talkers),
        distance=rng.uniform(1, 1.8, talkers),
        absorption=absorption,
        order=order,
    )


def run(voices, task):
    condition, trial = task
    rng = np.random.default_rng([HELD_OUT_SEED, list(CONDITIONS).index(condition), trial])
    talkers, mics, seconds = CONDITIONS[condition]
    room = draw_room(rng, trial, talkers, mics)
    signals = read_voices(choose_voices(voices, talkers, rng), seconds, RATE, rng)
    images = 0.05 * rooms.equally_loud(rooms.hear(room.responses(RATE), signals))
    if "quieter" in condition:
        images[1] *= 10 ** (-15 / 20)
    mixture = images.sum(axis=0)
    calls = {"fdbss": partial(separated, mixture, speakers=talkers)}
    if mics > talkers:
        calls["fdbss, outer pair"] = partial(separated, mixture[[0, -1]])
    else:
        calls |= peers.offline(mixture, talkers)
    rows = []
    for name, call in calls.items():
        started = time.perf_counter()
        estimates = call()
        row = {"condition": condition, "trial": trial, "separator": name}
        row["ms"] = round(1000 * (time.perf_counter() - started))
        rows.append(row | score(mixture, images, estimates))
    return rows


if __name__ == "__main__":
    given = arguments(__doc__)
    tasks = product(CONDITIONS, range(1 if given.quick else len(SPACINGS)))
    publish(given, "conditions", run_all(partial(run, given.voices), tasks))
