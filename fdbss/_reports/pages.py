"""HTML pages that need nothing but a browser."""

import base64
import os
from pathlib import Path
from urllib.parse import quote

from fdbss._reports.tables import printable
from fdbss._version import __version__


def write_page(path: Path, template: str, **values: object) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=printable, link=_link, base64=_base64)
    page = environment.get_template(template).render(version=__version__, **values)
    path.write_text(page, encoding="utf-8", errors="backslashreplace")


def _link(name: str) -> str:
    return quote(os.fsencode(name))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
