"""Which filters give the result: adaptive ones, fixed ones, or both."""

from typing import NamedTuple

from fdbss._chain.activity.analysis import Analysis
from fdbss._chain.activity.clustering import Diarization
from fdbss._chain.activity.seating import keep_their_seats
from fdbss._chain.fixed.blending import holds_still
from fdbss._chain.fixed.estimate import Estimate
from fdbss._chain.recording.checked import Checked
from fdbss._chain.settings import Settings

# Fixed filters must cancel everyone all the time, and adaptive ones only the two who overlap.
_MOST_CANCELLED = 3


class Use(NamedTuple):
    adaptive: bool
    fixed: bool


def can_be_cancelled(diarization: Diarization, analysis: Analysis) -> bool:
    """Whether there are several people, and a microphone for each."""
    return 1 < diarization.talkers <= len(analysis.modelled.channels)


def needs_idt(
    diarization: Diarization, analysis: Analysis, checked: Checked, settings: Settings
) -> bool:
    wanted = analysis.at_once or bool(settings.method_options) or settings.follows is False
    return wanted and not checked.by_levels and can_be_cancelled(diarization, analysis)


def filters_for(
    diarization: Diarization,
    analysis: Analysis,
    checked: Checked,
    settings: Settings,
    idt: Estimate | None,
) -> Use:
    asked = bool(settings.method_options)
    if not can_be_cancelled(diarization, analysis):
        return Use(adaptive=True, fixed=False)
    if settings.follows is not None:
        return Use(adaptive=settings.follows, fixed=asked or not settings.follows)
    if analysis.at_once and idt:
        return Use(
            adaptive=not (asked or holds_still(idt.outputs, checked.sample_rate)), fixed=True
        )
    seated = diarization.talkers <= _MOST_CANCELLED and keep_their_seats(diarization)
    return Use(adaptive=True, fixed=asked or seated)
