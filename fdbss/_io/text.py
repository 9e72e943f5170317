"""Users' text files, however they were saved."""

import re
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.staging import require_file

_MAX_BYTES = 2**26
# Names are too short a text to tell code pages apart, so the commonest is the only one.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def read_text(path: Path, what: str) -> tuple[str, list[str]]:
    """With plain newlines, and any note. ``what`` says what the file should hold."""
    from charset_normalizer import from_bytes

    require_file(path)
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    found = from_bytes(data[:_MAX_BYTES], cp_isolation=_ENCODINGS, threshold=1).best()
    if len(data) > _MAX_BYTES or found is None or "\0" in str(found):
        raise FdbssError(f"{path} is not a text file. Save it as UTF-8 text. {what}")
    notes = []
    if found.encoding == "cp1252" and not data.isascii():
        notes.append(
            f"{path} is not Unicode, so it was read as Western European (Windows-1252). "
            "If a name looks wrong, save it as UTF-8."
        )
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    return re.sub(r"\r*\n|\r", "\n", re.sub("[\ufeff\x1a]", "", str(found))), notes
