"""A correction changes its own span, and nothing else."""

import html
import re
import shutil

import numpy as np
import pyloudnorm
import pytest
import soundfile
from finished import (
    NAMES,
    RATE,
    SECONDS,
    TURNS,
    apply,
    finished,
    give,
    tracks_in,
    turns_in,
    words_in,
)
from hypothesis import given
from hypothesis import strategies as st
from media import sound_track, write_timed
from support import RATE as FULL_RATE
from support import files_in, quality, write

import fdbss
from fdbss._editing.folder import Results

TIMES = np.arange(RATE * SECONDS) / RATE
MOVES = st.tuples(
    st.sampled_from(NAMES),
    st.sampled_from([*NAMES, "(nobody)", "Eva"]),
    st.integers(0, 20).map(lambda halves: halves / 2),
    st.sampled_from([0.5, 1, 2]),
).filter(lambda move: move[0] != move[1])


def by_hand(cli, folder, *lines):
    (folder / "corrections.txt").write_text("".join(line + "\n" for line in lines))
    return cli("review", folder, "--apply")


@given(st.lists(MOVES, min_size=1, max_size=3), st.sampled_from(["FLOAT", "PCM_16", "PCM_24"]))
def test_sound_turns_and_words_move_in_the_span_alone(cli, tmp_path_factory, moves, subtype):
    folder = tmp_path_factory.mktemp("law") / "talk"
    finished(folder, ".flac" if subtype == "PCM_24" else ".wav", subtype)
    microphone = sum(tracks_in(folder).values())
    for giver, taker, start, length in moves:
        before, words, turns = tracks_in(folder), words_in(folder), turns_in(folder)
        end, stem = start + length, taker.replace("(nobody)", "other")
        assert by_hand(cli, folder, f"{start}\t{end}\t{taker}\twas: {giver}").status == 0
        after = tracks_in(folder)
        # Where it meets an earlier correction, their two fades become one.
        outside, inside = (
            abs(TIMES - start - length / 2) > length / 2 + x for x in (0.011, -0.011)
        )
        for name, track in after.items():
            same = outside if name in (giver, stem) else np.s_[:]
            np.testing.assert_array_equal(track[same], before.get(name, 0 * track)[same])
        assert not after[giver][~inside].any()
        np.testing.assert_allclose(sum(after.values()), microphone, atol=2e-4)
        now = words_in(folder)
        for word, speaker in words.items():
            moves_too = speaker == giver and start <= float(word.split("at")[1]) < end
            assert now.get(word, "(nobody)") == (taker if moves_too else speaker)
        untouched = [x for x in turns if x[2] < start or x[1] > end or x[0] not in (giver, taker)]
        assert set(untouched) <= set(turns_in(folder))
        assert not [x for x in turns_in(folder) if x[0] == giver and x[1] < end and x[2] > start]


def test_the_fades_lie_inside_the_span_and_other_tracks_are_not_written(tmp_path):
    folder = finished(tmp_path / "talk")
    before, third = tracks_in(folder), (folder / "source_3.wav").stat()
    apply(folder, give(0, 1, 2, 1))
    kept = tracks_in(folder)["source_1"] / before["source_1"]
    np.testing.assert_allclose(kept, np.interp(TIMES, [1, 1.01, 1.99, 2], [1, 0, 0, 1]), atol=0.03)
    assert (kept[: RATE + 1] == 1).all() and (kept[2 * RATE :] == 1).all()
    assert (folder / "source_3.wav").stat().st_mtime_ns == third.st_mtime_ns


def test_a_merge_adds_two_tracks_and_can_be_taken_back(tmp_path):
    folder = finished(tmp_path / "talk")
    before, words = tracks_in(folder), words_in(folder)
    files = {name: (folder / name).read_bytes() for name in files_in(folder)}
    apply(folder, lambda edits: edits["people"][2].update(into=0))
    after = tracks_in(folder)
    assert sorted(after) == NAMES[:2]
    np.testing.assert_allclose(
        after["source_1"], before["source_1"] + before["source_3"], atol=1e-7
    )
    assert turns_in(folder) == [(NAMES[(k - 1) % 2], a, b) for k, a, b in TURNS]
    assert words_in(folder) == {word: name.replace("3", "1") for word, name in words.items()}
    apply(folder, lambda edits: edits["people"][2].update(into=None))
    for name, track in tracks_in(folder).items():
        np.testing.assert_array_equal(track, before.pop(name))
    texts = [name for name in files if not name.endswith((".wav", ".rttm"))]
    assert (before, [(folder / name).read_bytes() for name in texts]) == (
        {},
        [files[x] for x in texts],
    )


def test_two_people_swap_names(tmp_path):
    folder = finished(tmp_path / "talk")
    before = tracks_in(folder)
    apply(folder, lambda x: [x["people"][k].update(name=NAMES[1 - k]) for k in (0, 1)])
    apply(folder, give(0, 1, 2, 2))
    after = tracks_in(folder)
    np.testing.assert_array_equal(after["source_1"], before["source_2"])
    np.testing.assert_array_equal(after["source_2"][:RATE], before["source_1"][:RATE])


def test_the_users_edit_of_a_track_stays_in_it(tmp_path):
    folder = finished(tmp_path / "talk")
    for factor, span in ((0.5, (1, 2)), (0.25, (8, 9))):
        edited = factor * tracks_in(folder)["source_1"]
        write(folder / "source_1.wav", edited, RATE)
        apply(folder, give(0, *span, 1))
        np.testing.assert_allclose(tracks_in(folder)["source_1"][:RATE], edited[:RATE], rtol=1e-6)
    write(folder / "source_1.wav", edited[:RATE], RATE)
    with pytest.raises(fdbss.FdbssError, match="no longer has the recording's length"):
        apply(folder, give(0, 2.2, 2.4, 1))


def test_without_the_originals_the_results_as_they_stand_are_corrected(cli, tmp_path):
    folder = finished(tmp_path / "talk")
    by_hand(cli, folder, "1\t2\t(nobody)\twas: source_1", "7.5\t9\tEva\twas: source_1")
    before = tracks_in(folder)
    shutil.rmtree(folder / ".fdbss-original")
    assert by_hand(cli, folder, "8\t9\t(nobody)\twas: Eva").status == 0
    after = tracks_in(folder)
    np.testing.assert_array_equal(after["other"][: 8 * RATE], before["other"][: 8 * RATE])
    np.testing.assert_allclose(sum(after.values()), sum(before.values()), atol=1e-7)


@pytest.fixture
def filmed(cli, tmp_path, swaying):
    """The second talker is 8 dB softer."""
    mixture = swaying.images[0] + 0.4 * swaying.images[1]
    write_timed(tmp_path / "talk.mkv", [mixture], "pcm_f32le", FULL_RATE, picture=(0, 30, 16))
    flags = ("--timeline", "--report", "--video", "--images", "--level", -20, "--speakers", 2)
    assert cli("separate", "talk.mkv", *flags, "--save-filters", "people.npz").status == 0
    (tmp_path / "talk.mkv").unlink()
    return tmp_path / "separated/talk"


def test_all_else_follows_and_needs_no_original(cli, filmed, tmp_path):
    before, meter = tracks_in(filmed), pyloudnorm.Meter(FULL_RATE)
    own = [turn for turn in turns_in(filmed) if turn[0] == "source_1"]
    (_, start, end), (_, noise, silent) = sorted(own, key=lambda turn: turn[1] - turn[2])[:2]
    lines = (f"{start}\t{end}\tEva\twas: source_1", f"{noise}\t{silent}\t(nobody)\twas: source_1")
    assert by_hand(cli, filmed, f"{own[0][1]}\t{own[0][2]}\tAna", *lines).status == 0
    after, time = tracks_in(filmed), np.arange(len(before["mixdown"])) / FULL_RATE
    moved, nobodys = (start < time) & (time < end), (noise < time) & (time < silent)
    assert meter.integrated_loudness(after["Eva"]) == pytest.approx(-20, abs=0.5)
    np.testing.assert_array_equal(*(x["mixdown"][~moved & ~nobodys] for x in (before, after)))
    assert quality([after["mixdown"]], [after["Ana"] + after["Eva"] + after["source_2"]]) > 30
    images = sum(track for name, track in after.items() if name.endswith("all_mics"))
    np.testing.assert_allclose(
        images, before["source_1_all_mics"] + before["source_2_all_mics"], atol=1e-6
    )

    sounds = [sound_track(filmed / "talk.mkv", number, FULL_RATE) for number in range(3)]
    assert [sound[:2] for sound in sounds] == [("Ana", 0), ("source_2", 0), ("Eva", 0)]
    assert quality([sounds[2][2]], [after["Eva"]]) > 60
    page = html.unescape((filmed / "report.html").read_text())
    assert set(re.findall(r'href="(\w+)\.wav"', page)) == {"Ana", "source_2", "Eva", "other"}
    assert fdbss.Filters.load(tmp_path / "people.npz").names == ("Ana", "source_2")


def test_saved_people_follow_a_merge_and_its_undoing(filmed, tmp_path, swaying):
    voices = fdbss.Filters.load(tmp_path / "people.npz").people.voices
    apply(filmed, lambda edits: edits["people"][0].update(into=1))
    merged = fdbss.Filters.load(tmp_path / "people.npz")
    assert merged.names == fdbss.apply(merged, swaying.mixture, FULL_RATE).names == ("source_2",)
    apply(filmed, lambda edits: edits["people"][0].update(into=None))
    np.testing.assert_allclose(
        fdbss.Filters.load(tmp_path / "people.npz").people.voices, voices, atol=1e-6
    )


def test_cleaned_tracks_keep_their_names_and_formats_and_both_sides(cli, tmp_path, show):
    write(tmp_path / "a.flac", show.mixture[[0, 0]], subtype="PCM_24")
    write(tmp_path / "b.wav", show.mixture[1])
    cli("debleed", "a.flac", "b.wav", "--timeline")
    folder = tmp_path / "cleaned"
    before = tracks_in(folder)
    _, start, end = max(
        Results.of(folder).found.turns, key=lambda x: (x.talker == 1, x.end - x.start)
    )
    apply(
        folder, lambda edits: (give(0, start, end, 1)(edits), edits["people"][1].update(name="Ben"))
    )
    after, inner = (
        tracks_in(folder),
        np.s_[round((start + 0.1) * FULL_RATE) : round((end - 0.1) * FULL_RATE)],
    )
    assert (sorted(after), after["a"][inner].any(), ("Ben", start, end) in turns_in(folder)) == (
        ["a", "b"],
        False,
        True,
    )
    np.testing.assert_allclose(
        after["b"][inner], (before["b"] + before["a"][:, 0])[inner], atol=1e-6
    )
    assert soundfile.info(folder / "a.flac").subtype == "PCM_24"
