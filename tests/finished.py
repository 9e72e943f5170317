"""Small finished results, made without separating anything, and ways to correct them."""

import json
from dataclasses import asdict

import numpy as np
import soundfile
from support import write

from fdbss._chain.activity.turns import Turn
from fdbss._editing.applying import apply_draft
from fdbss._editing.edits import Edits
from fdbss._editing.folder import Results
from fdbss._editing.saving import Draft, load_draft, save_draft
from fdbss._io.results import Destination
from fdbss._jobs.finishing import write_timeline, write_transcript
from fdbss._jobs.found import Found, Talker
from fdbss._transcript.model import Segment, Word

RATE, SECONDS = 4000, 12
TURNS = [(1, 0.5, 3.0), (2, 2.5, 5.0), (3, 5.5, 7.0), (1, 7.5, 9.0), (2, 9.5, 11.5)]
NAMES = ["source_1", "source_2", "source_3"]


def finished(folder, suffix=".wav", subtype="FLOAT"):
    """Each talker is noise that is loud in their turns, and says a word every half second."""
    time = np.arange(RATE * SECONDS) / RATE
    loud = [sum((a <= time) & (time < b) for k, a, b in TURNS if k == n) for n in (1, 2, 3)]
    tracks = np.random.default_rng(0).normal(size=(3, len(time))) * (0.003 + 0.05 * np.array(loud))
    talkers = [Talker(name, name + suffix) for name in NAMES]
    found = Found(RATE, len(time), talkers, [Turn(*turn) for turn in TURNS])
    segments = []
    for k, start, end in TURNS:
        words = tuple(Word(f"w{k}at{x}", x + 0.1, x + 0.4, 1.0) for x in np.arange(start, end, 0.5))
        text = " ".join(word.word for word in words)
        segments.append(Segment(NAMES[k - 1], words[0].start, words[-1].end, text, words, "en"))
    with Destination(folder, "separate", overwrite=False).filled() as staged:
        for talker, track in zip(talkers, tracks, strict=True):
            write(staged.path / talker.file, track, RATE, subtype, format=suffix[1:])
        write_timeline(staged.path, "talk", found)
        write_transcript(staged.path, segments, found, "", None)
        staged.found = found.recorded()
    return folder


def tracks_in(folder):
    paths = (path for path in folder.iterdir() if path.suffix in (".wav", ".flac"))
    return {path.stem: soundfile.read(path)[0] for path in paths}


def turns_in(folder):
    rows = (line.split("\t") for line in (folder / "turns.txt").read_text().splitlines())
    return [(name, float(start), float(end)) for start, end, name in rows]


def words_in(folder):
    segments = json.loads((folder / "transcript.json").read_text())["segments"]
    return {word["word"]: x["speaker"] for x in segments for word in x["words"]}


def save(folder, change):
    """As the page does. ``change`` alters the edits' JSON."""
    results = Results.of(folder)
    change(edits := asdict(load_draft(results).edits))
    save_draft(results, Draft(Edits.of(edits, results.found)))


def apply(folder, change=None):
    if change:
        save(folder, change)
    results = Results.of(folder)
    return apply_draft(results, load_draft(results))


def give(was, start, end, who):
    return lambda edits: edits["spans"].append({"who": who, "was": was, "start": start, "end": end})
