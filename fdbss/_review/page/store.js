// The corrections so far, with undo. Each change is saved at once, in order.

import { send } from "./api.js";

export class Store extends EventTarget {
  #past = [];
  #future = [];
  #saving = Promise.resolve();
  #saved;

  reset(results) {
    this.edits = results.edits;
    this.revision = results.revision;
    this.#saved = results.edits;
    this.#past = [];
    this.#future = [];
    this.#tell("change");
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  get isSaved() {
    return this.#saved === this.edits;
  }

  change(edits) {
    this.#past.push(this.edits);
    this.#future = [];
    this.#set(edits);
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  /** Resolves once all that has been changed is saved, or has failed to be. */
  settled() {
    return this.#saving;
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.edits);
    this.#set(from.pop());
  }

  #set(edits) {
    this.edits = edits;
    this.#tell("change");
    this.#saving = this.#saving.then(() => this.#save());
  }

  async #save() {
    if (this.isSaved) return this.#tell("saved", []);
    const { edits, revision } = this;
    try {
      const answer = await send("PUT", "edits", { edits, revision });
      this.revision = answer.revision;
      this.#saved = edits;
      this.#tell("saved", answer.notes);
    } catch (error) {
      this.#tell("failed", error);
    }
  }

  #tell(kind, detail) {
    this.dispatchEvent(new CustomEvent(kind, { detail }));
  }
}
