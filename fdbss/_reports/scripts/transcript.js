// A transcript that follows the sound. The report and the review page both use it.
// It holds a .segment for each sentence, with a .word for each word; both have their times as data.

const QUIET_MS = 4000; // after the reader scrolls, for which the transcript stays where they put it

function holds(element, time) {
  return Number(element.dataset.start) <= time && time < Number(element.dataset.end);
}

function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").replace(/\s+/g, " ").toLowerCase();
}

export class Follower {
  #box;
  #play;
  #lit = [];
  #matches = [];
  #match = -1;
  #scrolledAt = -Infinity;
  #time;

  /** `play` is given the time of a word that was clicked, and its segment. */
  constructor(box, play) {
    this.#box = box;
    this.#play = play;
    box.addEventListener("click", (event) => {
      const timed = event.target.closest(".word, .time");
      if (timed && getSelection().isCollapsed) this.#playFrom(timed);
    });
    for (const kind of ["wheel", "touchmove", "pointerdown", "keydown"]) {
      box.addEventListener(kind, () => this.#hold(), { passive: true });
    }
    new ResizeObserver(() => {
      const match = this.#matches[Math.max(this.#match, 0)];
      if (match?.isConnected) this.#reveal(match);
    }).observe(box);
  }

  show(time) {
    const all = [...this.#box.children];
    const segments = all.filter((segment) => holds(segment, time));
    const words = segments.flatMap((segment) => [...segment.querySelectorAll(".word")]);
    for (const element of this.#lit) element.classList.remove("now");
    this.#lit = [...segments, ...words.filter((word) => holds(word, time))];
    for (const element of this.#lit) element.classList.add("now");
    const busy =
      this.#box.querySelector("textarea") || performance.now() - this.#scrolledAt < QUIET_MS;
    const nearest = segments.at(-1) ?? all.findLast((x) => Number(x.dataset.start) <= time);
    // While the sound stands still, what was found or scrolled to stays in view.
    if (nearest && !busy && time !== this.#time) this.#reveal(nearest);
    this.#time = time;
  }

  /** Marks the segments that hold the text, and returns how many do. */
  search(text) {
    const wanted = folded(text.trim());
    this.#matches = [...this.#box.children].filter((segment) => {
      const said = segment.querySelector(".text")?.textContent ?? "";
      return segment.classList.toggle("match", wanted !== "" && folded(said).includes(wanted));
    });
    return this.#matches.length;
  }

  showFirstMatch() {
    this.#match = -1;
    if (this.#matches.length) this.#reveal(this.#matches[0]);
    this.#hold();
  }

  playNextMatch() {
    if (!this.#matches.length) return;
    this.#match = (this.#match + 1) % this.#matches.length;
    this.#reveal(this.#matches[this.#match]);
    this.#playFrom(this.#matches[this.#match]);
  }

  #playFrom(element) {
    const timed = element.closest("[data-start]");
    this.#play(Number(timed.dataset.start), timed.closest(".segment"));
  }

  #hold() {
    this.#scrolledAt = performance.now();
  }

  // Not scrollIntoView, which would move the whole page too.
  #reveal(segment) {
    const box = this.#box.getBoundingClientRect();
    const own = segment.getBoundingClientRect();
    if (own.top < box.top || own.bottom > box.bottom) {
      this.#box.scrollTop += own.top - box.top - box.height / 4;
    }
  }
}

/** Returns a function that searches again, for when the words have changed. */
export function bindSearch(follower, input, count) {
  const search = () => {
    const found = follower.search(input.value);
    count.textContent = input.value.trim() ? `${found} found` : "";
  };
  input.addEventListener("input", () => {
    search();
    follower.showFirstMatch();
  });
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter") follower.playNextMatch();
  });
  return search;
}
