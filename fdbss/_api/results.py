"""What the results of separating and of cleaning have in common."""

from collections.abc import Mapping, Sequence

from fdbss._chain.activity.turns import Turn
from fdbss._reports.notebook import shown, timeline_chart
from fdbss._reports.tables import Table
from fdbss._types import Array


def talker_table(title: str, names: Sequence[str], turns: Sequence[Turn]) -> Table:
    own = [[end - start for k, start, end in turns if k == n] for n in range(1, len(names) + 1)]
    rows = [
        {"talker": name, "turns": len(lengths), "seconds": float(sum(lengths))}
        for name, lengths in zip(names, own, strict=True)
    ]
    return Table(title, rows)


def in_a_notebook(
    title: str,
    names: Sequence[str],
    turns: Sequence[Turn],
    signals: Mapping[str, Array | None],
    sample_rate: int,
    warnings: Sequence[str],
) -> str:
    return shown(
        title,
        remarks=[f"Warning: {warning}" for warning in warnings],
        signals={label: signal for label, signal in signals.items() if signal is not None},
        sample_rate=sample_rate,
        tables=[talker_table("Who speaks", names, turns)],
        charts=[timeline_chart(names, turns)],
    )
