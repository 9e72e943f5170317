"""Still talkers who speak at once: beside the peers, stage by stage, and in hard conditions."""

from functools import partial
from itertools import product

import numpy as np
from harness import peers
from harness.results import Results
from harness.running import NO_PEERS, arguments, publish, result_name, run_all
from harness.scenes import HELD_OUT_SEED, RATE, clips
from harness.scores import result_of, score, separated

import fdbss
from fdbss._reports.tables import select
from fdbss._scenes import rooms
from fdbss._scenes.voices import choose_voices, read_voices

SEPARATORS = {
    "fdbss": separated,
    "fdbss `--mask`": partial(separated, mask=True),
    "fdbss `--preset paper`": partial(separated, preset="paper"),
}
PEERS = {
    "pyroomacoustics FastMNMF2": peers.fastmnmf2,
    "pyroomacoustics ILRMA": peers.ilrma,
    "pyroomacoustics AuxIVA": peers.auxiva,
    "ssspy ILRMA": peers.ssspy_ilrma,
}
SEPARATORS |= {name: partial(peers.or_untouched, peer, talkers=2) for name, peer in PEERS.items()}
BARE = {
    "local_model": False,
    "align": False,
    "complete": "none",
    "lengthen": False,
    "polish": False,
}
SETTINGS = {
    "natural-gradient IVA on the active bins": BARE | {"iva": "natural"},
    "auxiliary-function IVA instead": BARE,
    "+ local model": BARE | {"local_model": True},
    "+ alignment": BARE | {"local_model": True, "align": True},
    "+ guided completion": {"lengthen": False, "polish": False},
    "+ lengthening": {"polish": False},
    "+ polishing (the default)": {},
    "default without the local model": {"local_model": False},
    "default without alignment": {"align": False},
    "default without completion": {"complete": "none"},
    "default without lengthening": {"lengthen": False},
    "default with every bin active": {"active": 100},
    "default with LS scaling": {"scaling": "ls"},
}
HELD_OUT = "learnt on the first 6 s, applied to the rest"
SPACINGS = (0.05, 0.1, 0.2, 0.5, 1.0)
CONDITIONS = {  # talkers, microphones, seconds
    "3 s clips": (2, 2, 3),
    "one talker 15 dB quieter": (2, 2, 10),
    "three talkers, three microphones": (3, 3, 10),
    "four microphones": (2, 4, 10),
    "three talkers, two microphones": (3, 2, 10),
    "four talkers, two microphones": (4, 2, 10),
}


def compared(last, named):
    """The peers' rows come from the ``last`` result file, if one is named."""
    scene, rows = named[1](), []
    for name, separate in SEPARATORS.items():
        if name in PEERS and last:
            rows += select(Results().any_of(last), scene=named[0], separator=name)
            continue
        scores = score(scene.mixture, scene.images, separate(scene.mixture))
        rows.append({"scene": named[0], "separator": name, **scores})
    return rows


def ablated(named):
    scene = named[1]()
    mixture, images = scene.mixture, scene.images
    scores = {
        name: score(mixture, images, separated(mixture, follow=False, **options))
        for name, options in SETTINGS.items()
    }
    filters = result_of(mixture[:, : 6 * RATE]).filters
    rest, truth = mixture[:, 6 * RATE :], images[..., 6 * RATE :]
    scores[HELD_OUT] = score(rest, truth, fdbss.apply(filters, rest, RATE).sources)
    return [{"scene": named[0], "setting": name, **values} for name, values in scores.items()]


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


def in_condition(given, task):
    condition, trial = task
    rng = np.random.default_rng([HELD_OUT_SEED, list(CONDITIONS).index(condition), trial])
    talkers, mics, seconds = CONDITIONS[condition]
    room = draw_room(rng, trial, talkers, mics)
    signals = read_voices(choose_voices(given.voices, talkers, rng), seconds, RATE, rng)
    images = 0.05 * rooms.equally_loud(rooms.hear(room.responses(RATE), signals))
    if "quieter" in condition:
        images[1] *= 10 ** (-15 / 20)
    mixture = images.sum(axis=0)
    calls = {"fdbss": partial(separated, mixture, speakers=talkers)}
    if mics > talkers:
        calls["fdbss, outer pair"] = partial(separated, mixture[[0, -1]])
    elif not given.no_peers:
        calls |= peers.offline(mixture, talkers)
    rows = [
        {"condition": condition, "trial": trial, "separator": name} | score(mixture, images, call())
        for name, call in calls.items()
    ]
    if given.no_peers:
        last = select(Results().any_of("conditions"), condition=condition, trial=trial)
        rows += [row for row in last if row["separator"] not in calls]
    return rows


if __name__ == "__main__":
    given = arguments(
        __doc__, scenes="scenes to use in place of simulated rooms", switches=NO_PEERS
    )
    last = given.no_peers and result_name(given, "quality")
    publish(given, "quality", run_all(partial(compared, last), clips(given).items()))
    publish(given, "ablation", run_all(ablated, clips(given).items()))
    if not given.scenes:
        tasks = product(CONDITIONS, range(1 if given.quick else len(SPACINGS)))
        publish(given, "conditions", run_all(partial(in_condition, given), tasks))
