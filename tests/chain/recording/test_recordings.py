"""Arrays as people really have them."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from support import RATE, best_quality, quality, read_sources, write

import fdbss
from fdbss import FdbssError, FdbssWarning

HARMLESS = {
    "very quiet": lambda x: x * 1e-6,
    "integer scale": lambda x: x * 2.0**31,
    "int16": lambda x: (x * 2**15).astype(np.int16),
    "int32": lambda x: (x * 2**31).astype(np.int32),
    "uint16": lambda x: (x * 2**15 + 2**15).astype(np.uint16),
    "lists": lambda x: x.tolist(),
    "samples first": lambda x: x.T,
    "offset": lambda x: x + np.array([[0.3], [-0.1]]),
    "small offset": lambda x: x + np.array([[0.0], [0.002]]),
    "second gain low": lambda x: x * [[1], [1e-3]],
    "first gain low": lambda x: x * [[1e-3], [1]],
    "opposite polarity": lambda x: x * [[1], [-1]],
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_harmless_changes_cost_nothing(scene, truth, clean_quality, change):
    result = fdbss.separate(change(scene.mixture), RATE)
    assert quality(result.sources, truth) > clean_quality - 0.3


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 96000])
def test_any_rate(scene, truth, clean_quality, rate):
    mixture, references = (resample_poly(x, rate, RATE, axis=1) for x in (scene.mixture, truth))
    assert quality(fdbss.separate(mixture, rate).sources, references) > clean_quality - 1.5


@pytest.mark.parametrize("at", [0, 40000, 96000])
@pytest.mark.parametrize("offset", [0, 0.2])
def test_digital_silence_is_left_out_of_the_estimate(scene, truth, clean_quality, at, offset):
    def with_gap(audio):
        return np.insert(audio, [at] * 3 * RATE, 0, axis=1)

    sources = fdbss.separate(with_gap(scene.mixture + offset), RATE).sources
    assert quality(sources, with_gap(truth)) > clean_quality - 1
    assert not sources[:, at : at + 3 * RATE].any()


@pytest.mark.parametrize("level", [0.003, 0.1])
def test_long_stretches_of_room_tone_do_not_mislead(scene, truth, rng, level):
    speech = slice(10 * RATE, -10 * RATE)
    mixture = np.pad(scene.mixture, ((0, 0), (10 * RATE, 10 * RATE)))
    mixture += level * scene.mixture.std() * rng.standard_normal(mixture.shape)
    alone = quality(fdbss.separate(mixture[:, speech], RATE).sources, truth)
    assert quality(fdbss.separate(mixture, RATE).sources[:, speech], truth) > alone - 1.5


def test_unused_and_duplicated_channels_are_dropped_with_a_note(scene, result, rng):
    left, right = scene.mixture
    hiss = 1e-4 * rng.standard_normal(len(left))
    mixture = np.array([0 * left, left, hiss, -0.5 * left, right])
    found = fdbss.separate(mixture, RATE)
    assert found.notes[:-1] == (
        "Channel 1 is silent and was left out.",
        "Channel 3 is silent and was left out.",
        "Channel 4 duplicates channel 2 and was left out.",
    )
    assert quality(found.sources, result.sources + 1e-7) > 40
    np.testing.assert_allclose(found.images[:, 3], -0.5 * found.sources, atol=1e-4)
    with pytest.raises(FdbssError, match="Microphone 1 is silent"):
        fdbss.separate(mixture, RATE, reference_mic=1)


@pytest.fixture(scope="module")
def array():
    return fdbss.simulate(mics=4, spacing=0.04, duration=8, snr=40)


@pytest.mark.parametrize("kind", ["ridden beam", "gated mix", "plain mix", "loop-back"])
def test_a_processed_channel_is_left_out_with_a_note(array, rng, kind):
    mix = array.mixture.mean(axis=0)
    level = uniform_filter1d(np.abs(mix), RATE // 5) / mix.std()
    extra = {
        "ridden beam": mix / (0.1 + level),
        "gated mix": mix * uniform_filter1d(1.0 * (level > 0.7), 400),
        "plain mix": mix,
        "loop-back": mix[::-1],
    }[kind]
    found = fdbss.separate(np.vstack([extra, array.mixture]), RATE)
    assert [note[:22] for note in found.notes[:-1]] == ["Channel 1 is processed"]
    assert quality(found.sources, fdbss.separate(array.mixture, RATE).sources + 1e-7) > 25


def test_channels_picks_the_microphones(cli, tmp_path, scene, result):
    write(tmp_path / "in.wav", np.vstack([scene.mixture[0, ::-1], scene.mixture]))
    assert cli("separate", "--channels", 2, 3, "in.wav", "--speakers", 2).err == ""
    assert quality(read_sources(tmp_path / "separated/in"), result.sources + 1e-7) > 40


@pytest.mark.filterwarnings("ignore:Crosstalk remains")
def test_heavy_clipping_gives_a_warning_and_normalising_does_not(scene):
    assert fdbss.separate(scene.mixture / np.abs(scene.mixture).max(), RATE).warnings == ()
    with pytest.warns(FdbssWarning, match="clipped"):
        fdbss.separate(np.clip(scene.mixture * 8, -1, 1), RATE)


HOPELESS = {
    "silent": lambda x: 0 * x + 0.25,
    "too short": lambda x: x[:, :2000],
    "empty": lambda x: x[:, :0],
    "NaN.* at 1.000 s": lambda x: np.where(np.arange(x.shape[1]) == RATE, np.nan, x),
    "infinity": lambda x: x.astype(float) * 1e300,
    "real samples": lambda x: x + 0j,
    "fdbss.load": lambda x: "mix.wav",
    "different lengths": lambda x: [x[0], x[1, 1:]],
    r"\(channels, samples\)": lambda x: x[None],
    "channels must be .* to 32": lambda x: np.tile(x, (20, 1)),
}


@pytest.mark.parametrize("cause", HOPELESS)
def test_what_cannot_be_separated_is_named(scene, cause):
    with pytest.raises(FdbssError, match=cause):
        fdbss.separate(HOPELESS[cause](scene.mixture), RATE)


@pytest.mark.parametrize("rate", [0, 16, 16000.5, 10**6, "16000", None])
def test_bad_rates_are_named(scene, rate):
    with pytest.raises(FdbssError, match="sample rate"):
        fdbss.separate(scene.mixture, rate)


def odd_signal(kind, rng, samples):
    time = np.arange(samples)
    return {
        "noise": lambda: rng.standard_normal(samples),
        "tone": lambda: np.sin(time * rng.choice([0.1, np.pi / 4, 3.1]) + rng.random()),
        "click": lambda: time == rng.integers(samples + 1),
        "clicks": lambda: rng.random(samples) < 0.01,
        "step": lambda: time > samples // 2,
        "ramp": lambda: time,
        "nyquist": lambda: (-1) ** time,
        "wild": lambda: 10.0 ** rng.uniform(-30, 0, samples),
        "constant": lambda: np.ones(samples),
    }[kind]().astype(float)


KINDS = ["noise", "tone", "click", "clicks", "step", "ramp", "nyquist", "wild", "constant"]
CAUSES = [
    *("silent", "too short", "empty", "identical copies", "one channel is live", "beyond 1e+20"),
    *("only for two microphones", "overflows"),
]
OPTIONS = [
    {},
    {"mask": True},
    {"speakers": 3},
    {"follow": True, "denoise": True},
    {"scaling": "ls", "active": 0.1},
    {"iva": "natural", "window": 16},
    {"complete": "weighted-lasso"},
    {"preset": "paper"},
    {"preset": "paper", "complete": "tdoa", "scaling": "inv"},
]


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from(KINDS), st.sampled_from([0, 0, 0, -3, -11])),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from([0, 0, 0, 15, -15, 19, -19, -37, -320, 300]),
    st.sampled_from([0, 1, 2000, 2001, 4099, 7000]),
    st.sampled_from(OPTIONS),
)
def test_finite_input_ends_in_finite_output_or_our_error(channels, decades, samples, options):
    rng = np.random.default_rng(samples)
    mixture = np.array([odd_signal(kind, rng, samples) * 10.0**gain for kind, gain in channels])
    try:
        check_separates(mixture * 10.0**decades, options)
    except FdbssError as error:
        refusal = str(error)
        assert any(cause in refusal for cause in CAUSES), refusal


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@settings(max_examples=8)
@given(st.sampled_from(KINDS), st.sampled_from(KINDS), st.sampled_from([0, 15, -15]))
def test_odd_signals_over_noise_are_never_refused(options, first, second, decades):
    rng = np.random.default_rng(0)
    odd = np.array([odd_signal(kind, rng, 4099) for kind in (first, second)])
    mixture = odd / (abs(odd).max(axis=1, keepdims=True) + 1e-9) + 0.1 * rng.standard_normal(
        odd.shape
    )
    check_separates(mixture * 10.0**decades, options)


def check_separates(mixture, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FdbssWarning)
        result = fdbss.separate(mixture, 4000, **options)
    assert result.sources.shape == (options.get("speakers", len(result.names)), mixture.shape[1])
    assert np.isfinite(result.sources).all()
    assert np.isfinite(result.delays_ms).all()


@pytest.mark.filterwarnings("ignore:People may be mixed up")
@settings(max_examples=12)
@given(st.integers(2 * RATE, 4 * RATE), st.floats(-6, 9))
def test_any_length_and_level_keeps_every_sample(scene, truth, samples, decades):
    mixture = scene.mixture[:, :samples] * 10.0**decades
    sources = fdbss.separate(mixture, RATE, speakers=2).sources
    np.testing.assert_allclose(sources.sum(axis=0), mixture[0], atol=1e-4 * 10.0**decades)
    assert best_quality(sources, truth[:, :samples]) > 5
