import unicodedata
from pathlib import Path

import pympi
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from praatio import textgrid

from fdbss import FdbssError
from fdbss._io.labels import label_line, labels_for_each, labels_from
from fdbss._io.text import read_text
from fdbss._jobs.naming import output_stems

AUDACITY = '0.5\t4\tZoë Ng\n\\\t100.0\t3000.0\n4,25\t"9,0"\tBen\n12\t12\tZoë Ng\n'
RTTM = (
    "SPKR-INFO talk 1 <NA> <NA> <NA> unknown Ana <NA> <NA>\n"
    "SPEAKER talk 1 0.5 3.5 <NA> <NA> Ana <NA> <NA>\n"
    "SPEAKER other 1 1 2 <NA> <NA> Cy <NA> <NA>\n"
    "SPEAKER talk 1 4.25 4.75 <NA> <NA> Ben <NA> <NA>\n"
)


def read(tmp_path, data):
    (tmp_path / "turns.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
    return labels_from(tmp_path / "turns.txt")


def rows(labels):
    return [(label.name, label.start, label.end) for label in labels.labels]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_labels_are_read_however_they_were_saved(tmp_path, encoding, ending):
    labels = read(tmp_path, AUDACITY.replace("\n", ending).encode(encoding))
    assert rows(labels) == [("Zoë Ng", 0.5, 4), ("Ben", 4.25, 9), ("Zoë Ng", 12, 12)]
    assert labels.names == ("Zoë Ng", "Ben")
    assert bool(labels.notes) == (encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("text", ["Jürgen\nÖmer\n", "ÉlodieSøren", "ÆSøren"])
def test_a_few_names_are_not_taken_for_another_encoding(tmp_path, text, encoding):
    (tmp_path / "names.txt").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "names.txt", "")[0] == text


def test_an_rttm_of_several_recordings_gives_each_its_own(tmp_path):
    labels = read(tmp_path, RTTM)
    assert rows(labels_for_each(labels, [Path("Talk.wav")])[0]) == [
        ("Ana", 0.5, 4),
        ("Ben", 4.25, 9),
    ]
    with pytest.raises(FdbssError, match="named talk, other"):
        labels_for_each(labels, [Path("third.wav")])


@pytest.mark.parametrize("form", ["{}/talk", "/elsewhere/{}/talk.wav", "C:\\{}\\talk", "{}_talk"])
def test_inputs_of_one_stem_get_their_own_lines_or_a_refusal(tmp_path, form):
    line = "SPEAKER {} 1 0 1 <NA> <NA> {} <NA> <NA>\n".format
    inputs = [Path("in/tue/talk.wav"), Path("in/mon/talk.wav")]
    labels = read(tmp_path, line(form.format("mon"), "Ana") + line(form.format("tue"), "Ben"))
    assert [own.names for own in labels_for_each(labels, inputs)] == [("Ben",), ("Ana",)]
    with pytest.raises(FdbssError, match=r"unclear which turns.*as mon/talk"):
        labels_for_each(read(tmp_path, line("talk", "Ana")), inputs)


TURNS = [("Ana", 0.5, 3), ("Ben", 3.5, 62.5)]
ELAN = """<?xml version="1.0" encoding="UTF-8"?>{}<ANNOTATION_DOCUMENT><TIME_ORDER>
<TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="500"/><TIME_SLOT TIME_SLOT_ID="b"/></TIME_ORDER>
<TIER TIER_ID="&e;"><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="a" TIME_SLOT_REF2="b"/></TIER>
</ANNOTATION_DOCUMENT>"""
SAMPLES = {
    "typed": "0:00.5 - 0:03 Ana\n0:03.5–1:02.5 Ben: Well, 1,2,3\n",
    "name first": "Ana: 0.5 to 3\nBen 3.5s - 1m2.5s\n",
    "csv": "Interview 3\n\n0.5,3,Ana,Hello\n,,\n3.5,62.5,Ben\n",
    "sheet": "sep=;\nInterview 3;;\n;;\nSPEAKER;Start;Duration\nAna;0,500;2,500\nBen;3,5;59\n",
    "words": 'text\tstart_ms\tend_ms\tspeaker\n"Two\nlines"\t500\t3000\tAna\n"\t3500\t62500\tBen',
    "whisperx labels": "0.5\t3\t[[Ana]]Hello there\n3.5\t62.5\t[[Ben]] [laughs]\n",
    "rttm": 'SPEAKER a 1 0.5 2.5 <NA> <NA> "Ana <NA> <NA>\nspeaker,a,1,3.5,59,<NA>,<NA>,Ben,0.9\n',
    "srt": "1\n00:00:00,500 --> 00:00:03,000\n<i>[Ana]: Note: a</i>\n\n2\n00:00:03,500 --> "
    "00:01:02,500\n[Ben]: b\n\n3\n00:01:03,000 --> 00:01:04,000\nLater: music\n",
    "vtt": "WEBVTT\n\nNOTE a\n\n00:00.500 --> 00:03.000 align:start\n<v.loud Ana>Ben: no\n\n"
    "id\n00:03.500 --> 01:02.500\n<v Ben>b</v>\n",
    "zoom": "WEBVTT\n\n1\n00:00:00.500 --> 00:00:03.000\nAna: He said\nthis: no\n\n2\n"
    "00:00:03.500 --> 00:01:02.500\nBen: b\n",
    "json": '{"segments": [{"start": 0.5, "end": 3, "speaker": "Ana"}, {"start": 3, "end": 3.2},'
    '{"start": 3.5, "end": 62.5, "speaker": "Ben"}]}',
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_kind_is_known_by_its_content(tmp_path, kind, encoding):
    assert rows(read(tmp_path, SAMPLES[kind].replace("\n", "\r\n").encode(encoding))) == TURNS


@pytest.mark.parametrize("form", ["short_textgrid", "long_textgrid"])
@pytest.mark.parametrize("tier_each", [True, False])
def test_praatios_files_are_read(tmp_path, form, tier_each):
    grid, turns = textgrid.Textgrid(), [('A "n" a', 1e-5, 3), ("Ben", 3.5, 62.5)]
    own = {name: [(start, end, 'a "b"\n! 3')] for name, start, end in turns}
    tiers = own if tier_each else {"Speaker": [(a, b, name) for name, a, b in turns]}
    for title, spans in (tiers | {"words": [(1, 2, "well")]}).items():
        grid.addTier(textgrid.IntervalTier(title, spans, 0, 70))
    grid.save(str(tmp_path / "a.txt"), form, includeBlankSpaces=True)
    assert rows(labels_from(tmp_path / "a.txt")) == turns


def test_pympis_files_are_read(tmp_path):
    eaf = pympi.Eaf()
    for number, (name, start, end) in enumerate(TURNS):
        eaf.add_tier(f"speech {number}", part=name)
        eaf.add_annotation(f"speech {number}", int(1000 * start), int(1000 * end), "")
    eaf.to_file(str(tmp_path / "a.txt"))
    assert rows(labels_from(tmp_path / "a.txt")) == TURNS


def test_entities_are_neither_fetched_nor_expanded(tmp_path):
    (tmp_path / "secret").write_text("Ana")
    for entity in ('"Ana"', f'SYSTEM "{(tmp_path / "secret").as_uri()}"'):
        with pytest.raises(FdbssError, match="entities"):
            read(tmp_path, ELAN.format(f"<!DOCTYPE a [<!ENTITY e {entity}>]>"))
    with pytest.raises(FdbssError, match="has no time"):
        read(tmp_path, ELAN.format("").replace("&e;", "Ana"))


def test_spellings_of_one_name_are_one_person_with_a_note(tmp_path):
    labels = read(tmp_path, "0\t1\tAna Ng\n2\tBen\n3\t4\tana  NG\n5\t6\tAnaNg\n7\t8\t(Nobody)")
    assert (labels.names, rows(labels)[1]) == (("Ana Ng", "Ben"), ("Ben", 2, 2))
    assert labels.notes == ("'Ana Ng' and 'ana  NG' and 'AnaNg' were taken as one person.",)


def test_a_label_just_past_the_end_is_cut_off_with_a_note(tmp_path):
    labels = read(tmp_path, "0\t1\tAna\n9\t10.6\tBen\n10.3\t10.5\tAna").within(10)
    assert (rows(labels), len(labels.notes)) == ([("Ana", 0, 1), ("Ben", 9, 10)], 2)


@given(st.text(min_size=1, max_size=12) | st.text('[]:"-,; 1a', min_size=1, max_size=6))
def test_our_own_labels_come_back_under_any_name(tmp_path, name):
    assume(name.isprintable() and (name := unicodedata.normalize("NFC", " ".join(name.split()))))
    assert rows(read(tmp_path, label_line(name, 1, 2))) == [(name, 1, 2)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("one\ttwo\tBen", "line 2 cannot be read"),
        ("\t3\tBen", "line 2 has an empty first cell"),
        ("#VALUE!\t3\tBen", "line 2 cannot be read"),
        ("5\t3\tBen", "line 2: a turn cannot run"),
        ("3\t5", "line 2: the label has no name"),
        ("3\t1e999\tBen", "line 2: a turn cannot run"),
        ("3\t14\tAna", "line 2: 14 s is past the end"),
        ("10.5\t11\tBen", "line 2: 11 s is past the end"),
        ("3\t1,002\tBen", "line 2: 1,002 could mean 1002 seconds"),
        ("0,5\t1.002\tBen", "line 2: 1.002 could mean 1002 seconds"),
        ("0,5,3,0,Ben", "line 2 cannot be read"),
        ("3\t5x\tBen", "line 2 cannot be read"),
        ("0:03 - 0:75 Ben", "line 2: 0:75 has a part over 59"),
        ("00:00:03:12\t00:00:05:00\tBen", "line 2: 00:00:03:12 counts frames"),
        ("start,end,name\n0,5,3,0,Ben", "line 3 has more cells than the header"),
    ],
)
def test_a_bad_line_is_named_by_its_number(tmp_path, line, cause):
    with pytest.raises(FdbssError, match=cause):
        read(tmp_path, f"0\t2\tAna\n{line}\n").within(10)


@pytest.mark.parametrize("turns", [[], 3, [("Ana", 1)], [("Ana", "1", "2")], [(None, 1, 2)]])
def test_a_malformed_list_is_refused(turns):
    with pytest.raises(FdbssError, match=r"\(name, start, end\)"):
        labels_from(turns)


@given(st.binary(max_size=60))
def test_any_bytes_give_labels_or_our_error(tmp_path, data):
    try:
        assert rows(read(tmp_path, b"1\t2\tAna\n" + data))[0] == ("Ana", 1, 2)
    except FdbssError as error:
        assert "turns.txt" in str(error)


AWKWARD = ["noise", "Noise", "a", "A", "a_all_mics", "../a", "..", "nul", "-o", "é", "e\u0301"]


@given(st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=200), max_size=8))
def test_every_name_gets_files_of_its_own_in_the_folder(tmp_path, names):
    stems = [*output_stems(names), "noise"]
    files = [tmp_path / f"{stem}{tag}.wav" for stem in stems for tag in ("", "_all_mics")]
    assert {file.resolve().parent for file in files} == {tmp_path.resolve()}
    assert len({file.name.casefold() for file in files}) == len(files)
    assert max(len(file.name.encode()) for file in files) <= 255


@pytest.mark.parametrize("name", ["COM¹", "lpt³.x", "CONIN$", "conout$ "])
def test_windows_devices_are_no_file_names(name):
    assert output_stems([name]) == ["_" + name.strip()]


def test_one_recordings_turns_do_not_serve_a_whole_batch(tmp_path):
    with pytest.raises(FdbssError, match="belong to one recording"):
        labels_for_each(read(tmp_path, AUDACITY), [Path("talk"), Path("more")])
    with pytest.raises(FdbssError, match="named other"):
        labels_for_each(read(tmp_path, RTTM.splitlines()[2]), [Path("talk"), Path("other")])


def test_a_table_may_stand_in_a_code_fence(tmp_path):
    assert rows(read(tmp_path, "```csv\nstart,end,name\n1,2,Ana\n```\n")) == [("Ana", 1, 2)]


def test_a_spreadsheets_quotes_are_no_part_of_a_name(tmp_path):
    assert read(tmp_path, '1\t2\t"Ng, ""Zo"""\n').names == ('Ng, "Zo"',)
