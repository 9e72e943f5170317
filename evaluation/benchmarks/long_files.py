"""Time, memory and quality of whole commands on an hour at 48 kHz, made by repeating a minute.

It needs about 4 GB in the temporary folder, and Linux for the memory figure.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import soxr
from common import RATE, arguments, conversation, publish, snr_gain

FILE_RATE = 48000
JOBS = {
    "separate, still": {},
    "separate, swaying": {"movement": "sway"},
    "debleed, three tracks": {"talkers": 3, "movement": "sway", "close_mics": True, "distance": 1},
}
# The child reports its own peak; the figure that a parent can read includes the parent's.
MEASURED = (
    "import sys; from fdbss._cli import run; status = run(sys.argv[1:]); "
    "print(*[line for line in open('/proc/self/status') if 'VmHWM' in line]); sys.exit(status)"
)


def write_repeats(path, audio, minutes):
    minute = soxr.resample(audio.T, RATE, FILE_RATE)
    with soundfile.SoundFile(path, "w", FILE_RATE, len(audio), "PCM_24") as file:
        for _ in range(minutes):
            file.write(minute)
    return path


def run(job, minutes, voices, folder):
    scene, command = conversation(voices, 1, **JOBS[job]), job.split(",")[0]
    own = np.arange(len(scene.images)) * (command == "debleed")
    parts = scene.mixture[:, None] if command == "debleed" else [scene.mixture]
    inputs = [write_repeats(folder / f"{n}.wav", part, minutes) for n, part in enumerate(parts)]
    started = time.perf_counter()
    words = [sys.executable, "-c", MEASURED, command, *inputs, "-o", folder / "out"]
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    seconds = time.perf_counter() - started
    outputs = sorted(folder.glob("out/**/*.wav"))
    last = np.array([soundfile.read(path, start=-60 * FILE_RATE)[0] for path in outputs])
    wanted = scene.images[np.arange(len(own)), own]
    return {
        "job": job,
        "minutes": minutes,
        "seconds": round(seconds, 1),
        "times_real_time": round(60 * minutes / seconds),
        "peak_mb": round(int(printed.split()[-2]) * 1024 / 1e6),
        "last_minute_db": snr_gain(
            wanted, scene.mixture[own], soxr.resample(last.T, FILE_RATE, RATE).T
        ),
    }


if __name__ == "__main__":
    given = arguments(__doc__)
    rows = []
    for job in JOBS:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(run(job, 2 if given.quick else 60, given.voices, Path(folder)))
    publish(given, "long_files", rows)
