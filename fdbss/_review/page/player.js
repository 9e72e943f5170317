// Plays any lanes together, and keeps its place when they change. The server does the mixing.

import { soundAddress } from "./api.js";
import { clamp, make } from "./dom.js";

export class Player extends EventTarget {
  #audio = make("audio", { preload: "auto" });
  #waitingAt = 0; // where to go once a new mix has loaded; null after that
  #until = Infinity; // where to pause
  #seconds;

  constructor(seconds) {
    super();
    this.#seconds = seconds;
    this.playing = false;
    document.body.append(this.#audio);
    this.#audio.addEventListener("loadedmetadata", () => {
      this.#audio.currentTime = this.#waitingAt;
      this.#waitingAt = null;
    });
    this.#audio.addEventListener("ended", () => this.pause());
    this.#audio.addEventListener("error", () => this.dispatchEvent(new Event("error")));
  }

  get time() {
    return this.#waitingAt ?? this.#audio.currentTime;
  }

  set speed(speed) {
    this.#audio.defaultPlaybackRate = speed;
    this.#audio.playbackRate = speed;
  }

  hear(tracks, sound) {
    const address = soundAddress(tracks, sound);
    if (address === this.#audio.getAttribute("src")) return;
    this.#waitingAt = this.time;
    this.#audio.src = address;
    if (this.playing) this.play(this.#until);
  }

  seek(time) {
    this.#until = Infinity;
    const within = clamp(time, 0, this.#seconds);
    if (this.#waitingAt === null) this.#audio.currentTime = within;
    else this.#waitingAt = within;
    this.dispatchEvent(new Event("move"));
  }

  play(until = Infinity) {
    this.#until = until;
    const wasPlaying = this.playing;
    this.playing = true;
    // A new mix or a pause may interrupt it, which is no error.
    this.#audio.play().catch(() => {});
    if (!wasPlaying) this.#tick();
  }

  pause() {
    this.playing = false;
    this.#audio.pause();
    this.dispatchEvent(new Event("move"));
  }

  #tick() {
    if (this.time >= this.#until - 0.06) return this.pause();
    this.dispatchEvent(new Event("move"));
    if (this.playing) requestAnimationFrame(() => this.#tick());
  }
}
