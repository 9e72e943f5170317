"""Time and gain against an earlier commit of fdbss, which is built and run beside this one."""

import subprocess
import sys

import numpy as np
import soundfile
from harness.releases import RELEASE, build_seconds, checked_out
from harness.running import arguments, publish
from harness.scenes import scenes_in
from harness.scores import snr_gain

import fdbss

KINDS, ROUNDS = ("pair2", "circle4", "circle6", "lapels4"), 2
TIMED = """
import sys, time, warnings, fdbss, numpy as np
warnings.simplefilter("ignore")
mixture, talkers = np.load(sys.argv[1]), int(sys.argv[2])
def run(audio):
    if talkers < 0:
        live = fdbss.Stream(16000, 2)
        blocks = np.array_split(audio, audio.shape[1] // 160, axis=1)
        return np.hstack([*map(live.process, blocks), live.flush()])
    if talkers:
        return fdbss.separate(audio, 16000, speakers=talkers).sources
    return fdbss.debleed(audio, 16000).tracks
run(mixture[:, :80000])
start = time.perf_counter()
output = run(mixture)
print(time.perf_counter() - start)
np.save(sys.argv[3], output)
"""


def best_of_turns(measure, folders):
    """The two take turns, so that a busy moment slows both."""
    ours, theirs = np.min([[measure(f) for f in folders] for _ in range(ROUNDS)], axis=0).round(3)
    return {"seconds": ours, "other_seconds": theirs, "db": None, "other_db": None}


def on_audio(folders, mixture, talkers, wanted=None):
    """No ``talkers`` stands for debleed, and a negative number for a stream."""
    np.save(path := folders[0] / "mixture.npy", mixture)

    def seconds(folder):
        words = [sys.executable, "-c", TIMED, path, str(talkers), "output.npy"]
        return float(subprocess.check_output(words, cwd=folder))  # which puts it first on the path

    row, before = best_of_turns(seconds, folders), mixture[0] if talkers else mixture
    for key, folder in zip(("db", "other_db"), folders, strict=True):
        row[key] = (
            wanted if wanted is None else snr_gain(wanted, before, np.load(folder / "output.npy"))
        )
    return row


if __name__ == "__main__":
    given = arguments(
        f"{__doc__} It measures HEAD, not the working tree.",
        scenes="16 kHz meetings named KIND_TRIAL, beside any recordings with no references",
    )
    if not given.scenes:
        sys.exit("Give --scenes.")
    folders = [checked_out("HEAD"), checked_out(RELEASE)]
    rows = [{"kind": "compiling the core"} | best_of_turns(build_seconds, folders)]
    for name, make in scenes_in(given.scenes).items():
        if (kind := name.rpartition("_")[0]) in KINDS:
            scene, close = make(), "lapels" in kind
            talkers = np.arange(len(scene.images))
            wanted = scene.images[talkers, talkers * close]
            rows.append(
                {"kind": kind}
                | on_audio(folders, scene.mixture, len(talkers) * (not close), wanted)
            )
        if name == "pair2_0":
            live = on_audio(folders, scene.mixture, -2, wanted)
            rows.append({"kind": "pair2, live in blocks of 10 ms"} | live)
    clip = fdbss.simulate()
    rows.append(
        {"kind": "a ten-second clip"} | on_audio(folders, clip.mixture, 2, clip.images[:, 0])
    )
    for path in sorted(given.scenes.glob("*.flac")):
        mixture = soundfile.read(path, dtype="float32")[0].T
        rows.append(
            {"kind": f"{path.stem}, {len(mixture)} channels"} | on_audio(folders, mixture, 2)
        )
    publish(given, "release", rows)
