"""Separate audio as it arrives, and print who is speaking.

Usage: python pipelines/separate_live.py [RECORDING]

A file stands in for the microphones here. With a real device, pass each block that its callback
gets to ``live.process`` in the same way.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

import fdbss

example = Path(__file__).resolve().parents[1] / "data" / "example" / "mix.flac"
with soundfile.SoundFile(sys.argv[1] if len(sys.argv) > 1 else example) as recording:
    rate = recording.samplerate
    live = fdbss.Stream(rate, recording.channels)
    pieces, before = [], live.speaking
    for block in recording.blocks(rate // 100):
        pieces.append(live.process(block.T))
        if live.speaking != before:
            before = live.speaking
            talkers = [number for number, speaks in enumerate(before, 1) if speaks]
            print(f"{recording.tell() / rate:6.2f} s  speaking: {talkers}")
    pieces.append(live.flush())

Path("separated").mkdir(exist_ok=True)
soundfile.write("separated/live.wav", np.hstack(pieces).T, rate, "FLOAT")
print("Wrote separated/live.wav, with a channel per talker")
