"""--dereverb beside nara_wpe, against each talker's first 50 ms; and --denoise in a café."""

from functools import partial

import numpy as np
import soundfile
from harness import peers
from harness.live_rooms import Heard, in_a_cafe, in_a_room
from harness.running import arguments, publish, run_all
from harness.scenes import read_scene
from harness.scores import median_seconds, separated, snr_gain

LIVE, DRY = (0.5, 0.9, 1.3), (0.1, 0.15, 0.2)
ECHOING_VOICES = ("czech", "dutch")  # published with an echo, so their first 50 ms are not known
KINDS = {
    "two in turns, 0.5 to 1.3 s of reverberation": (LIVE, {}),
    "two at once, the same": (LIVE, {"talk": "together", "seconds": 20}),
    "one talker, the same": (LIVE, {"talkers": 1, "seconds": 20}),
    "two in turns, 0.1 to 0.2 s": (DRY, {"seconds": 30}),
    "two at once, 0.1 to 0.2 s": (DRY, {"talk": "together", "seconds": 20}),
}


def run(task):
    kind, make = task
    scene = make()
    talkers, mixture = len(scene.wanted), scene.mixture
    gain = partial(snr_gain, scene.wanted, mixture[0])

    def plain(audio):
        return separated(audio) if talkers > 1 else audio[:1]

    row = {"kind": kind, "plain_db": gain(plain(mixture)), "dereverb_db": None, "nara_db": None}
    if "café" not in kind:
        row["dereverb_db"] = gain(separated(mixture, speakers=talkers, dereverb=True))
        row["nara_db"] = None if "0.1" in kind else gain(plain(peers.nara_wpe(mixture)))
    noisy_or_dry = "café" in kind or "0.1" in kind
    return [row | {"denoise_db": gain(separated(mixture, denoise=True)) if noisy_or_dry else None}]


def with_early(folder):
    early = [soundfile.read(path)[0][:, 0] for path in sorted(folder.glob("early_*"))]
    return Heard(read_scene(folder).mixture, np.array(early))


def with_noise(folder, noises, trial):
    return in_a_cafe(read_scene(folder), noises, trial)


def speed(voices, seconds):
    one, two = (in_a_room(voices, 0, 0.9, talkers=n, seconds=seconds).mixture for n in (1, 2))
    calls = {
        "nara_wpe": partial(peers.nara_wpe, one),
        "`--speakers 1 --dereverb`": partial(separated, one, speakers=1, dereverb=True),
        "`--dereverb`": partial(separated, two, dereverb=True),
        "no flags": partial(separated, two),
    }
    times, names = median_seconds(calls, 2), list(calls)
    pairs = (names[:2], names[2:])
    return [{"slower": a, "faster": b, "ratio": round(times[a] / times[b], 2)} for a, b in pairs]


if __name__ == "__main__":
    given = arguments(
        __doc__, scenes="scenes with early_1... too, and sway_... beside a folder ambience"
    )
    if given.scenes:
        noises = sorted(given.scenes.glob("ambience/*"))
        echoing = sorted(path.parent for path in given.scenes.glob("*/early_1.*"))
        tasks = [
            (folder.name.rpartition("_")[0], partial(with_early, folder)) for folder in echoing
        ]
        tasks += [
            ("sway, real café noise 10 dB down", partial(with_noise, folder, noises, trial))
            for trial, folder in enumerate(sorted(given.scenes.glob("sway_*")) if noises else ())
        ]
    else:
        voices = [path for path in given.voices if not path.stem.startswith(ECHOING_VOICES)]
        tasks = [
            (kind, partial(in_a_room, voices, trial, rt60, **changes))
            for kind, (times, changes) in KINDS.items()
            for trial, rt60 in enumerate(times)
        ]
        publish(given, "echoes_speed", speed(voices, 8 if given.quick else 40))
    publish(given, "echoes", run_all(run, tasks[: 1 if given.quick else None]))
