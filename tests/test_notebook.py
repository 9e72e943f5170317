"""Research from Python, and what results show of themselves."""

import csv
import json

import numpy as np
import pytest
from support import RATE, ROOT, files_in

import fdbss
from fdbss import FdbssError, stages
from fdbss._reports.tables import select

SMALL = {"trials": 2, "order": 1, "active": [35], "jobs": 1}


def test_the_notebook_runs_and_shows_its_results(tmp_path, monkeypatch):
    monkeypatch.setattr("fdbss._experiments.reproduction.QUICK_TRIALS", 2)
    monkeypatch.setattr("fdbss._experiments.reproduction.QUICK_PERCENTS", (35,))
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    names, pages = {}, []
    for cell in json.loads((ROOT / "pipelines/own_completion.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *lines, last = cell["source"]
            if last.startswith(" "):
                exec("".join(cell["source"]), names)
                continue
            exec("".join(lines), names)
            shown = eval(last, names)
            assert len(repr(shown)) < 120
            pages.append(shown._repr_html_())
    separation, scores, comparison, reproduction = pages
    assert (separation.count("<audio"), "SI-SDR" in scores) == (3, True)
    assert "oracle (the ceiling)" in comparison
    assert "not the published ones" in reproduction
    labels = [text.get_text() for text in shown.figures["idt_speech"].legends[0].get_texts()]
    assert "IVA + interpolate" in labels
    assert files_in(tmp_path / "here/separated/mix") == ["source_1.wav", "source_2.wav"]


def test_a_method_of_ones_own_is_scored_as_the_papers_are(tmp_path):
    name = "<b>mine</b>"
    result = fdbss.reproduce("idt", methods={name: stages.complete_lasso}, output=tmp_path, **SMALL)
    mine, lasso = (select(result.rows, completion=x) for x in (name, "lasso"))
    assert [row | {"completion": "lasso"} for row in mine] == lasso != []
    with (tmp_path / "idt.csv").open() as file:
        assert next(csv.reader(file)) == list(mine[0])
    assert result.verdicts == json.loads((tmp_path / "idt.json").read_text())["verdicts"]
    assert "not the published ones" not in (tmp_path / "idt.html").read_text()
    assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("experiment", "options", "cause"),
    [
        ("all", {}, "experiment"),
        ("ecg", {"methods": {"a": print}}, "methods belongs to the idt"),
        ("idt", {"signal": "a.wav"}, "signal belongs to the ecg"),
        ("idt", {"methods": {"lasso": print}}, "not taken"),
        ("idt", {"methods": {"a": lambda known, *_: known}, **SMALL}, "for every bin"),
    ],
)
def test_mistakes_are_named(experiment, options, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.reproduce(experiment, **options)


def test_a_scene_compares_as_its_folder_does_and_the_oracle_is_above(cli):
    cli("simulate", "--duration", 3, "--order", 1)
    scenes = [fdbss.simulate(duration=3, order=1), "scene"]
    rows = fdbss.compare(scenes, active=[20], jobs=1).rows
    given, read = ([x["sir_gain_db"] for x in select(rows, scene=s)] for s in ("scene_1", "scene"))
    assert given == pytest.approx(read, abs=0.05)
    assert rows[0]["oracle_sir_gain_db"] > max(given) - 0.5 > given[0]
    with pytest.raises(FdbssError, match="Scenes and folders"):
        fdbss.compare([np.zeros((2, RATE))])


def test_a_result_saves_the_commands_files(cli, mix, result, tmp_path):
    cli("separate", mix, "--timeline")
    result.save(tmp_path / "mine", timeline=True)
    theirs = tmp_path / "separated" / mix.stem
    assert files_in(tmp_path / "mine") == files_in(theirs)
    assert (tmp_path / "mine/turns.txt").read_text() == (theirs / "turns.txt").read_text()
    with pytest.raises(FdbssError, match="overwrite"):
        result.save(tmp_path / "mine")
