// The corrections so far, with undo. Each change is saved at once, in order, with its history.

import { send } from "./api.js";

const MOST_STEPS = 100;

export class Store extends EventTarget {
  #past;
  #future;
  #saving = Promise.resolve();
  #changes = 0;
  #savedChanges = 0;

  constructor({ edits, history, revision }) {
    super();
    this.edits = edits;
    this.saved = edits;
    this.revision = revision;
    this.#past = history.past;
    this.#future = history.future;
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  get isSaved() {
    return this.#savedChanges === this.#changes;
  }

  /** `place` is that of the turn which it is about, if any. Undo and redo give it back. */
  change(edits, place) {
    this.#past = [...this.#past.slice(1 - MOST_STEPS), { edits: this.edits, place }];
    this.#future = [];
    this.#set(edits, place);
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  /** Resolves once all that has been changed is saved, or has failed to be. */
  settled() {
    this.#saving = this.#saving.then(() => this.#save());
    return this.#saving;
  }

  #step(from, to) {
    if (!from.length) return;
    const { edits, place } = from.pop();
    to.push({ edits: this.edits, place });
    this.#set(edits, place);
  }

  #set(edits, place) {
    this.edits = edits;
    this.#changes += 1;
    this.#tell("change", place);
    this.settled();
  }

  async #save() {
    if (this.isSaved) return;
    const { edits, revision } = this;
    const [changes, history] = [this.#changes, { past: this.#past, future: this.#future }];
    try {
      const answer = await send("PUT", "edits", { edits, history, revision });
      Object.assign(this, { revision: answer.revision, saved: edits });
      this.#savedChanges = changes;
      this.#tell("saved", answer.notes);
    } catch (error) {
      this.#tell("failed", error);
    }
  }

  #tell(kind, detail) {
    this.dispatchEvent(new CustomEvent(kind, { detail }));
  }
}
