"""Write the results into the manual, under each ``<!-- table: NAME -->``."""

import re
from pathlib import Path

from harness.results import Results, markdown

from manual.tables import TABLES

ROOT = Path(__file__).resolve().parents[2]
MARKED = re.compile(r"^<!-- table: (\w+) -->\n(?:\|.*\n)*", re.M)


def with_tables(page: str, results: Results) -> str:
    return MARKED.sub(
        lambda m: f"<!-- table: {m[1]} -->\n{markdown(TABLES[m[1]](results))}\n", page
    )


if __name__ == "__main__":
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        path.write_text(with_tables(path.read_text(encoding="utf-8"), Results()), encoding="utf-8")
