"""The review page, in Chromium."""

import json

import pytest
from playwright.sync_api import expect
from support import files_in

AUDIO = "document.querySelector('audio')"
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(browser, serve):
    """Fails the test on any error or dialog, and on any request that is not to the server."""
    context, trouble = browser.new_context(viewport={"width": 1200, "height": 800}), []

    def open_page(folder):
        address, page = serve(folder), context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.on("request", lambda x: x.url.startswith((address, "data:")) or trouble.append(x.url))
        page.goto(address)
        expect(page.locator("[data-drawn]")).to_have_count(3)
        return page

    yield open_page
    context.close()
    assert trouble == []


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def labels_in(folder):
    return [line.split("\t")[:3] for line in (folder / "corrections.txt").read_text().splitlines()]


def test_lanes_play_alone_or_together_and_keep_their_place(visit, folder):
    page = visit(folder)
    box = page.locator("#ruler").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 5)
    press(page, "Space")
    expect(page.get_by_role("timer")).to_contain_text("0:15.")
    for control, lanes in (
        ("Hear source_2 alone", "lane=1&r"),
        ("Hear all talkers", "lane=0&lane=1"),
    ):
        page.get_by_role("button", name=control).click()
        page.wait_for_function(f"() => !{AUDIO}.paused && {AUDIO}.currentTime > 15")
        assert lanes in page.evaluate(f"{AUDIO}.src")
        assert page.evaluate(f"{AUDIO}.currentTime") < 20
    press(page, "Space", *["+"] * 10)
    page.wait_for_function(
        "() => document.querySelector('[data-drawn]').dataset.drawn.split(' ')"
        ".reduce((start, end) => end - start) < 0.11"
    )


def test_correcting_by_keyboard_with_undo_and_applying(visit, folder):
    page = visit(folder)
    page.get_by_label("Name of source_2").fill(HOSTILE)
    press(page, "Enter", "n", "ArrowRight", "s", "2")
    expect(page.locator("#chosen")).to_contain_text(f"{HOSTILE}, 0:02.")
    expect(page.locator("#status")).to_contain_text("Saved")
    assert [name for start, _, name in labels_in(folder) if 2 <= float(start) < 2.5] == [HOSTILE]
    press(page, "x")
    expect(page.locator("#status")).to_contain_text("Saved")
    assert "(nobody)" in [name for *_, name in labels_in(folder)]
    press(page, "Control+z")
    expect(page.locator("#status")).to_contain_text("Saved")
    assert "(nobody)" not in [name for *_, name in labels_in(folder)]
    page.reload()
    expect(page.get_by_label(f"Name of {HOSTILE}")).to_have_value(HOSTILE)
    press(page, "Control+Enter")
    expect(page.locator("#status")).to_contain_text("Applied", timeout=30_000)
    assert "_img src=x onerror=alert(1)_.wav" in files_in(folder)
    expect(page.get_by_role("button", name="Apply corrections")).to_be_disabled()


def test_a_turn_is_dragged_to_someone_else_and_people_are_merged(visit, folder):
    page = visit(folder)
    first, second = (page.locator(".track").nth(k).bounding_box() for k in (1, 2))
    page.mouse.move(first["x"] + 40, first["y"] + 30)
    page.mouse.down()
    page.mouse.move(first["x"] + 40, second["y"] + 30, steps=4)
    page.mouse.up()
    expect(page.locator("#chosen")).to_contain_text("source_2, 0:00.")
    page.get_by_label("Merge source_2").select_option(label="into source_1")
    expect(page.locator("#lanes .lane")).to_have_count(2)
    expect(page.locator("#status")).to_contain_text("Saved")
    assert {name for *_, name in labels_in(folder)} == {"source_1"}


def test_the_transcript_follows_and_is_searched_and_corrected(visit, folder):
    page = visit(folder)
    word = page.locator(".word").nth(12)
    word.click()
    start = float(word.get_attribute("data-start"))
    page.wait_for_function(f"() => !{AUDIO}.paused && Math.abs({AUDIO}.currentTime - {start}) < 1")
    press(page, "Space")
    page.get_by_role("button", name="Correct the words").nth(3).click()
    page.get_by_label("What was said").fill(f"Café {HOSTILE}")
    press(page, "Enter", "/")
    page.keyboard.type("cafe <")
    expect(page.locator("#found")).to_have_text("1 found")
    page.get_by_role("button", name="Apply corrections").click()
    expect(page.locator("#status")).to_contain_text("Applied")
    assert (
        json.loads((folder / "transcript.json").read_text())["segments"][3]["text"]
        == f"Café {HOSTILE}"
    )


def test_one_key_goes_to_the_next_doubt_and_all_controls_have_names(visit, folder):
    record = json.loads((folder / ".fdbss.json").read_text())
    record["runs"][0]["found"]["doubts"] = [[5, 6], [21, 23]]
    (folder / ".fdbss.json").write_text(json.dumps(record))
    page = visit(folder)
    for shown in ("0:05.", "0:21."):
        press(page, "d")
        expect(page.get_by_role("timer")).to_contain_text(shown)
    controls = [
        x
        for x in page.locator("body").aria_snapshot().splitlines()
        if x.split()[1:2]
        and x.split()[1].rstrip(":")
        in ("button", "textbox", "checkbox", "combobox", "slider", "searchbox", "img")
    ]
    assert (len(controls) > 25, [line for line in controls if '"' not in line]) == (True, [])
    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != light


def test_the_reports_transcript_plays_its_words(browser, folder):
    page = browser.new_page()
    page.goto((folder / "report.html").as_uri())
    word = page.locator(".word").nth(12)
    word.click()
    start = float(word.get_attribute("data-start"))
    page.wait_for_function(f"() => !{AUDIO}.paused && Math.abs({AUDIO}.currentTime - {start}) < 1")
    page.close()
