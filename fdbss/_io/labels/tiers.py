"""ELAN and Praat. Each tier is a person, unless one tier holds the speakers' names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from fdbss._errors import FdbssError
from fdbss._io.labels.model import NOBODY, Label
from fdbss._io.labels.names import is_speech, person_of, skipped

_OF_NAMES = re.compile(r"speakers?|talkers?|who|names?|diari[sz]ation", re.IGNORECASE)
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
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    tiers = []
    for tier in (tier for tier in root.iter("TIER") if not tier.get("PARENT_REF")):
        spans = []
        for span in tier.iter("ALIGNABLE_ANNOTATION"):
            try:
                times = [int(slots[span.get(f"TIME_SLOT_REF{edge}")]) for edge in (1, 2)]
                start, end = (time / 1000 for time in times)
            except (KeyError, TypeError, ValueError, OverflowError):
                raise FdbssError(
                    f"{path}: annotation {span.get('ANNOTATION_ID')} has no time. Align it in ELAN."
                ) from None
            spans.append((start, end, span.findtext("ANNOTATION_VALUE", "")))
        tiers.append(_Tier(tier.get("TIER_ID", ""), spans, tier.get("PARTICIPANT", "")))
    origins = {
        PurePosixPath(unquote(media.get("MEDIA_URL", ""))).name: media.get("TIME_ORIGIN", "0")
        for media in root.iter("MEDIA_DESCRIPTOR")
    }
    for origin in (x for x in origins.values() if not re.fullmatch(r"-?\d{1,12}", x, re.ASCII)):
        raise FdbssError(f"{path} has {origin[:20]!r} for a time origin. Save it again from ELAN.")
    if len({*origins.values()}) < 2:  # so the labels suit any recording
        origins = {"": next(iter(origins.values()), "0")}
    for item in _labels(tiers, path):
        if isinstance(item, str):
            yield item
            continue
        for media, origin in origins.items():
            start, end = (round(x + int(origin) / 1000, 3) for x in (item.start, item.end))
            yield replace(item, start=start, end=end, recording=media)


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
    labels, silences = [], []
    for tier in (tier for tier in tiers if tier.spans):
        person = person_of(tier.title, tier.participant)
        if tier not in of_names and (of_names or person is None):
            yield f"{path}: the tier {tier.title!r} was not taken for a person, and was skipped."
            continue
        for start, end, words in tier.spans:
            origin = f"{path}, tier {tier.title!r} at {start:g} s"
            if is_speech(words) or words == NOBODY:
                labels.append(Label(words if of_names else person or "", start, end, origin))
            else:
                silences.append(origin)
    yield from sorted(labels, key=lambda label: label.start)
    yield from skipped(silences, "is marked as no speech")
