"""Raw and WAV audio through a pipe."""

import io

import numpy as np
import pytest
import soundfile
from support import RATE

from fdbss import FdbssError
from fdbss._io.pipes import Pcm, PipeReader
from fdbss._io.reading import FileRecording

STEREO = Pcm(RATE, 2, "s16le")


def test_loud_samples_are_clipped_and_do_not_wrap():
    assert np.frombuffer(STEREO.encode(np.array([[1.5], [-1.5]])), "<i2").tolist() == [
        32767,
        -32768,
    ]


def test_what_follows_a_wavs_samples_is_not_played(rng):
    audio, file = rng.integers(-999, 999, (2, 500)) / 2**15, io.BytesIO()
    soundfile.write(file, audio.T, RATE, format="WAV")
    reader = PipeReader(io.BytesIO(file.getvalue() + b"LIST" + bytes(99)).read)
    np.testing.assert_array_equal(np.hstack(list(reader.blocks(reader.wav))), audio)
    assert reader.stray_bytes == 0


def test_bytes_that_make_no_whole_frame_are_counted():
    reader = PipeReader(io.BytesIO(bytes(4 * 25 + 3)).read)
    assert (np.hstack(list(reader.blocks(STEREO))).shape, reader.stray_bytes) == ((2, 25), 3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"fLaC" + bytes(99), "Decode it first"),
        (b"\0\0\0\x20ftypM4A " + bytes(99), "Decode it first"),
        (STEREO.wav_header()[:30], r"cut short\. Start it again"),
    ],
)
def test_a_stream_that_cannot_be_read_is_named(data, cause):
    with pytest.raises(FdbssError, match=cause):
        PipeReader(io.BytesIO(data).read)


def test_alsas_24_bits_in_4_bytes_are_read_and_written(tmp_path):
    whole = np.array([[2**23 - 1, -(2**23), 5], [-1, 0, 77]])
    pcm = Pcm(RATE, 2, "s24_32le")
    data = pcm.wav_header() + (whole.T & 0xFFFFFF).astype("<u4").tobytes()
    assert data[32:36] == b"\x08\0\x18\0"  # bytes in a frame, and bits, as arecord gives them
    (tmp_path / "a.wav").write_bytes(data)
    reader = PipeReader(io.BytesIO(data).read)
    for audio in (
        next(reader.blocks(reader.wav)),
        next(FileRecording(tmp_path / "a.wav").blocks("")),
    ):
        np.testing.assert_array_equal(audio * 2**23, whole)
        assert pcm.encode(audio) == whole.T.astype("<i4").tobytes()
