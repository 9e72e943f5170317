import os
import shlex

import numpy as np
import pytest
import soundfile
from support import RATE, files_in, quality, read_sources, write

import fdbss
from fdbss._io.reading import FileRecording

LOSSLESS = [
    ("a.wav", "WAV", "PCM_16"),
    ("b.wav", "WAV", "PCM_24"),
    ("c.wav", "WAV", "PCM_32"),
    ("d.wav", "WAV", "DOUBLE"),
    ("e.wav", "WAVEX", "PCM_24"),
    ("f.wav", "RF64", "FLOAT"),
    ("g.flac", "FLAC", "PCM_16"),
    ("h.aiff", "AIFF", "PCM_24"),
    ("Réunion 2.final take.WAV", "WAV", "PCM_16"),
    ("really flac.raw", "FLAC", "PCM_16"),
]
LOSSY = [("a.wav", "WAV", "PCM_U8"), ("b.ogg", "OGG", "VORBIS"), ("c.mp3", "MP3", "MPEG_LAYER_III")]


def encode(path, audio, container, subtype):
    return write(path.with_name("encoding"), audio, RATE, subtype, format=container).rename(path)


@pytest.mark.parametrize(("name", "container", "subtype"), LOSSLESS)
def test_lossless_formats(cli, tmp_path, scene, truth, clean_quality, name, container, subtype):
    path = encode(tmp_path / name, scene.mixture, container, subtype)
    ran = cli("separate", name, "--speakers", 2)
    assert (ran.status, ran.err) == (0, "")
    assert quality(read_sources(tmp_path / "separated" / path.stem), truth) > clean_quality - 0.3


@pytest.mark.parametrize(("name", "container", "subtype"), LOSSY)
def test_lossy_formats_lose_only_what_the_coding_took(
    cli, tmp_path, scene, truth, result, name, container, subtype
):
    path = encode(tmp_path / name, scene.mixture, container, subtype)
    ran = cli("separate", name)
    assert ran.status == 0
    assert "warning" not in ran.err
    with_clean_filters = fdbss.apply(result.filters, soundfile.read(path)[0], RATE).sources
    sources = read_sources(tmp_path / "separated" / path.stem)
    assert quality(sources, truth) > quality(with_clean_filters, truth) - 1.5


@pytest.mark.parametrize(("name", "container", "subtype"), [*LOSSLESS[3:8], *LOSSY[1:]])
def test_a_truncated_file_is_separated_with_a_warning(
    cli, tmp_path, scene, name, container, subtype
):
    path = encode(tmp_path / name, scene.mixture, container, subtype)
    os.truncate(path, path.stat().st_size * 2 // 3)
    ran = cli("separate", name)
    assert ran.status == 0
    assert "is truncated" in ran.err
    assert 3.2 < read_sources(tmp_path / "separated" / path.stem).shape[1] / RATE < 4.4


def test_a_wav_written_as_a_stream_is_not_called_truncated(cli, mix):
    data = bytearray(mix.read_bytes())
    for tag in (b"RIFF", b"data"):
        at = data.index(tag) + 4
        data[at : at + 4] = b"\xff" * 4
    mix.write_bytes(data)
    ran = cli("separate", mix, "--speakers", 2)
    assert (ran.status, ran.err) == (0, "")


def test_a_flac_written_as_a_stream_keeps_its_tail(cli, tmp_path, scene):
    path = encode(tmp_path / "in.flac", scene.mixture, "FLAC", "PCM_16")
    data = bytearray(path.read_bytes())
    data[22:26] = bytes(4)  # the sample count
    path.write_bytes(data)
    assert cli("separate", path, "--speakers", 2).err == ""
    assert read_sources(tmp_path / "separated/in").shape == scene.mixture.shape


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("gone.wav", None, "does not exist"),
        ("zero.wav", b"", "empty"),
        ("text.wav", b"hello there" * 99, "not audio"),
        ("junk.mp3", b"\xff\xfb\x90" + bytes(range(256)) * 30, "not audio"),
        ("stub.wav", b"RIFF\x24\0\0\0WAVEfmt ", "damaged"),
        ("memo.m4a", b"\0\0\0\x20ftypM4A " + bytes(99), "ffmpeg -i memo.m4a"),
        ("film.MKV", b"\x1a\x45\xdf\xa3" + bytes(99), "ffmpeg -i film.MKV"),
    ],
)
def test_unreadable_files_are_named_and_leave_nothing(cli, tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    cli("separate", name).refused(name, cause)
    assert files_in(tmp_path) == ([] if content is None else [name])


def test_the_ffmpeg_line_keeps_a_hostile_name_as_text(cli, tmp_path):
    name = "-it's $(here); a.m4a"
    (tmp_path / name).write_bytes(bytes(99))
    words = shlex.split(cli("separate", "--", name).err.split("first: ")[1])
    assert words[2] == f"./{name}"
    assert words[-1] == "./-it's $(here); a.wav"


@pytest.mark.parametrize(
    ("channels", "samples", "rate", "cause"),
    [
        ([0, 1], 800, RATE, "too short"),
        ([0, 1], 0, RATE, "empty"),
        ([0, 1], None, 500, "sample rate"),
    ],
)
def test_hopeless_files_leave_nothing(cli, tmp_path, scene, channels, samples, rate, cause):
    write(tmp_path / "in.wav", scene.mixture[channels, :samples], rate)
    cli("separate", "in.wav", "-o", "deep/out").refused("in.wav", cause)
    assert files_in(tmp_path) == ["in.wav"]


def test_one_file_per_microphone(cli, tmp_path, scene, truth, clean_quality):
    write(tmp_path / "left.wav", scene.mixture[0])
    write(tmp_path / "right.flac", scene.mixture[1, :-321], subtype="PCM_24")
    ran = cli("separate", "--mic", "left.wav", "--mic", "right.flac")
    assert "differ in length by up to 321 samples" in ran.err
    sources = read_sources(tmp_path / "separated" / "left")
    assert quality(sources, truth[:, :-321]) > clean_quality - 0.5


def test_nan_in_a_file_is_located(cli, tmp_path, scene):
    mixture = scene.mixture.copy()
    mixture[1, 5 * RATE] = np.inf
    cli("separate", write(tmp_path / "in.wav", mixture)).refused("Channel 2", "5.000 s")


def test_a_file_that_shrinks_between_two_passes_is_refused(tmp_path, scene):
    file = FileRecording(path := write(tmp_path / "a.wav", scene.mixture))
    list(file.blocks(""))
    os.truncate(path, 9000)
    with pytest.raises(fdbss.FdbssError, match="changed while it was read"):
        list(file.blocks(""))
