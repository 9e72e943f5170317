"""Users' text files, however they were saved."""

import re
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.staging import require_file

_MAX_BYTES = 2**26
_NARROW = ["utf_8", "cp1252", "latin_1", "utf_16"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def read_text(path: Path, what: str) -> tuple[str, list[str]]:
    """With plain newlines, and any note. ``what`` says what the file should hold."""
    from charset_normalizer import from_bytes

    require_file(path)
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    kinds = _WIDE if b"\0" in data else _NARROW
    readings = from_bytes(data, cp_isolation=kinds, threshold=1, preemptive_behaviour=False)
    # A few names are too little to rank code pages by, so the first that fits is taken.
    found = min(readings, key=lambda x: [*_NARROW, x.encoding].index(x.encoding), default=None)
    if len(data) > _MAX_BYTES or found is None or "\0" in str(found):
        raise FdbssError(f"{path} is not a text file. Save it as UTF-8 text. {what}")
    notes = []
    if not found.encoding.startswith("utf"):
        notes.append(
            f"{path} is not Unicode, so it was read as Western European (Windows-1252). "
            "If a name looks wrong, save it as UTF-8."
        )
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    return re.sub(r"\r*\n|\r", "\n", re.sub("[\ufeff\x1a]", "", str(found))), notes
