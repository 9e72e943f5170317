"""Conversations of whole sentences from the reporting voices, with their true transcripts."""

from dataclasses import replace
from functools import cache

import numpy as np

from fdbss import Scene
from fdbss._scenes.equipment import diffuse_noise
from fdbss._scenes.movement import MirrorImages, paths
from harness.scenes import HELD_OUT_SEED, RATE
from pipelines.training.conversations import Readers, random_room
from pipelines.training.corpora import librispeech_files, read_mono, speech_hops

OVERLAP_SECONDS, LONGEST_SECONDS, SNR_DB = (1, 2), 12, 30


@cache
def _library(folder):
    files = librispeech_files([folder])
    lines = (x for path in folder.rglob("*.trans.txt") for x in path.read_text().splitlines())
    texts = dict(line.split(" ", 1) for line in lines)
    return Readers.of(folder, "reporting"), [files[x] for x in sorted(files)[1::2]], texts


def _sentences(files, texts, rng):
    """Without the silence at their ends, so that an overlap is one."""
    while True:
        for path in rng.permutation(files):
            samples = read_mono(path)
            first, last = 256 * np.flatnonzero(speech_hops(samples))[[0, -1]]
            said = samples[max(0, first - 800) : last + 1600]
            if 2 * OVERLAP_SECONDS[1] < len(said) / RATE < LONGEST_SECONDS:
                yield said / said.std(), texts[path.stem]


def reading(folder, cast, number):
    """The scene, and what is said in each turn. A rig named close gives each a microphone."""
    (readers, files, texts), rng = _library(folder), np.random.default_rng([HELD_OUT_SEED, number])
    chosen = readers.choose(cast.talkers, cast.one_sex, rng)
    sentences = [_sentences(files[reader], texts, rng) for reader in chosen]
    dry, said = np.zeros((cast.talkers, round(cast.seconds * RATE)), np.float32), []
    turns, free, now = [], np.zeros(cast.talkers, int), 0
    for turn in range(round(cast.seconds)):
        who = turn % cast.talkers
        (signal, text), start = next(sentences[who]), max(free[who], now * (cast.talk == "turns"))
        if (end := start + len(signal)) <= dry.shape[1]:
            dry[who, start:end], free[who] = signal, end + RATE // 4
            said.append(text)
            turns.append((who + 1, start / RATE, end / RATE))
            now = end - round(rng.uniform(*OVERLAP_SECONDS) * RATE)
    room = random_room(replace(cast, rig=cast.rig.replace("close", "line")), rng)
    if cast.rig == "close":
        inwards = room.microphones.mean(axis=0) - room.talkers
        inwards *= 0.25 / np.linalg.norm(inwards, axis=1, keepdims=True)
        room = replace(room, microphones=room.talkers + inwards)
    walked = paths(room, cast.movement, cast.seconds, rng)
    images = np.array(list(map(MirrorImages(room, RATE, rng).hear, dry, walked)), np.float32)
    mixture = images.sum(axis=0)
    noise = diffuse_noise(room, dry.shape[1], RATE, rng) * mixture.std() * 10 ** (-SNR_DB / 20)
    return Scene(np.float32(mixture + noise), images, RATE, {"turns": turns, "rig": cast.rig}), said
