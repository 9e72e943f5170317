"""Saved people keep their names elsewhere, and strangers get none of them."""

from dataclasses import replace

import pytest
from support import RATE, ROOT, files_in, quality, write

import fdbss
from fdbss import FdbssError, FdbssWarning, Filters

ELSEWHERE = {"talk": "turns", "duration": 24, "room": (7, 6, 3), "rt60": 0.35, "snr": 35, "seed": 3}


@pytest.fixture(scope="module")
def team(swaying, followed):
    names = [name.split()[0].title() for name in swaying.geometry["voices"]]
    return replace(followed.filters, names=tuple(names))


def names_in(scene):
    return tuple(name.split()[0].title() for name in scene.geometry["voices"])


def test_names_hold_on_other_microphones_at_another_rate(team):
    scene = fdbss.simulate(mics=3, spacing=0.05, angles=(140, 60), sample_rate=22_050, **ELSEWHERE)
    result = fdbss.separate(scene.mixture, 22_050, known=team)
    assert sorted(result.names) == sorted(team.names)
    assert (
        quality(
            [result.sources[result.names.index(x)] for x in names_in(scene)], scene.images[:, 0]
        )
        > 15
    )


def test_the_absent_get_no_file_and_are_saved_with_the_stranger(cli, tmp_path, team, voices):
    people = replace(team.people, voices=team.people.voices * [[1], [-1]])  # one is unlike anyone
    replace(team, people=people).save(tmp_path / "team.npz")
    talk = write(tmp_path / "a.wav", fdbss.simulate(**ELSEWHERE).mixture)
    cli("separate", talk, "--known", "team.npz", "--save-filters", "team.npz", "--overwrite")
    first, stranger = files_in(tmp_path / "separated/a")
    assert (first, stranger[:7]) == (f"{team.names[0]}.wav", "source_")
    saved = Filters.load(tmp_path / "team.npz")
    assert {*saved.names, *saved.people.absent} == {*team.names, stranger[:-4]}
    cli("separate", talk, "--known", "team.npz", "--overwrite")
    assert files_in(tmp_path / "separated/a") == [first, stranger]


def test_a_stranger_never_takes_a_saved_number(followed, swaying):
    people = replace(followed.filters.people, voices=-followed.filters.people.voices)
    result = fdbss.separate(swaying.mixture, RATE, known=replace(followed.filters, people=people))
    assert result.names == ("source_3", "source_4")


def test_apply_warns_of_a_voice_that_it_does_not_know(team, swaying):
    people = replace(team.people, voices=team.people.voices * [[1], [-1]])
    with pytest.warns(FdbssWarning, match=f"does not sound like {team.names[1]}'s") as caught:
        fdbss.apply(replace(team, people=people), swaying.mixture, RATE)
    assert len(caught) == 1


def test_filters_without_voices_are_refused(scene):
    with pytest.raises(FdbssError, match="hold no voices"):
        fdbss.separate(scene.mixture, RATE, known=ROOT / "tests/fixtures/filters_v3.npz")
