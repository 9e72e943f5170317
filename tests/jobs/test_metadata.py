"""Timecode, markers and tags reach the outputs."""

import os
import re
import struct

import numpy as np
import pytest
import soundfile
from media import write_timed
from scipy.signal import resample_poly
from support import RATE, write
from tagging import BEXT, IXML, TEN, chunk, marker_of, tagged, tags_of
from tinytag import TinyTag

from fdbss._io.metadata import Metadata, read_metadata
from fdbss._io.writing import FORMATS, AudioFormat, AudioWriter


def test_metadata_reaches_every_output(cli, tmp_path, show):
    take = tagged(tmp_path / "take.wav", show.mixture)
    cli("separate", take, "--save-filters", "f.npz", "--images")
    cli("apply", "f.npz", take, "--format", "flac", "-o", "flac")
    cli("debleed", take, "--denoise")
    waves = [*tmp_path.glob("separated/take/*.wav"), *tmp_path.glob("cleaned/*.wav")]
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


def written_with(metadata, path, kind="pcm16"):
    with AudioWriter(path, FORMATS[kind], RATE, 1, RATE, metadata) as writer:
        writer.write(np.zeros((1, RATE), np.float32))
    return path


def test_a_marker_beyond_the_audio_is_dropped(tmp_path):
    metadata = read_metadata(tagged(tmp_path / "a.wav", np.zeros((1, 6 * RATE))))
    assert b"laugh" not in written_with(metadata, tmp_path / "b.wav").read_bytes()


def test_a_flac_gives_its_timecode_back_but_not_its_loudness_tags(tmp_path):
    tags = {"title": "Café", "replaygain_track_gain": "-3 dB"}
    path = written_with(Metadata(tags).with_time_reference(TEN), tmp_path / "a.flac", "flac")
    assert (read_metadata(path).time_reference, read_metadata(path).tags) == (
        TEN,
        {"title": "Café"},
    )


def test_a_timecode_that_is_moved_before_midnight_wraps_around():
    moved = Metadata().with_time_reference(RATE).retimed(RATE, RATE, -3, float)
    assert moved.time_reference == (24 * 3600 - 2) * RATE


def test_regions_and_sync_points_move_with_the_cues(tmp_path):
    def element(name, *parts):
        return f"<{name}>{''.join(map(str, parts))}</{name}>"

    def ixml(encoding, rate, stamp, *points):
        times = element("TIMESTAMP_SAMPLE_RATE", rate)
        times += element("TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO", stamp)
        for start, length in points:
            fields = element("SYNC_POINT_LOW", start), element("SYNC_POINT_EVENT_DURATION", length)
            times += element("SYNC_POINT", element("SYNC_POINT_TYPE", "RELATIVE"), *fields)
        return f'<?xml encoding="{encoding}"?>{element("BWFXML", times)}'

    xml = ixml("UTF-16", 8000, 80_000, (9, 0), (5 * RATE, RATE))
    region = chunk(b"ltxt", struct.pack("<II4s4H", 7, RATE, b"rgn ", 0, 0, 0, 0))
    cue = chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 5 * RATE, b"data", 0, 0, 5 * RATE))
    chunks = chunk(b"iXML", xml.encode("utf-16")) + cue + chunk(b"LIST", b"adtl" + region)
    metadata = read_metadata(tagged(tmp_path / "a.wav", np.zeros((1, 9)), chunks))
    moved = metadata.retimed(RATE, 48_000, 2, lambda seconds: seconds - 2)
    assert moved.chunks[b"iXML"].decode() == ixml("UTF-8", 48_000, 576_000, (144_000, 48_000))
    (marker,) = moved.markers
    assert (marker.sample, marker.texts[0][1][:8]) == (
        3 * 48_000,
        struct.pack("<I4s", 48_000, b"rgn "),
    )


@pytest.mark.parametrize("limit", [2**32, 1])
def test_bext_stands_before_the_samples_and_claims_no_loudness(tmp_path, monkeypatch, limit):
    monkeypatch.setattr("fdbss._io.writing._WAV_LIMIT", limit)
    bext = BEXT[:346] + b"\2\0" + bytes(64) + struct.pack("<5h", -2300, 500, -100, -1500, -1800)
    chunks = chunk(b"bext", bext.ljust(602, b"\0") + b"A=PCM")
    metadata = read_metadata(tagged(tmp_path / "a.wav", np.zeros((1, 9)), chunks))
    data = written_with(metadata, tmp_path / "b.wav").read_bytes()
    assert data.index(b"fmt ") < data.index(b"bext") < data.index(b"data", 60)
    assert struct.unpack_from("<5h", data, data.index(b"bext") + 8 + 412) == (0x7FFF,) * 5
    assert tags_of(tmp_path / "b.wav").keys() >= {"time_reference", "coding_history"}
    assert soundfile.info(tmp_path / "b.wav").frames == RATE


def test_mp3_tags_hold_any_script(tmp_path):
    tags = {"title": "Café 東京", "comment": "Привет"}
    with AudioWriter(
        tmp_path / "a.mp3", AudioFormat("", "MPEG_LAYER_III", "MP3"), RATE, 1, RATE, Metadata(tags)
    ) as writer:
        writer.write(np.zeros((1, RATE), np.float32))
    found = TinyTag.get(tmp_path / "a.mp3")
    assert (
        {"title": found.title, "comment": found.comment}
        == tags
        == read_metadata(tmp_path / "a.mp3").tags
    )


def test_repeated_flac_fields_are_all_kept(tmp_path):
    first = written_with(Metadata({"artist": "Ana\0Ben"}), tmp_path / "a.flac", "flac")
    again = TinyTag.get(written_with(read_metadata(first), tmp_path / "b.flac", "flac"))
    assert again.as_dict()["artist"] == ["Ana", "Ben"]
    assert tags_of(written_with(read_metadata(first), tmp_path / "c.wav"))["artist"] == "Ana; Ben"


def test_a_phones_place_and_model_reach_no_output(cli, tmp_path, show):
    private = {"location": "+48.8577+002.2950/", "com.android.model": "Pixel 9", "make": "Pixel"}
    how = {"picture": (0, 12, 16), "dress": lambda file: file.metadata.update(private, title="Us")}
    write_timed(tmp_path / "a.mkv", [show.mixture], "pcm_f32le", RATE, **how)
    for name, track in zip(
        "bc", show.images[[0, 1], [0, 1]], strict=True
    ):  # which need no cleaning
        with AudioWriter(
            tmp_path / f"{name}.flac", FORMATS["flac"], RATE, 1, len(track), Metadata(private)
        ) as file:
            file.write(track[None])
    cli(
        "separate", "a.mkv", "--format", "flac", "--video", "--report", "--speakers", 2, "-o", "out"
    )
    cli("debleed", "b.flac", "c.flac", "-o", "out")
    outputs = [path for path in (tmp_path / "out").rglob("*.*") if path.name[0] != "."]
    assert (len(outputs), tags_of(tmp_path / "out/a/source_1.flac")["title"]) == (6, "Us")
    for path in outputs:
        assert not re.search(rb"48\.8577|Pixel 9|" + os.fsencode(tmp_path), path.read_bytes())


def test_a_recorders_place_and_serial_number_are_left_out(tmp_path):
    place = b"<LOCATION><LOCATION_GPS>48.8577</LOCATION_GPS></LOCATION><USER>Pixel</USER>"
    xml = IXML.replace(
        b"<TRACK>", place + b"<BEXT><BWF_ORIGINATOR>Pixel</BWF_ORIGINATOR></BEXT><TRACK>"
    )
    bext = BEXT[:256] + b"Pixel".ljust(64, b"\0") + BEXT[320:] + b"A=PCM,T=Pixel\r\n"
    frames = b"".join(
        name + len(body).to_bytes(4) + bytes(2) + body
        for name, body in ((b"TIT2", b"\3Us"), (b"TXXX", b"\3gps\x0048.8577"))
    )
    id3 = b"ID3\4\0\0" + len(frames).to_bytes(4) + frames
    chunks = chunk(b"bext", bext) + chunk(b"iXML", xml) + chunk(b"id3 ", id3)
    metadata = read_metadata(tagged(tmp_path / "a.wav", np.zeros((1, 9)), chunks))
    data = written_with(metadata, tmp_path / "b.wav").read_bytes()
    assert not re.search(rb"48\.8577|Pixel", data)
    assert (metadata.tags["title"], metadata.track_names()) == ("Us", {1: "Q & A"})
