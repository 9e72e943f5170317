"""Every table of figures in the manual, from the result files. A benchmark prints its own."""

from collections.abc import Callable
from functools import partial

import numpy as np
from harness.results import Results, cell, grouped, least, mean, means
from paper.tables import PAPER_TABLES

from fdbss._reports.tables import Row, select

PEERS = ("FastMNMF2", "ILRMA", "AuxIVA")
HEADLINES = {  # and their kinds among the strangers
    "Two who stay in their seats": "seated",
    "Two who swap seats": "seats swapped",
    "Two who keep walking round the room": "both roam",
}
POOR_DB, GOOD_DB = 5, 15
CHANGES = {
    "softer": "30 dB softer",
    "delayed": "five samples later",
    "at_44100": "at 44.1 kHz",
    "hiss": "with hiss 50 dB down",
    "opus": "through Opus at 96 kbit/s",
    "later": "without its first 0.7 s",
}
REAL_PEOPLE = {
    "walkers": "two who walk round a dummy head, in turns",
    "walkers-at-once": "the same, at once",
    "room": "two before a round array, in turns",
    "room-at-once": "the same, at once",
    "twins": "one voice in two seats",
}


def best_peer(rows: list[Row]) -> tuple[float | None, str | None]:
    gains = [(gain, peer) for peer in PEERS if (gain := mean(rows, f"{peer}_db")) is not None]
    return max(gains, default=(None, None))


def headline(results: Results) -> list[Row]:
    compared = [row for row in results["strangers"] if row["FastMNMF2_db"] is not None]
    scenes = {words: select(compared, kind=kind) for words, kind in HEADLINES.items()}
    return [
        {
            "recording": words,
            "fdbss": mean(rows, "fdbss_db"),
            "worst scene": least(rows, "fdbss_db"),
        }
        | {"best peer": best_peer(rows)[0]}
        for words, rows in scenes.items()
    ]


def talks(results: Results) -> list[Row]:
    table = []
    for system, rows in grouped(results["talks"], "system").items():
        meetings = select(rows, kind="meetings")
        right = 100 * _total(meetings, "right_overlap")
        wrong = [100 * row["confused"] / row["alone"] for row in rows]
        table.append(
            {
                "real conversations": system,
                "counted right": _out_of([row["counted_right"] for row in rows]),
                "to the wrong person (%)": float(np.mean(wrong)),
                "DER of the meetings (%)": 100
                * _total(meetings, "error")
                / _total(meetings, "speech"),
                "overlaps found (%)": right / _total(meetings, "true_overlap"),
                "of those, right (%)": right / _total(meetings, "found_overlap") if right else None,
                "time (s)": float(_total(rows, "seconds")),
            }
        )
    return table


def real_people(results: Results) -> list[Row]:
    return [
        {
            "real people": words,
            "SNR gain": mean(rows, "fdbss_db"),
            "worst scene": least(rows, "fdbss_db"),
            "best peer": best_peer(rows)[0],
            "live": mean(select(results["live_scenes"], kind=kind), "db"),
            "counted right": _out_of([row["found"] == row["talkers"] for row in rows]),
        }
        for kind, words in REAL_PEOPLE.items()
        for rows in [select(results["people_scenes"], kind=kind)]
    ]


def at_once(results: Results, file: str = "at_once") -> list[Row]:
    return [
        {
            "two at once": kind,
            "fdbss": mean(rows, "fdbss_db"),
            "in the true order": mean(rows, "true_order_db"),
            "within 0.5 dB of that": _out_of(
                [x["true_order_db"] - x["fdbss_db"] <= 0.5 for x in rows]
            ),
            "`--follow`": mean(rows, "follow_db"),
            "`--no-follow`": mean(rows, "no_follow_db"),
            "within 1 dB of the better": _out_of(
                [max(x["follow_db"], x["no_follow_db"]) - x["fdbss_db"] <= 1 for x in rows]
            ),
        }
        for kind, rows in grouped(results[file], "kind").items()
    ]


def strangers(results: Results) -> list[Row]:
    return [
        {
            "kind": kind,
            "scenes": len(rows),
            "fdbss": mean(rows, "fdbss_db"),
            "worst scene": least(rows, "fdbss_db"),
            "counted right": _out_of([row["counted_right"] for row in rows]),
            "with the true turns": mean(rows, "all_turns_db"),
            "one microphone: to the right person (%)": mean(rows, "mono_right"),
        }
        for kind, rows in grouped(results["strangers"], "kind").items()
    ]


def steadiness(results: Results) -> list[Row]:
    rows = [row for row in results["strangers"] if row["usual_db"] is not None]
    return [
        {
            "the recording": words,
            "change in the gain, the median (dB)": float(np.median(moves)),
            "within 1 dB": _out_of([move <= 1 for move in moves]),
        }
        for name, words in CHANGES.items()
        for moves in [[abs(row[f"{name}_db"] - row["usual_db"]) for row in rows]]
    ]


def long_counting(results: Results) -> list[Row]:
    return [
        {
            "minutes": minutes,
            "counted right": _out_of([row["found"] == row["talkers"] for row in rows]),
            "too few": sum(row["found"] < row["talkers"] for row in rows),
            "too many": sum(row["found"] > row["talkers"] for row in rows),
        }
        for minutes, rows in grouped(results["long_counting"], "minutes").items()
    ]


def other_sounds(results: Results) -> list[Row]:
    return results["other_sounds"]


def people(results: Results, file: str = "people") -> list[Row]:
    return [
        {
            "kind": kind,
            "fdbss": mean(rows, "fdbss_db"),
            "worst scene": least(rows, "fdbss_db"),
            "best peer": best_peer(rows)[0],
            "most that a flag would add": max(map(_behind_a_flag, rows)),
            "DER (%)": mean(rows, "der"),
            "counted right": _out_of([row["found"] == row["talkers"] for row in rows]),
        }
        for kind, rows in grouped(results[file], "kind").items()
    ]


def people_known(results: Results) -> list[Row]:
    headings = {
        "fdbss_db": "no flags",
        "one_turn_db": "one turn each",
        "all_turns_db": "all turns",
        "mirrored_db": "saved, seats mirrored",
        "mirrored_unheard_db": "the same, on unheard speech",
    }
    rows = results.any_of("people_scenes", "people")
    rows = [row for row in rows if {row["one_turn_db"], row["mirrored_db"]} != {None}]
    return [
        {"kind": kind} | {title: mean(group, key) for key, title in headings.items()}
        for kind, group in grouped(rows, "kind").items()
    ]


def people_warned(results: Results) -> list[Row]:
    rows = results.any_of("strangers", "people_scenes", "people")
    ranges = {
        f"under {POOR_DB} dB": (-np.inf, POOR_DB),
        f"{POOR_DB} to {GOOD_DB} dB": (POOR_DB, GOOD_DB),
        f"over {GOOD_DB} dB": (GOOD_DB, np.inf),
    }
    return [
        {
            "gain": words,
            "with a warning": _out_of([r["warned"] for r in rows if low <= r["fdbss_db"] < high]),
        }
        for words, (low, high) in ranges.items()
    ]


def _behind_a_flag(row: Row) -> float:
    return max(0.0, max(row["follow_db"], row["no_follow_db"] or -np.inf) - row["fdbss_db"])


def _out_of(outcomes: list[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def overlaps(results: Results, file: str = "overlaps") -> list[Row]:
    return [
        {
            "kind": kind,
            "fdbss": mean(rows, "fdbss_db"),
            "the release": mean(rows, "release_db"),
        }
        for kind, rows in grouped(results[file], "kind").items()
    ]


def conversations(results: Results, file: str = "conversations") -> list[Row]:
    return [
        {
            "kind": kind,
            "fdbss": mean(rows, "fdbss_db"),
            "worst scene": least(rows, "fdbss_db"),
            "`--no-follow`": mean(rows, "no_follow_db"),
            "`--denoise`": mean(rows, "denoise_db"),
            **dict(zip(("best peer", "which is"), best_peer(rows), strict=True)),
            "speech found (%)": mean(rows, "speech_found"),
            "silence unmarked (%)": mean(rows, "silence_unmarked"),
        }
        for kind, rows in grouped(results[file], "kind").items()
    ]


def _word_error(rows: list[Row], column: str = "errors") -> float:
    return 100 * _total(rows, column) / _total(rows, "words")


def _total(rows: list[Row], column: str) -> float:
    return sum(row[column] for row in rows)


def words(results: Results) -> list[Row]:
    table = []
    for kind, rows in grouped(results["words"], "kind").items():
        ours, plain = (select(rows, system=x) for x in ("fdbss", "plain"))
        behind = (_word_error([a]) - _word_error([b]) for a, b in zip(ours, plain, strict=True))
        table.append(
            {
                "word error (%)": kind,
                "words": _total(ours, "words"),
                "fdbss": _word_error(ours),
                "plain Whisper": _word_error(plain),
                "fdbss, by speaker": _word_error(ours, "speaker_errors"),
                "plain, by speaker": _word_error(plain, "speaker_errors"),
                "most behind in one recording": max(behind),
                "our time over its": _total(ours, "seconds") / _total(plain, "seconds"),
            }
        )
    return table


def words_invented(results: Results) -> list[Row]:
    return results["words_invented"]


def counting(results: Results) -> list[Row]:
    found = sorted(grouped(results["counting"], "found"))
    return [
        {"talkers": true} | {f"found {n}": len(select(rows, found=n)) for n in found}
        for true, rows in grouped(results["counting"], "talkers").items()
    ]


def confidence(results: Results) -> list[Row]:
    every = results["counting"]
    said = {word: select(every, confidence=word) for word in ("sure", "fairly sure", "unsure")}
    return [
        {
            "it says": word,
            "scenes": len(rows),
            "right": sum(r["found"] == r["talkers"] for r in rows),
        }
        for word, rows in (said | {"any of these": every}).items()
    ]


def tracks(results: Results) -> list[Row]:
    figures = grouped(results["tracks"], "figure").items()
    return [{"a microphone each": name, "dB": mean(rows, "db")} for name, rows in figures]


def echoes(results: Results) -> list[Row]:
    headings = {
        "plain_db": "no flags",
        "dereverb_db": "`--dereverb`",
        "nara_db": "nara_wpe first",
        "denoise_db": "`--denoise`",
    }
    return [
        {"kind": kind} | {title: mean(rows, key) for key, title in headings.items()}
        for kind, rows in grouped(results.any_of("echoes", "echoes_scenes"), "kind").items()
    ]


def echoes_speed(results: Results) -> list[Row]:
    return [
        {"time of": row["slower"], "over that of": row["faster"], "ratio": row["ratio"]}
        for row in results["echoes_speed"]
    ]


def harm(results: Results) -> list[Row]:
    own = grouped(results["harm"], "figure")
    calls, desks = ([row["value"] for row in own[key]] for key in ("calls", "desks"))
    figures = {
        "SNR gain of radio microphones (dB)": mean(own["radio_db"], "value"),
        "the most that a wearer lost in any turn there (dB)": max(
            row["value"] for row in own["radio_lost_db"]
        ),
        "calls whose sides come back unchanged": _out_of(calls),
        "desks whose mix and jingles come back unchanged": _out_of(desks),
        "SNR gain of those desks' microphones (dB)": mean(own["desk_db"], "value"),
        "DER of `--timeline`, four talkers (%)": mean(own["der"], "value"),
    }
    return [{"`debleed`": name, "result": value} for name, value in figures.items()]


def recorders(results: Results) -> list[Row]:
    return [
        {
            "two phones 50 cm apart": movement,
            "one recorder": mean(rows, "one_db"),
            "two recorders": mean(rows, "two_db"),
            "error in the drift (ppm)": cell(mean(rows, "drift_error_ppm"), 2),
        }
        for movement, rows in grouped(results["recorders"], "movement").items()
    ]


def live(results: Results) -> list[Row]:
    return [
        {"movement": movement}
        | means(rows, "separator", "db")
        | {"its window": rows[-1]["window"], "its forgetting factor": cell(rows[-1]["forget"], 2)}
        for movement, rows in grouped(results["live"], "movement").items()
    ]


def live_scenes(results: Results) -> list[Row]:
    return [
        {
            "kind": kind,
            "SNR gain": mean(rows, "db"),
            "worst scene": least(rows, "db"),
            "DER of the events (%)": mean(rows, "der"),
            "a start is told after (s)": cell(np.mean([row["delay_s"] for row in rows]), 2),
        }
        for kind, rows in grouped(results["live_scenes"], "kind").items()
    ]


def live_memory(results: Results) -> list[Row]:
    return [
        {"after hours": "memory (MB)"} | {str(x["hours"]): x["mb"] for x in results["live_memory"]}
    ]


def known(results: Results) -> list[Row]:
    return [
        {"who": who, "times": len(rows)}
        | {
            f"{name} name (%)": 100 * len(select(rows, name=got)) / len(rows)
            for name, got in (("own", "their own"), ("another's", "another's"), ("no", "none"))
        }
        for who, rows in grouped(results["known"], "who").items()
    ]


def loudness(results: Results) -> list[Row]:
    return [
        {
            "`--level`": level,
            "furthest from it (LU)": float(max(abs(row["lufs"] - level) for row in rows)),
            "highest true peak (dBTP)": float(max(row["peak_dbtp"] for row in rows)),
        }
        for level, rows in grouped(results["loudness"], "level").items()
    ]


def review(results: Results) -> list[Row]:
    return [row | {"value": cell(float(row["value"]), 2)} for row in results["review"]]


def live_pace(results: Results) -> list[Row]:
    return [
        {
            "stereo, one core": f"{row['rate'] // 1000} kHz",
            "times real time": round(row["times_real_time"]),
            "99.9 % of 10 ms blocks within (ms)": row["ms_for_99.9_percent"],
        }
        for row in results["live_pace"]
    ]


def quality(results: Results, file: str = "quality") -> list[Row]:
    return [
        {
            "separator": name,
            "SDR gain": mean(rows, "sdr_gain_db"),
            "worst scene": least(rows, "sdr_gain_db"),
            "SIR gain": mean(rows, "sir_gain_db"),
            "signal-to-error": mean(rows, "ser_db"),
        }
        for name, rows in grouped(results[file], "separator").items()
    ]


def ablation(results: Results, file: str = "ablation") -> list[Row]:
    return [
        {"stages": name, "mean": mean(rows, "sdr_gain_db"), "worst": least(rows, "sdr_gain_db")}
        for name, rows in grouped(results[file], "setting").items()
    ]


def conditions(results: Results) -> list[Row]:
    table = []
    for condition, rows in grouped(results["conditions"], "condition").items():
        gains = means(rows, "separator", "sdr_gain_db")
        own, rival = gains.pop("fdbss"), max(gains, key=gains.get, default=None)
        found = {"fdbss": own, "best rival": gains.get(rival), "which is": rival}
        table.append({"condition": condition} | found)
    return table


def speed(results: Results) -> list[Row]:
    return [
        {
            "fdbss": row["fdbss"],
            "ms": round(row["ms"]),
            "on the NumPy path": round(row["numpy_path_ms"]),
            "against": row["peer"],
            "its ms": round(row["peer_ms"]),
            "ratio": f"{ratio:.0f} times faster" if ratio > 1 else f"{1 / ratio:.1f} times as long",
        }
        for row in results["speed"]
        for ratio in [row["peer_over_fdbss"]]
    ]


def release_scenes(results: Results) -> list[Row]:
    return [
        {
            "job": kind,
            "s": mean(rows, "seconds"),
            "times as fast as the release": mean(rows, "other_seconds") / mean(rows, "seconds"),
            "SNR gain": mean(rows, "db"),
            "the release's": mean(rows, "other_db"),
        }
        for kind, rows in grouped(results["release_scenes"], "kind").items()
    ]


def scaling(results: Results) -> list[Row]:
    headings = {
        "minutes": "minutes",
        "mics": "microphones",
        "talkers": "talkers",
        "seconds": "time (s)",
        "times_real_time": "times real time",
        "peak_mb": "peak memory (MB)",
    }
    return [
        {title: row[key] for key, title in headings.items()}
        | {"times as fast as the release": row["other_seconds"] / row["seconds"]}
        for row in results["scaling"]
    ]


def long_files(results: Results) -> list[Row]:
    headings = {
        "job": "job",
        "seconds": "time (s)",
        "times_real_time": "times real time",
        "peak_mb": "peak memory (MB)",
        "last_minute_db": "SNR gain in the last minute",
    }
    return [{title: row[key] for key, title in headings.items()} for row in results["long_files"]]


_OWN = (
    *(headline, talks, real_people, at_once, strangers, steadiness, other_sounds, overlaps),
    *(people, people_known, people_warned, conversations, counting, confidence, long_counting),
    *(words, words_invented, known, loudness, review, echoes, echoes_speed),
    *(tracks, recorders, harm, live, live_scenes, live_pace, live_memory),
    *(quality, ablation, conditions, speed, release_scenes, scaling, long_files),
)
TABLES: dict[str, Callable[[Results], list[Row]]] = {
    **{table.__name__: table for table in _OWN},
    **{
        f"{table.__name__}_scenes": partial(table, file=f"{table.__name__}_scenes")
        for table in (at_once, conversations, people, overlaps, quality, ablation)
    },
    **PAPER_TABLES,
}
