// Turns that sound like the corrected ones, for the user to hear, and to accept or not.

import { get } from "./api.js";
import { byId } from "./dom.js";
import { nameOf, owner, withSpans } from "./edits.js";
import { showProblem, showStatus } from "./messages.js";

export class Proposals {
  #spans = [];
  #asking = false;
  #review;

  constructor(review) {
    this.#review = review;
  }

  /** Those whose turn the user has not dealt with, and whose person is still there. */
  get open() {
    const { edits, turns } = this.#review;
    const isOpen = (span) =>
      (span.who === null || span.who < edits.people.length) &&
      turns.some(
        (turn) =>
          !turn.labelled &&
          ["was", "start", "end"].every((key) => turn[key] === span[key]) &&
          owner(edits, turn.who) !== owner(edits, span.who),
      );
    return this.#spans.filter(isOpen);
  }

  async find() {
    const review = this.#review;
    this.#asking = true;
    review.update();
    await review.store.settled();
    showStatus("Listening for more like the corrected turns…");
    try {
      this.#spans = await get("similar");
      showStatus(this.#spans.length ? "" : "No other turn sounds more like them.");
    } catch (error) {
      showProblem(error);
      showStatus("");
    }
    this.#asking = false;
    this.hear();
  }

  hear() {
    const [first] = this.open;
    if (first) this.#review.audition(first);
    this.#review.update();
  }

  accept(count) {
    const spans = this.open.slice(0, count);
    this.#review.change(withSpans(this.#review.edits, spans), spans[0]);
    this.hear();
  }

  skip(count) {
    this.#spans = this.open.slice(count);
    this.hear();
  }

  /** Returns those that are open. */
  update() {
    const { open } = this;
    const { edits, locked } = this.#review;
    byId("similar").disabled = locked || this.#asking || !edits.spans.some((x) => x.labelled);
    Object.assign(byId("proposals"), { hidden: !open.length, disabled: locked || !open.length });
    if (open.length) {
      const who = open[0].who === null ? "nobody’s" : `${nameOf(edits, open[0].who)}’s`;
      byId("proposal").textContent = `${open.length} proposed. Is this turn ${who}?`;
    }
    return open;
  }
}
