"""The IDT experiment as figures and verdicts."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from fdbss import stages
from fdbss._experiments.idt.claims import LEAD_PERCENTS, ScoreGrid, verdicts
from fdbss._experiments.idt.design import PAPER_ORDER, SAMPLE_RATE, Design
from fdbss._experiments.idt.trials import HERTZ, Trial, condition_numbers, measure, taps_of
from fdbss._experiments.statistics import by_trial_and_percent, mean_interval
from fdbss._parallel import Workers
from fdbss._reports.charts import Chart, Curve, Panel
from fdbss._reports.findings import Findings
from fdbss._reports.tables import Row, Table

QUICK_TRIALS = 4
QUICK_PERCENTS = (10, 20, 35, 50, 65, 80, 100)
PERCENT_LABEL = "Active bins, p (%)"
_ESTIMATES = {"oracle": "oracle", "iva": "IVA"}
_STYLES = {"lasso": "-", "tdoa": "--"}
_SHOWN_PERCENT = 50
_SCALINGS = {
    "LS": ("ls", "sir_gain_db"),
    "INV": ("inv", "sir_gain_db"),
    "INV, but LS in completed bins near DC": ("inv", "ls_near_dc_db"),
    "INV, but LS in ill-conditioned completed bins": ("inv", "ls_ill_conditioned_db"),
    "regularised INV": ("inv", "regularised_db"),
}


def idt_findings(design: Design, workers: Workers) -> Findings:
    rows = measure(design, workers)
    others = [order for order in design.orders if order != PAPER_ORDER]
    shown = PAPER_ORDER if PAPER_ORDER in design.orders else others[0]
    return Findings(
        name="idt",
        title="Separation with incomplete demixing transforms",
        method=(
            "Demixing matrices are estimated on the loudest p % of the frequency bins, by "
            "natural-gradient IVA or from the true images (oracle). They are completed by null "
            "beamformers with the true delays (TDOA) or by sparse relative transfer functions "
            "(LASSO), and scaled by the inverse (INV) or by least squares (LS). Filters learnt on "
            "speech are scored on that speech and on white noise from the same places. "
            f"The paper's claims are for reflection order {PAPER_ORDER}. The IDT, this "
            "experiment and a run at order 10 are from Koldovský, Nesta, Tichavský and Ono, "
            "“Frequency-domain blind speech separation using incomplete de-mixing transform”, "
            "EUSIPCO 2016."
        ),
        rows=rows,
        settings=design.settings(),
        choices=design.choices(),
        charts=[
            _chart(rows, design, "speech", "speech"),
            _chart(rows, design, "noise", "white noise"),
            _conditioning_chart(design, shown),
        ],
        tables=scaling_tables(rows, shown),
        verdicts=verdicts(rows, PAPER_ORDER) if shown == PAPER_ORDER else [],
        extensions=[
            v.as_extension(f"reflection order {order}")
            for order in others
            for v in verdicts(rows, order)
        ],
    )


def scaling_tables(rows: Sequence[Row], order: int) -> list[Table]:
    """Where INV's loss comes from: it is replaced in some of the bins, or remedied."""
    grid = ScoreGrid(rows, order)
    if not grid.claimed_lead.any():
        return []
    table = []
    for name, scored in _SCALINGS.items():
        tdoa, lasso = (
            float(grid("oracle", completion, "speech", *scored)[:, grid.claimed_lead].mean())
            for completion in ("tdoa", "lasso")
        )
        table.append({"scaling": name, "TDOA": tdoa, "LASSO": lasso, "LASSO's lead": lasso - tdoa})
    where = "p from {} to {}".format(*LEAD_PERCENTS)
    return [Table(f"The oracle's SIR gain on speech, in dB ({where}, order {order})", table)]


def _conditioning_chart(design: Design, order: int) -> Chart:
    trial = Trial(design, order, 0)
    active, talkers = stages.active_bins(trial.spectra, _SHOWN_PERCENT), trial.talkers["speech"]
    conditions, leaks = [], []
    for colour, completion in enumerate(("lasso", "tdoa")):
        demixing = trial.completed(trial.oracle[active], active, completion)
        name = completion.upper()
        conditions.append(Curve(f"{name}, INV", HERTZ, condition_numbers(demixing), colour))
        for scaling, line in (("inv", "-"), ("ls", ":")):
            parts = talkers.by_frequency(taps_of(trial.transforms(demixing, scaling, "speech")))
            leak = np.abs(parts[0, 1] + parts[1, 0])
            hertz = np.linspace(0, SAMPLE_RATE / 2, len(leak))
            so_far = np.cumsum(leak) / parts.trace().sum()
            leaks.append(Curve(f"{name}, {scaling.upper()}", hertz, so_far, colour, line))
    aliasing = SAMPLE_RATE / max(float(np.ptp(trial.delays)), 1)
    return Chart(
        "idt_conditioning",
        f"Where INV leaks: the first trial, oracle, p = {_SHOWN_PERCENT}, order {order}. "
        f"The talkers' phases coincide every {aliasing:.0f} Hz.",
        "Frequency (Hz)",
        [
            [Panel("", "Condition number", conditions, log_y=True)],
            [Panel("", "Leak up to here, over the target", leaks, log_y=True)],
        ],
        share_y=False,
        panel_inches=(9, 2.6),
    )


def _chart(rows: Sequence[Row], design: Design, signal: str, described: str) -> Chart:
    lines = [*product(_ESTIMATES, _STYLES), *product(_ESTIMATES, design.methods)]

    def panel(order: int, scaling: str) -> Panel:
        curves = []
        for colour, (estimate, completion) in enumerate(lines):
            line = {"estimate": estimate, "completion": completion, "signal": signal}
            percents, gains = by_trial_and_percent(
                rows, "sir_gain_db", order=order, scaling=scaling, **line
            )
            mean, low, high = mean_interval(gains)
            name = completion.upper() if completion in _STYLES else completion
            label, style = f"{_ESTIMATES[estimate]} + {name}", _STYLES.get(completion, "-.")
            curves.append(Curve(label, percents, mean, colour, style, band=(low, high)))
        title = f"Order {order}, {scaling.upper()}"
        return Panel(title, "SIR gain (dB)", curves)

    return Chart(
        f"idt_{signal}",
        f"Filters learnt on speech, scored on {described} "
        f"(mean of {design.trials} trials, 95 % confidence bands)",
        PERCENT_LABEL,
        [[panel(order, scaling) for scaling in ("ls", "inv")] for order in design.orders],
    )
