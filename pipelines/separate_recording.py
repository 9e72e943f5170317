"""Separate a recording: python pipelines/separate_recording.py [RECORDING] [OUTPUT_DIR]"""

import sys
from pathlib import Path

import soundfile

import fdbss

example = Path(__file__).resolve().parents[1] / "data" / "example" / "mix.flac"
recording = Path(sys.argv[1]) if len(sys.argv) > 1 else example
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "separated")

audio, rate = soundfile.read(recording)
result = fdbss.separate(audio.T, rate)

folder.mkdir(parents=True, exist_ok=True)
for index, source in enumerate(result.sources):
    path = folder / f"{recording.stem}_talker_{index + 1}.wav"
    soundfile.write(path, source, rate, "FLOAT")
    print(f"{path}: delay {result.delays_ms[index]:+.3f} ms")
