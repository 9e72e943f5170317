import io
import os
import pickle
import pty
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from support import RATE, best_quality, quality
from threadpoolctl import threadpool_limits

import fdbss
from fdbss import FdbssError, Stream
from fdbss._io.pipes import Pcm

COMMAND = [sys.executable, "-m", "fdbss", "stream"]
RAW = [*COMMAND, "--rate", str(RATE), "--channels", "2"]


def streamed(mixture, cuts=(), rate=RATE, **options):
    live = Stream(rate, len(mixture), **options)
    return np.hstack([*map(live.process, np.split(mixture, sorted(cuts), axis=1)), live.flush()])


def test_a_cold_start_separates_and_says_who_speaks(swaying):
    live, outputs, speaking = Stream(RATE, 2), [], []
    for block in np.split(swaying.mixture, 300, axis=1):
        outputs.append(live.process(block))
        speaking.append(live.speaking)
    sources, settled = np.hstack([*outputs, live.flush()]), slice(12 * RATE, None)
    np.testing.assert_allclose(sources.sum(axis=0), swaying.mixture[0], atol=1e-6)
    assert best_quality(sources[:, settled], swaying.images[:, 0, settled]) > 13
    energy = np.sum(sources.reshape(2, 300, -1) ** 2, axis=2).T[120:]
    speaking = np.array(speaking)[120:]
    assert speaking[energy > 0.3 * energy.mean()].mean() > 0.85
    assert speaking[energy < 1e-3 * energy.mean()].mean() < 0.15


def test_an_unused_channel_does_no_harm(taking_turns):
    mixture = np.insert(taking_turns.mixture[:, : 16 * RATE], 1, 0, axis=0)
    settled = slice(8 * RATE, 16 * RATE)
    assert best_quality(streamed(mixture)[:, settled], taking_turns.images[:, 0, settled]) > 13


@settings(max_examples=10)
@given(st.lists(st.integers(0, 2 * RATE), max_size=12), st.integers(0, 2 * RATE))
def test_the_cuts_change_no_sample(scene, cuts, length):
    mixture = scene.mixture[:, :length]
    whole = streamed(mixture)
    assert whole.shape == mixture.shape
    np.testing.assert_array_equal(streamed(mixture, cuts), whole)


def test_the_threads_of_blas_change_no_sample(scene):
    outputs = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            outputs.append(streamed(scene.mixture[:, : 3 * RATE]))
    np.testing.assert_array_equal(*outputs)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000])
def test_the_future_changes_nothing_beyond_the_latency(scene, rng, rate):
    mixture, changed, at = scene.mixture[:, :50000], scene.mixture[:, :50000].copy(), 40001
    changed[:, at:] = rng.standard_normal((2, 50000 - at))
    latency = Stream(rate, 2).latency
    safe = at - round(latency * rate)
    assert latency <= 0.064
    np.testing.assert_array_equal(*(streamed(x, rate=rate)[:, :safe] for x in (mixture, changed)))


@pytest.mark.parametrize("follow", [False, True])
def test_a_warm_start_separates_at_once_in_the_filters_order(taking_turns, follow):
    filters = fdbss.separate(taking_turns.mixture, RATE, follow=follow).filters
    first = slice(10 * RATE)
    sources = streamed(taking_turns.mixture[:, first], filters=filters)
    assert quality(sources, taking_turns.images[:, 0, first]) > 14


@pytest.mark.parametrize("trouble", ["silence", "room tone", "knock", "gain", "dead channel"])
def test_trouble_leaves_each_talker_on_their_output(taking_turns, rng, trouble):
    talk, after = taking_turns.mixture[:, : 14 * RATE], 0.01 if trouble == "gain" else 1
    between = {
        "silence": np.zeros((2, 20 * RATE)),
        "room tone": 1e-4 * rng.standard_normal((2, 20 * RATE)),
        "knock": rng.standard_normal((2, 2000)) * [[300], [0.1]],
        "gain": talk[:, :0],
        "dead channel": talk[:, : 8 * RATE] * [[1], [0]],
    }[trouble]
    live = Stream(RATE, 2)
    before = np.hstack([live.process(talk), live.flush()])[:, 8 * RATE :]
    live.process(between)
    again = np.hstack([live.process(after * talk), live.flush()])[:, -talk.shape[1] :]
    truth = taking_turns.images[:, 0, : 14 * RATE]
    order = np.argmax(truth[:, 8 * RATE :] @ before.T, axis=1)
    assert quality(again[order, RATE // 4 :], truth[:, RATE // 4 :]) > 12


def test_what_it_remembers_does_not_grow(taking_turns, monkeypatch):
    monkeypatch.setattr("fdbss._chain.live.tuning.KEPT_SEGMENTS", 3)
    live, sizes = Stream(RATE, 2), []
    for _ in range(6):
        live.process(taking_turns.mixture[:, : 10 * RATE])
        sizes.append(len(pickle.dumps(live)))
    assert max(sizes) < 1.4 * sizes[0]  # all that it heard would be six times as much


@pytest.mark.parametrize("block", [np.full((2, 9), np.nan), np.zeros((9, 2)), np.zeros(9), "text"])
def test_a_bad_block_is_refused_and_forgotten(scene, block):
    mixture, live = scene.mixture[:, :RATE], Stream(RATE, 2)
    first = live.process(mixture[:, :5000])
    with pytest.raises(FdbssError):
        live.process(block)
    chunks = [first, live.process(mixture[:, 5000:]), live.flush()]
    np.testing.assert_array_equal(np.hstack(chunks), streamed(mixture))


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_wav_stream_gives_a_wav_stream(scene, subtype):
    file = io.BytesIO()
    soundfile.write(file, scene.mixture[:, : 2 * RATE].T, RATE, subtype, format="WAV")
    output = subprocess.run(COMMAND, input=file.getvalue(), capture_output=True, check=True).stdout
    given = soundfile.read(io.BytesIO(file.getvalue()))[0].T
    np.testing.assert_allclose(soundfile.read(io.BytesIO(output))[0].T, streamed(given), atol=4e-5)


@pytest.mark.parametrize("ending", ["end of input", "closed pipe", "interrupt"])
def test_the_pipe_flushes_promptly_and_ends_cleanly(scene, ending):
    data = (scene.mixture[:, :4000].T * 2**15).astype("<i2").tobytes()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(RAW, **pipes) as process:
        process.stdin.write(data)
        process.stdin.flush()
        early = process.stdout.read(4 * (4000 - 1024))
        if ending == "closed pipe":
            process.stdout.close()
        if ending == "interrupt":
            process.send_signal(signal.SIGINT)
        else:
            process.stdin.close()
        assert process.stdout.closed or len(early + process.stdout.read()) == len(data)
        assert (process.stderr.read(), process.wait()) == (b"", 130 * (ending == "interrupt"))


def test_a_terminal_and_missing_flags_are_refused():
    ours, theirs = pty.openpty()
    ran = subprocess.run(RAW, input=b"", stdout=theirs, stderr=subprocess.PIPE)
    os.close(ours), os.close(theirs)
    assert (ran.returncode, b"terminal" in ran.stderr) == (1, True)
    ran = subprocess.run(COMMAND, input=bytes(99), capture_output=True)
    assert (ran.returncode, ran.stdout, b"--rate" in ran.stderr) == (2, b"", True)


def test_a_flag_that_contradicts_the_wav_header_is_refused():
    header = Pcm(RATE, 2, "s16le").wav_header()
    ran = subprocess.run([*COMMAND, "--rate", "8000"], input=header, capture_output=True)
    assert (ran.returncode, ran.stdout, b"stream has 16000" in ran.stderr) == (1, b"", True)
