"""The turns that are published."""

from fdbss._chain.activity.turns import Turn, TurnFinder
from fdbss._chain.output.plan import Plan
from fdbss._chain.speech.listening import FRAME_SECONDS
from fdbss._recording import true_runs
from fdbss._types import Audio

_LATE_FRAMES = 0.25  # a frame's middle, after its number


class Timeline:
    """With one microphone they are the model's, as the tracks are. With more, the separation hears
    who else speaks in a frame far better than the network does, so the tracks' levels say that."""

    def __init__(self, plan: Plan, *, exact: bool = True) -> None:
        """At close microphones, ``exact`` listens for speech in each track."""
        self._plan, self._finder, rate = plan, None, plan.filters.sample_rate
        model = plan.filters.following or plan.filters.people
        is_mono = model is not None and len(model.modelled.channels) == 1
        speaks = plan.speech.speaks if plan.speech else None
        if plan.tracks:
            self._finder = TurnFinder(rate, plan.tracks.worn.levels, None if exact else speaks)
        elif plan.holders is None or not (is_mono or len(plan.filters.taps) == 1):
            self._finder = TurnFinder(rate, plan.measured.peak, speaks)

    def add(self, talkers: Audio) -> None:
        if self._finder:
            self._finder.add(talkers)

    def turns(self) -> tuple[Turn, ...]:
        return self._plan.corrections.obeyed(self._finder.turns() if self._finder else self._held())

    def _held(self) -> tuple[Turn, ...]:
        plan = self._plan
        assert plan.speech and plan.holders is not None
        last = plan.measured.samples / plan.filters.sample_rate
        return tuple(
            Turn(
                talker,
                *((run + _LATE_FRAMES - 0.5) * FRAME_SECONDS).clip(0, last).round(3).tolist(),
            )
            for talker, held in enumerate(plan.holders > 0, 1)
            for run in true_runs(held & plan.speech.speaks)
        )
