"""Whether debleed leaves alone what it should, and how well its timeline says who speaks."""

from functools import partial

import numpy as np
from harness.diarization import diarization_error, true_turns
from harness.running import arguments, publish, run_all
from harness.scenes import HELD_OUT_SEED, RATE, conversation, scenes_in
from harness.scores import snr_gain

import fdbss

PAIRS, DESKS, TIMELINES = 200, 20, 4
SEATS = {"distance": 0.8, "close_mics": True, "movement": "sway"}


def seated(voices, trial, talkers, seconds):
    angles = np.linspace(10, 170, talkers)
    return conversation(voices, trial, angles=angles, duration=seconds, **SEATS)


def call(voices, trial, seconds=None):
    """Two sides that share no sound. They take turns or not, over hiss or digital silence."""
    talk, seconds = ("turns", "together")[trial % 5 == 4], seconds or (20, 40, 60)[trial % 3]
    options = {"talk": talk, "duration": seconds, "rt60": None, "order": 0, "snr": None}
    sides = conversation(voices, trial, **options).images[:, 0]
    hiss = 1e-3 * np.random.default_rng([HELD_OUT_SEED, trial]).standard_normal(sides.shape)
    return np.float32(sides + hiss if trial % 2 else sides * (np.abs(sides) > 1e-4))


def desk(voices, trial, seconds=40, talkers=4):
    """A stereo mix, the microphones and a stereo jingle; and each microphone's own talker."""
    scene = seated(voices, trial, talkers, seconds)
    rng = np.random.default_rng([HELD_OUT_SEED, trial])
    time = np.arange(scene.mixture.shape[1]) / RATE
    notes = (
        220 * 2 ** (rng.integers(0, 24, (6, 1 + int(4 * seconds))) / 12)[:, (4 * time).astype(int)]
    )
    tones = (
        np.sin(2 * np.pi * notes * time) * np.exp(-8 * (time % 0.25)) * (time % (seconds / 2) < 3)
    )
    jingle = 0.04 * rng.uniform(0.2, 1, (2, 6)) @ tones
    pans = rng.uniform(0.3, 0.7, talkers) if trial % 2 else np.full(talkers, 0.5)
    mix = np.array([pans, 1 - pans]) @ scene.mixture + 0.6 * jingle
    mix = np.tanh(2 * mix) / 2 if trial % 3 == 2 else mix  # through a limiter
    own = scene.images[np.arange(talkers), np.arange(talkers)]
    return np.vstack([mix, scene.mixture, jingle]).astype(np.float32), own


def unrelated(voices, trial):
    sides = call(voices, trial)
    return [
        {
            "figure": "calls",
            "value": int(np.array_equal(fdbss.debleed(sides, RATE, sync=True).tracks, sides)),
        }
    ]


def at_a_desk(voices, trial):
    tracks, own = desk(voices, trial)
    cleaned, others = fdbss.debleed(tracks, RATE).tracks, [0, 1, -2, -1]
    return [
        {"figure": "desks", "value": int(np.array_equal(cleaned[others], tracks[others]))},
        {"figure": "desk_db", "value": snr_gain(own, tracks[2:-2], cleaned[2:-2])},
    ]


def timeline(make):
    scene = make()
    error = diarization_error(true_turns(scene), fdbss.debleed(scene.mixture, RATE).turns)
    return [{"figure": "der", "value": round(100 * error, 1)}]


if __name__ == "__main__":
    given = arguments(__doc__, scenes="scenes with a microphone each, named lapels...")
    few = slice(1 if given.quick else None)
    if given.scenes:
        rows = run_all(
            timeline, [m for name, m in scenes_in(given.scenes).items() if "lapels" in name]
        )
    else:
        rows = run_all(partial(unrelated, given.voices), range(PAIRS)[few])
        rows += run_all(partial(at_a_desk, given.voices), range(DESKS)[few])
        rows += run_all(
            timeline, [partial(seated, given.voices, n, 4, 60) for n in range(TIMELINES)][few]
        )
    publish(given, "harm", rows)
