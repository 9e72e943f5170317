"""Which texts are people's names, and which tiers and intervals are their speech."""

import re

_MOST_WORDS = 4
_PARTICLES = {"al", "bin", "da", "de", "del", "den", "der", "di", "du", "la", "le", "van", "von"}
_OF_SPEECH = r"words?|transcript(?:ion)?|text|utterances?|speech|silences"
_OF_OTHERS = (
    r"phones?|phonemes?|syllables?|notes?|comments?|noises?|events?|translation|default|gaze"
    r"|gestures?|gloss(?:es)?|tones?"
)
_JOINT = r"\s*[-–_@:./ ]\s*"
_NO_SPEECH = re.compile(
    r"(?i)sil(ent|ence)?|sp|pause|non-?speech|noise|music|[#_-]|<[^<>]*>|\[[^][]*\]|\{[^{}]*\}"
    r"|\(\(?[^()]*\)?\)"
)


def is_sentence(text: str) -> bool:
    """Rather than a name.

    >>> [is_sentence(x) for x in ("Dr. Ana de Vries", "ana", "My view", "Well, Ben", "好。")]
    [False, False, True, True, True]
    """
    words = text.split()
    small = [word for word in words[1:] if word.islower() and word not in _PARTICLES]
    unlike_a_name = len(words) > _MOST_WORDS or (small and not text.islower())
    return bool(unlike_a_name or re.search(r"[?!…。？！，]|^(Well|So|Yes|No|Oh|Okay),", text))


def person_of(title: str, participant: str = "") -> str | None:
    """Whose speech a tier holds, if anyone's.

    >>> [person_of(x) for x in ("Ana - words", "words@Ana", "Ana_gaze", "words", "Ana")]
    ['Ana', 'Ana', None, None, 'Ana']
    """
    for kinds in (_OF_OTHERS, _OF_SPEECH):
        shape = rf"(?i)(?:{kinds})(?:{_JOINT}(.+))?|(.+?){_JOINT}(?:{kinds})"
        if found := re.fullmatch(shape, title.strip()):
            is_speech = kinds is _OF_SPEECH or (participant and title == "default")
            return (participant or found[1] or found[2]) if is_speech else None
    return participant or title


def is_speech(text: str) -> bool:
    """Of an interval's text."""
    return not _NO_SPEECH.fullmatch(text.strip())


def skipped(origins: list[str], why: str) -> list[str]:
    """One note for them all."""
    more = f", as were {len(origins) - 1} more" if len(origins) > 1 else ""
    return [f"{origin} {why} and was skipped{more}." for origin in origins[:1]]
