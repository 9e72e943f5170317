// The part of the recording that the lanes show.

import { clamp } from "./dom.js";

const NARROWEST_SECONDS = 0.1;

export class View extends EventTarget {
  constructor(seconds) {
    super();
    this.seconds = seconds;
    this.start = 0;
    this.span = seconds;
  }

  get end() {
    return this.start + this.span;
  }

  /** How far across the view a time lies, from 0 to 1. */
  shareOf(time) {
    return (time - this.start) / this.span;
  }

  show(start, span = this.span) {
    this.span = this.#allowed(span);
    this.start = clamp(start, 0, this.seconds - this.span);
    this.dispatchEvent(new Event("change"));
  }

  /** The time `around` stays where it is on the screen. */
  zoom(factor, around) {
    const span = this.#allowed(this.span / factor);
    const share = this.shareOf(around);
    this.show(around - (share >= 0 && share <= 1 ? share : 0.5) * span, span);
  }

  reveal(time) {
    if (time < this.start || time > this.end) this.show(time - 0.1 * this.span);
  }

  #allowed(span) {
    return clamp(span, Math.min(NARROWEST_SECONDS, this.seconds), this.seconds);
  }
}
