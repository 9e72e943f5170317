"""HTML pages that need nothing but a browser."""

import base64
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fdbss._chain.diagnosis.times import clock
from fdbss._reports.charts import COLOURS
from fdbss._reports.tables import printable
from fdbss._version import __version__

SCRIPTS = Path(__file__).with_name("scripts")


def rendered(template: str, **values: object) -> str:
    return str(_environment().get_template(template).render(**values))


def write_page(path: Path, template: str, **values: object) -> None:
    path.write_text(rendered(template, **values), encoding="utf-8", errors="backslashreplace")


def with_people(page: str, people: object) -> str:
    """A report with its names, links, transcript and command made anew."""
    parts = _environment().get_template("people.html").module
    slot = re.compile(r"<!--slot (name|file|command|transcript) (\d)-->.*?<!--end-->", re.DOTALL)
    return slot.sub(lambda found: getattr(parts, found[1])(people, int(found[2])), page)


def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).with_name("templates"), SCRIPTS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=printable, link=_link, base64=_base64, clock=clock)
    environment.globals.update(version=__version__, colours=COLOURS, bundled=_bundled)
    return environment


def _bundled(*modules: str) -> str:
    """As one, since a page that is a file cannot import."""
    code = "".join((SCRIPTS / name).read_text(encoding="utf-8") for name in modules)
    return re.sub(r"(?m)^import .*\n|^export ", "", code)


def _link(name: str) -> str:
    return quote(os.fsencode(name))


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
