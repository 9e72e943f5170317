"""From a recorder's card to an editor: parts of a take, metadata, the picture, and every codec."""

import io
import struct
from contextlib import suppress

import av
import numpy as np
import pytest
import soundfile
from harness.diarization import diarization_error
from media import lag_of, picture_packets, sound_track, write_timed
from scipy.signal import resample_poly
from support import RATE, files_in, quality, read_sources, write

import fdbss
from fdbss._io import writing
from fdbss._io.labels import labels_from
from fdbss._io.reading import read_audio

TEN = 10 * 3600 * RATE
IXML = (
    "<BWFXML><SPEED><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>0</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>"
    f"<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>{TEN}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED>"
    "<TRACK><CHANNEL_INDEX>2</CHANNEL_INDEX><NAME>Q &amp; A</NAME></TRACK></BWFXML>"
).encode()
BEXT = b"take 1".ljust(338, b"\0") + struct.pack("<Q", TEN).ljust(264, b"\0")


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


CHUNKS = (
    chunk(b"bext", BEXT)
    + chunk(b"iXML", IXML)
    + chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 5 * RATE, b"data", 0, 0, 5 * RATE))
    + chunk(b"LIST", b"adtl" + chunk(b"labl", b"\7\0\0\0laugh\0"))
    + chunk(b"LIST", b"INFO" + chunk(b"INAM", "Café\0".encode()))
)


def tagged(path, audio, chunks=CHUNKS):
    data = write(path, audio, subtype="PCM_24").read_bytes()
    path.write_bytes(
        b"RIFF"
        + struct.pack("<I", len(data) - 8 + len(chunks))
        + b"WAVE"
        + data[12:36]
        + chunks
        + data[36:]
    )
    return path


def tags_of(path):
    with av.open(str(path)) as file:
        found = file.metadata | file.streams.audio[0].metadata
        return {key.lower(): text for key, text in found.items()}


def marker_of(path):
    data = path.read_bytes()
    return struct.unpack_from("<I", data, data.rindex(b"cue ") + 32)[0], b"\7\0\0\0laugh\0" in data


@pytest.fixture(scope="module")
def show():
    seats = {"angles": (20, 160), "distance": 0.65, "close_mics": True}
    return fdbss.simulate(talk="turns", duration=12, snr=50, **seats)


def test_parts_give_the_same_samples_as_the_whole(cli, tmp_path, scene, mix):
    for name, part in zip("12", np.split(scene.mixture, [70_001], axis=1), strict=True):
        write(tmp_path / f"a_00{name}.wav", part)
    assert cli("separate", mix, "a_001.wav", "+", "a_002.wav").status == 0
    whole, parts = (read_sources(tmp_path / "separated" / name) for name in ("mix", "a_001"))
    np.testing.assert_array_equal(parts, whole)
    assert "put a + between" in cli("separate", "a_001.wav", "a_002.wav", "-o", "apart").err
    write(tmp_path / "b.wav", scene.mixture, 8000)
    cli("separate", "a_001.wav", "+", "b.wav", "-o", "x").refused("b.wav cannot follow", "8000 Hz")
    cli("separate", "a_001.wav", "+").refused("between two parts")
    cli("separate", mix, "-o", "x", "+", "y").refused("not values of --output")


@pytest.mark.parametrize("order", [1, -1])
def test_parts_of_a_track_are_joined_or_else_pointed_out(cli, tmp_path, show, order):
    host, guest = show.mixture
    for name, audio in {
        "host": host,
        "x": host[: 7 * RATE],
        "y": host[7 * RATE :],
        "guest": guest,
    }.items():
        write(tmp_path / f"{name}.wav", audio)

    def run(host, output):
        return cli(
            "debleed",
            *(word for take in [host, ["guest.wav"]][::order] for word in take),
            "-o",
            output,
        )

    run(["x.wav", "y.wav"], "lost").refused("y.wav seems to go on where x.wav ends", "+")
    assert run(["x.wav", "+", "y.wav"], "parts").status == run(["host.wav"], "whole").status == 0
    assert (tmp_path / "parts/x.wav").read_bytes() == (tmp_path / "whole/host.wav").read_bytes()


def test_metadata_reaches_every_output(cli, tmp_path, show):
    take = tagged(tmp_path / "take.wav", show.mixture)
    cli("separate", take, "--save-filters", "f.npz", "--images")
    cli("apply", "f.npz", take, "--format", "flac", "-o", "flac")
    cli("debleed", take, "--denoise")
    waves = [*tmp_path.glob("separated/take/*"), *tmp_path.glob("cleaned/*")]
    assert len(waves) == 6
    for path in (*waves, tmp_path / "flac/take/source_2.flac"):
        assert tags_of(path).items() >= {"time_reference": str(TEN), "title": "Café"}.items()
        assert len(soundfile.read(path)[0]) == show.mixture.shape[1]
    for path in waves:
        assert (marker_of(path), IXML in path.read_bytes()) == ((5 * RATE, True), True)
        assert struct.unpack_from("<I", path.read_bytes(), 4)[0] == path.stat().st_size - 8


def test_a_track_that_is_moved_keeps_its_timecode_true(cli, tmp_path, show):
    write(tmp_path / "host.wav", resample_poly(show.mixture[0], 3, 1), 3 * RATE)
    cli("debleed", "host.wav", tagged(tmp_path / "guest.wav", show.mixture[1, 2 * RATE :]))
    guest = tmp_path / "cleaned/guest.wav"
    reference = int(tags_of(guest)["time_reference"])
    assert reference == pytest.approx(3 * (TEN - 2 * RATE), abs=48)
    assert b"_LO>%d<" % reference in guest.read_bytes()
    assert marker_of(guest)[0] == pytest.approx(3 * 7 * RATE, abs=48)


@pytest.mark.parametrize("name", ["a.flac", "a.ogg", "a.aiff", "a.mp3"])
def test_ordinary_tags_are_kept(cli, tmp_path, show, name):
    with soundfile.SoundFile(tmp_path / name, "w", RATE, 2) as file:
        file.title = "Our show"
        file.write(show.mixture.T[: 8 * RATE])
    cli("debleed", name)
    cli("separate", name)
    for path in (tmp_path / "cleaned" / name, tmp_path / "separated/a/source_1.wav"):
        assert tags_of(path)["title"] == "Our show"


@pytest.mark.parametrize(
    "bad",
    [
        chunk(b"iXML", b"<BWFXML>" + bytes(2**21)),
        chunk(b"iXML", b"<BWF"),
        chunk(b"cue ", b"\xff" * 28),
    ],
    ids=["huge", "damaged", "miscounted"],
)
def test_bad_metadata_is_left_out_with_a_note(cli, tmp_path, scene, bad):
    ran = cli("separate", tagged(tmp_path / "a.wav", scene.mixture, bad + chunk(b"bext", BEXT)))
    (note,) = (line for line in ran.err.splitlines() if "left out" in line)
    assert (ran.status, note.count("a.wav"), bad[:3].decode() in note) == (0, 1, True)
    assert tags_of(tmp_path / "separated/a/source_1.wav")["time_reference"] == str(TEN)


@pytest.mark.parametrize(
    ("name", "codec", "sound", "picture"),
    [
        ("a.mov", "pcm_s16le", 2, 0),
        ("a.mkv", "flac", 0, 2),
        ("a.mp4", "aac", 1, 0),
        ("a.mp4", "aac", 0, 1),
        ("a.webm", "libopus", 1, 0),
    ],
)
def test_outputs_and_video_are_on_the_containers_clock(
    cli, tmp_path, scene, name, codec, sound, picture
):
    stamp = {"stamp": lambda _, second: second + sound, "picture": (picture, 7, 32)}
    path = write_timed(tmp_path / name, [scene.mixture], codec, RATE, **stamp)
    assert cli("separate", path, "--video", "--timeline").status == 0
    folder = tmp_path / "separated/a"
    rate = soundfile.info(tmp_path / "separated/a/source_1.wav").samplerate
    sources = resample_poly(read_sources(folder), RATE, rate, axis=1)
    assert lag_of(sources.sum(axis=0), scene.mixture[0]) == pytest.approx(sound * RATE, abs=16)
    assert labels_from(folder / "turns.txt").labels[0].start == pytest.approx(sound, abs=0.3)
    (before, then), (after, now) = (
        zip(*picture_packets(p), strict=True) for p in (path, folder / name)
    )
    assert (before, then) == (after, pytest.approx(now, abs=1e-3))
    for number, source in enumerate(sources):
        title, start, samples = sound_track(folder / name, number, RATE)
        assert title == f"source_{number + 1}"
        assert abs(start + lag_of(samples, source) / RATE) <= 1e-3


def test_debleed_gives_a_timeline_and_a_video_named_after_the_tracks(cli, tmp_path, show):
    write_timed(tmp_path / "cam.mkv", [show.mixture[:1]], "flac", RATE, picture=(0, 12, 32))
    write(tmp_path / "my guest.wav", show.mixture[1])
    cli("debleed", "my guest.wav", "cam.mkv", "--video").refused("has no picture")
    cli("debleed", "cam.mkv", "my guest.wav", "--video", "--timeline")
    assert files_in(tmp_path / "cleaned") == [
        "cam.mkv",
        "cam.wav",
        "my guest.wav",
        "turns.rttm",
        "turns.txt",
    ]
    title, _, samples = sound_track(tmp_path / "cleaned/cam.mkv", 1, RATE)
    assert (title, quality([samples], show.images[1:, 1]) > 20) == ("my guest", True)
    labels = labels_from(tmp_path / "cleaned/turns.txt").labels
    turns = [(["cam", "my guest"].index(x.name) + 1, x.start, x.end) for x in labels]
    assert diarization_error(show.geometry["turns"], turns) < 0.15
    np.testing.assert_allclose(fdbss.debleed(show.mixture, RATE).turns, turns, atol=0.05)
    cli("debleed", tagged(tmp_path / "desk.wav", show.mixture), "--timeline", "-o", "desk")
    assert set(labels_from(tmp_path / "desk/turns.txt").names) == {"desk_1", "Q & A"}


def writable_subtypes():
    """Each in the first container that takes it."""
    found = {}
    for container in ("WAV", "AIFF", "CAF", "AU", "OGG", "MP3", "XI"):
        for subtype in soundfile.available_subtypes(container):
            with suppress(soundfile.SoundFileError):
                soundfile.write(io.BytesIO(), np.zeros(99), 8000, subtype, format=container)
                found.setdefault(subtype, container)
    return found


@pytest.fixture(scope="module")
def hot(show):
    tracks = resample_poly(show.mixture[:, : 8 * RATE], 1, 2, axis=1)
    return np.clip(tracks * 1.6 / np.abs(tracks).max(axis=1, keepdims=True), -0.99, 0.99)


@pytest.mark.parametrize(("subtype", "container"), writable_subtypes().items())
def test_every_subtype_goes_through_every_command_and_none_wraps(
    cli, tmp_path, hot, subtype, container
):
    a, b = (
        write(tmp_path / name, x, 8000, subtype, format=container)
        for name, x in zip("ab", hot, strict=True)
    )
    ran = cli("debleed", a, b)
    assert ran.status == 0, ran.err
    before, after = (
        read_audio(next(f.glob("a*")), seconds=7)[0] for f in (tmp_path, tmp_path / "cleaned")
    )
    assert np.mean(np.abs(after - before) > 1.2) < 1e-4
    assert (
        cli(
            "separate", "--mic", a, "--mic", b, "--no-sync", "--preset", "paper", "--iterations", 1
        ).status
        == 0
    )


def test_aiff_past_its_limit_becomes_rf64(cli, tmp_path, show, monkeypatch):
    monkeypatch.setattr(writing, "_WAV_LIMIT", 10_000)
    ran = cli("debleed", write(tmp_path / "a.aiff", show.mixture, subtype="PCM_24"))
    assert (soundfile.info(tmp_path / "cleaned/a.wav").format, "as plain WAV" in ran.err) == (
        "RF64",
        True,
    )
