"""fdbss against ILRMA in hard conditions, on freshly simulated rooms."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import peers
from common import RATE, arguments, mean_of, publish, score, separated

from fdbss import stages
from fdbss._parallel import Workers
from fdbss._reports.tables import Table
from fdbss._scenes import rooms
from fdbss._scenes.voices import choose_voices, find_voices, read_voices

TRIALS = 15
SPACINGS = (0.05, 0.1, 0.2, 0.5, 1.0)
CONDITIONS = (
    "10 s, both at once",
    "3 s clips",
    "one talker 15 dB quieter",
    "turn-taking",
    "drifting heads",
    "three talkers",
    "diffuse noise",
    "four microphones",
)


def draw_room(rng, trial, talkers, mics):
    size = rooms.random_size(rng)
    absorption, order = rooms.walls_for(rng.uniform(0.16, 0.42), size)
    return rooms.arrange(
        size,
        rng,
        mics=mics,
        spacing=SPACINGS[trial % len(SPACINGS)] / (mics - 1),
        angles=rooms.random_angles(rng, talkers),
        distance=rng.uniform(1, 1.8, talkers),
        absorption=absorption,
        order=order,
    )


def take_turns(signals, rng):
    """Turns of about 2 s that overlap by 0.2 s, so both speak 10 % of the time."""
    time = np.arange(signals.shape[1]) / RATE
    edges = np.concatenate([[-1], np.cumsum(rng.uniform(1.5, 2.5, 8))])
    gates = np.zeros_like(signals)
    for turn in range(len(edges) - 1):
        inside = np.minimum(time - edges[turn], edges[turn + 1] - time) + 0.1
        gates[turn % 2] += np.clip(inside / 0.01, 0, 1)
    return signals * gates


def drifting_images(room, signals, rng, steps=9):
    """Each head moves 3 to 5 cm in a straight line, crossfaded between fixed positions."""
    bearing = rng.uniform(0, 2 * np.pi, 2)
    path = np.stack([np.cos(bearing), np.sin(bearing), [0, 0]], 1) * rng.uniform(0.03, 0.05, (2, 1))
    progress = np.linspace(0, steps - 1, signals.shape[1])
    return sum(
        rooms.hear(
            replace(room, talkers=room.talkers + path * step / (steps - 1)).responses(RATE),
            signals * np.clip(1 - np.abs(progress - step), 0, 1),
        )
        for step in range(steps)
    )


def diffuse_noise(room, samples, rng):
    """Spherically isotropic, and falling 6 dB an octave above 500 Hz, like speech."""
    spectra = stages.stft(rng.standard_normal((2, samples)), 512, 128)
    hertz = np.fft.rfftfreq(512, 1 / RATE)[:, None]
    spacing = np.linalg.norm(room.microphones[1] - room.microphones[0])
    coherence = np.sinc(2 * hertz * spacing / rooms.SPEED_OF_SOUND)
    spectra[:, 1] = coherence * spectra[:, 0] + np.sqrt(1 - coherence**2) * spectra[:, 1]
    noise = stages.istft(spectra / np.hypot(1, hertz / 500)[:, None], 128, samples)
    return noise / noise[0].std()


def run(voices, task):
    condition, trial = task
    rng = np.random.default_rng([CONDITIONS.index(condition), trial])
    talkers = 3 if condition == "three talkers" else 2
    room = draw_room(rng, trial, talkers, 4 if condition == "four microphones" else talkers)
    seconds = 3 if condition == "3 s clips" else 10
    signals = read_voices(choose_voices(voices, talkers, rng), seconds, RATE, rng)
    if condition == "turn-taking":
        signals = take_turns(signals, rng)
    if condition == "drifting heads":
        images = rooms.equally_loud(drifting_images(room, signals, rng))
    else:
        images = rooms.equally_loud(rooms.hear(room.responses(RATE), signals))
    if condition == "one talker 15 dB quieter":
        images[1] *= 10 ** (-15 / 20)
    images *= 0.05
    mixture = images.sum(axis=0)
    if condition == "diffuse noise":
        mixture += diffuse_noise(room, mixture.shape[1], rng) * mixture[0].std() * 10 ** (-10 / 20)

    def gain(estimates):
        return score(mixture, images, estimates)["sdr_gain_db"]

    if condition == "four microphones":
        pairs = [gain(separated(mixture[[0, other]])) for other in (1, 2, 3)]
        rivals = {"fdbss, outer pair": pairs[-1], "fdbss, best pair in hindsight": max(pairs)}
    else:
        rivals = {"ILRMA": gain(peers.ilrma(mixture))}
    own = gain(separated(mixture, speakers=talkers))
    return [
        {"condition": condition, "trial": trial, "fdbss_db": own, "rival": name, "rival_db": theirs}
        for name, theirs in rivals.items()
    ]


if __name__ == "__main__":
    given = arguments(__doc__)
    voices = find_voices(given.audio / "speech", 3)
    results = Workers(-1).map(partial(run, voices), list(product(CONDITIONS, range(TRIALS))))
    rows = [row for result in results for row in result]
    summary = []
    for condition, rival in dict.fromkeys((row["condition"], row["rival"]) for row in rows):
        own, theirs = (
            mean_of(rows, c, condition=condition, rival=rival) for c in ("fdbss_db", "rival_db")
        )
        summary.append(
            {
                "condition": condition,
                "fdbss": own,
                "rival": rival,
                "gains": theirs,
                "lead": own - theirs,
            }
        )
    publish(given.output / "conditions.csv", rows, Table("Mean SDR gain in dB", summary))
