"""The tables of the paper's reproduction and of the comparison of completion methods."""

from functools import partial

import numpy as np
from harness.results import Results, cell, grouped, mean, means

from fdbss._experiments.comparison.ranks import ranks
from fdbss._experiments.idt.claims import LASSO_LEADS, LITTLE_IS_LOST
from fdbss._experiments.idt.findings import scaling_tables
from fdbss._reports.tables import Row, select


def completions(results: Results, file: str) -> list[Row]:
    methods = grouped([row for row in results[file] if row["percent"] < 100], "method")

    scores = {
        name: np.array([*means(rows, "scene", "snr_gain_db").values()])
        for name, rows in methods.items()
    }
    return [
        {
            "method": f"`{row['method']}`",
            "SNR gain (dB)": mean(own, "snr_gain_db"),
            "in the completed bins": mean(own, "completed_snr_gain_db"),
            "SIR gain": mean(own, "sir_gain_db"),
            "SDR gain": mean(own, "sdr_gain_db"),
            "rank": row["interval"],
        }
        for row in ranks(scores)
        for own in [methods[row["method"]]]
    ]


def completions_by_percent(results: Results, file: str) -> list[Row]:
    """Within the completed bins."""
    methods = grouped([row for row in results[file] if row["percent"] < 100], "method")
    columns = {"the oracle": (methods["none"], "oracle_completed_snr_gain_db")}
    columns |= {f"`{name}`": (rows, "completed_snr_gain_db") for name, rows in methods.items()}
    return [
        {"method": name} | {f"p = {p}": x for p, x in means(rows, "percent", column).items()}
        for name, (rows, column) in columns.items()
    ]


def verdicts(results: Results, experiment: str, *, main: bool = False) -> list[Row]:
    return [
        {"claim": found["claim"]}
        | ({} if main else {"where": found["condition"]})
        | {"measured as": found["measure"], "verdict": _verdict(found)}
        for found in results.record(f"reproduce/{experiment}")["verdicts"]
        if found["main"] == main
    ]


def idt_extension(results: Results) -> list[Row]:
    record = results.record("reproduce/idt")
    return [
        {"measure of": ours["claim"], "at order 10": _verdict(ours)}
        for theirs, ours in zip(record["verdicts"], record["extensions"], strict=True)
        if theirs["main"]
    ]


def idt_scalings(results: Results) -> list[Row]:
    return list(scaling_tables(results["reproduce/idt"], 1)[0].rows)


def idt_conditions(results: Results) -> list[Row]:
    wanted = {
        "LASSO's lead over TDOA": (LASSO_LEADS, "speech"),
        "loss on noise, IVA": (LITTLE_IS_LOST, "IVA+LASSO"),
        "loss on noise, oracle": (LITTLE_IS_LOST, "oracle+LASSO"),
    }
    table = []
    for record in results.records("idt_conditions"):
        words = record["command"].split(" --")[1:]
        usual = ("speech", "active", "order 1", "overwrite")
        flags = [f"--{word}" for word in words if not word.startswith(usual)]
        found = record["verdicts"] or record["extensions"]
        cells = {
            heading: _verdict(
                next(v for v in found if v["claim"] == claim and where in v["condition"])
            )
            for heading, (claim, where) in wanted.items()
        }
        table.append({"further flags": f"`{' '.join(flags)}`" if flags else "none"} | cells)
    return table


def ecg_errors(results: Results) -> list[Row]:
    return [
        {
            "signal": row["method"],
            "whole error (µV RMS)": 1000 * row["residual_rms_mv"],
            "at the harmonics": 1000 * row["harmonics_rms_mv"],
        }
        for row in select(results["reproduce/ecg"], lead="all")
    ]


def _verdict(row: Row) -> str:
    effect, low, high = (cell(float(row[f"{key}_db"]), 2) for key in ("effect", "low", "high"))
    return f"**{row['outcome'].capitalize()}**: {effect} {row['unit']} ({low} to {high})"


PAPER_TABLES = {
    **{
        table.__name__: table for table in (idt_scalings, idt_extension, idt_conditions, ecg_errors)
    },
    **{
        name + "_details" * (not main): partial(verdicts, experiment=name, main=main)
        for name in ("idt", "estimators", "ecg")
        for main in (True, False)
    },
    **{
        name + ending: partial(table, file=f"{name}/compare")
        for name in ("compare_rooms", "compare_scenes")
        for ending, table in (("", completions), ("_by_percent", completions_by_percent))
    },
}
