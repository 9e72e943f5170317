"""A sample's place in what is read is its place in the recording."""

import signal
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from media import lag_of, write_timed
from scipy.signal import lfilter

from fdbss import FdbssError
from fdbss._io.decoders import common
from fdbss._io.decoders.spool import Spool
from fdbss._io.decoders.timing import Timed, with_gaps
from fdbss._io.reading import FileRecording

RATE = 48000
SOUND = lfilter([0.02], [1, -0.9], np.random.default_rng(0).standard_normal((2, 8 * RATE)))
LAST = slice(-RATE, None)


def read(path):
    file = FileRecording(path)
    return np.hstack(list(file.blocks(""))), file.notes, file.warnings


def lag_at_the_end(audio, shift=0):
    return lag_of(audio[0, 7 * RATE + shift :][:RATE], SOUND[0, LAST])


@given(
    st.dictionaries(st.integers(1, 380), st.floats(0.03, 500), max_size=3),
    st.dictionaries(st.sampled_from(range(5, 380, 7)), st.floats(-0.015, 0.9), max_size=8),
)
def test_gaps_are_filled_and_jitter_is_not(gaps, jitter):
    gaps = {7 * (at // 7) + 1: seconds for at, seconds in gaps.items()}
    frame, true = SimpleNamespace(samples=960, sample_rate=RATE), np.zeros(400)
    true[list(gaps)] = list(gaps.values())
    times = np.arange(400) * 0.02 + np.cumsum(true) + [jitter.get(n, 0) for n in range(400)]
    found = [gap for _, gap in with_gaps(Timed(frame, time, False) for time in times)]
    np.testing.assert_allclose(np.cumsum(found), np.cumsum(true), atol=0.016)


def test_one_late_packet_moves_nothing(tmp_path):
    def stamp(track, second):
        return second + 0.018 * (track == 0 and 3 <= second < 3.02)

    path = write_timed(tmp_path / "a.mka", SOUND[:, None], "pcm_f32le", RATE, stamp=stamp)
    audio, _, warnings = read(path)
    np.testing.assert_array_equal(audio, SOUND.astype("f4"))
    assert warnings == []


@pytest.mark.parametrize(("name", "mute"), [("a.webm", 660), ("a.opus", 5), ("a.opus", 660)])
def test_a_mute_is_filled_with_silence_and_noted(tmp_path, name, mute):
    late = {"stamp": lambda _, second: second + mute * (second > 3.3)}
    audio, notes, warnings = read(write_timed(tmp_path / name, [SOUND], "libopus", RATE, **late))
    assert audio.shape[1] == pytest.approx((8 + mute) * RATE, abs=50)
    assert not audio[:, round(3.32 * RATE) : round((3.3 + mute) * RATE)].any()
    assert abs(lag_at_the_end(audio, mute * RATE)) < 50
    assert (notes[0].startswith(f"{name} holds no sound from 3.31"), warnings) == (True, [])


@pytest.mark.parametrize("name", ["a.webm", "a.opus"])
def test_days_of_silence_are_refused_before_any_is_made(tmp_path, name):
    path = write_timed(
        tmp_path / name, [SOUND], "libopus", RATE, stamp=lambda _, s: s + 3600 * int(4 * s)
    )
    with pytest.raises(FdbssError, match="hours of silence, and the limit is 12"):
        assert (
            sum(
                block.shape[1]
                for block, _ in zip(FileRecording(path).blocks(""), range(9), strict=False)
            )
            == 0
        )


@pytest.mark.parametrize(
    "filling", [bytes(1500), np.random.default_rng(1).bytes(1500)], ids=["zeros", "noise"]
)
@pytest.mark.parametrize("kind", ["constant.mp3", "variable.mp3", "a.ts", "a.opus"])
def test_damage_keeps_the_time_and_is_placed(tmp_path, kind, filling):
    path, codec = tmp_path / kind, {"a.ts": "mp2", "a.opus": "libopus"}.get(kind, "libmp3lame")
    if kind == "variable.mp3":
        soundfile.write(path, SOUND.T, RATE)
    else:
        write_timed(path, [SOUND], codec, RATE)
    (intact, *remarks), data = read(path), path.read_bytes()
    assert remarks == [[], []]
    at = int(0.45 * len(data))
    path.write_bytes(data[:at] + filling + data[at + len(filling) :])
    audio, _, warnings = read(path)
    assert (audio.shape, lag_at_the_end(audio)) == (intact.shape, lag_at_the_end(intact))
    (warning,) = warnings
    assert 2.9 < float(warning.removeprefix(f"{kind} is damaged from ").split()[0]) < 4


def test_an_mp3_in_a_wav_is_whole(tmp_path):
    audio, _, warnings = read(write_timed(tmp_path / "a.wav", [SOUND], "libmp3lame", RATE))
    assert (audio.shape[1] >= SOUND.shape[1], warnings) == (True, [])


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp3", "libmp3lame"), ("a.aac", "aac"), ("a.ts", "mp2")]
)
def test_stereo_after_mono_stays_stereo(tmp_path, name, codec):
    parts = [
        write_timed(tmp_path / name, [s], codec, RATE).read_bytes() for s in (SOUND[:1], SOUND)
    ]
    (tmp_path / name).write_bytes(b"".join(parts))
    audio = read(tmp_path / name)[0]
    assert audio[:, RATE : 2 * RATE].std(axis=1) == pytest.approx([SOUND.std()] * 2, rel=0.15)
    assert abs(np.corrcoef(audio[:, -4 * RATE :])[0, 1]) < 0.2


@pytest.mark.parametrize("name", ["a.opus", "a.ogg"])
def test_ogg_has_the_channels_in_the_order_of_wav(tmp_path, cli, name):
    tones = 0.2 * np.sin(2 * np.pi * np.outer(30 + 15 * np.arange(6), np.arange(RATE)) / RATE)
    if name == "a.opus":
        write_timed(tmp_path / name, [tones], "libopus", RATE)
    else:  # libsndfile writes them as given: left, centre, right, the rear two, and the bass
        soundfile.write(tmp_path / name, tones[[0, 2, 1, 4, 5, 3]].T, RATE)
    found = np.abs(np.fft.rfft(read(tmp_path / name)[0][:, :RATE])).argmax(axis=1)
    assert found.tolist() == [30, 45, 60, 75, 90, 105]


@pytest.mark.parametrize("name", ["a.mov", "a.mkv"])
def test_a_video_is_read_once(tmp_path, monkeypatch, name):
    path = write_timed(tmp_path / name, SOUND[:, None], "pcm_s16le", RATE, picture=(0, 8, 480))
    counts, readinto = [], common.Window.readinto
    monkeypatch.setattr(
        common.Window, "readinto", lambda *a: counts.append(readinto(*a)) or counts[-1]
    )
    file = FileRecording(path)
    first, second, third = (np.hstack(list(file.blocks(""))) for _ in range(3))
    np.testing.assert_allclose(first, SOUND, atol=1e-4)
    np.testing.assert_array_equal([second, third], [first, first])
    assert sum(counts) < (0.6 if name == "a.mov" else 1.4) * path.stat().st_size


@pytest.mark.parametrize("name", ["a.aiff", "a.m4a"])
def test_an_interrupt_within_a_decoder_is_not_swallowed(tmp_path, monkeypatch, name):
    if name == "a.aiff":
        soundfile.write(tmp_path / name, SOUND.T, RATE)
    else:
        write_timed(tmp_path / name, [SOUND], "aac", RATE)
    blocks = FileRecording(tmp_path / name).blocks("")
    next(blocks)
    readinto = common.Window.readinto
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(
        common.Window, "readinto", lambda *a: signal.raise_signal(signal.SIGINT) or readinto(*a)
    )
    try:
        with pytest.raises(KeyboardInterrupt):
            list(blocks)
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_gap_is_still_found_after_the_timestamps_start_afresh():
    frame, count = SimpleNamespace(samples=960, sample_rate=RATE), np.arange(600)
    times = 0.02 * (count % 300) + 1.5 * (count >= 450)
    found = [gap for _, gap in with_gaps(Timed(frame, time, False) for time in times)]
    np.testing.assert_allclose(found, 1.5 * (count == 450), atol=1e-9)


def test_the_kept_copy_of_a_videos_sound_keeps_its_silence():
    blocks, spool = np.split(np.float32(SOUND[:, :300] * np.repeat([1, 0, 1], 100)), 3, 1), Spool(2)
    first, again = (np.hstack(list(spool.blocks(d))) for d in (lambda: iter(blocks), None))
    np.testing.assert_array_equal(again, first)
