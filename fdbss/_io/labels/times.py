"""Times as people type them: 62.5, 62,5, 1:02.5, 0:01:02,500 or 1m2.5s."""

import re
from collections.abc import Iterable

from fdbss._errors import FdbssError

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_GROUPED = r"[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:['’\xa0\u202f]\d{3})+(?:[.,]\d+)?)"
TIME = (
    rf"(?:(?:\d+:){{1,3}}{_NUMBER}|(?:\d+h)?(?:\d+m(?:in)?){_NUMBER}s?"
    rf"|[-+]?(?:{_GROUPED}|{_NUMBER}(?:[eE][-+]?\d+)?)(?: ?s(?:ec)?\b)?)"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}( ?s(ec)?)?")


def is_time(text: str) -> bool:
    return re.fullmatch(TIME, text, re.ASCII) is not None


def decimal_marks(times: Iterable[str]) -> set[str]:
    """Those that a file's plain numbers are certain to use."""
    certain = (time for time in times if ":" not in time and not _THOUSANDS.fullmatch(time))
    return {mark for time in certain for mark in re.findall("[.,]", time)[-1:]}


def seconds_of(time: str, marks: set[str], origin: str) -> float:
    """``marks`` are the file's decimal marks, which settle what 1,002 means."""
    if not is_time(time):
        raise FdbssError(f"{origin}: {time[:40]!r} is not a time. Write it like 62.5 or 1:02.5.")
    if found := _THOUSANDS.fullmatch(time):
        is_decimal = marks == {","} if found[1] == "," else marks != {","}
        if not is_decimal:
            whole, rest = re.findall(r"\d+", time)
            raise FdbssError(
                f"{origin}: {time} could mean {whole}{rest} seconds, or {whole} and a fraction. "
                f"Write {whole}{rest} or {whole}.{rest}0."
            )
    plain = re.sub(r"['’\xa0\u202f]|[.,](?=.*[.,])| ?s(ec)?$", "", time).replace(",", ".")
    first, *rest = map(float, re.split(":|h|min|m", plain))
    if len(rest) > 2 or any(part >= 60 for part in rest):
        cause = "counts frames, whose rate is unknown" if len(rest) > 2 else "has a part over 59"
        raise FdbssError(f"{origin}: {time} {cause}. Write it like 1:02.5 or 1:00:02.5.")
    for part in rest:
        first = 60 * first + part
    return first
