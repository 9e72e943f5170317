"""The IDT experiment as figures and verdicts."""

from collections.abc import Sequence
from itertools import product

from fdbss._experiments.idt import trials as idt
from fdbss._experiments.idt.claims import verdicts
from fdbss._experiments.statistics import by_trial_and_percent, mean_interval
from fdbss._parallel import Workers
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.findings import Findings
from fdbss._reports.tables import Row
from fdbss._scenes.rooms import RANDOM_ROOMS
from fdbss._scenes.voices import describe_voices

QUICK_TRIALS = 4
QUICK_PERCENTS = (10, 20, 35, 50, 65, 80, 100)
PERCENT_LABEL = "Active bins, p (%)"
_ESTIMATES = {"oracle": "oracle", "iva": "IVA"}


def idt_findings(design: idt.Design, workers: Workers) -> Findings:
    rows = idt.measure(design, workers)
    return Findings(
        name="idt",
        title="Separation with incomplete demixing transforms",
        method=(
            "Demixing matrices are estimated on the loudest p % of the frequency bins, by "
            "natural-gradient IVA or from the true images (oracle). They are completed by null "
            "beamformers with the true delays (TDOA) or by sparse relative transfer functions "
            "(LASSO), and scaled by the inverse (INV) or by least squares (LS). Filters learnt on "
            "speech are scored on that speech and on white noise from the same places. "
            f"{RANDOM_ROOMS}"
        ),
        rows=rows,
        settings={
            "seed": design.seed,
            "trials": design.trials,
            "orders": design.orders,
            "percents": design.percents,
            "seconds": 10,
            "sample_rate": idt.SAMPLE_RATE,
            "window": idt.WINDOW,
            "hop": idt.HOP,
            "epsilon": design.epsilon,
            "geometry": RANDOM_ROOMS,
            "voices": describe_voices(design.voices),
        },
        charts=[
            _chart(rows, design, "speech", "speech"),
            _chart(rows, design, "noise", "white noise"),
        ],
        verdicts=verdicts(rows),
    )


def _chart(rows: Sequence[Row], design: idt.Design, signal: str, described: str) -> Chart:
    def panel(order: int, scaling: str) -> Panel:
        curves = []
        for colour, (estimate, completion) in enumerate(product(_ESTIMATES, ("lasso", "tdoa"))):
            line = {"estimate": estimate, "completion": completion, "signal": signal}
            percents, gains = by_trial_and_percent(
                rows, "sir_gain_db", order=order, scaling=scaling, **line
            )
            mean, low, high = mean_interval(gains)
            label = f"{_ESTIMATES[estimate]} + {completion.upper()}"
            style = "-" if completion == "lasso" else "--"
            curves.append(Curve(label, percents, mean, colour, style, band=(low, high)))
        return Panel(
            f"Reflection order {order}, {scaling.upper()} scaling", "SIR gain (dB)", curves
        )

    return Chart(
        f"idt_{signal}",
        f"Filters learnt on speech, scored on {described} "
        f"(mean of {design.trials} trials, 95 % confidence bands)",
        PERCENT_LABEL,
        [[panel(order, scaling) for scaling in ("ls", "inv")] for order in design.orders],
    )
