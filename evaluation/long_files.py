"""Time, memory and quality on long 48 kHz files whose second talker joins two thirds in.

It needs about 3 GB in the temporary folder, and Linux for the memory figure.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from common import arguments, publish, score

from fdbss._reports.tables import Table
from fdbss._scenes import rooms
from fdbss._scenes.voices import find_voices, read_voices

RATE = 48000
TURN = 12  # seconds
# The child reports its own peak; the figure that a parent can read includes the parent's.
MEASURED = (
    "import sys; from fdbss._cli import run; status = run(sys.argv[1:]); "
    "print(*[line for line in open('/proc/self/status') if 'VmHWM' in line]); sys.exit(status)"
)


def write_meeting(path, minutes, voices):
    """The second talker speaks for one minute. Returns the start and images of its last turn."""
    rng = np.random.default_rng(0)
    size = (6, 5, 3)
    absorption, order = rooms.walls_for(0.25, size)
    place = {"mics": 2, "spacing": 0.15, "angles": (55, 115), "distance": 1.4}
    responses = rooms.arrange(size, rng, absorption=absorption, order=order, **place).responses(
        RATE
    )
    turns = minutes * 60 // TURN
    joined = range(turns * 2 // 3, turns * 2 // 3 + 60 // TURN)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_24") as file:
        for turn in range(turns):
            speakers = [voices[2 * turn % 20], voices[-1 - turn % 20]]
            images = 0.04 * rooms.equally_loud(
                rooms.hear(responses, read_voices(speakers, TURN, RATE, rng))
            )
            heard = images if turn in joined else images[:1]
            file.write((heard.sum(axis=0) + rng.normal(0, 1e-4, images.shape[1:])).T)
            if turn == joined[-1]:
                scored = turn * TURN * RATE, images
    return scored


def run(minutes, voices, folder, *flags):
    recording = folder / f"{minutes}.wav"
    start, images = write_meeting(recording, minutes, voices)
    words = [sys.executable, "-c", MEASURED, "separate", recording, "-o", folder, *flags]
    started = time.perf_counter()
    printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    seconds = time.perf_counter() - started
    results = folder / recording.stem
    sources = sorted(results.glob("source_*.wav"))
    estimates = np.array([soundfile.read(path, TURN * RATE, start)[0] for path in sources])
    return {
        "minutes": minutes,
        "flags": " ".join(flags),
        "seconds": round(seconds, 1),
        "times_real_time": round(60 * minutes / seconds),
        "peak_mb": round(int(printed.split()[-2]) * 1024 / 1e6),
        "sdr_gain_db": score(images.sum(axis=0), images, estimates)["sdr_gain_db"],
        "page_mb": round(sum(page.stat().st_size for page in results.glob("*.html")) / 1e6, 1),
    }


if __name__ == "__main__":
    given = arguments(__doc__)
    voices = find_voices(given.audio / "speech", 40)
    rows = []
    for minutes, flags in ((6, ()), (60, ()), (60, ("--report",))):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(run(minutes, voices, Path(folder), *flags))
    publish(given.output / "long_files.csv", rows, Table("The whole command", rows))
