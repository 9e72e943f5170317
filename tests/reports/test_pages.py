import html
import os
import re
import shlex
import shutil

import numpy as np
import pytest
from support import RATE, read_sources, write

from fdbss._reports import digest

HOSTILE = "<img src=x onerror=alert(1)> \"a\" 'b' & {{7*7}} #é?"
PLAYERS = "[...document.querySelectorAll('audio')]"


@pytest.fixture
def visit(browser):
    """Opens a page offline, and fails the test on any error, dialog or outside request."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path, width=1100):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_page
    context.close()
    assert trouble == []


def test_switching_players_keeps_the_position(cli, mix, tmp_path, visit):
    cli("separate", mix, "--report")
    page = visit(tmp_path / "separated/mix/report.html")
    page.wait_for_function(f"{PLAYERS}.every(p => Math.abs(p.duration - 6) < 0.2)")
    page.evaluate(f"{PLAYERS}[0].currentTime = 2; {PLAYERS}[0].play()")
    page.wait_for_function(f"{PLAYERS}[0].currentTime > 2.2")
    page.evaluate(f"{PLAYERS}[2].play()")
    assert page.evaluate(f"{PLAYERS}.map(p => p.paused)") == [True, True, False]
    left_at = page.evaluate(f"{PLAYERS}[0].currentTime")
    assert left_at - 0.1 <= page.evaluate(f"{PLAYERS}[2].currentTime") < left_at + 1.5
    page.locator(".spectrogram").nth(1).click(force=True)
    assert page.evaluate(f"{PLAYERS}.map(p => p.paused)") == [True, False, True]
    assert 2.9 < page.evaluate(f"{PLAYERS}[1].currentTime") < 4.5


def test_names_stay_text_on_a_phone_and_the_command_repeats_the_run(cli, tmp_path, scene, visit):
    name = f"-{HOSTILE}.wav"
    write(tmp_path / name, np.clip(8 * scene.mixture, -1, 1))
    cli("separate", "--report", "--no-lengthen", "--active", 30, "--", name)
    folder = tmp_path / "separated" / f"-{HOSTILE}"
    page = visit(folder / "report.html", width=360)
    assert page.inner_text("h1") == name
    assert "clipped" in page.inner_text(".warning")
    first = read_sources(folder)
    words = shlex.split(page.inner_text("pre"))
    shutil.rmtree(folder)
    assert cli(*words[1:]).status == 0
    np.testing.assert_array_equal(read_sources(folder), first)


def test_a_name_that_is_not_utf8(cli, tmp_path, scene):
    name = os.fsdecode(b"caf\xe9.wav")
    write(tmp_path / "plain.wav", scene.mixture).rename(tmp_path / name)
    assert cli("separate", name, "--report").status == 0
    assert "caf" in (tmp_path / "separated" / name[:-4] / "report.html").read_text()


def test_scores_appear_where_references_exist(cli, mix, tmp_path, scene, result, clean_quality):
    def report():
        cli("separate", mix, "--report", "--overwrite")
        return html.unescape((tmp_path / "separated/mix/report.html").read_text())

    assert "SI-SDR" not in report()
    for number, image in enumerate(scene.images, 1):
        write(tmp_path / f"image_{number}.wav", image)
    page = report()
    assert f">{clean_quality:.1f}<" in page
    assert re.findall(r"delay (\S+) ms", page) == [f"{delay:+.3f}" for delay in result.delays_ms]


def test_a_long_recording_gives_a_small_page(cli, tmp_path, scene, visit):
    write(tmp_path / "long.wav", np.tile(scene.mixture, 30), subtype="PCM_16")
    cli("separate", "long.wav", "--report")
    path = tmp_path / "separated/long/report.html"
    assert path.stat().st_size < 4e6
    page = visit(path)
    page.wait_for_function(f"{PLAYERS}.every(p => p.duration > 40 && p.duration < 100)")
    assert "3:00" in page.inner_text("main")


def test_experiment_pages_show_their_figures_and_tables(cli, tmp_path, visit):
    cli("reproduce", "ecg", "-o", ".")
    page = visit(tmp_path / "ecg.html", width=360)
    assert page.locator("img").count() == 2
    assert "FastICA leaves less" in page.inner_text("table")
    assert "FastICA + LS" in page.inner_text(".scroll")


def test_the_spectrogram_scale():
    time = np.arange(10 * RATE) / RATE
    first = np.sin(2000 * np.pi * time) * (time < 6)
    second = np.sin(6000 * np.pi * time) * (time > 4)
    talkers = [first + 0.05 * second, 0.5 * second + 0.05 * first]
    found = digest.digest([np.array([sum(talkers), *talkers])], len(time), RATE, [(0, 99)])
    at_five_seconds = found.spectrograms[:, :, 500]
    assert (at_five_seconds[1:].argmax(axis=1) * RATE / 512).tolist() == [1000, 3000]
    assert at_five_seconds[2].max() / at_five_seconds[1].max() == pytest.approx(0.25, rel=0.01)


def test_turns_and_directions_of_more_talkers_than_microphones(cli, tmp_path, three, visit):
    cli("separate", write(tmp_path / "in.wav", three.mixture), "--speakers", 3, "--report")
    page = visit(tmp_path / "separated/in/report.html")
    assert page.locator("audio").count() == 4
    assert page.locator("img[alt*='direction over time']").count() == 1
    shares = [int(share) for share in re.findall(r"(\d+) % of the time", page.inner_text("main"))]
    true = [sum(b - a for k, a, b in three.geometry["turns"] if k == n) / 0.4 for n in (1, 2, 3)]
    np.testing.assert_allclose(shares, true, atol=6)


def test_the_players_keep_their_balance_when_the_files_got_a_gain(
    cli, tmp_path, scene, monkeypatch
):
    shown = []
    monkeypatch.setattr("fdbss._jobs.recording.write_report", lambda *given: shown.extend(given[2]))
    cli("separate", write(tmp_path / "in.wav", 30 * scene.mixture), "--format", "flac", "--report")
    mixture, *talkers = np.hstack(shown)
    np.testing.assert_allclose(sum(talkers), mixture, atol=1e-4)
