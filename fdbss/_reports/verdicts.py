"""Verdicts on claims, and the one rule that gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import SupportsFloat

TOLERANCE = 1.0  # dB: about a marker's width on a plot that spans 40 dB
RULE = (
    "Each verdict rests on one measure and its 95 % interval. The authors read their claims from "
    f"plots, so there is one tolerance: {TOLERANCE:g} dB, or one sensor where d is measured. "
    "A claimed bound (“at least”, “at most”) holds if the whole interval keeps to it within the "
    "tolerance, and does not hold if the whole interval breaks it by more; “beyond” denies a "
    "bound. A claimed difference (“over 0”) holds if the whole interval is over zero. Failing "
    "that, it does not hold if the whole interval is under the tolerance. All else is inconclusive."
)
_AS_EXTENSION = {"holds": "seen", "does not hold": "not seen", "inconclusive": "inconclusive"}
Interval = Sequence[SupportsFloat]  # an effect, and its lower and upper ends


@dataclass(frozen=True)
class Verdict:
    claim: str
    condition: str
    outcome: str
    measure: str
    effect_db: float  # like the interval's ends, in the ``unit``
    low_db: float
    high_db: float
    unit: str = "dB"
    main: bool = False  # whether it stands in the short table

    @property
    def effect(self) -> str:
        interval = f"{self.low_db:+z.2f} to {self.high_db:+z.2f}"
        return f"{self.effect_db:+z.2f} {self.unit} (95% interval {interval})"

    def as_extension(self, where: str) -> "Verdict":
        """The same measure, under conditions for which the paper claims nothing."""
        condition, outcome = f"{where}, {self.condition}", _AS_EXTENSION[self.outcome]
        return replace(self, condition=condition, outcome=outcome, main=False)


@dataclass(frozen=True)
class Claim:
    text: str
    condition: str
    measure: str
    unit: str = "dB"
    main: bool = False

    def over(self, interval: Interval) -> Verdict:
        """A claimed difference.

        >>> claim = Claim("A beats B", "always", "its lead")
        >>> [claim.over(x).outcome for x in [(0.3, 0.1, 0.5), (0.3, -1, 2), (0.1, -0.1, 0.3)]]
        ['holds', 'inconclusive', 'does not hold']
        """
        _, low, high = map(float, interval)
        return self._verdict(low > 0, high < TOLERANCE, "over", 0, interval)

    def at_least(self, interval: Interval, bar: float = 0) -> Verdict:
        _, low, high = map(float, interval)
        lowest = bar - TOLERANCE
        return self._verdict(low > lowest, high < lowest, "at least", bar, interval)

    def at_most(self, interval: Interval, bar: float = 0) -> Verdict:
        _, low, high = map(float, interval)
        highest = bar + TOLERANCE
        return self._verdict(high < highest, low > highest, "at most", bar, interval)

    def beyond(self, interval: Interval, bar: float) -> Verdict:
        """The denial of :meth:`at_most`."""
        _, low, high = map(float, interval)
        highest = bar + TOLERANCE
        return self._verdict(low > highest, high < highest, "beyond", bar, interval)

    def _verdict(
        self, shown: bool, refuted: bool, relation: str, bar: float, interval: Interval
    ) -> Verdict:
        outcome = "holds" if shown else "does not hold" if refuted else "inconclusive"
        measure = f"{self.measure}: {relation} {bar:g} {self.unit}"
        if relation != "over":
            measure += f", with a tolerance of {TOLERANCE:g} {self.unit.removesuffix('s')}"
        effect, low, high = (round(float(value), 2) for value in interval)
        return Verdict(
            self.text, self.condition, outcome, measure, effect, low, high, self.unit, self.main
        )
