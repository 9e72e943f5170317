import csv

import numpy as np
import pytest
from support import RATE, assert_reads_as_version_1, write

import fdbss
from fdbss import FdbssError, stages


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
    assert comparison.ranking[-2:] == ["none", name]
    assert name in str(comparison)
    assert "<b>" not in (tmp_path / "out/compare.html").read_text()
    tdoa = next(row for row in comparison.rows if row["method"] == "tdoa")
    sources = fdbss.separate(
        scene.mixture, RATE, preset="paper", active=10, complete="tdoa"
    ).sources
    scores = fdbss.evaluate(scene.mixture, scene.images, sources)
    assert tdoa["sir_gain_db"] == pytest.approx(scores.sir_gain.mean(), abs=0.3)
    assert tdoa["sdr_gain_db"] == pytest.approx(scores.sdr_gain.mean(), abs=0.3)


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
    ]
    assert {row["scene"] for row in rows} == {"'=one"}  # or a spreadsheet would run it
    assert np.ptp([float(row["sir_gain_db"]) for row in rows[5:]]) == 0
    assert (tmp_path / "out/compare.png").read_bytes().startswith(b"\x89PNG")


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
