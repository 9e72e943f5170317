"""Whether each person stays in one file: the gain, who speaks when, the count and the warnings."""

from functools import partial

import numpy as np
from harness import peers
from harness.diarization import diarization_error, true_turns
from harness.running import NO_PEERS, arguments, keep_from_last_run, publish, run_all
from harness.scenes import RATE, conversation, scenes_in
from harness.scores import gain_in_order, quietly, result_of, snr_gain
from manual.tables import PEERS

import fdbss

FOUR, SIX = (30, 120, 210, 300), (30, 90, 150, 210, 270, 330)
PUCK = {"rig": "circle", "mics": 4, "spacing": 0.045, "movement": "sway"}
KINDS = {
    "both roam the room": {"movement": "roam"},
    "seats swapped": {"movement": "swap"},
    "one crosses the other": {"movement": "cross"},
    "one leaves and returns": {"movement": "sway", "talk": "absence"},
    "seats swapped, like voices": {"movement": "swap", "alike": True},
    "both roam, like voices": {"movement": "roam", "alike": True},
    "XY, three": {"rig": "xy", "talkers": 3, "movement": "sway"},
    "mid and side": {"rig": "ms", "movement": "sway"},
    "ambisonic, four": {"rig": "ambisonic", "angles": FOUR, "movement": "sway"},
    "puck, six": PUCK | {"angles": SIX},
    "puck nudged, four": PUCK | {"angles": FOUR, "movement": "nudge"},
}
TRIALS = 4
WITH_PEERS = ("walkers", "room", "seats swapped")


def pitch_order(voices):
    """Neighbours in this order are the most alike, by the peak of the mean cepstrum."""

    def period(path):
        audio = fdbss.simulate(path, angles=[90], order=0, duration=20).mixture[0]
        frames = audio[: len(audio) // 640 * 640].reshape(-1, 640) * np.hanning(640)
        loud = frames[frames.std(axis=1) > frames.std()]
        cepstra = np.fft.irfft(np.log(np.abs(np.fft.rfft(loud)) + 1e-6))
        return np.median(cepstra[:, 45:220].argmax(axis=1))

    return sorted(voices, key=period)


def simulated(voices, trial, alike=False, **changes):
    pair = 2 * trial % (len(voices) - 1)
    return conversation(voices[pair : pair + 2] if alike else voices, trial, **changes)


def with_labels(scene, turns):
    """The gain in the order of the names, so that a wrong name counts against it."""
    result = result_of(scene.mixture, turns=turns)
    wanted = scene.images[list(map(int, result.names)), 0]
    return gain_in_order(wanted, scene.mixture[0], result.sources)


def mirrored(scene, filters, sources, part):
    """Exchanging two microphones puts each person in the other's seat."""
    first = np.argmin(
        [np.sum((image[0, : sources.shape[1]] - sources[0]) ** 2) for image in scene.images]
    )
    applied = quietly(fdbss.apply, filters, scene.mixture[::-1, part], RATE)
    return gain_in_order(
        scene.images[[first, 1 - first], 1, part], scene.mixture[1, part], applied.sources
    )


def run(with_peers, task):
    kind, trial, make = task
    scene = make()
    talkers, _, samples = scene.images.shape
    gain, turns = partial(snr_gain, scene.images[:, 0], scene.mixture[0]), true_turns(scene)
    separate = partial(result_of, scene.mixture, speakers=talkers)
    result = result_of(scene.mixture)
    filters, square = result.filters, talkers <= len(scene.mixture)
    row = {"kind": kind, "trial": trial, "talkers": talkers, "fdbss_db": gain(result.sources)}
    row["follow_db"] = gain(separate(follow=True).sources)
    row["no_follow_db"] = gain(separate(follow=False).sources) if square else None
    row |= {"der": round(100 * diarization_error(turns, result.turns), 1)}
    row |= {"found": len(result.sources), "warned": int(bool(result.warnings))}
    row |= dict.fromkeys(["one_turn_db", "all_turns_db", "mirrored_db", "mirrored_unheard_db"])
    if "walkers" in kind or "roam" in kind:
        long = [turn for turn in turns if turn[2] - turn[1] > 1.5]
        firsts = [next(turn for turn in long if turn[0] == k) for k in range(talkers)]
        row |= {
            "one_turn_db": with_labels(scene, firsts),
            "all_turns_db": with_labels(scene, turns),
        }
    if kind in ("pair2", "one leaves and returns"):
        half = result_of(scene.mixture[:, : samples // 2], speakers=talkers)
        row["mirrored_db"] = mirrored(scene, filters, result.sources, slice(None))
        row["mirrored_unheard_db"] = mirrored(
            scene, half.filters, half.sources, slice(samples // 2, None)
        )
    compared = with_peers and kind in WITH_PEERS
    theirs = peers.offline(scene.mixture, talkers) if compared else {}
    return [
        row | {f"{peer}_db": gain(theirs[peer]()) if peer in theirs else None for peer in PEERS}
    ]


if __name__ == "__main__":
    given = arguments(
        __doc__,
        scenes="scenes named KIND_TRIAL, to use in place of simulated ones",
        switches=NO_PEERS,
    )
    if given.scenes:
        found = scenes_in(given.scenes).items()
        tasks = [(*name.rpartition("_")[::2], make) for name, make in found if "lapels" not in name]
    else:
        voices, shorter = pitch_order(given.voices), {"duration": 12} if given.quick else {}
        tasks = [
            (kind, trial, partial(simulated, voices, trial, **changes, **shorter))
            for kind, changes in KINDS.items()
            if len(changes.get("angles", ())) <= len(voices)
            for trial in range(TRIALS)
        ]
    rows = run_all(partial(run, not given.no_peers), tasks[: 1 if given.quick else None])
    keep_from_last_run(given, "people", rows)
    publish(given, "people", rows, "people_known", "people_warned")
