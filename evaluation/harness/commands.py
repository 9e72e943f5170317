"""Time whole commands on long files, and read their peak memory. It needs Linux."""

import subprocess
import sys
import time

import soundfile
import soxr

from harness.scenes import RATE

# The child reports its own peak; the figure that a parent can read includes the parent's.
MEASURED = (
    "import sys; from fdbss._cli import run; status = run(sys.argv[1:]); "
    "print(*[line for line in open('/proc/self/status') if 'VmHWM' in line]); sys.exit(status)"
)


def write_repeats(path, audio, minutes, rate):
    """``audio`` is a minute long."""
    minute = soxr.resample(audio.T, RATE, rate)
    with soundfile.SoundFile(path, "w", rate, len(audio), "PCM_24", format="RF64") as file:
        for _ in range(minutes):
            file.write(minute)
    return path


def measured(minutes, *words, folder=None):
    """The ``folder`` may hold another commit of fdbss."""
    started = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, *map(str, words)]
    printed = subprocess.check_output(command, cwd=folder, stderr=subprocess.PIPE, text=True)
    seconds = time.perf_counter() - started
    return {
        "minutes": minutes,
        "seconds": round(seconds, 1),
        "times_real_time": round(60 * minutes / seconds),
        "peak_mb": round(int(printed.split()[-2]) * 1024 / 1e6),
    }
