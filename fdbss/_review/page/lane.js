// One row of the timeline: a person, or the microphone if that is null.

import { waveform } from "./api.js";
import { byId, clock, voiceOf } from "./dom.js";
import { drawLane } from "./drawing.js";
import { laneOf, nameOf, owner } from "./edits.js";
import { bindMenu } from "./menu.js";

export class Lane {
  #wave = null;
  #wanted = "";
  #fetching = false;
  #scene;

  /** `actions` has hear, hearAlone, rename, merges and fail. */
  constructor(person, view, actions) {
    this.person = person;
    this.view = view;
    this.actions = actions;
    this.element = byId("lane").content.firstElementChild.cloneNode(true);
    this.element.style.setProperty("--voice", voiceOf(person));
    this.canvas = this.#part("canvas");
    this.#part(".hear").addEventListener("change", (event) =>
      actions.hear(person, event.target.checked),
    );
    this.#part(".alone").addEventListener("click", () => actions.hearAlone(person));
    this.#part(".name").addEventListener("change", (event) =>
      actions.rename(person, event.target.value),
    );
    this.#part(".name").addEventListener("keydown", (event) => this.#leaveName(event));
    bindMenu(this.#part(".merge"), () => actions.merges(person));
  }

  update({ edits, turns: all, track, heard, locked, chosen, proposed, doubts, sound }) {
    const turns = all.filter((turn) => laneOf(edits, turn) === this.person);
    const offered = proposed.filter((span) => owner(edits, span.who) === this.person);
    this.#scene = { turns, chosen, offered, doubts, track, sound };
    this.name = this.person === null ? "Microphone" : nameOf(edits, this.person);
    const spoken = turns.reduce(
      (sum, turn) => sum + (turn.who === null ? 0 : turn.end - turn.start),
      0,
    );
    this.#part(".spoken").textContent = this.person === null ? "" : clock(spoken);
    this.#part(".hear").checked = heard;
    this.element.classList.toggle("muted", !heard);
    this.#updateName(edits, locked);
    this.#part(".hear").ariaLabel = `Hear ${this.name}`;
    this.#part(".alone").ariaLabel = `Hear ${this.name} alone`;
    this.canvas.ariaLabel = `${this.name}: the waveform, and ${turns.length} turns`;
    this.draw();
  }

  draw() {
    drawLane(this.canvas, this.view, { ...this.#scene, wave: this.#wave });
    this.#fetchWave();
  }

  /** The shortest one there, so that a remark within a longer turn can be chosen too. */
  turnAt(time) {
    const slack = (2 * this.view.span) / this.canvas.clientWidth;
    const there = this.#scene.turns.filter(
      (turn) => turn.start - slack <= time && time <= turn.end + slack,
    );
    const misses = (turn) => Math.max(turn.start - time, time - turn.end, 0);
    return there.sort((a, b) => misses(a) - misses(b) || a.end - a.start - (b.end - b.start))[0];
  }

  #updateName(edits, locked) {
    const name = this.#part(".name");
    if (document.activeElement !== name) name.value = this.name;
    name.disabled = locked || this.person === null;
    name.ariaLabel = `Name of ${this.name}`;
    const merge = this.#part(".merge");
    merge.hidden = this.person === null;
    merge.disabled = locked || edits.people.length < 2;
    merge.ariaLabel = `Merge ${this.name} into someone else`;
  }

  #leaveName(event) {
    if (event.key === "Escape") event.target.value = this.name;
    if (event.isComposing || (event.key !== "Escape" && event.key !== "Enter")) return;
    event.preventDefault();
    event.target.blur();
  }

  // One request at a time, and then one for the view as it has become.
  async #fetchWave() {
    const { start, end } = this.view;
    const { track, sound } = this.#scene;
    const columns = Math.min(this.canvas.clientWidth, 4096);
    const wanted = `${sound} ${start} ${end} ${columns}`;
    if (this.#fetching || wanted === this.#wanted || !columns) return;
    this.#wanted = wanted;
    this.#fetching = true;
    try {
      this.#wave = { start, end, extremes: await waveform([track], start, end, columns) };
      this.element.dataset.drawn = `${start} ${end}`;
    } catch (error) {
      this.actions.fail(error);
    }
    this.#fetching = false;
    this.draw();
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }
}
