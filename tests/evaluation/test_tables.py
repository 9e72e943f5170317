"""The manual's figures are those in the result files."""

import pytest
from harness.results import Results
from manual.pages import MARKED, with_tables
from manual.tables import TABLES
from support import ROOT

PAGES = {
    path.name: text
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
    if MARKED.search(text := path.read_text(encoding="utf-8"))
}


@pytest.mark.parametrize("name", sorted(PAGES))
def test_tables_are_up_to_date(name):
    assert PAGES[name] == with_tables(PAGES[name], Results()), "Run: python evaluation manual"


def test_the_best_peer_is_the_best_on_average_among_those_that_ran(tmp_path):
    (tmp_path / "conversations.csv").write_text(
        "kind,fdbss_db,no_follow_db,denoise_db,FastMNMF2_db,ILRMA_db,AuxIVA_db,speech_found,"
        "silence_unmarked\n"
        "a|b,20.0,,19.0,9.0,-1.0,,99.0,98.0\n"
        "a|b,10.0,,9.0,-14.0,-2.0,,97.0,96.0\n"
    )
    assert TABLES["conversations"](Results(tmp_path))[0]["which is"] == "ILRMA"
    page = with_tables("<!-- table: conversations -->\n| stale |\n\nText\n", Results(tmp_path))
    row = "| a\\|b | 15.0 | 10.0 |  | 14.0 | −1.5 | ILRMA | 98.0 | 97.0 |"
    assert page.splitlines()[3:] == [row, "", "Text"]


def test_a_table_needs_no_benchmark_that_was_never_run(tmp_path):
    (tmp_path / "echoes.csv").write_text("kind,plain_db,dereverb_db,nara_db,denoise_db\na,1,2,3,\n")
    (row,) = TABLES["echoes"](Results(tmp_path))
    assert list(row.values()) == ["a", 1, 2, 3, None]
