"""People whom nothing was trained or tuned on: the gain, one microphone alone, and steadiness."""

import io
from functools import partial

import av
import numpy as np
import soxr
from harness import peers
from harness.running import NO_PEERS, arguments, keep_from_last_run, publish, run_all
from harness.scenes import RATE
from harness.scores import pairing, quietly, result_of, snr_gain
from harness.strangers import PATHS, readers_and_head, scene_of
from manual.tables import CHANGES, HEADLINES, PEERS

import fdbss
from fdbss._chain.speech.listening import listen
from fdbss._numerics.loudness import frame_energy
from pipelines.training.conversations import Cast
from pipelines.training.validation import equal_error_rate, voice_clips

KINDS = {  # and how many scenes
    "both roam": ({"movement": "roam"}, 10),
    "both roam round a dummy head": ({"movement": "roam", "rig": "head"}, 10),
    "seats swapped": ({"movement": "swap"}, 10),
    "seats swapped at a dummy head": ({"movement": "swap", "rig": "head"}, 10),
    "seated": ({}, 6),
    "one voice in two seats": ({"twins": True}, 4),
    "one in the room, two from a loudspeaker": ({"talkers": 3, "remote": 2}, 4),
}
PEER_TRIALS = 4  # of each kind in the headline
VARIED_TRIALS = 4  # of each kind
LATER = 5 * RATE // 7


def through_opus(mixture):
    file = io.BytesIO()
    with av.open(file, "w", "ogg") as container:
        stream = container.add_stream("libopus", RATE, layout="stereo", bit_rate=96_000)
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(mixture), "fltp", "stereo")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    with av.open(io.BytesIO(file.getvalue())) as container:
        decoded = np.hstack([frame.to_ndarray() for frame in container.decode()])
    return soxr.resample(decoded.T, 48_000, RATE).T[:, : mixture.shape[1]]


def varied(mixture):
    """The sources of slightly changed recordings, from the ``LATER`` start on."""
    separate = partial(quietly, fdbss.separate)
    hiss = np.random.default_rng(0).normal(0, mixture.std() * 10 ** (-50 / 20), mixture.shape)
    faster = separate(soxr.resample(mixture.T, RATE, 44_100).T, 44_100).sources
    sources = {
        "softer": 30 * separate(mixture / 30, RATE).sources,
        "delayed": separate(np.pad(mixture, ((0, 0), (5, 0))), RATE).sources[:, 5:],
        "at_44100": soxr.resample(faster.T, 44_100, RATE).T,
        "hiss": separate(mixture + hiss, RATE).sources,
        "opus": separate(through_opus(mixture), RATE).sources,
    }
    later = {"later": separate(mixture[:, LATER:], RATE).sources}
    return later | {name: signals[:, LATER:] for name, signals in sources.items()}


def share_given_right(wanted, sources):
    """Of the 20 ms frames in which one person speaks alone, those mostly in that person's track."""
    truth, found = (
        frame_energy(x, RATE // 50) for x in (wanted, sources[pairing(wanted, sources)])
    )
    speaks = truth > 10 ** (-25 / 10) * np.quantile(truth, 0.95, axis=1, keepdims=True)
    right = found[truth.argmax(axis=0), np.arange(truth.shape[1])] > 0.6 * found.sum(axis=0)
    return round(100 * right[speaks.sum(axis=0) == 1].mean(), 1)


def run(given, task):
    kind, trial, number = task
    options = {"talk": "turns", "one_sex": trial % 2 == 0, "one_microphone": trial % 4 < 2}
    cast = Cast(seconds=15 if given.quick else 60, **options, **KINDS[kind][0])
    scene = scene_of(given, cast, number)
    mixture, wanted = scene.mixture, scene.images[:, 0]
    gain, separate = (
        partial(snr_gain, wanted, mixture[0]),
        partial(result_of, speakers=cast.talkers),
    )
    result, turns = result_of(mixture), scene.geometry["turns"]
    row = {"kind": kind, "trial": trial, "one_sex": int(cast.one_sex)}
    row |= {"fdbss_db": gain(result.sources), "warned": int(bool(result.warnings))}
    row["counted_right"] = int(len(result.sources) == cast.talkers)
    row["all_turns_db"] = gain(separate(mixture, turns=turns).sources)
    row["mono_right"] = (
        None if cast.twins else share_given_right(wanted, separate(mixture[0]).sources)
    )
    row |= dict.fromkeys(f"{name}_db" for name in ("usual", *CHANGES))
    row["recounted"] = None
    if trial < VARIED_TRIALS:
        rest = partial(snr_gain, wanted[:, LATER:], mixture[0, LATER:])
        versions = {"usual": result.sources[:, LATER:]} | varied(mixture)
        row["recounted"] = int(len({len(sources) for sources in versions.values()}) > 1)
        row |= {f"{name}_db": rest(sources) for name, sources in versions.items()}
    compared = not given.no_peers and kind in HEADLINES.values() and trial < PEER_TRIALS
    theirs = peers.offline(mixture, cast.talkers) if compared else {}
    return [row | {f"{p}_db": gain(theirs[p]()) if p in theirs else None for p in PEERS}]


def voices(given):
    readers, head = readers_and_head(given.validation, given.head)
    clips = voice_clips(readers, head)
    error = equal_error_rate(clips, lambda clip: listen(clip[None], RATE).voices.sum(0, np.float32))
    return [{"voices": len(clips), "clips": clips[..., 0].size, "percent": round(100 * error, 1)}]


if __name__ == "__main__":
    given = arguments(__doc__, switches=NO_PEERS, paths=PATHS)
    publish(given, "equal_errors", voices(given))
    trials = [(kind, trial) for kind, (_, count) in KINDS.items() for trial in range(count)]
    tasks = [(*trial, number) for number, trial in enumerate(trials, 1)]
    from benchmarks.strangers import run  # so that each worker reads the voices once

    rows = run_all(partial(run, given), tasks[: 1 if given.quick else None])
    keep_from_last_run(given, "strangers", rows)
    publish(given, "strangers", rows, "steadiness")
