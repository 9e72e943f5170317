// The transcript, whose sentences can be corrected.

import { byId, clock, make, voiceOf } from "./dom.js";
import { nameOf, owner } from "./edits.js";
import { bindSearch, Follower } from "./transcript.js";

function timed(element, { start, end }) {
  Object.assign(element.dataset, { start, end });
  return element;
}

/** A corrected sentence's words are spread evenly, until applying places them better. */
function wordsOf(segment, text) {
  if (text === undefined) return segment.words;
  const words = text.split(/\s+/).filter(Boolean);
  const at = (place) => segment.start + ((segment.end - segment.start) * place) / words.length;
  return words.map((word, place) => ({ word, start: at(place), end: at(place + 1) }));
}

/** Whoever now has most of the turns that it lies in. */
function speakerOf(segment, edits) {
  const seconds = new Map([[owner(edits, segment.speaker), 1e-6]]);
  for (const turn of edits.turns) {
    const shared = Math.min(turn.end, segment.end) - Math.max(turn.start, segment.start);
    if (turn.was !== segment.speaker || shared <= 0) continue;
    const person = owner(edits, turn.who);
    seconds.set(person, (seconds.get(person) ?? 0) + shared);
  }
  return [...seconds].sort((a, b) => b[1] - a[1])[0][0];
}

export class Words {
  #box = byId("transcript");
  #segments = [];
  #shown = [];
  #edits;
  #actions;

  /** `actions` has playFrom and reword. */
  constructor(actions) {
    this.#actions = actions;
    this.follower = new Follower(this.#box, (time) => actions.playFrom(time));
    bindSearch(this.follower, byId("search"), byId("found"));
    this.#box.addEventListener("click", (event) => {
      if (event.target.matches(".edit")) this.edit(event.target.closest(".segment"));
    });
  }

  reset(segments) {
    this.#segments = segments;
    this.#shown = [];
    this.#edits = null;
    byId("words").hidden = !segments.length;
    this.#box.replaceChildren(...segments.map((segment) => this.#row(segment)));
  }

  update(edits, locked) {
    this.locked = locked;
    if (edits === this.#edits) return;
    this.#edits = edits;
    this.#segments.forEach((segment, number) => {
      const row = this.#box.children[number];
      const person = speakerOf(segment, edits);
      const text = edits.texts[number];
      const state = JSON.stringify([person, nameOf(edits, person), text]);
      if (state === this.#shown[number]) return;
      this.#shown[number] = state;
      row.style.setProperty("--voice", voiceOf(person));
      row.classList.toggle("nobodys", person === null);
      row.classList.toggle("corrected", segment.corrected || text !== undefined);
      row.querySelector(".speaker").textContent = nameOf(edits, person);
      const space = segment.spaced || text !== undefined ? " " : "";
      const words = wordsOf(segment, text).map((word) =>
        timed(make("span", { className: "word" }, word.word), word),
      );
      row.querySelector(".text").replaceChildren(...words.flatMap((word) => [word, space]));
    });
  }

  /** By default, the sentence at the playhead. */
  edit(row = this.#box.querySelector(".segment.now")) {
    if (!row || this.locked || row.querySelector("textarea")) return;
    const number = [...this.#box.children].indexOf(row);
    const before = this.#edits.texts[number] ?? this.#segments[number].text;
    const shown = row.querySelector(".text");
    const field = make("textarea", {
      value: before,
      dir: "auto",
      ariaLabel: "What was said. Enter saves, Escape cancels.",
    });
    field.addEventListener("keydown", (event) => {
      if (event.isComposing || (event.key !== "Enter" && event.key !== "Escape")) return;
      event.preventDefault();
      if (event.key === "Escape") field.value = before;
      field.blur();
    });
    const finish = () => {
      field.remove();
      shown.hidden = false;
      if (field.value.trim() !== before) this.#actions.reword(number, field.value.trim());
    };
    field.addEventListener("blur", finish, { once: true });
    shown.hidden = true;
    shown.after(field);
    field.focus();
  }

  #row(segment) {
    const time = clock(segment.start);
    const parts = [
      make("button", { className: "time", type: "button", ariaLabel: `Play from ${time}` }, time),
      make("bdi", { className: "speaker" }),
      make("span", { className: "text", dir: "auto", lang: segment.language }),
      make(
        "button",
        { className: "edit", type: "button", ariaLabel: `Correct the words at ${time}` },
        "Correct",
      ),
    ];
    return timed(make("p", { className: "segment" }, ...parts), segment);
  }
}
