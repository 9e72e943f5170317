import csv
from collections import Counter

import numpy as np
import pytest
from support import RATE, assert_reads_as_version_1, write

import fdbss
from fdbss import FdbssError, stages
from fdbss._experiments.comparison.ranks import ranks
from fdbss._scenes import rooms


@pytest.fixture
def scene_folder(tmp_path):
    scene = fdbss.simulate(order=1, duration=4)
    for name, audio in zip(
        ("mix", "image_1", "image_2"), [scene.mixture, *scene.images], strict=True
    ):
        write(tmp_path / "scenes" / "=one" / f"{name}.wav", audio)
    return tmp_path / "scenes" / "=one", scene


def test_a_users_method_is_ranked_with_the_rest(scene_folder, tmp_path):
    folder, scene = scene_folder
    name = r"<b>_$\x$ swapped"

    def swapped(demixing, active, spectra):
        completed = stages.complete_tdoa(demixing, active, spectra)[:, ::-1]
        completed[active] = demixing
        demixing[:] = 0
        return completed

    comparison = fdbss.compare(
        folder, methods={name: swapped}, active=[10], output=tmp_path / "out"
    )
    assert comparison.ranking[-1] == name
    assert name in str(comparison)
    assert "<b>" not in (tmp_path / "out/compare.html").read_text()
    tdoa = next(row for row in comparison.rows if row["method"] == "tdoa")
    sources = fdbss.separate(
        scene.mixture, RATE, preset="paper", active=10, complete="tdoa"
    ).sources
    scores = fdbss.evaluate(scene.mixture, scene.images, sources)
    assert tdoa["sir_gain_db"] == pytest.approx(scores.sir_gain.mean(), abs=0.3)
    assert tdoa["sdr_gain_db"] == pytest.approx(scores.sdr_gain.mean(), abs=0.3)
    assert tdoa["snr_gain_db"] == pytest.approx(scores.snr_gain.mean(), abs=0.1)


@pytest.mark.parametrize("preset", ["paper", "auto"])
def test_deleting_attenuating_and_copying_cannot_win(preset):
    def spoiling(change):
        def method(demixing, active, spectra):
            completed = change(stages.complete_guided(demixing, active, spectra))
            completed[active] = demixing
            return completed

        return method

    cheats = {
        "delete": spoiling(lambda w: 0 * w),
        "delete one": spoiling(lambda w: w * [[1], [0]]),
        "copy": spoiling(lambda w: w[:, [0, 0]]),
        "attenuate": spoiling(lambda w: 1e-3 * w),
    }
    scenes = [fdbss.simulate(order=1, duration=5, seed=seed) for seed in range(3)]
    found = fdbss.compare(scenes, methods=cheats, active=[20], preset=preset, jobs=1)
    for column in ("snr_gain_db", "completed_snr_gain_db"):
        scores = Counter()
        for row in found.rows:
            scores[row["method"]] += row[column] / len(scenes)
        assert scores["attenuate"] < scores["guided"] + 0.01  # since images undo any scale
        assert max(scores[x] for x in ("delete", "delete one", "copy")) < scores["guided"] - 0.5
        assert scores["(bins deleted)"] == scores["delete"]


def test_command_on_a_folder_of_scenes(cli, scene_folder, tmp_path):
    ran = cli("compare", "--active", 20, 100, "scenes", "-o", "out")
    assert "weighted-lasso" in ran.out
    assert_reads_as_version_1(tmp_path / "out/compare.csv")
    with (tmp_path / "out/compare.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["method"] for row in rows] == 2 * [
        "none",
        "tdoa",
        "lasso",
        "weighted-lasso",
        "guided",
        "(bins deleted)",
    ]
    assert {row["scene"] for row in rows} == {"'=one"}  # or a spreadsheet would run it
    assert np.ptp([float(row["sir_gain_db"]) for row in rows[6:]]) == 0
    assert (tmp_path / "out/compare.png").read_bytes().startswith(b"\x89PNG")


def test_ranks_say_what_the_scenes_cannot_tell(rng):
    rooms = 10 * rng.standard_normal(12)
    jitter = np.resize([0.2, -0.2], 12)
    scores = {
        "last": rooms - 3,
        "a": rooms + 0.01 + jitter,
        "b": rooms,
        "first": rooms + 2 - jitter,
    }
    found = [(row["method"], row["interval"], row["not told apart from"]) for row in ranks(scores)]
    assert found == [
        ("first", "1 to 1", ""),
        ("a", "2 to 3", "b"),
        ("b", "2 to 3", "a"),
        ("last", "4 to 4", ""),
    ]
    alone = ranks({name: values[:1] for name, values in scores.items()})
    assert {row["interval"] for row in alone} == {"1 to 4"}


def test_a_folders_score_on_white_noise_is_that_of_real_white_noise(tmp_path, rng):
    room = rooms.random_room(rng, order=1)
    white = rooms.white_noise_in(room, 4 * RATE, RATE, rng)
    speech = rooms.hear(room.responses(RATE), fdbss.simulate(order=0, duration=4).images[:, 0])
    for name, audio in {
        "mix": speech.sum(axis=0),
        "image_1": speech[0],
        "image_2": speech[1],
    }.items():
        write(tmp_path / f"{name}.wav", audio)
    beams = stages.cancelling_rows(
        np.exp(-2j * np.pi * np.outer(room.delays()[::-1], np.fft.rfftfreq(1024, 1 / RATE)))
    )
    rows = fdbss.compare(tmp_path, methods={"beams": lambda *_: beams}, active=[35], jobs=1).rows
    spectra = [stages.stft(image, 1024, 128) for image in white]
    transforms = stages.image_transforms(beams, stages.spatial_covariance(sum(spectra)), "ls")
    energy = np.array([(abs(transforms[:, :, 0] @ x) ** 2).sum(axis=(0, 2)) for x in spectra])
    expected = 5 * np.log10(energy[0, 0] * energy[1, 1] / energy[0, 1] / energy[1, 0])
    assert rows[-1]["noise_sir_gain_db"] == pytest.approx(expected, abs=0.7)

    write(tmp_path / "image_1.wav", speech[0, :1])
    without = fdbss.compare(tmp_path, active=[35], jobs=1)
    assert {row["noise_sir_gain_db"] for row in without.rows} == {None}
    assert "white noise" not in str(without)


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"lasso": stages.complete_lasso}, "not taken"),
        ({"mine": 3}, "function"),
        ([stages.complete_lasso], "map names"),
        ({"mine": lambda demixing, active, spectra: demixing}, "every bin"),
    ],
)
def test_faulty_methods_are_named(scene_folder, methods, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.compare(scene_folder[0], methods=methods, active=[20])
