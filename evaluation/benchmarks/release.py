"""The time of a separation against that of another install of fdbss, such as the last release."""

import os
import subprocess
import sys

import numpy as np
from common import arguments, publish, scenes_in

OTHER = "FDBSS_OTHER_PYTHON"
KINDS, ROUNDS = ("pair2", "circle4"), 2
TIMED = (
    "import sys, time, fdbss, soundfile; x, rate = soundfile.read(sys.argv[1], dtype='float32'); "
    "run = lambda x: fdbss.separate(x.T, rate, speakers=int(sys.argv[2])); run(x[: 5 * rate]); "
    "start = time.perf_counter(); run(x); print(time.perf_counter() - start)"
)


def seconds(python, folder):
    words = [
        python,
        "-I",
        "-c",
        TIMED,
        next(folder.glob("mix.*")),
        str(len(list(folder.glob("image_*")))),
    ]
    return float(subprocess.run(words, check=True, capture_output=True, text=True).stdout)


if __name__ == "__main__":
    given = arguments(f"{__doc__} {OTHER} names its Python.", scenes="the meetings to time")
    if not (given.scenes and OTHER in os.environ):
        sys.exit(f"Give --scenes, and set {OTHER} to the other install's python.")
    rows = []
    for name in (name for name in scenes_in(given.scenes) if name.rpartition("_")[0] in KINDS):
        pythons = (sys.executable, os.environ[OTHER])
        ours, theirs = np.min(
            [[seconds(p, given.scenes / name) for p in pythons] for _ in range(ROUNDS)], axis=0
        )
        rows.append(
            {
                "kind": name.rpartition("_")[0],
                "seconds": round(ours, 2),
                "other_seconds": round(theirs, 2),
            }
        )
    publish(given, "release", rows)
