import csv
import json
from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import assert_reads_as_version_1

from fdbss._experiments.idt import claims as idt_claims
from fdbss._experiments.idt import trials as idt
from fdbss._experiments.statistics import mean_interval
from fdbss._parallel import Workers
from fdbss._scenes.voices import find_voices

COLUMNS = [
    "order",
    "trial",
    "percent",
    "estimate",
    "completion",
    "scaling",
    "signal",
    "sir_gain_db",
]


def invented_rows(gain):
    rng = np.random.default_rng(0)
    levels = ([1], range(10), (10, 35, 65, 100), ("oracle", "iva"), ("tdoa", "lasso"))
    rows = []
    for values in product(*levels, ("inv", "ls"), ("speech", "noise")):
        row = dict(zip(COLUMNS, values, strict=False))
        rows.append(row | {"sir_gain_db": row["trial"] + gain(**row) + rng.normal(0, 0.05)})
    return rows


@pytest.mark.parametrize(("sign", "outcome"), [(1, "holds"), (-1, "does not hold")])
def test_verdicts_follow_the_numbers(sign, outcome):
    effects = [
        lambda scaling, percent, **_: 3 * (percent == 35) * ((scaling == "inv") == (sign > 0)),
        lambda completion, **_: sign * (completion == "lasso"),
        lambda percent, **_: -sign * (percent == 100),
        lambda percent, **_: -(2 - sign) * (percent == 35) - 9 * (percent == 10),
    ]
    for claim, (gain, size) in enumerate(
        zip(effects, [2 * sign, sign, sign, 2 - sign], strict=True)
    ):
        verdict = idt_claims.verdicts(invented_rows(gain))[claim]
        assert verdict.outcome == outcome
        assert verdict.effect_db == pytest.approx(size, abs=0.1)
        assert verdict.low_db < verdict.effect_db < verdict.high_db


def test_no_effect_is_inconclusive():
    verdicts = idt_claims.verdicts(invented_rows(lambda **_: 0))
    assert [verdict.outcome for verdict in verdicts[:3]] == ["inconclusive"] * 3


def test_intervals_match_scipy(rng):
    values = rng.standard_normal(9)
    expected = stats.ttest_1samp(values, 0).confidence_interval(1 - 0.05 / 4)
    assert mean_interval(values, comparisons=4)[1:] == pytest.approx(expected)


def test_sir_gain_of_known_filters(rng):
    talkers = rng.standard_normal((2, 50000)) * [[3], [1]]
    images = talkers[:, None] * np.array([[1, 0], [1, 1]])[..., None]
    # Output 1 keeps a tenth of talker 2, and output 2 a hundredth of talker 1.
    taps = np.array([[1, -0.9], [0.01, 0.99]])[..., None]
    assert idt.sir_gain(taps, images) == pytest.approx(30, abs=0.01)


def test_numbers_do_not_depend_on_the_job_count():
    design = idt.Design(find_voices((), 2), trials=2, orders=(1,), percents=(35,))
    assert idt.measure(design, Workers(1)) == idt.measure(design, Workers(2))


def test_quick_run(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("fdbss._cli.experiments.QUICK_TRIALS", 2)
    ran = cli("reproduce", "idt", "--quick", "-o", "out")
    assert ran.out.count("95% interval") == 8
    assert_reads_as_version_1(tmp_path / "out/idt.csv")
    with (tmp_path / "out/idt.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0]) == COLUMNS
    assert len(rows) == 2 * 2 * 7 * 16

    def mean(**wanted):
        chosen = [row for row in rows if wanted.items() <= row.items()]
        return np.mean([float(row["sir_gain_db"]) for row in chosen])

    oracle = {"order": "1", "estimate": "oracle", "signal": "speech"}
    assert mean(percent="100", completion="tdoa") == mean(percent="100", completion="lasso")
    assert mean(percent="100", scaling="ls", **oracle) > 18
    sparse = {"percent": "20", "completion": "tdoa", **oracle}
    assert mean(scaling="ls", **sparse) > mean(scaling="inv", **sparse) + 5
    record = json.loads((tmp_path / "out/idt.json").read_text())
    assert record["command"] == "fdbss reproduce idt --quick"
    assert record["versions"]["numpy"] == np.__version__
    assert (tmp_path / "out/idt_noise.png").read_bytes().startswith(b"\x89PNG")
    cli("reproduce", "idt", "-o", "out").refused("--overwrite")
