"""Lining up separate recorders."""

import re

import numpy as np
import pytest
from scipy.signal import butter, csd, resample_poly, sosfilt
from support import RATE, files_in, quality, read_sources, write

import fdbss
from fdbss._chain.recording.recorders import Recorders
from fdbss._chain.recording.retiming import Timing, retimed
from fdbss._recording import ArrayRecording


def on_a_clock(signal, ppm, late):
    """By oversampling and interpolation, which the resampler under test does not use."""
    fine = resample_poly(signal, 16, 1)
    at = 16 * (late * RATE + np.arange(len(signal) - int(late * RATE)) / (1 + ppm / 1e6))
    return np.interp(at, np.arange(len(fine)), fine, left=0)


def lag_between(first, second):
    """In samples, from the slope of the cross-spectrum's phase."""
    hertz, cross = csd(first, second, RATE, nperseg=256)
    return -np.polyfit(2 * np.pi * hertz[2:80] / RATE, np.unwrap(np.angle(cross[2:80])), 1)[0]


def lined_up(*signals):
    return Recorders(
        [ArrayRecording(signal, RATE) for signal in signals], "ABC"[: len(signals)], sync=True
    )


@pytest.mark.parametrize(("ppm", "late"), [(200, 3.3), (-200, -2.5), (12.3, 0), (0, -150)])
def test_offset_and_drift_are_found(taking_turns, ppm, late):
    first, second = taking_turns.mixture
    timing = lined_up(first, on_a_clock(second, ppm, late)).timings[1]
    assert timing.drift * 1e6 == pytest.approx(ppm, abs=0.1)
    assert timing.offset == pytest.approx(-late * (1 + ppm / 1e6), abs=3e-4)


def test_two_phones_separate_nearly_as_well_as_one_recorder(cli, tmp_path, taking_turns):
    # Any resampler loses the top of the band, so it is empty here, as at a phone's own rate.
    low_pass = butter(12, 6500, fs=RATE, output="sos")
    first, second = mixture = sosfilt(low_pass, taking_turns.mixture)
    write(tmp_path / "a.wav", first)
    write(tmp_path / "b.wav", resample_poly(on_a_clock(second, -45, 1.5), 441, 160), 44100)
    ran = cli("separate", "--mic", "a.wav", "--mic", "b.wav", "--save-filters", "f.npz")
    assert "starts 1.500 s after a.wav" in ran.err
    assert "nothing from 0.00 to 1.50 s" in ran.err
    sources, shared = read_sources(tmp_path / "separated/a"), slice(2 * RATE, -RATE // 10)
    np.testing.assert_allclose(sources.sum(axis=0), first, atol=1e-5)
    truth = sosfilt(low_pass, taking_turns.images[:, 0])[:, shared]
    one = fdbss.separate(mixture, RATE).sources
    assert quality(sources[:, shared], truth) > quality(one[:, shared], truth) - 1.5
    cli("apply", "f.npz", "--mic", "a.wav", "--mic", "b.wav", "-o", "again")
    np.testing.assert_array_equal(read_sources(tmp_path / "again/a"), sources)


@pytest.mark.parametrize("movement", ["walk", "sway"])
@pytest.mark.parametrize("angles", [(60,), (50, 130)])
def test_movement_is_not_taken_for_drift(angles, movement):
    scene = fdbss.simulate(talk="turns", movement=movement, duration=14, spacing=0.5, angles=angles)
    recorders = lined_up(*scene.mixture)
    np.testing.assert_array_equal(np.hstack(list(recorders.blocks(""))), scene.mixture)
    assert recorders.notes == []


@pytest.mark.parametrize("dropped", [801, 20000])
def test_dropped_samples_are_made_up_for_and_warned_of(taking_turns, dropped):
    first, second = taking_turns.mixture
    recorders = lined_up(first, np.delete(second, np.arange(dropped) + 14 * RATE))
    assert 12 <= int(re.search(r"B dropped .* near (\d+) s", recorders.warnings[0])[1]) <= 17
    # Sound fixes the offset only to within the talkers' own delays, but that must not change.
    mended = np.hstack(list(recorders.blocks("")))[1]
    before, after = (
        lag_between(second[part], mended[part])
        for part in np.s_[RATE : 11 * RATE, 18 * RATE : -RATE]
    )
    assert after == pytest.approx(before, abs=0.3)  # samples


def test_unrelated_files_are_refused_unless_sync_is_off(cli, tmp_path, scene, taking_turns):
    write(tmp_path / "a.wav", taking_turns.mixture[0, : 6 * RATE])
    write(tmp_path / "b.wav", scene.mixture[1, ::-1])
    words = ("separate", "--mic", "a.wav", "--mic", "b.wav")
    cli(*words).refused("b.wav", "shares no sound")
    assert files_in(tmp_path) == ["a.wav", "b.wav"]
    assert cli(*words, "--no-sync").status == 0


def test_retiming_is_exact_to_a_fraction_of_a_sample():
    def tone(seconds):
        return np.sin(2 * np.pi * 1000 * seconds)

    time, timing = np.arange(RATE) / RATE, Timing(100.4 / RATE, 80e-6)
    found = np.hstack(list(retimed(ArrayRecording(tone(time), RATE), "", timing, RATE)))[0]
    expected = tone(timing.offset + (1 + timing.drift) * time)
    np.testing.assert_allclose(found[500:15000], expected[500:15000], atol=1e-3)


def test_a_recorder_that_hears_only_the_second_is_placed_through_it():
    second, link = Timing(2.5, 1e-4), Timing(-7, -3e-4)
    assert second.then(link).placed(40) == pytest.approx(second.placed(link.placed(40)))
