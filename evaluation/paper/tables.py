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

    def ranked(column: str) -> dict[str, Row]:
        scores = {
            m: np.array([*means(rows, "scene", column).values()]) for m, rows in methods.items()
        }
        return {row["method"]: row for row in ranks(scores)}

    on_noise = ranked("noise_sir_gain_db")
    return [
        {
            "method": f"`{name}`",
            "SIR gain (dB)": mean(methods[name], "sir_gain_db"),
            "SDR gain (dB)": mean(methods[name], "sdr_gain_db"),
            "rank": row["interval"],
            "not told apart from": row["not told apart from"],
            "SIR gain on white noise": mean(methods[name], "noise_sir_gain_db"),
            "rank there": on_noise[name]["interval"],
        }
        for name, row in ranked("sir_gain_db").items()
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
        name: partial(completions, file=f"{name}/compare")
        for name in ("compare_rooms", "compare_scenes")
    },
}
