// The transcript, whose sentences can be corrected.

import { byId, clock, make, voiceOf } from "./dom.js";
import { nameOf, owner, shared } from "./edits.js";
import { replacer } from "./replacing.js";
import { bindSearch, Follower } from "./transcript.js";

const DOUBTFUL = 0.5; // the chance that a word is right, under which it is marked

function timed(element, { start, end }) {
  Object.assign(element.dataset, { start, end });
  return element;
}

/** A corrected sentence's words are spread evenly here. The files place them better. */
function wordsOf(segment, text) {
  if (text === undefined)
    return segment.words.map((word, place) => ({ ...word, word: segment.spelt[place] }));
  const words = text.split(/\s+/).filter(Boolean);
  const at = (place) => segment.start + ((segment.end - segment.start) * place) / words.length;
  return words.map((word, place) => ({ word: ` ${word}`, start: at(place), end: at(place + 1) }));
}

/** Whoever now has most of the turns that it lies in. */
function speakerOf(segment, edits, turns) {
  const seconds = new Map([[owner(edits, segment.was), 1e-6]]);
  for (const turn of turns) {
    if (turn.was !== segment.was || shared(turn, segment) <= 0) continue;
    const person = owner(edits, turn.who);
    seconds.set(person, (seconds.get(person) ?? 0) + shared(turn, segment));
  }
  return [...seconds].sort((a, b) => b[1] - a[1])[0][0];
}

/** One that the user writes where no words were recognised. */
function blank(key) {
  const [was, start, end] = key.split(" ").map(Number);
  return { key, was, start: start / 1000, end: end / 1000, text: "", words: [], language: "" };
}

export class Words {
  #box = byId("transcript");
  #rows = new Map(); // by the sentence's key: its segment, its element and what that shows
  #edits;
  #turns;
  #time;
  #actions;
  #follower;
  #searchAgain;

  /** `actions` has playFrom and reword. */
  constructor(segments, actions) {
    this.#actions = actions;
    this.#follower = new Follower(this.#box, (time) => actions.playFrom(time));
    this.#searchAgain = bindSearch(this.#follower, byId("search"), byId("found"));
    byId("words").hidden = !segments.length;
    byId("search").addEventListener("input", ({ target }) => {
      byId("replacing").hidden = !target.value.trim();
    });
    byId("replacing").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#replace(byId("search").value, byId("replacement").value);
    });
    this.#box.append(...segments.map((segment) => this.#add(segment).element));
  }

  show(time) {
    if (time !== this.#time) this.#follower.show(time);
    this.#time = time;
  }

  update(edits, turns, locked) {
    this.locked = locked;
    if (edits === this.#edits) return;
    [this.#edits, this.#turns] = [edits, turns];
    for (const key of Object.keys(edits.texts)) this.#rowFor(key);
    for (const row of this.#rows.values()) this.#fill(row);
    this.#searchAgain();
  }

  /** The turn's sentence at the playhead, or a new one if it has none. With no turn, the nearest. */
  edit(turn, time) {
    if (byId("words").hidden || this.locked) return;
    const now = { start: time, end: time };
    const rows = [...this.#rows.values()].filter(
      ({ segment }) => !turn || (segment.was === turn.was && shared(segment, turn) > 0),
    );
    const [nearest] = rows.sort((a, b) => shared(b.segment, now) - shared(a.segment, now));
    const milliseconds = (seconds) => Math.max(Math.round(1000 * seconds), 0);
    const key = turn && `${turn.was} ${milliseconds(turn.start)} ${milliseconds(turn.end)}`;
    this.#edit(nearest ?? this.#rowFor(key));
  }

  #replace(old, replacement) {
    if (this.locked || !replacement.trim()) return;
    const [replaced, texts] = [replacer(old, replacement), {}];
    for (const { segment } of this.#rows.values()) {
      const before = (this.#edits.texts[segment.key] ?? segment.text).normalize();
      if (replaced(before) !== before) texts[segment.key] = replaced(before);
    }
    const count = Object.keys(texts).length;
    if (count) this.#actions.reword(texts);
    byId("found").textContent = `Replaced in ${count} sentence${count === 1 ? "" : "s"}`;
  }

  #fill(row) {
    const { segment, element } = row;
    const person = speakerOf(segment, this.#edits, this.#turns);
    const [name, text] = [nameOf(this.#edits, person), this.#edits.texts[segment.key]];
    element.hidden = !segment.words.length && !text;
    const state = JSON.stringify([person, name, text]);
    if (state === row.shown) return;
    row.shown = state;
    element.style.setProperty("--voice", voiceOf(person));
    element.classList.toggle("nobodys", person === null);
    element.classList.toggle("corrected", segment.corrected || text !== undefined);
    element.querySelector(".speaker").textContent = name;
    const words = wordsOf(segment, text).flatMap((word) => {
      const className = word.score < DOUBTFUL ? "word doubtful" : "word";
      const shown = timed(make("span", { className }, word.word.trim()), word);
      return word.word.startsWith(" ") ? [" ", shown] : [shown];
    });
    element.querySelector(".text").replaceChildren(...words);
  }

  #edit(row) {
    const { segment, element } = row;
    if (this.locked || element.querySelector("textarea")) return;
    const before = this.#edits.texts[segment.key] ?? segment.text;
    const shown = element.querySelector(".text");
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
      if (field.value.trim() !== before)
        this.#actions.reword({ [segment.key]: field.value.trim() });
      this.#fill(row);
    };
    field.addEventListener("blur", finish, { once: true });
    this.#fill(row);
    [element.hidden, shown.hidden] = [false, true];
    shown.after(field);
    field.focus();
  }

  #rowFor(key) {
    if (this.#rows.has(key)) return this.#rows.get(key);
    const row = this.#add(blank(key));
    const later = [...this.#box.children].find((x) => Number(x.dataset.start) > row.segment.start);
    this.#box.insertBefore(row.element, later ?? null);
    return row;
  }

  #add(segment) {
    const time = clock(segment.start);
    const edit = { className: "edit", type: "button", ariaLabel: `Correct the words at ${time}` };
    const parts = [
      make("button", { className: "time", type: "button", ariaLabel: `Play from ${time}` }, time),
      make("bdi", { className: "speaker" }),
      make("span", { className: "text", dir: "auto", lang: segment.language }),
      make("button", { ...edit, onclick: () => this.#edit(row) }, "Correct"),
    ];
    const row = { segment, element: timed(make("p", { className: "segment" }, ...parts), segment) };
    this.#rows.set(segment.key, row);
    return row;
  }
}
