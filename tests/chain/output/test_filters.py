import zipfile

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from support import RATE, ROOT, quality

import fdbss
from fdbss import FdbssError, Filters

VERSION_1 = ROOT / "tests" / "fixtures" / "filters_v1.npz"


@pytest.mark.parametrize("options", [{}, {"mask": True, "reference_mic": 2}, {"preset": "paper"}])
def test_saved_filters_give_the_same_output(scene, tmp_path, options):
    result = fdbss.separate(scene.mixture + 0.1, RATE, **options)
    result.filters.save(tmp_path / "any name")
    again = fdbss.apply(tmp_path / "any name", scene.mixture + 0.1, RATE)
    np.testing.assert_array_equal(again.sources, result.sources)
    np.testing.assert_array_equal(again.delays_ms, result.delays_ms)


def test_filters_carry_over_to_unseen_speech():
    scene = fdbss.simulate(rt60=0.2)
    filters = fdbss.separate(scene.mixture[:, : 6 * RATE], RATE).filters
    rest = fdbss.apply(filters, scene.mixture[:, 6 * RATE :], RATE)
    assert quality(rest.sources, scene.images[:, 0, 6 * RATE :]) > 10


def test_a_version_1_file_opens_and_means_what_it_meant():
    filters = Filters.load(VERSION_1)
    assert (filters.sample_rate, filters.reference_mic, filters.mask) == (8000, 2, False)
    assert (filters.gate, filters.skip_knocks, filters.following) == (0, False, None)
    assert filters.delays_ms.tolist() == [0.25, -0.125]
    mixture = np.array([[0, 1, 0, 0, -1, 0], [2, 0, 0, -2, 0, 0]])
    # Talker 1 is half of channel 1, a sample late. Talker 2 is the rest of channel 2.
    expected = [[0, 0, 0.5, 0, 0, -0.5], [2, 0, -0.5, -2, 0, 0.5]]
    np.testing.assert_allclose(fdbss.apply(filters, mixture, 8000).sources, expected, atol=1e-6)


def test_saving_keeps_an_existing_file_unless_told(result, tmp_path):
    path = tmp_path / "room.npz"
    path.write_text("mine")
    with pytest.raises(FdbssError, match="already exists"):
        result.filters.save(path)
    assert path.read_text() == "mine"
    result.filters.save(path, overwrite=True)
    np.testing.assert_array_equal(Filters.load(path).taps, result.filters.taps)


def test_a_wrong_rate_or_channel_count_is_named(scene, result):
    with pytest.raises(FdbssError, match=r"16000 Hz.*8000 Hz"):
        fdbss.apply(result.filters, scene.mixture, 8000)
    with pytest.raises(FdbssError, match=r"2 channels.*has 3"):
        fdbss.apply(result.filters, scene.mixture[[0, 1, 1]], RATE)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 5}, "newer.*Upgrade"),
        ({"version": "one"}, "damaged"),
        ({"format": "other"}, "not an fdbss filter file"),
        ({"taps": None}, "lacks 'taps'"),
        ({"taps": np.ones((2, 2))}, "damaged"),
        ({"taps": np.full((2, 2, 2, 4), np.nan)}, "NaN"),
        ({"taps": np.array([{}])}, "damaged"),
        ({"reference_mic": 3}, "damaged"),
        ({"sample_rate": [1, 2]}, "damaged"),
    ],
)
def test_newer_and_malformed_files_are_named(tmp_path, change, cause):
    arrays = dict(np.load(VERSION_1)) | change
    np.savez(tmp_path / "bad.npz", **{k: v for k, v in arrays.items() if v is not None})
    with pytest.raises(FdbssError, match=cause):
        Filters.load(tmp_path / "bad.npz")


@settings(max_examples=150)
@given(st.floats(0, 0.9999), st.integers(0, 255))
def test_a_damaged_file_is_refused_or_reads_true(tmp_path, where, flip):
    data = bytearray(VERSION_1.read_bytes())
    index = int(where * len(data))
    data[index] ^= flip
    (tmp_path / "bad.npz").write_bytes(data if flip else data[:index])
    try:
        filters = Filters.load(tmp_path / "bad.npz")
    except FdbssError:
        return
    np.testing.assert_array_equal(filters.taps, np.load(VERSION_1)["taps"])


def test_an_oversized_array_is_refused_from_its_header(tmp_path):
    header = {"descr": "<f4", "fortran_order": False, "shape": (8, 32, 32, 10**7)}
    with (
        zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive,
        archive.open("taps.npy", "w") as file,
    ):
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(FdbssError, match="limit is 1,024 MiB"):
        Filters.load(tmp_path / "huge.npz")


def test_saved_filters_repeat_the_separation(swaying, followed, tmp_path):
    followed.filters.save(tmp_path / "room.npz")
    assert np.load(tmp_path / "room.npz")["version"] == 4
    again = fdbss.apply(tmp_path / "room.npz", swaying.mixture, RATE)
    np.testing.assert_array_equal(again.sources, followed.sources)
    assert again.turns == followed.turns


@pytest.mark.parametrize("version", [3, 4])
def test_a_file_that_knows_people_is_saved_again_whole(tmp_path, version):
    stored = dict(np.load(path := ROOT / f"tests/fixtures/filters_v{version}.npz"))
    Filters.load(path).save(tmp_path / "again.npz")
    again = dict(np.load(tmp_path / "again.npz"))
    np.testing.assert_array_equal(again["cepstra" if version == 3 else "voices"], stored["voices"])
    for name in stored.keys() - {"version", "voices"}:
        np.testing.assert_array_equal(again[name], stored[name])
    assert (Filters.load(tmp_path / "again.npz").people.voices is None) == (version == 3)


def test_a_version_2_file_does_as_well_as_in_its_release():
    """The recording holds a mixture, its true talkers, and what release a827311 made of it."""
    stored, rate = soundfile.read(ROOT / "tests/fixtures/filters_v2_release.flac")
    mixture, truth, then = stored.T.reshape(3, 2, -1)
    result = fdbss.apply(ROOT / "tests/fixtures/filters_v2.npz", mixture, rate)
    assert quality(result.sources, truth) > quality(then, truth) - 0.5
    assert quality(result.sources, then) > 40  # the same people, in the same files
    np.testing.assert_allclose(result.sources.sum(axis=0) + result.noise, mixture[0], atol=1e-5)


@pytest.mark.parametrize(
    "change",
    [
        {"owners": [7]},
        {"anchors": np.ones((2, 4, 9))},
        {"modelled": [0, 5]},
        {"follow_share": 2},
        {"delays_ms": [np.nan, 0]},
    ],
)
def test_a_malformed_version_2_file_is_named(tmp_path, change):
    np.savez(tmp_path / "bad.npz", **dict(np.load(ROOT / "tests/fixtures/filters_v2.npz")) | change)
    with pytest.raises(FdbssError, match="damaged"):
        Filters.load(tmp_path / "bad.npz")


def test_a_flipped_bit_in_a_large_array_fails_its_checksum(result, tmp_path):
    result.filters.save(path := tmp_path / "room.npz")
    data = bytearray(path.read_bytes())
    data[data.index(b"taps.npy") + 999] ^= 1
    path.write_bytes(data)
    with pytest.raises(FdbssError, match=r"taps\.npy fails its checksum"):
        Filters.load(path)
