"""Files whose headers lie, and formats that need FFmpeg. Each test builds its own input."""

import io
import os
import struct

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from support import RATE, quality, read_sources

import fdbss
from fdbss import FdbssError
from fdbss._io.containers import read_layout
from fdbss._io.reading import FileRecording

AUDIO = np.random.default_rng(0).integers(-9000, 9000, (2, 20001)) / 2**15
# The field that holds the samples' size: what precedes it, how far, and its packing.
SIZE_FIELDS = {
    "WAV": (b"data", 4, "<I"),
    "RF64": (b"ds64", 16, "<Q"),
    "W64": (b"data", 16, "<Q"),
    "AIFF": (b"SSND", 4, ">I"),
    "CAF": (b"data", 4, ">Q"),
    "AU": (b".snd", 8, ">I"),
}
ID3V1 = b"TAG" + b"A title".ljust(125, b"\0")
ID3V2 = b"ID3\3\0\0\0\0\x10\0" + b"TIT2".ljust(2048, b"x")
APE = b"x" * 300 + b"APETAGEX" + struct.pack("<IIII8x", 2000, 332, 1, 0)
LIST = b"LIST" + struct.pack("<I", 3000) + b"INFO".ljust(3000, b"y")


def encoded(container, subtype="PCM_16", audio=AUDIO):
    file = io.BytesIO()
    soundfile.write(file, audio.T, RATE, subtype, format=container)
    return file.getvalue()


def with_size(data, container, change):
    mark, distance, packing = SIZE_FIELDS[container]
    at, data = data.index(mark) + distance, bytearray(data)
    struct.pack_into(packing, data, at, change(*struct.unpack_from(packing, data, at)))
    return bytes(data)


@pytest.fixture
def read(tmp_path):
    def call(data):
        (tmp_path / "in.bin").write_bytes(data)
        file = FileRecording(tmp_path / "in.bin")
        return (
            np.hstack([np.zeros((file.channels, 0)), *file.blocks("")]),
            file.notes,
            file.warnings,
        )

    return call


@pytest.mark.parametrize("container", SIZE_FIELDS)
@pytest.mark.parametrize("tail", [b"", ID3V1], ids=["bare", "tagged"])
@settings(max_examples=8)
@given(st.floats(0, 0.98), st.sampled_from(["PCM_16", "PCM_24", "FLOAT"]))
def test_a_zero_or_stale_size_loses_nothing(read, container, tail, share, subtype):
    audio, notes, warnings = read(
        with_size(encoded(container, subtype), container, lambda n: int(n * share)) + tail
    )
    np.testing.assert_array_equal(audio, AUDIO)
    assert (len(notes), warnings) == (1, [])


@pytest.mark.parametrize("container", [*SIZE_FIELDS, "FLAC"])
@pytest.mark.parametrize(
    ("head", "tail"),
    [(b"", b""), (ID3V2, ID3V1), (bytes(700), bytes(5000)), (b"", APE + ID3V1), (b"", ID3V2)],
    ids=["plain", "id3", "padded", "ape", "closing id3v2"],
)
def test_tags_and_padding_are_never_played(read, container, head, tail):
    audio, notes, warnings = read(head + encoded(container) + tail)
    np.testing.assert_array_equal(audio, AUDIO)
    assert notes == warnings == []


@pytest.mark.parametrize(
    "change", [lambda n: 0, lambda n: n + 44, lambda n: 2**32 - 1, lambda n: 2 * n]
)
def test_closing_metadata_is_found_behind_a_wrong_size(read, change):
    audio, _, warnings = read(with_size(encoded("WAV"), "WAV", change) + LIST)
    np.testing.assert_array_equal(audio, AUDIO)
    assert warnings == []


@pytest.mark.parametrize("container", [*SIZE_FIELDS, "FLAC"])
@pytest.mark.parametrize("lost", [12, 30000])
def test_a_cut_file_warns(read, container, lost):
    data = encoded(container)
    data = data.replace(b"data", LIST * 9 + b"data", 1) if container == "WAV" else data
    audio, _, warnings = read(data[:-lost])
    assert 0 <= AUDIO.shape[1] - lost // 4 - audio.shape[1] <= 6000 * (container == "FLAC")
    np.testing.assert_array_equal(audio, AUDIO[:, : audio.shape[1]])
    assert "truncated" in warnings[0]


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        *((name, "PCM_16") for name in (*SIZE_FIELDS, "FLAC")),
        ("OGG", "VORBIS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
def test_joined_files_are_read_to_the_end(read, container, subtype):
    audio, notes, warnings = read(encoded(container, subtype) * 3)
    assert 0 <= audio.shape[1] - 3 * AUDIO.shape[1] <= 6000 * (container == "MP3")
    assert ("joined" in notes[0], warnings) == (True, [])
    if subtype == "PCM_16":
        np.testing.assert_array_equal(audio, np.tile(AUDIO, 3))


def test_an_mp3_is_read_whole_and_in_silence(read, capfd):
    data = encoded("MP3", "MPEG_LAYER_III")
    assert read(bytes(3000) + data + ID3V1)[0].shape == AUDIO.shape
    audio, _, warnings = read(data[data.index(data[:2], 100) :])  # without its length tag
    assert (audio.shape[1] >= AUDIO.shape[1], warnings) == (True, [])
    assert capfd.readouterr().err == ""


def test_standard_error_is_left_alone(read, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "dup2", None)
        assert read(encoded("MP3", "MPEG_LAYER_III"))[0].shape == AUDIO.shape


def test_64_bit_integers_are_named(read):
    header = struct.pack(
        "<4sI8sIHHIIHH4sI",
        b"RIFF",
        1636,
        b"WAVEfmt ",
        16,
        1,
        2,
        RATE,
        16 * RATE,
        16,
        64,
        b"data",
        1600,
    )
    with pytest.raises(FdbssError, match="64-bit integer"):
        read(header + bytes(range(200)) * 8)


SEEDS = [
    encoded(c, s, AUDIO[:, :300])
    for c, s in [
        *((n, "PCM_16") for n in (*SIZE_FIELDS, "FLAC")),
        ("OGG", "VORBIS"),
        ("MP3", "MPEG_LAYER_III"),
    ]
]


@settings(max_examples=400)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 130), st.binary(min_size=1, max_size=4)), max_size=4),
    st.integers(1, 5000),
)
def test_a_damaged_header_gives_parts_within_the_file(data, changes, length):
    data = bytearray(data + LIST + ID3V1)
    for at, value in changes:
        data[at : at + len(value)] = value
    for part in read_layout(io.BytesIO(data[:length])).parts:
        assert 0 <= part.start <= part.stop
        assert part.stop <= length or part.start == part.stop


def write_media(path, tracks, codec, rate=RATE):
    with av.open(str(path), "w") as container:
        streams = [
            container.add_stream(codec, rate, layout=("mono", "stereo")[len(t) - 1]) for t in tracks
        ]
        for stream, track in zip(streams, tracks, strict=True):
            stream.bit_rate = 160_000
            frame = av.AudioFrame.from_ndarray(
                np.ascontiguousarray(track, "f4"), "fltp", stream.layout.name
            )
            frame.sample_rate, frame.pts = RATE, 0
            container.mux([*stream.encode(frame), *stream.encode(None)])


@pytest.mark.parametrize(
    ("name", "codec", "least"),
    [("a.m4a", "aac", 10), ("a.mov", "alac", 15), ("a.mkv", "flac", 15), ("a.mp4", "aac", 10)],
)
def test_phones_and_cameras_files_are_found_and_read(
    cli, tmp_path, scene, truth, name, codec, least
):
    (tmp_path / "in").mkdir()
    write_media(tmp_path / "in" / name, [scene.mixture], codec)
    ran = cli("separate", "in", "--speakers", 2)
    assert (ran.status, ran.err) == (0, "")
    assert quality(read_sources(tmp_path / "separated/a"), truth) > least


@pytest.mark.parametrize("name", ["a.webm", "a.opus"])
def test_a_browsers_opus(read, tmp_path, scene, name):
    write_media(tmp_path / name, [scene.mixture], "libopus", 48000)
    audio, _, warnings = read((tmp_path / name).read_bytes())
    assert warnings == []
    assert quality(audio[:, : 18 * RATE : 3], scene.mixture) > 10


def test_a_track_per_microphone(cli, tmp_path, scene, truth, clean_quality):
    write_media(tmp_path / "a.mkv", [scene.mixture[[0, 0]], scene.mixture[1:]], "flac")
    assert "2 audio tracks" in cli("separate", "a.mkv").err
    assert quality(read_sources(tmp_path / "separated/a"), truth) > clean_quality - 0.3


def test_a_cut_video_file_warns(read, tmp_path, scene):
    write_media(tmp_path / "a.mkv", [scene.mixture], "flac")
    data = (tmp_path / "a.mkv").read_bytes()
    assert "truncated" in read(data[: len(data) // 2])[2][0]


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile a.m4a\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\na.m4a\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlists_entries_are_not_opened(cli, tmp_path, scene, text):
    write_media(tmp_path / "a.m4a", [scene.mixture], "aac")
    (tmp_path / "list.m3u8").write_text(text)
    cli("separate", "list.m3u8").refused("not audio")


def test_joined_files_that_differ_are_refused(read):
    with pytest.raises(FdbssError, match="2 channels at 16000 Hz, then 1 at"):
        read(encoded("FLAC") + encoded("FLAC", audio=AUDIO[:1]))


def test_python_loads_what_the_command_reads(tmp_path):
    with av.open(tmp_path / "phone.m4a", "w") as file:
        stream = file.add_stream("alac", RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray((2**15 * AUDIO).astype(np.int16), "s16p", "stereo")
        frame.sample_rate = RATE
        file.mux([*stream.encode(frame), *stream.encode(None)])
    audio, rate = fdbss.load(tmp_path / "phone.m4a")
    np.testing.assert_array_equal(audio, AUDIO)
    assert (audio.dtype, rate) == (np.float32, RATE)
    with pytest.raises(fdbss.FdbssError, match=r"use fdbss\.load"):
        fdbss.separate("phone.m4a", RATE)
