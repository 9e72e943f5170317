"""Whisper's tokens. Only decoding is needed, which is a lookup."""

import json
from collections.abc import Iterable
from pathlib import Path

# A token spells each byte as a visible character. Bytes that are none follow U+00FF, in order.
_VISIBLE = [*range(33, 127), *range(161, 173), *range(174, 256)]
_BYTES = dict(enumerate(sorted({*range(256)} - {*_VISIBLE}), 256))


class Vocabulary:
    def __init__(self, folder: Path) -> None:
        stored = json.loads((folder / "tokenizer.json").read_bytes())
        added = {token["content"]: token["id"] for token in stored["added_tokens"]}
        self._numbers: dict[str, int] = stored["model"]["vocab"] | added
        self.tokens = sorted(self._numbers, key=self._numbers.__getitem__)

    def marker(self, name: str) -> int:
        return self._numbers[f"<|{name}|>"]

    def languages(self) -> range:
        return range(self.marker("startoftranscript") + 1, self.marker("translate"))

    def text(self, numbers: Iterable[int]) -> str:
        spelt = "".join(self.tokens[number] for number in numbers)
        return spelt.translate(_BYTES).encode("latin-1").decode(errors="replace")
