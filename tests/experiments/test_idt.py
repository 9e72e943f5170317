import csv
import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from support import assert_reads_as_version_1, complex_normal

from fdbss import stages
from fdbss._experiments.energies import TalkerSpectra
from fdbss._experiments.idt import claims
from fdbss._experiments.idt import trials as idt
from fdbss._experiments.idt.design import Design
from fdbss._experiments.statistics import mean_interval
from fdbss._parallel import Workers
from fdbss._reports.verdicts import Claim
from fdbss._scenes.voices import find_voices

KEYS = ["order", "trial", "percent", "estimate", "completion", "scaling", "signal"]
SCORES = ["sir_gain_db", "bias_db", "error_db", "coherence_db", "regularised_db"]


def invented_rows(column, value):
    rng = np.random.default_rng(0)
    levels = ([1], range(10), (10, 35, 65, 100), ("oracle", "iva"), ("tdoa", "lasso"))
    rows = []
    for keys in product(*levels, ("inv", "ls"), ("speech", "noise")):
        row = dict(zip(KEYS, keys, strict=True))
        scores = {name: (name == column) * value(**row) + rng.normal(0, 0.05) for name in SCORES}
        rows.append(row | scores)
    return rows


def under(wanted, shape=lambda **_: 1):
    return lambda **row: (row["scaling"] == wanted) * shape(**row)


def lasso(completion, **_):
    return completion == "lasso"


def dip(percent, **_):
    return -(percent == 35)


@pytest.mark.parametrize(
    ("claim", "column", "shape", "holds_at", "fails_at"),
    [
        ("orthogonal completed", "coherence_db", lambda percent, **_: percent < 100, -5, -15),
        ("considerably all", "sir_gain_db", under("ls"), 4, 0.5),
        ("biased all", "bias_db", under("inv"), 2, -2),
        (
            "steadier all",
            "sir_gain_db",
            under("inv", lambda percent, **_: 1.5 * (percent == 35)),
            2,
            0,
        ),
        ("TDOA speech", "sir_gain_db", under("ls", lasso), 0.5, -0.5),
        ("reveal plain", "sir_gain_db", under("inv", lasso), 0.5, 2),
        ("reveal regularised", "regularised_db", under("inv", lasso), 0.5, 2),
        (
            "beats p = 100 speech",
            "sir_gain_db",
            under("ls", lambda percent, **_: percent < 100),
            1,
            -1,
        ),
        ("lost IVA", "sir_gain_db", under("ls", dip), 2.5, 4),
        ("drawn IVA", "sir_gain_db", under("inv", dip), 4, 1),
    ],
)
def test_each_verdict_follows_its_own_numbers(claim, column, shape, holds_at, fails_at):
    words, where = claim.rsplit(" ", 1)
    for size, outcome in ((holds_at, "holds"), (fails_at, "does not hold")):
        rows = invented_rows(column, lambda size=size, **row: size * shape(**row))
        found = claims.verdicts(rows, 1)
        verdict = next(v for v in found if words in v.claim and v.condition.startswith(where))
        assert (verdict.outcome, verdict.effect_db) == (outcome, pytest.approx(size, abs=0.1))


@pytest.mark.parametrize(
    ("interval", "outcome"),
    [
        ((-0.02, -0.03, -0.02), "holds"),
        ((-0.33, -0.34, -0.32), "holds"),
        ((-0.8, -1.5, 0.2), "inconclusive"),
        ((-1.2, -1.3, -1.1), "does not hold"),
    ],
)
def test_a_bound_may_be_missed_by_what_no_plot_shows(interval, outcome):
    claim, (effect, low, high) = Claim("", "", ""), interval
    assert claim.at_least(interval).outcome == outcome
    assert claim.at_most((3 - effect, 3 - high, 3 - low), 3).outcome == outcome


def test_intervals_match_scipy(rng):
    values = rng.standard_normal(9)
    expected = stats.ttest_1samp(values, 0).confidence_interval(1 - 0.05 / 4)
    assert mean_interval(values, comparisons=4)[1:] == pytest.approx(expected)


@given(seed=st.integers(0, 999), length=st.sampled_from([2, 8, 50]))
def test_energies_are_those_of_the_filtered_signals(seed, length):
    rng = np.random.default_rng(seed)
    images = rng.standard_normal((2, 2, 300)).cumsum(axis=2)
    taps = rng.standard_normal((2, 2, length))
    parts = np.array([[signal.fftconvolve(g, x, axes=1).sum(axis=0) for x in images] for g in taps])
    energy = (parts**2).sum(axis=2)
    talkers = TalkerSpectra(images, length)
    np.testing.assert_allclose(talkers.energies(taps), energy, rtol=1e-8)
    ratios = energy.diagonal() / energy[[0, 1], [1, 0]]
    assert talkers.sir_gain(taps) == pytest.approx(10 * np.log10(ratios).mean())
    true = np.pad(images[:, 0], ((0, 0), (length // 2, length // 2 - 1)))
    bias = ((parts[[0, 1], [0, 1]] - true) ** 2).sum(axis=1)
    errors = np.array([bias, bias + energy[[0, 1], [1, 0]]]) / (true**2).sum(axis=1)
    assert talkers.scores(taps) == pytest.approx(10 * np.log10([ratios, *errors]).mean(axis=1))


def test_coherence_and_the_remedy(rng):
    demixing, x = complex_normal(rng, 5, 2, 2), complex_normal(rng, 5, 2, 99)
    x -= x.mean(axis=2, keepdims=True)
    expected = [abs(np.corrcoef(y)[0, 1]) ** 2 for y in demixing @ x]
    assert idt.output_coherence(demixing, stages.spatial_covariance(x)) == pytest.approx(expected)
    unitary = np.linalg.qr(demixing)[0]
    plain = np.linalg.inv(unitary)[:, 0, :, None] * unitary
    np.testing.assert_allclose(idt.regularised_inv(unitary * [[3], [0.1]]), plain / 1.02)
    assert abs(idt.regularised_inv(np.array([[[1, -1], [1.0001, -1]]], complex))).max() < 1


def test_whole_sample_rooms_have_the_delays_that_they_state():
    design = Design([], whole_samples=True, spacing=1)
    room = design.room(np.random.default_rng(1), 1)
    responses = room.responses(16000)
    assert (np.count_nonzero(responses, axis=2) <= 7).all()
    lags = np.diff((responses != 0).argmax(axis=2))[:, 0]
    assert room.sample_delays(16000).tolist() == lags.tolist()
    np.testing.assert_allclose(lags, 16000 * room.delays(), atol=1)


def test_numbers_do_not_depend_on_the_job_count():
    design = Design(find_voices((), 2), trials=2, orders=(1,), active=())
    assert idt.measure(design, Workers(1)) == idt.measure(design, Workers(2))


def test_a_run(cli, tmp_path):
    flags = "--trials 2 --active 20.0 50.0 --epsilon 0.02 --spacing 0.2 --absorption 0.7"
    ran = cli("reproduce", "idt", *flags.split(), "-o", "out", "--jobs", 1)
    assert ran.out.index("main claims") < ran.out.index("Every claim") < ran.out.index("other cond")
    assert_reads_as_version_1(tmp_path / "out/idt.csv")
    with (tmp_path / "out/idt.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 2 * 3 * 16

    def mean(column="sir_gain_db", **wanted):
        return np.mean([float(row[column]) for row in rows if wanted.items() <= row.items()])

    oracle = {"order": "1", "estimate": "oracle", "signal": "speech"}
    assert mean(percent="100", completion="tdoa") == mean(percent="100", completion="lasso")
    assert mean(percent="100", scaling="ls", **oracle) > 18
    sparse = {"percent": "20", "completion": "tdoa", **oracle}
    plain = mean(scaling="inv", **sparse)
    assert (
        min(mean(scaling="ls", **sparse), mean("regularised_db", scaling="inv", **sparse))
        > plain + 2
    )
    at_dc, elsewhere = (
        mean(column, scaling="inv", **sparse)
        for column in ("ls_near_dc_db", "ls_ill_conditioned_db")
    )
    assert abs(at_dc - plain) < 1 < elsewhere - plain
    record = json.loads((tmp_path / "out/idt.json").read_text())
    assert record["command"] == f"fdbss reproduce idt {flags} --overwrite"
    assert len(record["verdicts"]) == len(record["extensions"]) == 15
    assert all("order 10" in found["condition"] for found in record["extensions"])
    page = (tmp_path / "out/idt.html").read_text()
    assert all(
        words in page for words in ("one tolerance", "0.02, in the", "20 cm", "70 %", "20, 50, 100")
    )
    assert (tmp_path / "out/idt_conditioning.png").read_bytes().startswith(b"\x89PNG")
    cli("reproduce", "idt", "-o", "out").refused("--overwrite")


@pytest.mark.parametrize(
    "change",
    [
        {"epsilon": 1},
        {"weighted": True},
        {"spacing": 1},
        {"absorption": 0.3},
        {"whole_samples": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_control_changes_the_completion(change):
    def completed(**options):
        trial = idt.Trial(Design(find_voices((), 2), **options), 1, 0)
        return trial.completed(trial.oracle[:100], np.arange(100), "lasso")[100:]

    assert abs(completed(**change) - completed()).mean() > 0.003


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("idt --trials 1", "trials must be a whole number from 2"),
        ("idt --epsilon 0", "epsilon must"),
        ("idt --epsilon nan", "epsilon must"),
        ("idt --spacing 10", "spacing, in metres"),
        ("idt --absorption 80", "absorption must"),
        ("idt --order 1 -1", "order must"),
        ("idt --active 0.35", "in percent"),
        ("ecg --whole-samples", "--whole-samples belongs to the idt"),
        ("estimators --order 2", "--order belongs to the idt"),
    ],
)
def test_bad_controls_are_named(cli, tmp_path, flags, cause):
    cli("reproduce", *flags.split()).refused(cause)
    assert not any(tmp_path.iterdir())
