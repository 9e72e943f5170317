"""People whose voices were saved, at any microphones."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.recognition import identified
from fdbss._chain.speech.network import EMBEDDING
from fdbss._chain.stored.filters import Filters, talker_names
from fdbss._errors import FdbssError
from fdbss._io.archive import read_archive, write_archive
from fdbss._numerics.algebra import unit_rows
from fdbss._types import Array

GivenPeople: TypeAlias = Filters | str | os.PathLike[str]

_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Known:
    voices: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, given: GivenPeople | None) -> "Known":
        if given is None:
            return cls()
        if not isinstance(given, Filters | str | os.PathLike):
            raise FdbssError(f"known takes saved filters or their file, not {given!r}.")
        if not isinstance(given, Filters) and (voices := _saved_voices(Path(given))):
            return cls(voices)
        filters = given if isinstance(given, Filters) else Filters.load(given)
        if not (people := filters.people) or people.voices is None:
            name = "The filters" if given is filters else f"The filters in {given}"
            raise FdbssError(
                f"{name} hold no voices, as those of earlier releases, of no-follow and of the "
                "paper preset do not. Separate their recording again, and save the filters anew."
            )
        return cls(dict(zip(talker_names(filters), people.voices, strict=True)) | people.absent)

    def joined(self, voices: dict[str, Array]) -> "Known":
        """With more people, and with more of those who are known."""
        new = {name: unit_rows(voice) for name, voice in voices.items() if voice.any()}
        both = {name: unit_rows(voice + self.voices.get(name, 0)) for name, voice in new.items()}
        return Known(self.voices | both)

    def save(self, path: Path) -> None:
        names, voices = np.array(list(self.voices)), np.array(list(self.voices.values()), "f4")
        stored = {"voices_version": _FORMAT_VERSION, "names": names, "voices": voices}
        write_archive(path, stored, overwrite=False)

    def among(self, fit: Diarization, *, merge: bool) -> tuple[Diarization, list[str | None]]:
        """Each talker's name, if any. With ``merge``, those who are one known person become one."""
        if not self.voices:
            return fit, [None] * fit.talkers
        fit, people = identified(fit, np.array(list(self.voices.values())), merge=merge)
        return fit, [[*self.voices, None][person] for person in people]

    def renamed(self, titles: list[str], fit: Diarization) -> list[str]:
        """Strangers keep their ``titles``, as does anyone whose name is another's title."""
        names = self.among(fit, merge=False)[1]
        return [x if x and x not in titles else old for x, old in zip(names, titles, strict=True)]

    def updated(self, names: list[str], heard: Array) -> tuple[Array, dict[str, Array]]:
        """The talkers' voices, with what was known of them, and those of the absent."""
        before = [self.voices.get(name, 0) for name in names]
        voices = [now + then for now, then in zip(heard, before, strict=True)]
        absent = {name: voice for name, voice in self.voices.items() if name not in names}
        return unit_rows(np.array(voices)), absent


def _saved_voices(path: Path) -> dict[str, Array] | None:
    """``None`` if the file is of another kind."""
    with read_archive(path, "a file of filters or voices", "--save-filters") as stored:
        if "voices_version" not in stored:
            return None
        if stored["voices_version"] <= _FORMAT_VERSION:
            voices = np.asarray_chkfinite(stored["voices"], np.float32).reshape(-1, EMBEDDING)
            return dict(zip(map(str, stored["names"]), voices, strict=True))
    raise FdbssError(f"{path} is from a newer fdbss. Upgrade fdbss.")
