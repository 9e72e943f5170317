"""Each format opens in a library that is not ours, and comes back in as turns."""

import html
import json
import re
from dataclasses import replace

import pympi
import pysubs2
import pytest
import webvtt
from support import ROOT

from fdbss import FdbssError, Transcript
from fdbss._io.labels import JOINER, labels_from
from fdbss._transcript.formats import from_json
from fdbss._transcript.model import Segment, Word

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
        assert (own[0].start, own[-1].end) == pytest.approx(
            (segments[0].start, segments[-1].end), abs=0.06
        )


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
    with pytest.raises(FdbssError, match=r"one of \.txt, \.srt"):
        saved("docx")
