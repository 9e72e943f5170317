"""Labels as tools really write them."""

import pympi
import pytest
from praatio import textgrid

from fdbss import FdbssError
from fdbss._io.labels import labels_for_each, labels_from

TURNS = [("Ana", 0.5, 3.0), ("Ben", 3.5, 5.5), ("Ana", 7.0, 9.0), ("Ben", 12.0, 13.5)]


def clock(seconds):
    return f"00:00:{seconds:06.3f}"


def cues(rows):
    return "".join(f"{clock(start)} --> {clock(end)}\n{text}\n\n" for text, start, end in rows)


def lines(pattern, head=""):
    return head + "".join(pattern(*turn) + "\n" for turn in TURNS)


def captions(form):
    return cues((form.format(name), start, end) for name, start, end in TURNS)


FORMS = {
    "a name only when the speaker changes": cues(
        row
        for name, start, end in TURNS
        for row in ((f"{name}: I", start, start + 1), (f"say it is {end}: no", start + 1, end))
    ),
    "a colon within the words": captions("[{}] My view: we wait"),
    "a full-width colon": captions("{}：好的"),
    "a line of its own": "WEBVTT\n\n" + captions("({})\nwell: no"),
    "a line of its own, with a colon": captions("{}:\nwell"),
    "after chevrons": "WEBVTT\n\n" + captions("&gt;&gt; {}: well"),
    "alone after chevrons": captions(">> {}\nwell"),
    "German durations": lines(
        lambda name, a, b: f"{a};{b - a};{name}".replace(".", ","), "Beginn;Dauer;Sprecher\n"
    ),
    "WhisperX's TSV": lines(
        lambda name, a, b: f"{1000 * a:.0f}\t{1000 * b:.0f}\t[{name}]: So.", "start\tend\ttext\n"
    ),
    "the same with a column": lines(
        lambda name, a, b: f"{1000 * a:.0f}\t{1000 * b:.0f}\t{name}\tSo.",
        "start\tend\tspeaker\ttext\n",
    ),
    "ELAN's tabs": lines(
        lambda name, a, b: (
            f"{name}\t\t{clock(a)}\t{a}\t{clock(b)}\t{b}\t{clock(b - a)}\t{b - a}\tSo"
        )
    ),
    "ELAN's tabs, with participants and gaze": lines(
        lambda name, a, b: f"t\t{name}\t{a}\t{b}\t{b - a}\tSo\ngaze\t{name}\t0.0\t20.0\t20.0\tup"
    ),
    "pyannote's print": lines(lambda name, a, b: f"[ {clock(a)} -->  {clock(b)}] A {name}"),
    "pyannote's example": lines(lambda name, a, b: f"start={a}s stop={b}s speaker_{name}"),
}


def read(tmp_path, text):
    (tmp_path / "turns").write_text(text, encoding="utf-8")
    return labels_from(tmp_path / "turns")


def rows(labels):
    return [(x.name, x.start, x.end) for x in labels.labels]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_turns_and_says_whom_it_read(tmp_path, form):
    labels = read(tmp_path, FORMS[form])
    assert rows(labels) == TURNS
    assert labels.remarks[0] == "The turns name Ana (2 labels), Ben (2 labels)."


def test_unpadded_milliseconds(tmp_path):
    text = "WEBVTT\n\n0:0:3.590 --> 0:0:5.90\n<v Ben>well</v>\n"
    assert rows(read(tmp_path, text)) == [("Ben", 3.59, 5.09)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start\tend\ttext\n500\t3000\tHello there.\n", "line 2 names no speaker"),
        ("1\t2\tHello there.\n3\t4\tHow are you?\n", "line 1: 'Hello there.' looks like what is"),
        (captions("{}: so") + cues([("and", 14, 15), ("Look: a bird", 15, 16)]), "line 16: 'Look'"),
    ],
)
def test_what_is_doubtful_stops_at_its_line(tmp_path, text, cause):
    with pytest.raises(FdbssError, match=cause):
        read(tmp_path, text)


def test_tiers_that_are_no_people_and_intervals_that_are_no_speech_are_reported(tmp_path):
    grid = textgrid.Textgrid(0, 20)
    for person in ("Ana", "Ben"):
        own = [(start, end, "sounding") for name, start, end in TURNS if name == person]
        for kind, spans in (("words", [(0, 0.5, "silent"), *own]), ("phones", [(0, 20, "a")])):
            grid.addTier(textgrid.IntervalTier(f"{person} - {kind}", spans, 0, 20))
    grid.save(tmp_path / "a.TextGrid", "long_textgrid", includeBlankSpaces=True)
    labels = labels_from(tmp_path / "a.TextGrid")
    assert rows(labels) == TURNS
    assert [("phones" in x, "1 more" in x) for x in labels.notes] == [(1, 0), (1, 0), (0, 1)]


def test_each_media_file_has_its_own_time_origin(tmp_path):
    document = pympi.Eaf()
    document.add_linked_file("file:///a/talk.mp4", mimetype="video/mp4", time_origin="5000")
    document.add_linked_file("file:///a/talk.wav", time_origin="250")
    document.add_tier("Ana")
    document.add_annotation("Ana", 1000, 2000, "So")
    document.to_file(str(tmp_path / "a.eaf"))
    for name, start in (("talk.wav", 1.25), ("talk.mp4", 6)):
        (labels,) = labels_for_each(labels_from(tmp_path / "a.eaf"), [tmp_path / name])
        assert rows(labels) == [("Ana", start, start + 1)]
