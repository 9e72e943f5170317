// What the user can do, and how the page follows from it.

import { get, MICROPHONE, send } from "./api.js";
import { byId, clock } from "./dom.js";
import * as editing from "./edits.js";
import { showProblem, showStatus, tell } from "./messages.js";
import { Player } from "./player.js";
import { Proposals } from "./proposals.js";
import { Store } from "./store.js";
import { Timeline } from "./timeline.js";
import { View } from "./view.js";
import { Words } from "./words.js";

const APPLYING = ["Applying", "Not applied"];
const TRANSCRIBING = ["Recognising", "Not transcribed"];
const POLL_MS = 200;
const CLOSE_VIEW_SECONDS = 30;
const LEAD_IN_SECONDS = 1; // before a doubtful turn

/** It finds the turn again, however that is cut or joined. */
function placeOf(turn) {
  return turn && { was: turn.was, at: (turn.start + turn.end) / 2 };
}

export class Review {
  #place; // of the chosen turn
  #heard = new Set([null]); // people, and null for the microphone
  #applying = false;
  #doubt = -1;
  #sounds = []; // each state of the saved sound so far, whose number goes into addresses

  constructor(results) {
    this.results = results;
    this.store = new Store(results);
    this.turns = editing.turnsOf(results.turns, this.edits);
    this.view = new View(results.seconds);
    this.player = new Player(results.seconds);
    this.timeline = new Timeline(this.view, this);
    this.words = new Words(results.transcript, this);
    this.proposals = new Proposals(this);
    this.store.addEventListener("change", (event) => this.#changed(event.detail));
    this.store.addEventListener("saved", (event) => this.#saved(event.detail));
    this.store.addEventListener("failed", (event) => this.fail(event.detail, "Not saved"));
    this.player.addEventListener("move", () => this.#moved(true));
    this.player.addEventListener("error", () =>
      this.fail(new Error("The sound stopped. Is fdbss review still running?")),
    );
    this.view.addEventListener("change", () => this.#moved(false));
    document.title = `${results.title} · fdbss review`;
    byId("title").textContent = results.title;
    byId("list").hidden = !results.listed;
    byId("voices").hidden = results.listed;
    byId("transcribe").hidden = results.transcript.length > 0;
    tell(results.warnings, "warning");
    tell([results.obstacle, ...results.notes].filter(Boolean), "note");
    this.update();
    if (results.running) this.#apply(() => {});
  }

  get edits() {
    return this.store.edits;
  }

  get turn() {
    const { was, at } = this.#place ?? {};
    return this.turns.find((turn) => turn.was === was && turn.start <= at && at <= turn.end);
  }

  get locked() {
    return this.#applying || this.results.obstacle !== "";
  }

  seek(time) {
    this.player.seek(time);
  }

  playFrom(time, until) {
    this.seek(time);
    this.player.play(until);
  }

  /** Chooses the turn, and plays it alone. */
  audition(turn) {
    this.#show(turn.start, turn.end);
    this.choose(turn);
    this.playFrom(turn.start, turn.end);
  }

  /** The microphone holds everyone already, so it is heard alone or not at all. */
  hear(person, on) {
    if (on && (person === null || this.#heard.has(null))) this.#heard.clear();
    if (on) this.#heard.add(person);
    else this.#heard.delete(person);
    this.update();
  }

  hearAlone(...people) {
    this.#heard = new Set(people);
    this.update();
  }

  choose(turn) {
    this.#place = placeOf(turn);
    this.update();
    if (turn) this.timeline.reveal(editing.laneOf(this.edits, turn));
  }

  /** To the next turn in time, or the one before. */
  step(direction) {
    const ordered = direction > 0 ? this.turns : this.turns.toReversed();
    const { time } = this.player;
    const atHand = this.turn && this.turn.start - 0.01 <= time && time <= this.turn.end + 1;
    const turn = atHand
      ? ordered[ordered.indexOf(this.turn) + 1]
      : ordered.find((other) => direction * (other.start - time) >= 0);
    if (!turn) return;
    this.choose(turn);
    this.seek(turn.start);
  }

  /** To the turn that is most in doubt there. Older results do not say which that is. */
  nextDoubt() {
    const { doubts } = this.results;
    const ahead = ([, end], number) => number !== this.#doubt && end > this.player.time;
    this.#doubt = Math.max(doubts.findIndex(ahead), 0);
    const [start, end, talker, at = (start + end) / 2] = doubts[this.#doubt];
    const distance = (turn) =>
      Math.max(turn.start - at, at - turn.end, 0) + (turn.was + 1 === talker ? 0 : 1);
    const there = this.turns.filter((turn) => editing.shared(turn, { start, end }) > 0);
    const [turn] = there.sort((a, b) => distance(a) - distance(b));
    this.#show(start, end);
    this.player.pause();
    this.seek(Math.max(turn?.start ?? start, start - LEAD_IN_SECONDS));
    this.choose(turn);
    this.player.play();
  }

  change(edits, turn) {
    if (!this.locked) this.store.change(edits, placeOf(turn));
  }

  give(person) {
    if (this.turn) this.change(editing.given(this.edits, this.turn, person), this.turn);
  }

  /** What the chosen turn can be given to, for a menu. */
  takers() {
    const { edits, turn } = this;
    const to = (them, person) => () => this.change(editing.given(them, turn, person), turn);
    const choices = editing.present(edits).map((x) => [editing.nameOf(edits, x), to(edits, x)]);
    const someoneNew = ["Someone new", to(editing.withNewPerson(edits), edits.people.length)];
    return edits.people.length < editing.MOST_PEOPLE ? [...choices, someoneNew] : choices;
  }

  /** Whom someone can be merged into, and who can be taken out of them again, for a menu. */
  merges(person) {
    const { edits } = this;
    return edits.people.flatMap(({ name, into }, other) => {
      if (into === person)
        return [[`Take ${name} out again`, () => this.change(editing.unmerged(edits, other))]];
      if (into !== null || other === person) return [];
      return [[`Into ${name}`, () => this.change(editing.merged(edits, person, other))]];
    });
  }

  split() {
    const [{ turn }, at] = [this, Number(this.player.time.toFixed(3))];
    this.change(editing.split(this.edits, turn, at), { ...turn, start: at });
  }

  rename(person, name) {
    if (name.trim()) this.change(editing.renamed(this.edits, person, name.trim()));
    else queueMicrotask(() => this.update());
  }

  /** `texts` has the new words of some sentences, by their keys. */
  reword(texts) {
    this.change(editing.reworded(this.edits, texts));
  }

  apply() {
    this.#apply(() => this.#start(false));
  }

  async transcribe() {
    if (await this.#apply(() => this.#start(true), TRANSCRIBING)) location.reload();
  }

  fail(error, status) {
    showProblem(error);
    if (status) showStatus(status);
  }

  update() {
    const { edits, locked, results, turn, turns } = this;
    // Whoever was heard is heard still, in the lane that they were merged into.
    const heard = [...this.#heard].map((x) => (x < edits.people.length ? x : null));
    this.#heard = new Set(heard.map((person) => editing.owner(edits, person)));
    const trackOf = (person) => person ?? MICROPHONE;
    const sound = this.#soundNumber();
    this.player.hear([...this.#heard].map(trackOf).sort(), this.#heard.has(null) ? 0 : sound);
    const shared = { edits, turns, locked, chosen: turn, proposed: this.proposals.update() };
    this.timeline.update(edits, results.doubts, (person) => ({
      ...shared,
      track: trackOf(person),
      sound: person === null ? 0 : sound,
      heard: this.#heard.has(person),
    }));
    this.words.update(edits, turns, locked);
    byId("give").disabled = locked || !turn;
    byId("nobody").disabled = locked || !turn || turn.who === null;
    byId("chosen").textContent = turn
      ? `${editing.nameOf(edits, turn.who)}, ${clock(turn.start, 1)} to ${clock(turn.end, 1)}`
      : "Click a turn, or press N.";
    byId("undo").disabled = locked || !this.store.canUndo;
    byId("redo").disabled = locked || !this.store.canRedo;
    byId("apply").disabled = locked || !editing.differ(edits, results.applied);
    byId("transcribe").disabled = locked;
    byId("progress").hidden = !this.#applying;
    byId("doubt").disabled = !results.doubts.length;
    byId("doubt").textContent = results.doubts.length
      ? `Next doubt (${results.doubts.length})`
      : "No doubts";
    this.#moved(false);
  }

  #soundNumber() {
    const sound = editing.soundOf(this.store.saved);
    if (this.#sounds.at(-1) !== sound) this.#sounds.push(sound);
    return this.#sounds.length;
  }

  #show(start, end) {
    const span = Math.max(Math.min(this.view.span, CLOSE_VIEW_SECONDS), 1.2 * (end - start));
    this.view.show((start + end - span) / 2, span);
  }

  async #start(transcribe) {
    await this.store.settled();
    if (!this.store.isSaved) throw new Error("The last correction could not be saved.");
    await send("POST", "applying", { revision: this.store.revision, transcribe });
  }

  /** Resolves to whether the work was done. */
  async #apply(start, [doing, notDone] = APPLYING) {
    this.#applying = true;
    this.update();
    showProblem(null);
    showStatus(doing);
    let failed = notDone;
    try {
      await start();
      failed = `Stopped while ${doing.toLowerCase()}. The terminal says how that ended.`;
      let state = await get("applying");
      for (; state.running; state = await get("applying")) {
        showStatus(`${doing}: ${state.task}`);
        byId("progress").value = state.share;
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      }
      failed = state.error ? notDone : "Applied";
      if (state.error) throw new Error(`${state.error} The files are as they were.`);
      const { applied, files, revision } = await get("results");
      this.results.applied = applied;
      this.store.revision = revision;
      tell(state.notes, "note");
      showStatus(`Applied. The tracks are ${files.join(", ")}.`);
    } catch (error) {
      this.fail(error, failed);
    }
    this.#applying = false;
    this.update();
    return failed === "Applied";
  }

  #changed(place) {
    this.turns = editing.turnsOf(this.results.turns, this.edits);
    if (place) this.#place = place;
    showStatus("Saving…");
    this.update();
  }

  #saved(notes) {
    if (this.store.isSaved && !this.#applying) showStatus("Saved in corrections.txt");
    showProblem(null);
    tell(notes, "note");
    this.update();
  }

  /** While it plays, the choice goes on to whoever is heard once the chosen turn is over. */
  #followSound(time) {
    const holds = (turn) => turn.start - 0.05 <= time && time < turn.end;
    if (this.turn && holds(this.turn)) return;
    const isHeard = (turn) =>
      this.#heard.has(null) || this.#heard.has(editing.laneOf(this.edits, turn));
    const turn = this.turns.find((other) => holds(other) && isHeard(other));
    if (turn) this.choose(turn);
  }

  #moved(follow) {
    const { time, playing } = this.player;
    if (follow) this.view.reveal(time);
    if (follow && playing) this.#followSound(time);
    this.timeline.showPlayhead(time);
    this.words.show(time);
    byId("time").textContent = `${clock(time, 1)} / ${clock(this.view.seconds)}`;
    byId("play").textContent = playing ? "Pause" : "Play";
    byId("split").disabled = this.locked || !this.turn || !editing.canSplit(this.turn, time);
  }
}
