"""Labels, whatever they were read from."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from fdbss._errors import FdbssError

NOBODY = "(nobody)"  # as a name: none of the talkers speaks there
LEEWAY_SECONDS = 0.25  # by which a label may miss the speech
_OVERRUN_SECONDS = 2  # past the recording's end, as a subtitle may linger


@dataclass(frozen=True)
class Label:
    name: str
    start: float
    end: float
    origin: str  # where the user can find it
    recording: str = ""  # an RTTM line names one
    was: str = ""  # who must give this sound up

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise FdbssError(
                f"{self.origin}: the label has no name. Say who speaks there, or delete it."
            )
        if not -LEEWAY_SECONDS <= self.start <= self.end < math.inf:
            raise FdbssError(
                f"{self.origin}: a turn cannot run from {self.start:g} to {self.end:g} s. "
                "Correct the times."
            )


@dataclass(frozen=True)
class Labels:
    labels: tuple[Label, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, labels: Iterable[Label], notes: Iterable[str] = ()) -> "Labels":
        """Each person under the first spelling of their name."""
        spellings: dict[str, dict[str, None]] = {}
        named = []
        for label in labels:
            own = spellings.setdefault(name_key(label.name), {})
            own[unicodedata.normalize("NFC", label.name.strip())] = None
            name = " ".join(next(iter(own)).split())
            named.append(replace(label, name=NOBODY if name_key(name) == NOBODY else name))
        merged = [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]
        return cls(tuple(named), (*notes, *(f"{x} were taken as one person." for x in merged)))

    @property
    def names(self) -> tuple[str, ...]:
        """In order of first label."""
        return tuple(dict.fromkeys(x.name for x in self.labels if x.name != NOBODY))

    @property
    def remarks(self) -> list[str]:
        """Whom the labels name, so that a misreading is seen, and then the notes."""
        times = Counter(label.name for label in self.labels)
        people = (f"{name} ({n} label{'s' if n > 1 else ''})" for name, n in times.items())
        return [f"The turns name {', '.join(people)}.", *self.notes]

    def within(self, seconds: float) -> "Labels":
        """Cut off at the end of a recording of that length."""
        late = [label for label in self.labels if label.end > seconds + 0.001]  # as rounded
        kept = [replace(x, end=min(x.end, seconds)) for x in self.labels if x.start <= seconds]
        left = {NOBODY, *(label.name for label in kept)}
        for label in late:
            if label.end > seconds + _OVERRUN_SECONDS or label.name not in left:
                raise FdbssError(
                    f"{label.origin}: {label.end:g} s is past the end of the recording, at "
                    f"{seconds:.2f} s. Correct the time, or check that these are its turns."
                )
        notes = [f"{x.origin} was cut off at the recording's end, {seconds:.2f} s." for x in late]
        return Labels(tuple(kept), (*self.notes, *notes))


def name_key(name: str) -> str:
    """The same for names that differ only in case, spacing, width or a last full stop."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKC", name) if c.isprintable() and c != " "
    )
    return letters.casefold().removesuffix(".")
