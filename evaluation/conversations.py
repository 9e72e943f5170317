"""People who take turns, move and outnumber the microphones: the gain, and who speaks when."""

from functools import partial

import numpy as np
import peers
from common import (
    RATE,
    arguments,
    column_of,
    conversation,
    mean_of,
    pairing,
    publish,
    result_of,
    run_all,
    scenes_in,
    separated,
    snr_gain,
)

from fdbss._reports.tables import Table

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
    "noise": {"snr": 10},
    "three": {"talkers": 3},
    "three, sway": {"talkers": 3, "movement": "sway"},
}
TRIALS, PEER_SECONDS = 4, 30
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


def run(task):
    kind, trial, make = task
    scene = make()
    wanted, talkers = scene.images[:, 0], len(scene.images)
    gain = partial(snr_gain, wanted, scene.mixture[0])
    result = result_of(scene.mixture, speakers=talkers)
    square = talkers <= len(scene.mixture)
    row = {
        "fdbss_db": gain(result.sources),
        "no_follow_db": gain(separated(scene.mixture, follow=False)) if square else np.nan,
        "denoise_db": gain(separated(scene.mixture, speakers=talkers, denoise=True)),
    }
    return [{"kind": kind, "trial": trial} | row | timeline_scores(wanted, result)]


def against_peers(voices, kind):
    """On one shorter scene of the kind, since the peers take minutes."""
    scene = conversation(voices, 1, duration=PEER_SECONDS, **KINDS[kind])
    gain, talkers = partial(snr_gain, scene.images[:, 0], scene.mixture[0]), len(scene.images)
    theirs = {name: gain(found) for name, found in peers.offline(scene.mixture, talkers).items()}
    own, best = gain(separated(scene.mixture, speakers=talkers)), max(theirs, key=theirs.get)
    return [{"kind": kind, "fdbss_db": own, "best_peer": best, "peer_db": theirs[best]}]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes named KIND_TRIAL, to use in place of simulated ones")
    kinds = list(KINDS)[: 1 if given.quick else None]
    tasks = [
        (kind, trial, partial(conversation, given.voices, trial, **KINDS[kind]))
        for kind in kinds
        for trial in range(1 if given.quick else TRIALS)
    ]
    if given.scenes:
        tasks = [
            (*name.rpartition("_")[::2], make) for name, make in scenes_in(given.scenes).items()
        ]
    rows = run_all(run, tasks)
    summary = [
        {"kind": kind, "worst_db": min(column_of(rows, "fdbss_db", kind=kind))}
        | {column: mean_of(rows, column, kind=kind) for column in list(rows[0])[2:]}
        for kind in dict.fromkeys(row["kind"] for row in rows)
    ]
    name = "given_conversations" if given.scenes else "conversations"
    publish(given.output / f"{name}.csv", rows, Table("Mean SNR gain, and per cent", summary))
    if not given.scenes:
        rows = run_all(partial(against_peers, given.voices), kinds)
        publish(given.output / "conversation_peers.csv", rows, Table("SNR gain", rows))
