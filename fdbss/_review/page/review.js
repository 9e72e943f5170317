// What the user can do, and how the page follows from it.

import { get, MICROPHONE, send } from "./api.js";
import { byId, clock, make } from "./dom.js";
import * as editing from "./edits.js";
import { Player } from "./player.js";
import { Store } from "./store.js";
import { Timeline } from "./timeline.js";
import { View } from "./view.js";
import { Words } from "./words.js";

const POLL_MS = 200;
const CLOSE_VIEW_SECONDS = 30;

export class Review {
  #chosen = -1; // the index of a turn
  #heard = new Set([null]); // people, and null for the microphone
  #applying = false;
  #loaded = 0; // the revision of the tracks, which only applying changes

  constructor(results) {
    this.store = new Store();
    this.view = new View(results.seconds);
    this.player = new Player(results.seconds);
    this.timeline = new Timeline(this.view, this);
    this.words = new Words(this);
    this.store.addEventListener("change", () => this.#update());
    this.store.addEventListener("saved", (event) => this.#saved(event.detail));
    this.store.addEventListener("failed", (event) => this.fail(event.detail, "Not saved"));
    this.player.addEventListener("move", () => this.#moved(true));
    this.player.addEventListener("error", () =>
      this.fail(new Error("The sound stopped. Is fdbss review still running?")),
    );
    this.view.addEventListener("change", () => this.#moved(false));
    this.#load(results, []);
    if (results.running) this.#awaitApplying();
  }

  get edits() {
    return this.store.edits;
  }

  get turn() {
    return this.edits.turns[this.#chosen];
  }

  get locked() {
    return this.#applying || this.results.obstacle !== "";
  }

  seek(time) {
    this.player.seek(time);
  }

  playFrom(time) {
    this.seek(time);
    this.player.play();
  }

  /** The microphone holds everyone already, so it is heard alone or not at all. */
  hear(person, on) {
    if (on && (person === null || this.#heard.has(null))) this.#heard.clear();
    if (on) this.#heard.add(person);
    else this.#heard.delete(person);
    this.#update();
  }

  hearAlone(...people) {
    this.#heard = new Set(people);
    this.#update();
  }

  choose(turn) {
    this.#chosen = this.edits.turns.indexOf(turn);
    this.#update();
  }

  /** To the next turn in time, or the one before. */
  step(direction) {
    const ordered = this.edits.turns.toSorted((a, b) => direction * (a.start - b.start));
    const { time } = this.player;
    const atHand = this.turn && this.turn.start - 0.01 <= time && time <= this.turn.end + 1;
    const turn = atHand
      ? ordered[ordered.indexOf(this.turn) + 1]
      : ordered.find((other) => direction * (other.start - time) >= 0);
    if (!turn) return;
    this.choose(turn);
    this.seek(turn.start);
  }

  nextDoubt() {
    const { doubts } = this.results;
    const [start, end] = doubts.find(([first]) => first > this.player.time + 0.01) ?? doubts[0];
    const span = Math.max(Math.min(this.view.span, CLOSE_VIEW_SECONDS), 1.2 * (end - start));
    this.view.show((start + end - span) / 2, span);
    this.choose(this.edits.turns.find((turn) => turn.end > start + 0.2 && turn.start < end));
    this.playFrom(start);
  }

  give(person) {
    if (this.turn) this.#change(editing.given(this.edits, this.#chosen, person));
  }

  giveToSomeoneNew() {
    this.#change(
      editing.given(editing.withNewPerson(this.edits), this.#chosen, this.edits.people.length),
    );
  }

  split() {
    const edits = editing.split(this.edits, this.#chosen, this.player.time);
    this.#chosen += 1;
    this.#change(edits);
  }

  rename(person, name) {
    if (name.trim()) this.#change(editing.renamed(this.edits, person, name.trim()));
    else queueMicrotask(() => this.#update());
  }

  merge(person, into) {
    this.#change(editing.merged(this.edits, person, into));
  }

  reword(segment, text) {
    this.#change(editing.reworded(this.edits, segment, text));
  }

  async apply() {
    await this.store.settled();
    if (!this.store.isSaved) return;
    try {
      await send("POST", "applying", { revision: this.store.revision });
    } catch (error) {
      return this.fail(error, "Not applied");
    }
    await this.#awaitApplying();
  }

  fail(error, status) {
    Object.assign(byId("problem"), { textContent: error.message, hidden: false });
    if (status) byId("status").textContent = status;
  }

  async #awaitApplying() {
    this.#applying = true;
    this.#update();
    try {
      let state = await get("applying");
      for (; state.running; state = await get("applying")) {
        byId("status").textContent = `Applying: ${state.task}`;
        byId("progress").value = state.share;
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      }
      if (state.error) throw new Error(`${state.error} The files are as they were.`);
      const results = await get("results");
      this.#load(results, state.notes ?? []);
      byId("status").textContent =
        `Applied. The tracks are ${[...new Set(results.files)].join(", ")}.`;
    } catch (error) {
      this.fail(error, "Not applied");
    }
    this.#applying = false;
    this.#update();
  }

  #load(results, notes) {
    this.results = results;
    this.#loaded = results.revision;
    this.#chosen = -1;
    if (!this.#heard.has(null)) this.#heard = new Set(results.files.keys());
    document.title = `${results.title} · fdbss review`;
    byId("title").textContent = results.title;
    byId("problem").hidden = true;
    byId("messages").replaceChildren();
    this.#tell(results.warnings, "warning");
    this.#tell([results.obstacle, ...notes].filter(Boolean), "note");
    this.words.reset(results.transcript);
    this.store.reset(results);
  }

  #tell(messages, kind) {
    byId("messages").append(
      ...messages.map((text) => make("p", { className: `message ${kind}` }, text)),
    );
  }

  #saved(notes) {
    byId("status").textContent = this.store.isSaved ? "Saved in corrections.txt" : "Saving…";
    byId("problem").hidden = true;
    this.#tell(notes, "note");
  }

  #change(edits) {
    if (this.locked) return;
    byId("status").textContent = "Saving…";
    this.store.change(edits);
  }

  #update() {
    const { edits, locked, results, turn } = this;
    const tracksOf = (person) =>
      person === null ? [MICROPHONE] : editing.tracksOf(edits, person, results.files.length);
    this.player.hear([...this.#heard].flatMap(tracksOf).sort(), this.#loaded);
    const shared = { locked, chosen: turn, revision: this.#loaded };
    this.timeline.update(edits, results.doubts, (person) => ({
      ...shared,
      tracks: tracksOf(person),
      heard: this.#heard.has(person),
    }));
    this.words.update(edits, locked);
    this.#updateTurn();
    byId("undo").disabled = locked || !this.store.canUndo;
    byId("redo").disabled = locked || !this.store.canRedo;
    byId("apply").disabled = locked || !editing.differ(edits, results.applied);
    byId("progress").hidden = !this.#applying;
    byId("doubt").disabled = !results.doubts.length;
    byId("doubt").textContent = results.doubts.length
      ? `Next doubt (${results.doubts.length})`
      : "No doubts";
    this.#moved(false);
  }

  #updateTurn() {
    const { edits, turn } = this;
    const options = editing.present(edits).map((person) => [person, editing.nameOf(edits, person)]);
    if (this.results.canAddPeople && edits.people.length < editing.MOST_PEOPLE)
      options.push(["new", "Someone new"]);
    const give = byId("give");
    give.replaceChildren(
      ...options.map(([value, textContent]) => make("option", { value, textContent })),
    );
    give.value = turn ? editing.owner(edits, turn.who) : "";
    give.disabled = this.locked || !turn;
    byId("nobody").disabled = give.disabled || turn.who === null;
    byId("chosen").textContent = turn
      ? `${editing.nameOf(edits, turn.who)}, ${clock(turn.start, 1)} to ${clock(turn.end, 1)}`
      : "Click a turn to choose it, or press N.";
  }

  #moved(follow) {
    const { time, playing } = this.player;
    if (follow) this.view.reveal(time);
    this.timeline.showPlayhead(time);
    this.words.follower.show(time);
    byId("time").textContent = `${clock(time, 1)} / ${clock(this.view.seconds)}`;
    byId("play").textContent = playing ? "Pause" : "Play";
    byId("split").disabled = this.locked || !this.turn || !editing.canSplit(this.turn, time);
  }
}
