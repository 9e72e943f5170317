import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdbss import FdbssError
from fdbss._io.labels import labels_from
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


def test_an_rttm_of_several_recordings_gives_each_its_own(tmp_path):
    labels = read(tmp_path, RTTM)
    assert rows(labels.of_recording("Talk")) == [("Ana", 0.5, 4), ("Ben", 4.25, 9)]
    with pytest.raises(FdbssError, match="named talk, other"):
        labels.of_recording("third")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("one\ttwo\tBen", "line 2 cannot be read"),
        ("#VALUE!\t3\tBen", "line 2 cannot be read"),
        ("5\t3\tBen", "line 2: a turn cannot run"),
        ("3\t5", "line 2: the label has no name"),
        ("3\t1e999\tBen", "line 2: a turn cannot run"),
        ("3\t11\tBen", "line 2: 11 s is past the end"),
    ],
)
def test_a_bad_line_is_named_by_its_number(tmp_path, line, cause):
    with pytest.raises(FdbssError, match=cause):
        read(tmp_path, f"0\t2\tAna\n{line}\n").require_within(10)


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


def test_one_recordings_turns_do_not_serve_a_whole_batch(tmp_path):
    with pytest.raises(FdbssError, match="belong to one recording"):
        read(tmp_path, AUDACITY).of_recording("talk", alone=False)
    with pytest.raises(FdbssError, match="named other"):
        read(tmp_path, RTTM.splitlines()[2]).of_recording("talk", alone=False)


def test_a_spreadsheets_quotes_are_no_part_of_a_name(tmp_path):
    assert read(tmp_path, '1\t2\t"Ng, ""Zo"""\n').names == ('Ng, "Zo"',)
