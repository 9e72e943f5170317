"""The paper's six simulation figures."""

from collections.abc import Sequence
from dataclasses import replace

from fdbss import stages
from fdbss._experiments.estimators.claims import verdicts
from fdbss._experiments.estimators.sweeps import measure
from fdbss._experiments.statistics import decibels
from fdbss._parallel import Workers
from fdbss._reports.charts import BLACK, Chart, Curve, Panel
from fdbss._reports.findings import Findings
from fdbss._reports.tables import Row, Table, select

_TARGET, _OTHER = "lambda1_squared", "lambda2_squared"
_TARGET_LABEL = "Variance of the error in the target's rows, λ₁²"
_SENSORS_LABEL = "Number of sensors, d"
_CHOICES = {
    "Variances": "As in the paper's simulations, the real and the imaginary part of an error each "
    "have the stated variance. In the check of the theory, as in the theory, the complex number "
    "has it.",
    "Values of λ₁²": "Half decades from 1e-8 to 1e-2 for the theory, and from 1e-7 to 1e-1 for "
    "d = 5. The other sweeps are the paper's.",
    "Covariances": "They are drawn from the Wishart law, which is that of N Gaussian samples'.",
    "Failing": "An estimator fails where its mean NMSE is over 0 dB. A jump is a step of 3 dB.",
    "Intervals": "They are bootstrapped over the trials. INV's error is heavy-tailed, so they "
    "understate the doubt where rare trials rule a mean, and medians stand beside means.",
}


def estimator_findings(seed: int, workers: Workers, *, quick: bool) -> Findings:
    rows, replicates = measure(seed, workers, quick=quick)
    agreement = [
        {
            "estimator": row["estimator"].upper(),
            "λ₁²": f"{row[_TARGET]:.0e}",
            "predicted (dB)": row["predicted_db"],
            "measured (dB)": row["mean_db"],
        }
        for estimator in ("inv", "ls")
        for row in select(rows, figure="theory", samples=10**5, estimator=estimator)[::4]
    ]
    return Findings(
        name="estimators",
        title="INV and LS with an inexact demixing matrix",
        method=(
            "A target of m dimensions is mixed with interference at d sensors. The demixing matrix "
            "has Gaussian errors of variance λ₁² in the target's rows and λ₂² in the others, and "
            "the covariance comes from N samples. INV rebuilds the target's image through the "
            "inverse of the whole matrix, and LS by least squares from the target's rows alone. "
            "NMSE is the normalised squared error. In the last two figures every sensor has its "
            "own noise, which is estimated after blocking the target; LSopt is the best fit to the "
            "true noise from the same blocked signals, and MMSE the best from all sensors."
        ),
        choices=_CHOICES,
        rows=rows,
        verdicts=verdicts(rows, replicates),
        settings={"seed": seed, "trials": {row["figure"]: row["trials"] for row in rows}},
        charts=[_theory(rows), *_determined(rows), *_underdetermined(rows)],
        tables=[Table("Squared error with H = I, d = 20, m = 5, λ₂² = 1e-4, N = 1e5", agreement)],
    )


def _curve(label: str, rows: Sequence[Row], x: str, y: str, colour: int, line: str) -> Curve:
    return Curve(label, [row[x] for row in rows], [row[y] for row in rows], colour, line)


def _theory(rows: Sequence[Row]) -> Chart:
    curves = []
    lines = (("INV", "inv", 10**5), ("LS, N = 10⁵", "ls", 10**5), ("LS, N = 10⁶", "ls", 10**6))
    for colour, (label, estimator, samples) in enumerate(lines):
        chosen = select(rows, figure="theory", estimator=estimator, samples=samples)
        predicted = _curve(f"{label}, theory", chosen, _TARGET, "predicted_db", colour, "-")
        measured = _curve(f"{label}, experiment", chosen, _TARGET, "mean_db", colour, "")
        curves += [replace(predicted, marked=False), measured]
    variances = [row[_TARGET] for row in chosen]
    exact = [decibels(stages.predicted_ls_error(20, 5, variance)) for variance in variances]
    curves.append(Curve("LS, exact covariance, theory", variances, exact, BLACK, ":", False))
    return Chart(
        "estimators_theory",
        "Theory against experiment (H = I, d = 20, m = 5, λ₂² = 1e-4)",
        _TARGET_LABEL,
        [[Panel("", "Mean squared error of the transform (dB)", curves)]],
        log_x=True,
        panel_inches=(7.5, 4.4),
    )


def _determined(rows: Sequence[Row]) -> list[Chart]:
    def chart(figure: str, x: str, title: str, x_label: str) -> Chart:
        chosen = select(rows, figure=figure)
        panels = [
            Panel(
                f"{statistic.title()} of {chosen[0]['trials']:,} trials",
                "NMSE (dB)",
                _inv_and_ls(chosen, x, f"{statistic}_db"),
            )
            for statistic in ("mean", "median")
        ]
        return Chart(
            f"estimators_{figure}",
            title,
            x_label,
            [panels],
            log_x=x == _TARGET,
            panel_inches=(4.6, 3.9),
        )

    return [
        chart(
            "variance", _TARGET, "Image error against λ₁² (d = 5, m = 2, N = 10⁴)", _TARGET_LABEL
        ),
        chart("dimension", "d", "Image error against d (m = 1, N = 10⁴)", _SENSORS_LABEL),
        chart(
            "block", "m", "Image error against m (d = 20, N = 10⁴)", "Dimension of the target, m"
        ),
    ]


def _inv_and_ls(rows: Sequence[Row], x: str, y: str) -> list[Curve]:
    """A curve for each choice of the variances that an estimator depends on."""
    curves: list[Curve] = []
    ls_keys = (_TARGET, _OTHER) if x == "m" else (_TARGET,)  # there, each has draws of its own
    for estimator, keys, line in (("inv", (_TARGET, _OTHER), "--"), ("ls", ls_keys, "-")):
        lines: dict[str, dict[float, Row]] = {}
        for row in select(rows, estimator=estimator):
            named = (f"{_symbol(key)} = {row[key]:.0e}" for key in keys if key != x)
            lines.setdefault(", ".join([estimator.upper(), *named]), {})[row[x]] = row
        for label, points in lines.items():
            curves.append(_curve(label, list(points.values()), x, y, len(curves), line))
    return curves


def _underdetermined(rows: Sequence[Row]) -> list[Chart]:
    def chart(figure: str, x: str, title: str, x_label: str) -> Chart:
        chosen = select(rows, figure=figure)
        variances = sorted({row[_TARGET] for row in chosen})
        curves = []
        for name, line in (("LS", "-"), ("LSopt", "--")):
            for colour, variance in enumerate(variances):
                points = select(chosen, estimator=name.lower(), lambda1_squared=variance)
                label = f"{name}, λ₁² = {variance:.0e}"
                curves.append(_curve(label, points, x, "mean_db", colour, line))
        bound = select(chosen, estimator="mmse", lambda1_squared=variances[0])
        curves.append(_curve("MMSE", bound, x, "mean_db", BLACK, ":"))
        panel = Panel(f"Mean of {chosen[0]['trials']:,} trials", "NMSE of the noise (dB)", curves)
        log_x = x == "samples"
        return Chart(
            f"estimators_{figure}", title, x_label, [[panel]], log_x, panel_inches=(7.5, 4.6)
        )

    return [
        chart(
            "noise_dimension", "d", "Noise extraction against d (m = 1, N = 10⁴)", _SENSORS_LABEL
        ),
        chart(
            "noise_samples", "samples", "Noise extraction against N (d = 4, m = 1)", "Samples, N"
        ),
    ]


def _symbol(column: str) -> str:
    return "λ₁²" if column == _TARGET else "λ₂²"
