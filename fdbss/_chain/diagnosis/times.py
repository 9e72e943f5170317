"""Times, as messages give them."""

from collections.abc import Sequence

_NAMED = 4  # in one message


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(0, int(seconds)), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes > 59 else f"{minutes}:{rest:02}"
    )


def the_first_few(times: Sequence[str]) -> str:
    return ", ".join(times[:_NAMED]) + (" and elsewhere" if len(times) > _NAMED else "")
