"""People whose voices were saved, at any microphones."""

import os
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fdbss._errors import FdbssError
from fdbss._numerics.algebra import unit_rows
from fdbss._pipeline.output.filters import Filters, talker_names
from fdbss._types import Array
from fdbss.stages.diarization import Diarization, identified

GivenPeople: TypeAlias = Filters | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Known:
    voices: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, given: GivenPeople | None) -> "Known":
        if given is None:
            return cls()
        if not isinstance(given, Filters | str | os.PathLike):
            raise FdbssError(f"known takes saved filters or their file, not {given!r}.")
        filters = given if isinstance(given, Filters) else Filters.load(given)
        if not (people := filters.people) or people.by_cepstra:
            name = "The filters" if given is filters else f"The filters in {given}"
            raise FdbssError(
                f"{name} hold no voices, as those of earlier releases, of no-follow and of the "
                "paper preset do not. Separate their recording again, and save the filters anew."
            )
        return cls(dict(zip(talker_names(filters), people.voices, strict=True)) | people.absent)

    def among(self, fit: Diarization, *, merge: bool) -> tuple[Diarization, list[str | None]]:
        """Each talker's name, if any. With ``merge``, those who are one known person become one."""
        if not self.voices:
            return fit, [None] * fit.talkers
        fit, people = identified(fit, np.array(list(self.voices.values())), merge=merge)
        return fit, [[*self.voices, None][person] for person in people]

    def updated(self, names: list[str], heard: Array) -> tuple[Array, dict[str, Array]]:
        """The talkers' voices, with what was known of them, and those of the absent."""
        before = [self.voices.get(name, 0) for name in names]
        voices = [now + then for now, then in zip(heard, before, strict=True)]
        absent = {name: voice for name, voice in self.voices.items() if name not in names}
        return unit_rows(np.array(voices)), absent
