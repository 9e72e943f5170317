"""People who take turns, move and outnumber the microphones: the gain, and who speaks when."""

from functools import partial

import numpy as np
from harness import peers
from harness.running import NO_PEERS, arguments, keep_from_last_run, publish, run_all
from harness.scenes import RATE, conversation, scenes_in
from harness.scores import pairing, result_of, separated, snr_gain
from manual.tables import PEERS

KINDS = {
    "sway": {"movement": "sway"},
    "reseat": {"movement": "reseat"},
    "walk": {"movement": "walk"},
    "monologue": {"movement": "sway", "talk": "monologue"},
    "still": {},
    "sway, 0.8 s of reverberation": {"movement": "sway", "rt60": 0.8},
    "sway, 2 m away": {"movement": "sway", "distance": 2},
    "sway, 20° apart": {"movement": "sway", "angles": (70, 90)},
    "sway, both at once": {"movement": "sway", "talk": "together"},
    "still, noise 10 dB down": {"snr": 10},
    "sway, noise 10 dB down": {"movement": "sway", "snr": 10},
    "three, still": {"talkers": 3},
    "three, sway": {"talkers": 3, "movement": "sway"},
}
TRIALS = 4
FRAME = RATE // 50
SPEECH_DB, SILENCE_DB = -25, -45  # against a talker's loud frames


def timeline_scores(wanted, result):
    energy = np.sum(
        wanted[:, : wanted.shape[1] // FRAME * FRAME].reshape(len(wanted), -1, FRAME) ** 2, 2
    )
    level = 10 * np.log10(energy / np.quantile(energy, 0.95, axis=1, keepdims=True) + 1e-20)
    marked = np.zeros(energy.shape, bool)
    for talker, start, end in result.turns:
        marked[talker - 1, round(50 * start) : round(50 * end)] = True
    marked, silent = marked[pairing(wanted, result.sources)], level < SILENCE_DB
    return {
        "speech_found": round(100 * marked[level > SPEECH_DB].mean(), 1),
        "silence_unmarked": round(100 - 100 * marked[silent].sum() / max(1, silent.sum()), 1),
    }


def run(with_peers, task):
    kind, trial, make = task
    scene = make()
    wanted, talkers = scene.images[:, 0], len(scene.images)
    gain = partial(snr_gain, wanted, scene.mixture[0])
    result = result_of(scene.mixture, speakers=talkers)
    square = talkers <= len(scene.mixture)
    theirs = peers.offline(scene.mixture, talkers) if with_peers else {}
    row = {
        "fdbss_db": gain(result.sources),
        "no_follow_db": gain(separated(scene.mixture, follow=False)) if square else None,
        "denoise_db": gain(separated(scene.mixture, speakers=talkers, denoise=True)),
        **{f"{peer}_db": gain(theirs[peer]()) if peer in theirs else None for peer in PEERS},
    }
    return [{"kind": kind, "trial": trial} | row | timeline_scores(wanted, result)]


if __name__ == "__main__":
    given = arguments(
        __doc__,
        scenes="scenes named KIND_TRIAL, to use in place of simulated ones",
        switches=NO_PEERS,
    )
    shorter = {"duration": 12} if given.quick else {}
    tasks = [
        (kind, trial, partial(conversation, given.voices, trial, **changes, **shorter))
        for kind, changes in KINDS.items()
        for trial in range(TRIALS)
    ]
    if given.scenes:
        tasks = [
            (*name.rpartition("_")[::2], make) for name, make in scenes_in(given.scenes).items()
        ]
    rows = run_all(partial(run, not given.no_peers), tasks[: 1 if given.quick else None])
    keep_from_last_run(given, "conversations", rows)
    publish(given, "conversations", rows)
