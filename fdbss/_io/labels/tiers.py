"""ELAN and Praat. Each tier is a person, unless one tier holds the speakers' names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fdbss._errors import FdbssError
from fdbss._io.labels.model import Label

_OF_NAMES = re.compile(r"speakers?|talkers?|who|names?|diari[sz]ation", re.IGNORECASE)
_OF_NOBODY = re.compile(
    r"words?|phones?|phonemes?|syllables?|notes?|comments?|noises?|events?|translation"
    r"|transcript(ion)?|text|default|silences",
    re.IGNORECASE,
)
# Praat reads free-standing numbers and quoted texts, and skips all else.
_PRAAT_TOKEN = re.compile(r'"((?:[^"]|"")*)"|!.*|(?<!\S)([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?!\S)')


@dataclass(frozen=True)
class _Tier:
    title: str
    spans: list[tuple[float, float, str]]
    participant: str = ""


def from_elan(text: str, path: Path) -> Iterator[Label | str]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise FdbssError(
            f"{path} has a DOCTYPE or entities, which ELAN never writes. Save it again from ELAN."
        ) from None
    except ElementTree.ParseError as error:
        raise FdbssError(f"{path} is not valid XML ({error}). Save it again from ELAN.") from None
    offset = next((media.get("TIME_ORIGIN", 0) for media in root.iter("MEDIA_DESCRIPTOR")), 0)
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    tiers = []
    for tier in (tier for tier in root.iter("TIER") if not tier.get("PARENT_REF")):
        spans = []
        for span in tier.iter("ALIGNABLE_ANNOTATION"):
            try:
                times = [int(slots[span.get(f"TIME_SLOT_REF{edge}")]) for edge in (1, 2)]
                start, end = ((time + int(offset)) / 1000 for time in times)
            except (KeyError, TypeError, ValueError, OverflowError):
                raise FdbssError(
                    f"{path}: annotation {span.get('ANNOTATION_ID')} has no time. Align it in ELAN."
                ) from None
            spans.append((start, end, span.findtext("ANNOTATION_VALUE", "")))
        tiers.append(_Tier(tier.get("TIER_ID", ""), spans, tier.get("PARTICIPANT", "")))
    return _labels(tiers, path)


def from_praat(text: str, path: Path) -> Iterator[Label | str]:
    """The long form and the short one. praatio misreads times with an exponent."""
    matches = _PRAAT_TOKEN.finditer(text, text.lower().index("file type"))
    tokens = iter([match[match.lastindex] for match in matches if match.lastindex][4:])
    tiers = []
    try:
        for _ in range(int(next(tokens))):
            kind, title, _, _, count = [next(tokens) for _ in range(5)]
            spans = []
            for _ in range(int(count)):
                start = float(next(tokens))
                end = float(next(tokens)) if kind.lower() == "intervaltier" else start
                if words := next(tokens).replace('""', '"').strip():
                    spans.append((start, end, words))
            tiers.append(_Tier(title.replace('""', '"'), spans))
    except (StopIteration, ValueError):
        raise FdbssError(
            f"{path} is not a whole TextGrid: tier {len(tiers) + 1} cannot be read. Save it again "
            "from Praat, as a text file."
        ) from None
    return _labels(tiers, path)


def _labels(tiers: list[_Tier], path: Path) -> Iterator[Label | str]:
    of_names = [t for t in tiers if t.spans and not t.participant and _OF_NAMES.fullmatch(t.title)]
    labels = []
    for tier in of_names or tiers:
        if tier.spans and not tier.participant and _OF_NOBODY.fullmatch(tier.title):
            yield f"{path}: the tier {tier.title!r} is no person's name, and was skipped."
            continue
        for start, end, words in tier.spans:
            name = words if of_names else tier.participant or tier.title
            labels.append(Label(name, start, end, f"{path}, tier {tier.title!r} at {start:g} s"))
    yield from sorted(labels, key=lambda label: label.start)
