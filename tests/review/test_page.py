"""The review page, in Chromium."""

import json
import re

import numpy as np
import pytest
from finished import finished
from playwright.sync_api import expect
from support import files_in, read_sources, write

AUDIO = "document.querySelector('audio')"
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(browser, serve):
    """Fails the test on any error or dialog, and on any request that is not to the server."""
    context, trouble = browser.new_context(viewport={"width": 1280, "height": 650}), []

    def open_page(folder, lanes=3):
        address, page = serve(folder), context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.on("request", lambda x: x.url.startswith((address, "data:")) or trouble.append(x.url))
        page.goto(address)
        expect(page.locator("[data-drawn]")).to_have_count(lanes)
        page.trouble = trouble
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
        ("Hear source_2 alone", "lane=1&s"),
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
    expect(page.get_by_role("button", name="Redo")).to_be_enabled()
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
    page.get_by_label("Merge source_2").click()
    page.get_by_role("menuitem", name="Into source_1").click()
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


def in_view(page, selector):
    return page.locator(selector).first.evaluate(
        "x => { const { left, top, width, height } = x.getBoundingClientRect();"
        "return x.contains(document.elementFromPoint(left + width / 2, top + height / 2)); }"
    )


def test_all_is_in_view_together_on_a_small_laptop(visit, muddled):
    page = visit(muddled)
    names = [
        f"Participant 12 of the second round of interviews ({x})" for x in ("mother", "father")
    ]
    for number, name in enumerate(names, 1):
        page.get_by_label(f"Name of source_{number}").fill(name)
        press(page, "Enter")
    page.get_by_role("button", name="Correct the words").last.click()
    page.get_by_label("What was said").fill("A needle")
    press(page, "Enter", "/")
    page.keyboard.type("needle")
    page.get_by_label("Name of Participant").first.fill("(nobody)")
    press(page, "Enter")
    expect(page.get_by_role("alert")).to_contain_text("is taken")
    page.trouble.clear()  # the browser logs the refusal
    shown = ("#play", "#give", ".problem", ".match", "#lanes .lane:last-child .track", ".warning")
    assert [selector for selector in shown if not in_view(page, selector)] == []
    press(page, "Control+z")
    expect(page.locator("#status")).to_contain_text("Saved")
    cut = (
        "all => all.some(x => x.scrollWidth > x.clientWidth || x.scrollHeight > x.clientHeight + 1)"
    )
    assert not page.locator(".name, .match .speaker").evaluate_all(cut)
    while page.locator(".warning").count():
        page.get_by_label("Close this warning").first.click()
    press(page, "Control+z")
    expect(page.locator("#found")).to_have_text("0 found")


def test_menus_and_the_keys_dialog_give_the_keys_back(visit, muddled):
    page = visit(muddled)
    press(page, "n")
    for name in ("Give to", "Merge source_1", "Speed", "Keys"):
        page.get_by_role("button", name=name).first.focus()
        press(page, "Enter", "ArrowDown", "ArrowDown", "Escape", "Space")
        expect(page.locator("#play")).to_have_text("Pause")
        press(page, "Space")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    press(page, "g", "ArrowUp", "Enter", "ArrowRight", "ArrowLeft")
    expect(page.locator("#chosen")).to_contain_text("Person 3")
    expect(page.locator("#status")).to_contain_text("Saved")
    press(page, "Control+z")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    expect(page.locator("#status")).to_contain_text("Saved")


def test_d_chooses_the_doubtful_turn_and_the_choice_follows_the_sound(visit, muddled):
    found = json.loads((muddled / ".fdbss.json").read_text())["runs"][0]["found"]
    page, chosen = visit(muddled), r"source_(\d), 0:(\S+) to 0:(\S+)"
    assert found["doubts"]
    for *_, talker, at in found["doubts"][:3]:
        press(page, "d", "Space")
        who, start, end = map(float, re.match(chosen, page.inner_text("#chosen")).groups())
        assert (who, start - 0.3 < at < end + 0.3) == (talker, True)
    _, start, end = max(
        found["turns"], key=lambda turn: (turn[2] - turn[1]) * (abs(turn[1] - at) > 9)
    )
    box = page.locator("#ruler").bounding_box()
    press(page, "0")
    page.mouse.click(box["x"] + box["width"] * (start + end) / 2 / 50, box["y"] + 5)
    press(page, "Space")
    expect(page.locator("#chosen")).to_contain_text(f"0:{start:04.1f} to")


def test_e_corrects_the_words_of_every_turn(visit, muddled):
    page, turns = visit(muddled), len((muddled / "turns.txt").read_text().splitlines())
    for number in range(turns):
        press(page, "n", "e")
        page.get_by_label("What was said").fill(f"Turn{number}", timeout=2000)
        press(page, "Enter")
    press(page, "Control+Enter")
    expect(page.locator("#status")).to_contain_text("Applied")
    assert len(set(re.findall(r"Turn\d+", (muddled / "transcript.txt").read_text()))) == turns


def test_undo_finds_its_turn_and_outlives_a_reload_and_applying(visit, muddled):
    page, before = visit(muddled), read_sources(muddled)
    press(page, "n", "n")
    while np.ptp([float(x) for x in re.findall(r":([\d.]+)", page.inner_text("#chosen"))]) < 2:
        press(page, "n")  # to a turn that is long enough to split
    whole = page.inner_text("#chosen")
    press(page, "Shift+ArrowRight", "s", "n", "n", "Control+z")
    expect(page.locator("#chosen")).to_have_text(whole)
    page.get_by_label("Hear source_2 alone").click()
    page.get_by_label("Merge source_2").click()
    press(page, "Enter")
    expect(page.get_by_label("Hear source_1", exact=True)).to_be_checked()
    page.get_by_role("button", name="Apply corrections").dblclick()
    expect(page.locator("#status")).to_have_text("Applied. The tracks are source_1.wav.")
    expect(page.get_by_role("alert")).to_be_hidden()
    page.reload()
    expect(page.locator("#lanes .lane")).to_have_count(2)
    press(page, "Control+z", "Control+Enter")
    expect(page.locator("#status")).to_contain_text("source_1.wav, source_2.wav")
    np.testing.assert_array_equal(read_sources(muddled), before)


def test_saved_is_never_shown_for_work_that_is_not(visit, muddled):
    page = visit(muddled)
    press(page, "n", "x")
    expect(page.locator("#status")).to_contain_text("Saved")
    for button in ("undo", "redo"):
        click = f"document.getElementById('{button}').click()"
        assert page.evaluate(f"{click}; document.getElementById('status').textContent") == "Saving…"
        expect(page.locator("#status")).to_contain_text("Saved")


def test_more_like_this_is_only_proposed_until_it_is_accepted(visit, folder):
    record = json.loads((folder / ".fdbss.json").read_text())
    turns = record["runs"][0]["found"]["turns"]
    firsts = sum(talker == 1 for talker, *_ in turns)
    (folder / "corrections.txt").write_text(f"{turns[0][1]}\t{turns[0][2]}\tEva\twas: source_1\n")
    page = visit(folder, lanes=4)
    page.get_by_label("Merge source_1").click()
    page.get_by_role("menuitem", name="Into source_2").click()
    press(page, "f")
    expect(page.locator("#proposal")).to_contain_text(f"{firsts - 1} proposed. Is this turn Eva’s?")
    assert sum(name == "Eva" for *_, name in labels_in(folder)) == 1
    press(page, "k", "y")
    expect(page.locator("#proposal")).to_contain_text(f"{firsts - 3} proposed")
    press(page, "Shift+Y")
    expect(page.locator("#status")).to_contain_text("Saved")
    assert sum(name == "Eva" for *_, name in labels_in(folder)) == firsts - 1


def test_the_reports_transcript_plays_its_words(browser, folder):
    page = browser.new_page()
    page.goto((folder / "report.html").as_uri())
    word = page.locator(".word").nth(12)
    word.click()
    start = float(word.get_attribute("data-start"))
    page.wait_for_function(f"() => !{AUDIO}.paused && Math.abs({AUDIO}.currentTime - {start}) < 1")
    page.close()


def test_a_word_is_replaced_throughout_and_doubtful_ones_are_marked(visit, tmp_path):
    folder = finished(tmp_path / "talk")
    stored = json.loads((folder / "transcript.json").read_text())
    for segment, text in zip(stored["segments"], ["Zoë, Zoëlla", "ask zoë’s $1"], strict=False):
        words = [x | {"word": y} for x, y in zip(segment["words"], text.split(), strict=False)]
        segment |= {"text": text, "words": words}
    stored["segments"][1]["words"][0]["score"] = 0.2
    (folder / "transcript.json").write_text(json.dumps(stored))
    page = visit(folder, lanes=4)
    expect(page.locator(".doubtful")).to_have_text(["ask"])
    page.get_by_role("searchbox").fill("Zoë")
    page.locator("#replacement").fill("$& P1")
    press(page, "Enter")
    expect(page.locator("#found")).to_have_text("Replaced in 2 sentences")
    page.get_by_role("button", name="Apply corrections").click()
    expect(page.locator("#status")).to_contain_text("Applied")
    text = (folder / "transcript.txt").read_text()
    assert ("$& P1, Zoëlla" in text, "ask $& P1’s $1" in text) == (True, True)


def test_a_study_lists_its_recordings_and_transcribes_one(
    browser, serve, cli, tmp_path, swaying, deaf_whisper
):
    cli("separate", write(tmp_path / "b.wav", swaying.mixture), "-o", "study")
    finished(tmp_path / "study" / "a & c")
    with browser.new_page() as page:
        page.goto(serve(tmp_path / "study"))
        expect(page.get_by_role("link")).to_have_text(["a & c", "b"])
        page.get_by_role("link", name="b").click()
        page.get_by_label("Name of source_1").fill("Ana")
        press(page, "Enter")
        page.get_by_role("button", name="Transcribe").click()
        expect(page.locator(".segment").first).to_contain_text("Word.")
        page.get_by_role("button", name="Apply corrections").click()
        expect(page.locator("#status")).to_contain_text("Applied")
        page.get_by_role("link", name="All recordings").click()
        expect(page.get_by_role("row").last).to_contain_text("Ana, source_2")
        page.get_by_role("button", name="Save the voices").click()
        expect(page.locator("#messages")).to_contain_text("The voices of Ana are in")
