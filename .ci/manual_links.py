"""MkDocs hooks: the README is the first page, and files that pages link to come along."""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")


def in_site(path):
    name = path.relative_to(ROOT).as_posix()
    return {"README.md": "index.md"}.get(name, name.removeprefix("docs/"))


def target(page, link):
    return Path(os.path.normpath(Path(page.abs_src_path).parent / link))


def on_files(files, config):
    waiting = [ROOT / "README.md"]
    for page in files.documentation_pages():
        waiting += [target(page, link) for link in LINK.findall(page.content_string)]
    for path in waiting:
        if path.is_file() and not files.get_file_from_path(in_site(path)):
            files.append(file := File.generated(config, in_site(path), abs_src_path=str(path)))
            if path.suffix == ".md":
                waiting += [target(file, link) for link in LINK.findall(file.content_string)]


def on_page_markdown(markdown, page, **_):
    def relinked(found):
        words, link, anchor = found.groups()
        path = target(page.file, link)
        if path.is_dir():
            return f"{words} (`{path.relative_to(ROOT).as_posix()}`)"
        there = os.path.relpath(in_site(path), Path(page.file.src_uri).parent)
        return f"[{words}]({Path(there).as_posix()}{anchor})"

    return re.sub(r"\[([^\]]*)\]\(([^)#:]+)([^):]*)\)", relinked, markdown)
