"""Each format opens in a library that is not ours, and comes back in as turns."""

import html
import json
import re
from dataclasses import replace

import docx
import pympi
import pysubs2
import pytest
import webvtt
from support import ROOT, files_in

from fdbss import FdbssError, Transcript
from fdbss._io.labels import JOINER, labels_from
from fdbss._transcript.formats import from_json
from fdbss._transcript.model import Head, Segment, Word

HOSTILE = '<b>A & "B"]: {\\i1} -->'
LONG = (
    "It was the best of all the <i>times</i> &amp; --> that {\\an8}anyone; 1,2,3 could remember "
    * 3
)


def said(speaker, start, text, language="en"):
    words = [Word(x, start + n / 4, start + n / 4 + 0.25, 0.5) for n, x in enumerate(text.split())]
    return Segment(speaker, start, words[-1].end, text.strip(), tuple(words), language)


SEGMENTS = (said(HOSTILE, 1, LONG), said("Zoë", 2, "Ben: over you."), said("Zoë", 3661, "Later."))


@pytest.fixture
def saved(tmp_path):
    def save(suffix, segments=SEGMENTS):
        Transcript(tuple(segments)).save(tmp_path / f"talk.{suffix}")
        return tmp_path / f"talk.{suffix}"

    return save


@pytest.mark.parametrize("suffix", ["txt", "srt", "vtt", "eaf", "json"])
def test_each_comes_back_as_turns(saved, suffix):
    labels = labels_from(saved(suffix))
    assert (labels.names, labels.notes) == ((HOSTILE, "Zoë"), ())
    for name in labels.names:
        own, segments = (
            [x for x in xs if getattr(x, key) == name]
            for xs, key in ((labels.labels, "name"), (SEGMENTS, "speaker"))
        )
        end = max(segments[-1].end, own[-1].start + 0.8 * (suffix in ("srt", "vtt")))
        assert (own[0].start, own[-1].end) == pytest.approx((segments[0].start, end), abs=0.06)


def test_srt_keeps_markup_as_text_in_two_short_lines(saved):
    cues = [
        (x.start, x.text.replace(r"\N", "\n").replace(JOINER, ""))
        for x in pysubs2.load(saved("srt"))
    ]
    assert all(len(line) <= 42 for _, text in cues for line in text.split("\n"))
    assert max(text.count("\n") for _, text in cues) == 1
    own = [text.removeprefix(f"[{HOSTILE}]: ") for _, text in cues if HOSTILE in text]
    assert " ".join(own).split() == LONG.split()
    assert (2000, "[Zoë]: Ben: over you.") in cues


def test_vtt_has_voices(saved):
    cues = webvtt.read(saved("vtt"))
    own = [html.unescape(cue.text) for cue in cues if html.unescape(cue.voice) == HOSTILE]
    assert " ".join(own).split() == LONG.split()
    assert (cues[-1].voice, cues[-1].start, cues[-1].text) == ("Zoë", "01:01:01.000", "Later.")


def test_elan_has_a_tier_each(saved):
    eaf = pympi.Eaf(saved("eaf"))
    assert list(eaf.get_tier_names()) == [HOSTILE, "Zoë"]
    assert eaf.get_annotation_data_for_tier("Zoë")[0] == (2000, 2750, "Ben: over you.")
    assert eaf.get_annotation_data_for_tier(HOSTILE)[0][2] == LONG.strip()


def test_json_is_as_whisperx_has_it(saved):
    path = saved("json")
    stored = json.loads(path.read_text())
    assert (stored["format_version"], stored["language"]) == (1, "en")
    assert stored["segments"][2]["words"] == [
        {"word": "Later.", "start": 3661, "end": 3661.25, "score": 0.5}
    ]
    assert tuple(from_json(path)) == SEGMENTS
    assert from_json(ROOT / "tests/fixtures/transcript_v1.json") == list(SEGMENTS[1:])


def test_a_language_without_spaces_gets_none(saved):
    segment = replace(said("李", 0, "你 好 。", "zh"), text="你好。")
    assert re.search(r"\[李\]: 你好。\n", saved("srt", [segment]).read_text())


def test_saving_replaces_nothing_unasked(saved):
    saved("srt")
    with pytest.raises(FdbssError, match="already exists"):
        saved("srt")
    with pytest.raises(FdbssError, match=r"one of \.txt, \.docx"):
        saved("pdf")


def test_word_has_a_head_and_numbered_paragraphs_with_pauses_and_overlaps(tmp_path):
    head = Head("a <b>.m4a", 3700, "openai/whisper-small")
    for name in ("a.docx", "b.docx", "a.txt"):
        Transcript(SEGMENTS, head).save(tmp_path / name)
    paragraphs = docx.Document(tmp_path / "a.docx").paragraphs
    assert [x.text for x in paragraphs] == [
        *("a <b>.m4a", "Length – 01:01:40", "Language – en", "Model – openai/whisper-small"),
        f"{HOSTILE}: [00:00:01] {LONG.strip()}",
        "Zoë: [00:00:02] (overlap) Ben: over you.",
        "Zoë: [01:01:01] (pause 3649 s) Later.",
    ]
    assert {x.style.name for x in paragraphs[4:]} == {"List Number"}
    assert (tmp_path / "a.docx").read_bytes() == (tmp_path / "b.docx").read_bytes()
    assert (tmp_path / "a.txt").read_text().startswith("# Recording: a <b>.m4a\n# Length: 01:01:40")
    assert labels_from(tmp_path / "a.txt").names == (HOSTILE, "Zoë")


def test_elan_links_the_tracks_by_their_names_alone(tmp_path):
    Transcript(SEGMENTS, Head(sounds=("Zoë 1.wav",))).save(tmp_path / "a.eaf")
    (link,) = pympi.Eaf(tmp_path / "a.eaf").get_linked_files()
    assert (link["RELATIVE_MEDIA_URL"], files_in(tmp_path)) == ("./Zo%C3%AB%201.wav", ["a.eaf"])


def test_full_width_lines_are_short_and_keep_their_latin_spaces(saved):
    words = ["Google", "Cloud", *"这是一个很长的句子" * 8]
    segment = replace(said("李", 0, " ".join(words), "zh"), text="Google " + "".join(words[1:]))
    lines = [line for cue in webvtt.read(saved("vtt", [segment])) for line in cue.text.split("\n")]
    assert (lines[0][:13], max(map(len, lines[1:]))) == ("Google Cloud这", 16)


def test_a_short_cue_lingers_where_there_is_room_and_plain_signs_stay_plain(saved):
    cues = pysubs2.load(saved("srt", [said("A", 1, "R&D"), said("B", 1.5, "3 < 4")]))
    assert [(x.start, x.end, x.text) for x in cues] == [
        (1000, 1500, "[A]: R&D"),
        (1500, 2300, "[B]: 3 < 4"),
    ]
