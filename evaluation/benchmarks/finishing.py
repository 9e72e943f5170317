"""Names by voice, loudness beside ffmpeg's meter, and the review page on an hour at 48 kHz.

It needs ffmpeg, Chromium, the ``test`` extra, Linux for the memory, and 3 GB of temporary space.
"""

import re
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness.commands import measured, write_repeats
from harness.running import arguments, publish, run_all, scratch_folder
from harness.scenes import RATE
from harness.scores import pairing, quietly
from harness.strangers import PATHS, readers_and_head, scene_of
from playwright.sync_api import sync_playwright

import fdbss
from pipelines.training.conversations import Cast

TRIALS, JUMPS = 40, 20
RIGS = ("line", "xy", "head", "line")
AUDIO = "document.querySelector('audio')"
JUMP = f"""() => {{
  const audio = {AUDIO}, before = audio.currentTime;
  document.querySelector("#ruler").addEventListener("pointerdown", () => {{
    const start = performance.now();
    let landed;
    const timer = setInterval(() => {{
      if (Math.abs(audio.currentTime - before) < 5 || audio.seeking) return;
      landed ??= audio.currentTime;
      if (audio.currentTime === landed) return;
      clearInterval(timer);
      window.waited = (performance.now() - start) / 1000;
    }}, 2);
  }}, {{ once: true, capture: true }});
  window.waited = 0;
}}"""


def names(given, trial):
    """Two are saved. In another room one of them meets a stranger, and then both meet again."""
    readers = readers_and_head(given.validation, given.head)[0]
    saved = readers.choose(3, trial % 2 == 0, readers.rng(7000 + trial))
    cast = partial(Cast, talk="turns", one_microphone=trial % 4 < 2)
    first = scene_of(given, cast(seconds=120, readers=tuple(saved[:2])), 7000 + trial)
    turns = [(f"reader {saved[who - 1]}", *span) for who, *span in first.geometry["turns"]]
    known, rows = quietly(fdbss.separate, first.mixture, RATE, turns=turns[:2]).filters, []
    for number, present in enumerate((saved[1:], saved[:2])):
        later = cast(seconds=40, readers=tuple(present), rig=RIGS[trial // 2 % 4])
        scene = scene_of(given, later, 8000 + 2 * trial + number)
        result = quietly(fdbss.separate, scene.mixture, RATE, known=known, speakers=2)
        found = [result.names[k] for k in pairing(scene.images[:, 0], result.sources)]
        for reader, name in zip(present, found, strict=True):
            got = "none" if name.startswith("source") else "another's"
            got = "their own" if name == f"reader {reader}" else got
            who = "a stranger" if reader == saved[2] else "a saved person"
            rows.append({"trial": trial, "who": who, "name": got})
    return rows


def loudness(scene, level):
    path = write_repeats(scratch_folder() / "talk.wav", scene.mixture, 1, 48_000)
    measured(1, "separate", path, "--level", level, "-o", path.parent)
    rows = []
    for file in sorted(path.with_suffix("").glob("*.wav")):
        meter = ["ffmpeg", "-i", file, "-af", "ebur128=peak=true", "-f", "null", "-"]
        said = subprocess.run(meter, capture_output=True, text=True, check=True).stderr
        lufs, peak = (float(re.findall(rf"{word}: +(\S+)", said)[-1]) for word in (" I", "Peak"))
        rows.append({"level": level, "file": file.name, "lufs": lufs, "peak_dbtp": peak})
    return rows


def tab_megabytes(browser):
    """The memory of the renderers, with what they share counted in proportion."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    texts = [
        Path(f"/proc/{x['id']}/smaps_rollup").read_text()
        for x in processes
        if x["type"] == "renderer"
    ]
    return sum(int(re.search(r"^Pss: +(\d+)", text, re.M)[1]) for text in texts) * 1024 / 1e6


def review(scene, minutes):
    path = write_repeats(scratch_folder() / "talk.wav", scene.mixture, minutes, 48_000)
    measured(minutes, "separate", path, "-o", path.parent)
    command = [sys.executable, "-m", "fdbss", "review", path.with_suffix(""), "--no-browser"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page, started = browser.new_page(), time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                page.wait_for_function("() => document.querySelectorAll('[data-drawn]').length > 2")
                usable, waits, memory = time.perf_counter() - started, [], 0
                page.get_by_role("button", name="Hear all talkers").click()
                if page.evaluate(f"{AUDIO}.paused"):
                    page.keyboard.press("Space")
                box = page.locator("#ruler").bounding_box()
                for share in (0.3 + 0.382 * np.arange(JUMPS)) % 0.95 + 0.02:
                    page.evaluate(JUMP)
                    page.mouse.click(box["x"] + share * box["width"], box["y"] + 5)
                    waits.append(page.wait_for_function("() => window.waited").json_value())
                    memory = max(memory, tab_megabytes(browser))
            finally:
                server.terminate()
    (path.with_suffix("") / "corrections.txt").write_text("61\t64\tsource_2\twas: source_1\n")
    started = time.perf_counter()
    subprocess.run([*command[:-1], "--apply"], check=True, capture_output=True)
    figures = {
        "Applying one correction (s)": time.perf_counter() - started,
        "From the command to a drawn page (s)": usable,
        "From a jump to sound that plays, the median (s)": np.median(waits),
        f"The same, the slowest of {JUMPS}": max(waits),
        "The tab's memory, at most (MB)": memory,
    }
    return [{"figure": name, "value": round(float(x), 2)} for name, x in figures.items()]


if __name__ == "__main__":
    given = arguments(__doc__, paths=PATHS)
    scene = scene_of(given, Cast(talk="turns"), 6000)
    publish(given, "review", review(scene, 2 if given.quick else 60))
    publish(given, "loudness", [row for x in (-23, -19, -16, -14) for row in loudness(scene, x)])
    publish(given, "known", run_all(partial(names, given), range(2 if given.quick else TRIALS)))
