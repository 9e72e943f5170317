"""Time and memory of whole commands as the microphones and talkers grow, and on an hour at 48 kHz.

It needs about 6 GB in the temporary folder, and Linux for the memory figure.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from harness.commands import measured, write_repeats
from harness.releases import built_release
from harness.running import arguments, publish
from harness.scenes import RATE, conversation
from harness.scores import snr_gain

FILE_RATE = 48000
SIZES = [(2, 2, 2), (2, 4, 2), (2, 8, 2), (2, 16, 2), (2, 4, 4), (2, 4, 8), (20, 4, 4)]
JOBS = {
    "separate, still": {},
    "separate, swaying": {"movement": "sway"},
    "separate, swaying, counted": {"movement": "sway"},
    "separate, eight microphones": {
        "movement": "sway",
        "rig": "circle",
        "mics": 8,
        "spacing": 0.06,
    },
    "debleed, three tracks": {"talkers": 3, "movement": "sway", "close_mics": True, "distance": 1},
}


def at_size(voices, release, minutes, mics, talkers):
    angles = 20 + np.arange(talkers) * 360 / max(talkers, 3)
    rig = {"rig": "circle" if mics > 2 else "line", "mics": mics, "spacing": 0.18 / max(mics, 3)}
    scene = conversation(voices, 1, angles=angles, movement="sway", **rig)
    with tempfile.TemporaryDirectory() as folder:
        recording = write_repeats(Path(folder, "in.wav"), scene.mixture, minutes, RATE)
        words = ("separate", recording, "--speakers", talkers, "-o")
        figures = measured(minutes, *words, Path(folder, "ours"))
        theirs = measured(minutes, *words, Path(folder, "theirs"), folder=release)
    return {"mics": mics, "talkers": talkers} | figures | {"other_seconds": theirs["seconds"]}


def for_an_hour(job, minutes, voices, folder):
    scene, command = conversation(voices, 1, **JOBS[job]), job.split(",")[0]
    own = np.arange(len(scene.images)) * (command == "debleed")
    parts = scene.mixture[:, None] if command == "debleed" else [scene.mixture]
    inputs = [
        write_repeats(folder / f"{n}.wav", x, minutes, FILE_RATE) for n, x in enumerate(parts)
    ]
    flags = [] if job.startswith("debleed") or job.endswith("counted") else ["--speakers", 2]
    figures = measured(minutes, command, *inputs, *flags, "-o", folder / "out")
    outputs = sorted(folder.glob("out/**/*.wav"))
    last = np.array([soundfile.read(path, start=-60 * FILE_RATE)[0] for path in outputs])
    wanted = scene.images[np.arange(len(own)), own]
    return {
        "job": job,
        **figures,
        "last_minute_db": snr_gain(
            wanted, scene.mixture[own], soxr.resample(last.T, FILE_RATE, RATE).T
        ),
    }


if __name__ == "__main__":
    given = arguments(__doc__)
    sizes = [size for size in SIZES[: 1 if given.quick else None] if size[2] <= len(given.voices)]
    release, rows = built_release(), []
    publish(given, "scaling", [at_size(given.voices, release, *size) for size in sizes])
    for job in JOBS:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(for_an_hour(job, 2 if given.quick else 60, given.voices, Path(folder)))
    publish(given, "long_files", rows)
