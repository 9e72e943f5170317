"""One take in several files."""

import struct

import numpy as np
import pytest
from media import write_timed
from support import RATE, read_sources, write
from tagging import BEXT, TEN, chunk, tagged

from fdbss._io.reading import FileRecording
from fdbss._io.takes import Take
from fdbss._jobs.inputs import split_take_notes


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


def test_a_later_parts_markers_and_picture_come_after_the_earlier_part(tmp_path, scene):
    waves = [tagged(tmp_path / f"{name}.wav", scene.mixture) for name in "ab"]
    video = write_timed(tmp_path / "a.mkv", [scene.mixture], "flac", RATE, picture=(0, 6, 32))
    sound, film = FileRecording(Take(tuple(waves))), FileRecording(Take((video, video)))
    for take in (sound, film):
        list(take.blocks(""))
    assert [marker.sample / RATE for marker in sound.metadata().markers] == [5, 11]
    assert [seconds for _, seconds in film.clocks()] == pytest.approx([0, 6], abs=1e-3)


@pytest.mark.parametrize("pause", [0, 1])
def test_timecodes_say_whether_one_file_goes_on_from_another(tmp_path, scene, pause):
    later = BEXT.replace(*(struct.pack("<Q", TEN + seconds * RATE) for seconds in (0, 6 + pause)))
    takes = [
        Take((tagged(tmp_path / name, scene.mixture, chunk(b"bext", bext)),))
        for name, bext in (("t1.wav", BEXT), ("t7.wav", later))
    ]
    assert len(split_take_notes(takes)) == 1 - pause


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_a_truncated_part_does_not_shift_what_follows(tmp_path, scene, name):
    parts = [write(tmp_path / f"{n}{name}", scene.mixture, subtype="PCM_16") for n in (1, 2)]
    parts[0].write_bytes(parts[0].read_bytes()[: parts[0].stat().st_size // 2])
    take = FileRecording(Take(tuple(parts)))
    np.testing.assert_allclose(
        np.hstack(list(take.blocks("")))[:, 6 * RATE :], scene.mixture, atol=1e-4
    )
    assert f"s of silence stand for the end of 1{name}" in take.warnings[-1]
