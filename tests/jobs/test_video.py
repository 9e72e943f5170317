"""The picture, with a sound track for each talker."""

from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile
from harness.diarization import diarization_error
from media import lag_of, picture_packets, sound_track, write_timed
from scipy.signal import resample_poly
from support import RATE, files_in, quality, read_sources, write
from tagging import tagged, tags_of

import fdbss
from fdbss._io.labels import labels_from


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


def test_a_phones_video_keeps_its_tag_aspect_chapters_and_timecode(cli, tmp_path, scene):
    def dress(file):
        file.streams.video[0].metadata["timecode"] = "10:00:00:02"
        times = {"start": 0, "end": 2, "time_base": Fraction(1)}
        file.set_chapters([{"id": 1, "metadata": {"title": "Zoë"}} | times])

    how = {"picture": (0, 6, 64, "libx265"), "dress": dress}
    cli(
        "separate",
        write_timed(tmp_path / "a.mov", [scene.mixture], "pcm_s16le", RATE, **how),
        "--video",
    )
    with av.open(str(tmp_path / "separated/a/a.mov")) as file:
        picture = file.streams.video[0]
        assert (picture.codec_tag, picture.sample_aspect_ratio) == ("hvc1", Fraction(4, 3))
        assert [chapter["metadata"]["title"] for chapter in file.chapters()] == ["Zoë"]
    reference = tags_of(tmp_path / "separated/a/source_1.wav")["time_reference"]
    assert int(reference) == round((10 * 3600 + 2 / 5) * RATE)


def test_h264_in_a_webm_becomes_an_mkv_with_a_note(cli, tmp_path, scene):
    how = {"picture": (0, 6, 32, "libx264"), "muxer": "matroska"}
    path = write_timed(tmp_path / "a.webm", [scene.mixture], "libopus", RATE, **how)
    assert "became a.mkv" in cli("separate", path, "--video").err
    assert len(picture_packets(tmp_path / "separated/a/a.mkv")) == 30


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_parts_whose_picture_outlasts_their_sound_are_joined(cli, tmp_path, scene, suffix):
    first, second, other = (
        write_timed(
            tmp_path / f"{name}.{suffix}",
            [scene.mixture],
            "aac",
            RATE,
            picture=(0, 6.6, width, "libx264"),
        )
        for name, width in (("a", 32), ("b", 32), ("c", 48))
    )
    assert cli("separate", first, "+", second, "--video").status == 0
    times = [time for _, time in picture_packets(tmp_path / "separated/a" / first.name)]
    assert (len(times), max(times)) == (66, pytest.approx(12.4, abs=0.15))
    cli("separate", first, "+", other, "--video", "-o", "x").refused("coded unlike")
